"""Columns that cannot be taken at their word: unknown ones, and those with two meanings."""

import datetime
import re
from typing import Any

from lotdeap.core.errors import hint, quoted
from lotdeap.core.sheet import text_of
from lotdeap.files import labels as calendar
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.layout import header as headers
from lotdeap.planner.importing.layout.headings import Unit, bare_word, mapped_column
from lotdeap.planner.importing.layout.table import Table
from lotdeap.planner.importing.mapping.answers import IGNORE, UNANSWERED
from lotdeap.planner.importing.vocabulary import WORDS

_MOST_MACHINES, _FEW_HOURS = 16, 4  # A larger capacity is no count. A smaller one is hardly hours.
_UNITS_OF_TIMES = {"time_unit", "unit_time_unit"}


def _is_amount(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(readings(cell).values()) or bool(re.match(r"\d+([-./:]\d+){2}", cell))
    is_time = isinstance(cell, datetime.date | datetime.time | datetime.timedelta)
    return is_time or (isinstance(cell, int | float) and cell != 0)


def _may_matter(table: Table, heading: str, cells: list[Any], is_marked: bool) -> bool:
    if words.is_one_of(heading, WORDS["row_kinds"]):
        return len(set(cells)) > 1
    if is_marked and table.kind != "items" and words.has_word(heading, WORDS["blocking"]):
        return True
    if words.has_word(heading, WORDS["unlikely"]):
        return False
    stems = WORDS["weighty"] | ({"fix", "frozen"} if table.kind in ("bom", "routings") else set())
    is_weighty = any(stem in words.folded(heading) for stem in stems)
    is_period = (
        table.kind == "items"
        and not heading.isdigit()
        and not words.folded(heading).isalpha()
        and bool(calendar.timelines([heading]))
    )
    return (is_weighty and is_marked) or bool(
        (is_weighty or is_period) and any(map(_is_amount, cells))
    )


def set_aside(table: Table, column: int) -> None:
    """Leave out an unknown column: with a warning, or not without asking, unless it is harmless."""
    heading, place = text_of(table.header[1][column]), table.sheet.cell(table.header[0], column)
    cells = [row[column] for _, row in table.rows if column in row]
    table.wide.pop(column, None)
    is_marked = not {text_of(cell).casefold() for cell in cells}.isdisjoint(WORDS["yes"] - {"1"})
    is_filter = any(headers.same_heading(heading, name) for name in table.answers.named_columns)
    table.became[column] = "ignored: it does not bear on the plan", IGNORE
    if not cells or is_filter or words.is_harmless(heading) or column == table.description_column:
        return
    suggestion, has_amounts = hint(heading, map(spoken, table.values)), any(map(_is_amount, cells))
    if (lack := words.lack_in(heading)) and (is_marked or has_amounts or table.kind == "bom"):
        table.became[column] = f"left out: the model has no {lack}", ""
        table.book.lacks(place, lack, f"the model has no {lack}, which {quoted(heading)} gives")
    elif words.has_word(heading, WORDS["types"]) and not has_amounts:
        table.types.append(column)
        table.became[column] = "types, of which only known ones count", ""
    elif table.kind not in words.OF_PLANS and _may_matter(table, heading, cells, is_marked):
        table.ask(column, f"may change the plan, so give its meaning or 'ignore'{suggestion}")
    else:
        is_unlikely = words.has_word(heading, WORDS["unlikely"])
        table.became[column] = "not understood", IGNORE if is_unlikely else UNANSWERED
        table.book.reading.doubt(place, f"the column {quoted(heading)} is ignored{suggestion}")


def _may_count_machines(table: Table, column: int, numbers: list[float]) -> bool:
    if not all(number.is_integer() and number <= _MOST_MACHINES for number in numbers):
        return False
    names = words.folded(table.sheet.name) + words.folded(
        table.header[1][table.columns["resource"]]
    )
    if "efficiency" in table.columns or any(stem in names for stem in WORDS["work_centres"]):
        return True
    if max(numbers) <= _FEW_HOURS:
        cause = (
            "this capacity is read as hours a period; if it counts machines, a mapping can say so"
        )
        table.book.reading.doubt(table.sheet.cell(table.header[0], column), cause)
    return False


def _is_open(table: Table, meaning: str, column: int) -> bool:
    """Whether nothing in the table tells which of a word's meanings holds."""
    options = [readings(text_of(cells[column])) for _, cells in table.rows if column in cells]
    numbers = [min(one.values()) for one in options if one]
    if column in table.mapped or not any(numbers):
        return False
    if meaning in ("capacity", "unit_time") and table.units.get(column, Unit()) != Unit():
        return False
    if meaning == "capacity":
        return table.kind == "resources" and _may_count_machines(table, column, numbers)
    return meaning != "unit_time" or _UNITS_OF_TIMES.isdisjoint(table.columns)


def settle_twofold(table: Table) -> None:
    """Give each word with two meanings the one that a profile knows, or else ask."""
    for meaning, column in list(table.columns.items()) if table.book.reading.is_export else ():
        heading = table.header[1][column]
        word = words.TWOFOLD.get(bare_word(heading))
        if word is None or word.meaning != meaning or not _is_open(table, meaning, column):
            continue
        if (answer := headers.usual_answer(heading, table.answers)) is None:
            table.ask(column, word.cause, *word.answers)
            continue
        del table.columns[meaning], table.others[meaning]
        table.became[column] = "ignored, as the profile says", IGNORE
        if meant := mapped_column(column, heading, answer, table.kind):
            table.take(meant)
        what = f"{quoted(heading)} is read as {answer!r}, as the profile says"
        table.book.reading.convert(table.sheet.source, what)
