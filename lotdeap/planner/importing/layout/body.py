"""The rows below a header that hold data: not its units, footnotes, totals or filtered rows."""

import functools
from collections.abc import Iterator
from typing import Any

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row, Sheet, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.layout import doubtful, totals
from lotdeap.planner.importing.layout import header as headers
from lotdeap.planner.importing.layout.headings import Unit, unit_in
from lotdeap.planner.importing.layout.table import Book, Table
from lotdeap.planner.importing.vocabulary import WORDS

_FAR = 100  # Empty rows, after which a lone cell is a stray one.


def _after_units(table: Table, body: list[Row]) -> list[Row]:
    """The rows below a row of units, if there is one under the header."""
    cells = body[0][1] if body else {}
    key = cells.get(table.columns.get(table.keys[-1], 0), "-")
    is_unnamed = (
        key == "-"
        or not words.folded(key)
        or words.is_one_of(key, {"unit", "einheit", "uom", "text", "code"})
    )
    numeric = [*table.wide, *(c for m, c in table.columns.items() if m not in words.LABELS)]
    texts = {column: cells[column] for column in numeric if cells.get(column, "-") != "-"}
    is_words = all(isinstance(text, str) and not readings(text) for text in texts.values())
    has_unit = any(
        unit_in(str(text)) != Unit()
        or not words.folded(text)
        or words.has_word(text, WORDS["currencies"])
        for text in texts.values()
    )
    has_only_dashes = set(cells.values()) == {"-"} and not cells.keys().isdisjoint(numeric)
    if not (is_unnamed and is_words and has_unit) and not has_only_dashes:
        return body
    for column, text in texts.items():
        table.units[column] = unit_in(text) | table.units.get(column, Unit())
    table.record.leave_out(body[0][0], "as it holds the units")
    return body[1:]


def _data_rows(table: Table, body: list[Row]) -> Iterator[Row]:
    previous, headed, unheaded = table.header[0], table.header[1].keys(), set[int]()
    used, doubt = (
        {*table.columns.values(), *table.wide, *table.outside, *table.operations},
        table.book.reading.doubt,
    )
    for index, (number, cells) in enumerate(body):
        if len(cells) == 1 and len(headed) > 1:
            ((column, value),) = cells.items()
            is_footnote = number > previous + 1 and index >= len(body) - 2 and " " in str(value)
            if column not in headed or number > previous + _FAR or is_footnote:
                doubt(table.sheet.cell(number, column), f"the lone cell {quoted(value)} is ignored")
                table.record.leave_out(number, "as it holds a lone cell")
                continue
        for column in cells.keys() - headed - unheaded:
            unheaded.add(column)
            _report_unheaded(table, number, column, cells[column])
        if cells == table.header[1]:
            table.record.leave_out(number, "as it repeats the header")
        elif used.isdisjoint(cells):
            table.record.leave_out(number, "as it has nothing in the columns that are read")
        else:
            previous = number
            yield number, cells


def _report_unheaded(table: Table, number: int, column: int, cell: Any) -> None:
    place, value = table.sheet.cell(number, column), quoted(cell)
    is_next = table.sheet.delimiter == "," and column == max(table.header[1]) + 1
    if is_next and readings(str(cell)):
        table.mistakes.add(place, f"{value} has no heading; is a comma inside a number?")
    elif table.wide and min(table.columns.values()) < column < max(table.wide) + 2:
        table.mistakes.add(place, f"{value} has no period above it")
    else:
        table.book.reading.doubt(place, f"{value} has no heading, so its column is ignored")


def _without_totals(table: Table, rows: list[Row]) -> list[Row]:
    if table.book.settings.get("totals") == "none" or table.kind in (
        "about",
        "bom",
        "periods",
        *words.CALENDARS,
    ):
        return rows
    key, says_total = table.columns[table.keys[0]], functools.cache(totals.says_total)
    numeric = {*table.wide, *(c for m, c in table.columns.items() if m not in words.LABELS)}
    suspects = {n for n, cells in rows if key not in cells or says_total(cells[key])}
    plain, kept, since = [row for row in rows if row[0] not in suspects], list[Row](), 0
    for row in rows:
        is_last, is_total = row is rows[-1], False
        if row[0] in suspects:
            groups = [kept[since:], plain if is_last or not kept else []]
            may_be = any(map(says_total, row[1].values())) or (is_last and len(plain) > 1)
            is_total = may_be and totals.is_total_row(row, numeric, groups)
        if is_total:
            table.record.leave_out(row[0], "as it holds totals that add up")
            since = len(kept)
        else:
            kept.append(row)
    return kept


def _filtered(table: Table, rows: list[Row]) -> list[Row]:
    for filters, is_wanted in ((table.answers.keep, True), (table.answers.drop, False)):
        for name, values in filters.items():
            listed = {value.casefold() for value in values}
            for column, heading in table.header[1].items():
                if headers.same_heading(name, heading):
                    texts = (text_of(cells.get(column, "")).casefold() for _, cells in rows)
                    stays = [(text in listed) == is_wanted for text in texts]
                    cause = f"by the mapping's filter on {quoted(name)}"
                    rows = table.keeping(rows, stays, cause)
    if hidden := [row[0] for row in rows if row[0] in table.sheet.hidden]:
        table.book.reading.doubt(
            f"{table.sheet.source}, row {hidden[0]}", "hidden rows count like any other"
        )
    plants = {cells.get(table.columns.get("plant", -1)) for _, cells in rows} - {None}
    if len(plants) > 1:
        cause = f"the rows of {len(plants)} plants are planned as one; a mapping can keep one"
        table.book.reading.doubt(table.heading_place("plant"), cause)
    return rows


def _add_years(table: Table) -> None:
    """Join a column of years to the weeks, months or quarters beside it."""
    if "year" not in table.columns:
        return
    if "period" not in table.columns:
        years = {table.text(row, "year") for row in table.rows}
        if len(years) > 1 and "due" not in table.columns:
            cause = "the rows are of several years; give each period a label of its own"
            table.mistakes.add(table.heading_place("year"), cause)
        return
    column = table.columns["period"]
    forms = {"week": "{}-W{:02}", "month": "{}-{:02}", "quarter": "{}-Q{}"}
    heading = table.header[1][column]
    length = (
        "week" if words.folded(heading) in ("kw", "kalenderwoche") else unit_in(text_of(heading)).of
    )
    for _, cells in table.rows:
        year, label = (text_of(cells.get(c, "")) for c in (table.columns["year"], column))
        if year and label and year not in label:
            number = label.upper().removeprefix("KW").lstrip("WQ ")
            is_number = length in forms and number.isascii() and number.isdigit()
            cells[column] = (
                forms[length or ""].format(year, int(number)) if is_number else f"{label} {year}"
            )


def read_table(sheet: Sheet, kind: str, book: Book) -> Table:
    """A sheet as a table of this kind, with the rows that hold data."""
    table = Table(sheet, kind, book)
    if table.has_header:
        rows = list(_data_rows(table, _after_units(table, table.below_header)))
        table.rows = _filtered(table, _without_totals(table, rows))
        _add_years(table)
        for column in table.unknown:
            doubtful.set_aside(table, column)
        doubtful.settle_twofold(table)
        table.record.rows = len(table.below_header)
    return table
