"""Puts the results of a mapping's queries in the place of the sheets that they read."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

from lotdeap.core.errors import quoted, require
from lotdeap.core.sheet import Sheet, text_of
from lotdeap.core.wording import listed
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.layout.header import plain_header
from lotdeap.planner.importing.layout.table import Book
from lotdeap.planner.importing.mapping.answers import IGNORE, Shape, matches
from lotdeap.planner.importing.queries.database import MAX_COLUMNS, Answer, Database, names_in
from lotdeap.planner.importing.queries.values import Typing
from lotdeap.planner.importing.reading import ColumnReading, TableReading

_SHOWN_VALUES = 3
_NOT_NAMED = "not named by any query"
_DATE_IN_NAME = re.compile(r"[\W_]*(?:\d{4}-?W\d\d|\d{8}|\d+[-._]\d+[-._]\d+)(?:[T\W_]+\d+)*[\W_]*")
_STARRED = re.compile(r'(?i)(?:from|join|,)\s*"([^"]*\*[^"]*)"')


class _Source(NamedTuple):
    """A table of the database."""

    sheet: Sheet | None
    start: int  # The header's place among the rows.
    columns: dict[str, int | None]  # By heading. None for one that the sheet lacks.


def _plain(sheet: Sheet) -> _Source:
    start, columns, taken = plain_header(sheet), dict[str, int | None](), set[str]()
    for column, cell in sheet.rows[start][1].items():
        heading = text_of(cell).replace("\0", " ")
        heading += f" {column}" if heading.lower() in taken else ""
        columns[heading] = column
        taken.add(heading.lower())
    return _Source(sheet, start, columns)


def _shaped(shape: Shape, sources: list[_Source]) -> _Source:
    expected = {words.folded(heading): heading for heading in (*shape.needs, *shape.may_have)}
    lacking = dict.fromkeys(expected.values())
    for sheet, start, given in sources:
        columns = {expected.get(words.folded(key), key): one for key, one in given.items()}
        is_named = sheet and words.is_one_of(sheet.name, set(map(words.folded, shape.named)))
        if is_named and columns.keys() >= set(shape.needs):
            return _Source(sheet, start, lacking | columns)
    return _Source(None, 0, lacking or {"name": None})


def _by_patterns(sources: list[_Source], book: Book) -> Iterator[tuple[str, _Source]]:
    """A sheet whose name holds a date also goes by that name without it, and by one with a star."""
    named = {one.sheet.name: one for one in sources if one.sheet}
    undated = {name: _DATE_IN_NAME.sub(" ", name).strip() for name in named}
    counts = Counter(undated.values())
    yield from ((bare, named[name]) for name, bare in undated.items() if bare and counts[bare] == 1)
    mapping = book.mapping
    for pattern in dict.fromkeys(
        _STARRED.findall(" ".join([*mapping.queries.values(), *mapping.views.values()]))
    ):
        found = [name for name in named if matches(name, pattern)]
        cause = f"{quoted(pattern)} fits {listed(list(map(quoted, found)))}"
        require(len(found) < 2, f"{mapping.source}: {cause}; leave only one of them there")
        yield from ((pattern, named[name]) for name in found)


def _sources(sheets: list[Sheet], book: Book) -> dict[str, _Source]:
    plain = [_plain(sheet) for sheet in sheets if sheet.rows]
    plain = [one for one in plain if len(one.columns) < MAX_COLUMNS]
    named = [(name, _shaped(shape, plain)) for name, shape in book.mapping.shapes.items()]
    named += [(one.sheet.name, one) for one in plain if one.sheet]
    named += [(one.sheet.alias, one) for one in plain if one.sheet and one.sheet.alias]
    named += _by_patterns(plain, book)
    first = {name.lower(): (name, source) for name, source in reversed(named)}
    return dict(pair for key, pair in reversed(first.items()) if not key.startswith("sqlite_"))


def _as_sheet(name: str, place: str, answer: Answer) -> Sheet:
    rows = [(1, dict(enumerate(answer.headings, 1)))]
    for number, values in enumerate(answer.rows, 2):
        require(bytes not in map(type, values), f"{place}: row {number - 1} holds binary data")
        cells = (value.strip() if isinstance(value, str) else value for value in values)
        if filled := {c: cell for c, cell in enumerate(cells, 1) if cell not in (None, "")}:
            rows.append((number, filled))
    return Sheet(name, place, rows, is_query=True)


def _unread(
    sheet: Sheet, place: str, heading: str, cells: list[Any], shape: Shape | None, book: Book
) -> str:
    """Deal with a filled column that no query names, and say what became of it."""
    name = f"{sheet.name}: {heading}"
    lists = (shape.no_effect, shape.lacking) if shape else ([], [])
    has_no_effect, is_lacking = (words.folded(heading) in map(words.folded, one) for one in lists)
    says_nothing = all(
        words.folded(cell) in words.WORDS["no"] or not words.folded(cell).strip("0")
        for cell in cells
    )
    if (
        has_no_effect
        or (is_lacking and says_nothing)
        or (words.is_harmless(heading) and not is_lacking)
    ):
        return "no effect"
    if is_lacking:
        book.lacks(place, name, f"the model lacks what the column {quoted(heading)} gives")
    elif shape and not words.has_word(heading, words.WORDS["unlikely"]):
        book.lacks(place, name, f"the profile does not read the column {quoted(heading)}")
    elif not book.mapping.ignores(name):
        return _NOT_NAMED
    return "ignored, if the mapping says so"


def _describe(source: _Source, read: set[str], shape: Shape | None, book: Book) -> None:
    """List a queried table's columns. A shape knows all that its table may hold."""
    sheet, start, columns = source
    assert sheet is not None
    record = TableReading(sheet.name, IGNORE, rows=len(sheet.rows) - start - 1, role="queried")
    for heading, column in ((key, one) for key, one in columns.items() if one is not None):
        became = "read by a query"
        if heading not in ((*shape.needs, *shape.may_have) if shape else read):
            cells = [row[column] for _, row in sheet.rows[start + 1 :] if column in row]
            place = sheet.cell(sheet.rows[start][0], column)
            became = _unread(sheet, place, heading, cells, shape, book) if cells else "empty"
        record.columns.append(ColumnReading(heading, became, IGNORE))
    if unnamed := [one.heading for one in record.columns if one.became == _NOT_NAMED]:
        fix = (
            f'if that is right, write ignore = ["{sheet.name}: {unnamed[0]}"], or "{sheet.name}: *"'
        )
        book.reading.doubt(sheet.source, f"no query reads {', '.join(map(quoted, unnamed))}; {fix}")
    book.reading.tables.append(record)


def _results(database: Database, book: Book) -> list[Sheet]:
    mapping, results = book.mapping, []
    for name, query in mapping.lacks.items():
        if rows := database.ask(query, f"{mapping.source}: lacks.{name}")[0].rows:
            values = ", ".join(dict.fromkeys(quoted(row[0]) for row in rows[:_SHOWN_VALUES]))
            book.lacks(book.source, name, f"the model lacks {name}, which {values} would need")
    for name, query in mapping.notes.items():
        if rows := database.ask(query, f"{mapping.source}: notes.{name}")[0].rows:
            book.reading.doubt(
                book.source, f"{name} are left out: {listed([quoted(row[0]) for row in rows])}"
            )
    for name, query in mapping.queries.items():
        place = f"{mapping.source}: query {quoted(name)}"
        answer, tables, lost_fraction = database.ask(query, place)
        if lost_fraction:
            book.reading.doubt(
                place, "a division of whole numbers drops a fraction; write 1.0 * a / b"
            )
        if answer.rows or not mapping.shapes.keys() & tables:
            results.append(_as_sheet(name, place, answer))
        if not answer.rows and not mapping.shapes.keys() & tables:
            book.reading.doubt(place, "it gives no rows")
    return results


def with_queries(sheets: list[Sheet], book: Book) -> list[Sheet]:
    mapping = book.mapping
    if not (mapping.queries or mapping.lacks):
        return sheets
    texts = (
        one for part in (mapping.queries, mapping.views, mapping.lacks) for one in part.values()
    )
    spelt, calculated = names_in(texts)
    sources, typing = (
        _sources(sheets, book),
        Typing(sheets, mapping.settings, book.reading, calculated),
    )

    def fill(table: str, read: set[str]) -> Iterable[tuple[Any, ...]]:
        sheet, start, columns = sources[table]
        if sheet is None:
            return ()
        blank = [None] * (len(sheet.rows) - start - 1)
        values = (
            blank if column is None else typing.column(sheet, start, column, heading in read)
            for heading, column in columns.items()
        )
        return zip(*values, strict=True)

    headings = {name: list(source.columns) for name, source in sources.items()}
    with closing(Database(headings, mapping.views, fill)) as database:
        results = _results(database, book)
    # A star reads only the columns that it passes on to a result.
    spelt |= {str(heading).casefold() for one in results for heading in one.rows[0][1].values()}
    used = set()
    for name in (*mapping.shapes, *database.read):
        sheet = sources[name].sheet
        if sheet is not None and id(sheet) not in used and not mapping.answers_for(sheet.name):
            used.add(id(sheet))
            seen = sources[name].columns if "using" in spelt else database.read.get(name, ())
            read = {heading for heading in seen if heading.casefold() in spelt}
            _describe(sources[name], read, mapping.shapes.get(name), book)
    return [sheet for sheet in sheets if id(sheet) not in used] + results
