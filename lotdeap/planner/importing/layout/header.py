"""Finds a sheet's header, and gives each of its columns a meaning."""

from typing import Any

from lotdeap.core.errors import InputError, unknown
from lotdeap.core.sheet import Sheet, as_seen, text_of
from lotdeap.files import labels as calendar
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.layout.headings import (
    MAPPED,
    OF_LINES,
    STRONG,
    WEAKLY,
    Column,
    bare_word,
    column_of,
    heading_words,
    is_of_operations,
    mapped_column,
)
from lotdeap.planner.importing.mapping.answers import IGNORE, TableAnswers
from lotdeap.planner.importing.vocabulary import WORDS

HEADER_SEARCH = 50  # Filled rows.
_STAND_INS = {
    "parent": "version",
    "item": "route",
}  # A BOM's or routing's number, as items cite it.


def same_heading(first: Any, second: Any) -> bool:
    return as_seen(text_of(first)).casefold() == as_seen(text_of(second)).casefold()


def answer_for(heading: Any, answers: TableAnswers) -> str | None:
    return next((a for key, a in answers.columns.items() if same_heading(key, heading)), None)


def usual_answer(heading: Any, answers: TableAnswers) -> str | None:
    """What the mapping says of this heading in any table of the kind."""
    said = heading_words(heading) if answers.headings else []
    return next((a for key, a in answers.headings.items() if words.tokens(key) == said), None)


def plain_header(sheet: Sheet) -> int:
    """The place of the header of a table of any kind: the first row that is about full."""
    widths = [len(cells) for _, cells in sheet.rows[:HEADER_SEARCH]]
    return next(place for place, width in enumerate(widths) if 2 * width > max(widths))


def _sort_out_bom(found: list[Column]) -> None:
    """An "item" is the parent or the component, and a quantity beside the lines' is their base."""
    if not any(column.meaning in ("item", "parent") for column in found):
        for column in (one for one in found if one.meaning == "variant"):
            column.meaning = "item"
    units = [column for column in found if column.meaning == "unit"]
    if sorted(column.sureness for column in units) == [OF_LINES, STRONG]:
        max(units, key=lambda column: column.sureness).meaning = "base_unit"
    meanings = {column.meaning for column in found}
    items = sorted((c for c in found if c.meaning == "item"), key=lambda column: column.sureness)
    if "component" not in meanings and items:
        is_of_lines = items[0].sureness == OF_LINES
        if is_of_lines or "parent" in meanings or "level" in meanings:
            items.pop(0).meaning = "component"
    if "parent" not in meanings and items and ("level" not in meanings or "component" in meanings):
        items.pop(0).meaning = "parent"
    found[:] = [column for column in found if column.meaning != "item"]
    quantities = [c for c in found if c.meaning == "quantity" and c.sureness <= STRONG]
    for column in found if quantities and "base_quantity" not in meanings else ():
        if column.meaning == "quantity" and words.folded(column.heading) == "per":
            column.meaning = "base_quantity"
    first_of_lines = min((c.index for c in found if c.meaning == "component"), default=0)
    is_pair = len(quantities) == 2 and "base_quantity" not in meanings
    of_heads = [column for column in quantities if column.sureness == STRONG]
    if len(of_heads) == 1 and any(c.sureness == OF_LINES for c in quantities):
        of_heads[0].meaning = "base_quantity"
    elif is_pair and quantities[0].index < first_of_lines < quantities[1].index:
        quantities[0].meaning = "base_quantity"


def _sort_out_times(found: list[Column]) -> None:
    """SAP calls the run time "Machine", and gives each time its unit in the next column."""
    resources = [column for column in found if column.meaning == "resource"]
    has_run_time = any(column.meaning in ("unit_time", "rate") for column in found)
    if len(resources) > 1 and not has_run_time and resources[-1].sureness != MAPPED:
        follows_setup = any(
            c.meaning == "setup_time" and c.index < resources[-1].index for c in found
        )
        if follows_setup and words.is_one_of(resources[-1].heading, {"machine", "maschine"}):
            resources[-1].meaning = "unit_time"
    units = [column for column in found if column.meaning in ("unit", "time_unit")]
    times = {c.index: c.meaning for c in found if c.meaning in ("setup_time", "unit_time")}
    for column in units if len(units) > 1 else ():
        if column.index - 1 in times:
            column.meaning = f"{times[column.index - 1]}_unit"


def known_columns(cells: dict[int, Any], kind: str, answers: TableAnswers) -> list[Column]:
    """The columns of a row that may be a header, as far as they are known."""
    found, (keys, values) = [], words.LAYOUTS[kind]
    for index, heading in cells.items():
        answer = answer_for(heading, answers)
        if answer is None and bare_word(heading) not in words.TWOFOLD:
            answer = usual_answer(heading, answers)
        if kind == "bom" and is_of_operations(heading) and words.folded(answer) != IGNORE:
            continue
        if answer is None:
            column = column_of(index, heading, kind)
        elif words.folded(answer) == IGNORE:
            column = Column(index, heading, IGNORE, MAPPED)
        elif not (column := mapped_column(index, heading, answer, kind)):
            known = map(spoken, (*keys, *values))
            raise InputError(
                f"the mapping, for {text_of(heading)!r}: {unknown('meaning', answer, known)}"
            )
        found += [column] if column else []
    if kind == "bom":
        _sort_out_bom(found)
    meanings = {column.meaning for column in found}
    if meanings & {"quantity", kind} and meanings.isdisjoint(words.DATES):
        for column in (one for one in found if one.meaning == "year"):
            column.meaning = "period"
    for column in [one for one in found if one.meaning == "resource"][1:]:
        if "machines" in values and words.folded(column.heading) in WORDS["counted_machines"]:
            column.meaning = "machines"
    if kind == "routings":
        _sort_out_times(found)
    for key in keys:
        if all(column.meaning != key for column in found):
            taken = {column.index for column in found}
            named = (
                i for i in cells if i not in taken and words.is_one_of(cells[i], WORDS["names"])
            )
            cited = [c for c in found if c.meaning == _STAND_INS.get(key) and len(keys) > 1]
            if cited and kind != "routes" and not any(c.meaning == "level" for c in found):
                cited[0].meaning = key
            elif (key != "parent" or all(c.meaning != "level" for c in found)) and (
                index := next(named, 0)
            ):
                found.append(Column(index, cells[index], key, WEAKLY))
    return sorted(found, key=lambda column: column.index)


def _has_keys(found: list[Column], kind: str) -> bool:
    meanings = {column.meaning for column in found}
    if kind == "bom" and "level" in meanings:
        meanings.add("parent")
    return meanings.issuperset(words.LAYOUTS[kind].keys)


def find_header(sheet: Sheet, kind: str, answers: TableAnswers) -> tuple[int, list[Column]] | None:
    """The header's place among the rows, and its known columns."""
    fitting: list[tuple[int, list[Column]]] = []
    for place, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH]):
        if _has_keys(found := known_columns(cells, kind, answers), kind):
            fitting.append((place, found))
            if len(cells) >= 3 or len(fitting) == 2 or kind == "periods":
                break
    # A title may look like a key heading, so the fullest such row is the header.
    return max(
        fitting,
        key=lambda one: (len(one[1]), len(sheet.rows[one[0]][1]) > 1, -one[0]),
        default=None,
    )


def _with_heading(sheet: Sheet, start: int, column: int, heading: str) -> Sheet:
    number, cells = sheet.rows[start]
    header = dict(sorted({**cells, column: heading}.items()))
    return sheet.with_rows([(number, header), *sheet.rows[start + 1 :]])


def reshaped(sheet: Sheet, kind: str) -> tuple[Sheet, str]:
    """A table of values by period that has no key column, in a shape that has one; and its kind.

    Its periods may run down the rows, its corner may be empty, or it may be of a single item.
    """
    key = words.LAYOUTS[kind].keys[0]
    for start, (_, cells) in enumerate(sheet.rows[: min(HEADER_SEARCH, len(sheet.rows) - 1)]):
        corner = min(sheet.rows[start + 1][1])
        others = [cell for column, cell in cells.items() if column > corner]
        down = [text_of(row.get(corner, "")) for _, row in sheet.rows[start + 1 : start + 5]]
        names_periods = words.is_one_of(
            cells.get(corner), words.HEADINGS["period"] | words.HEADINGS["due"]
        )
        if not others or not (names_periods or corner not in cells):
            continue
        if names_periods and key == "item" and all(map(words.is_heading, others)):
            rows = [(number, {0: sheet.name, **row}) for number, row in sheet.rows[start:]]
            is_plain = len(others) == 1
            return _with_heading(sheet.with_rows(rows), 0, 0, key), kind if is_plain else "items"
        runs_across = calendar.timelines(
            [text_of(cell) for cell in others[:4]]
        ) and not calendar.timelines(down)
        titled = _with_heading(sheet, start, corner, key)
        return (titled if runs_across else titled.transposed()), kind
    return sheet, kind


def as_matrix(sheet: Sheet) -> Sheet | None:
    """A from-to matrix, with "from" in its corner; None if the sheet is none."""
    for start, (_, cells) in enumerate(sheet.rows[: min(HEADER_SEARCH, len(sheet.rows) - 1)]):
        across = {text_of(cell) for cell in cells.values()}
        for corner in list(sheet.rows[start + 1][1])[:2]:
            down = {text_of(row[corner]) for _, row in sheet.rows[start + 1 :] if corner in row}
            is_marked = words.tokens(cells.get(corner))[:1] in (["from"], ["von"])
            if is_marked or len(across & down) >= max(2, len(across) - 2):
                stated = f"from ({' '.join(words.tokens(cells.get(corner, '')))})"
                return _with_heading(sheet, start, corner, stated)
    return None
