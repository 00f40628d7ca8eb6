"""A sheet read as a table: its columns with their meanings, its rows, and its cells' values."""

import datetime
import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from lotdeap.core.checks import number_fault
from lotdeap.core.errors import Mistakes, quoted, unknown
from lotdeap.core.sheet import Row, Sheet, Unreadable, text_of
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.layout import header as headers
from lotdeap.planner.importing.layout.headings import (
    MAPPED,
    Column,
    Unit,
    is_of_operations,
    scale_in,
    unit_in,
)
from lotdeap.planner.importing.mapping.answers import IGNORE, UNANSWERED, Mapping, TableAnswers
from lotdeap.planner.importing.reading import (
    A_PERIOD,
    ASK,
    ColumnReading,
    Question,
    Reading,
    TableReading,
)
from lotdeap.planner.importing.vocabulary import WORDS

_SHOWN_VALUES = 3
_MAY_REPEAT = (*words.NAMES, "document", "version", "unit", "order_date", "operation", "plant")
_MAY_REPEAT_IN = {("receipts", "start"), *((kind, "period") for kind in words.MAY_RECUR)}
# Every column with one of these meanings counts.
_SEVERAL = ("status", "is_closed", "is_active", "alternative_resource", "location", "calendar")


@dataclass
class Book:
    """What the tables of one input share."""

    source: str
    mapping: Mapping = field(default_factory=Mapping)
    mistakes: Mistakes = field(default_factory=Mistakes)
    reading: Reading = field(default_factory=Reading)
    tables: list["Table"] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    sheet_names: set[str] = field(default_factory=set)  # Of the input's own sheets, in lower case.

    def of_kind(self, *kinds: str) -> list["Table"]:
        return [table for kind in kinds for table in self.tables if table.kind == kind]

    def answers_for(self, sheet: Sheet, kind: str = "") -> TableAnswers:
        """The answers for a name are for the input's sheet, if a query has that name too."""
        is_shadowed = sheet.is_query and sheet.name.casefold() in self.sheet_names
        found = (not is_shadowed and self.mapping.answers_for(sheet.name)) or TableAnswers()
        if sheet.heads and (of_heads := self.mapping.answers_for(sheet.heads.sheet.name)):
            found = replace(
                found,
                columns=of_heads.columns | found.columns,
                keep=of_heads.keep | found.keep,
                drop=of_heads.drop | found.drop,
            )
        return replace(found, headings=self.mapping.headings.get(kind, {}))

    def lacks(self, place: str, name: str, cause: str) -> None:
        """Stop for something that the model lacks, until the mapping says to ignore it."""
        if self.mapping.ignores(name):
            self.reading.convert(self.source, f"planned without {name}, as the mapping says")
        else:
            question = Question(place, f'{cause}; to plan without, write ignore = ["{name}"]')
            self.reading.questions.setdefault(("ignore", name), question)


class Table:
    """`columns` maps meanings to columns. In a wide table, `wide` maps columns to periods."""

    def __init__(self, sheet: Sheet, kind: str, book: Book) -> None:
        self.sheet, self.kind, self.book, self.mistakes = sheet, kind, book, book.mistakes
        self.answers = book.answers_for(sheet, kind)
        self.columns: dict[str, int] = {}
        self.others: dict[str, list[int]] = {}  # Further columns for the same meaning.
        self.units: dict[int, Unit] = {}
        self.wide: dict[int, Any] = {}
        self.outside: dict[int, str] = {}  # Columns of what is "overdue", or due "later".
        self.unknown: list[int] = []  # Columns that `doubtful.set_aside` has yet to see.
        self.types: list[int] = []  # Columns that give each row a type or category.
        self.operations: list[int] = []  # Columns of a routing that stands in a bill's table.
        self.mapped: set[int] = set()  # Columns whose meaning the user gave.
        self.states: dict[int, str] = {}  # Of the orders that have, or have not, started.
        self.below_header: list[Row] = []
        self.rows: list[Row] = []  # Those that hold data, which `body.read_table` picks.
        self.header: Row = (0, {})
        self.became: dict[int, tuple[str, str]] = {}
        self._above_one: dict[int, bool] = {}
        found = headers.find_header(sheet, kind, self.answers)
        if found is None and kind in words.SERIES and len(words.LAYOUTS[kind].keys) == 1:
            self.sheet, self.kind = headers.reshaped(sheet, kind)
            found = headers.find_header(self.sheet, self.kind, self.answers)
        self.keys, self.values = words.LAYOUTS[self.kind]
        self.record = TableReading(sheet.name, kind)
        self.has_header = found is not None
        if found is not None:
            self.header, body = self.sheet.rows[found[0]], self.sheet.rows[found[0] + 1 :]
            self.below_header = body
            self._read_header(found[1], body)
            self._read_scale(self.sheet.rows[: found[0]])
        elif sheet.rows:
            first = [quoted(cell) for cell in sheet.rows[0][1].values()][:4]
            cause = f"no header with {' and '.join(map(repr, self.keys))} was found"
            self.mistakes.add(sheet.source, f"{cause}; the first row has {', '.join(first)}; {ASK}")
            self.header = max(sheet.rows[: headers.HEADER_SEARCH], key=lambda row: len(row[1]))
            self.became = dict.fromkeys(self.header[1], ("not understood", UNANSWERED))

    def _read_header(self, known: list[Column], body: list[Row]) -> None:
        cells, meanings = self.header[1], {column.meaning for column in known}
        is_series = "due" in self.values and self.kind != "items"
        is_wide = self.kind == "matrix" or (is_series and meanings.isdisjoint(words.DATES))
        is_dumped = is_series and self._is_dumped()
        if self.kind == "matrix" or is_dumped:
            is_wide, last = True, min(c.index for c in known if c.meaning == self.keys[-1])
            known = [column for column in known if column.index <= last]
        for column in known:
            if (self.kind, column.meaning) == ("stock", "initial_stock"):
                column.meaning, column.sureness = "quantity", column.sureness - 1
            elif column.meaning == self.kind:
                column.meaning = "quantity"
        for column in sorted(known, key=lambda column: column.sureness):
            if column.meaning in (IGNORE, *_SEVERAL) or column.meaning not in self.columns:
                self.take(column)
            else:
                self._take_second(column, known, body)
        rest = {index: heading for index, heading in cells.items() if index not in self.became}
        for index, heading in rest.items():
            side = next((s for s in ("overdue", "later") if words.is_one_of(heading, WORDS[s])), "")
            if side and is_wide and self.kind in words.MOVEMENTS and not is_dumped:
                self.outside[index], self.became[index] = side, (f"what is {side}", "")
            elif self.kind == "bom" and is_of_operations(heading):
                self.operations.append(index)
                self.became[index] = "read as a routing", ""
            elif is_wide and not words.is_one_of(heading, WORDS["row_kinds"]):
                self.wide[index] = heading
            else:
                self.unknown.append(index)
        for name in self.answers.named_columns:
            if not any(headers.same_heading(name, heading) for heading in cells.values()):
                cause = unknown("column", name, map(text_of, cells.values()))
                self.mistakes.add(f"{self.book.mapping.source}, for {self.sheet.source}", cause)
        amounts = {"quantity", "open_quantity", "extended_quantity"} & self.columns.keys()
        if is_wide and amounts:
            heading = quoted(cells[self.columns[min(amounts)]])
            self.mistakes.add(
                self.heading_place(min(amounts)),
                f"{heading} needs a 'period' column beside it; {ASK}",
            )
            self.became |= dict.fromkeys(self.wide, ("not understood", UNANSWERED))
            self.wide = {}
        elif (is_series or self.kind in ("bom", "stock")) and not is_wide and not amounts and body:
            place = f"{self.sheet.source}, row {self.header[0]}"
            self.mistakes.add(place, f"there is no 'quantity' column; {ASK}")

    def _read_scale(self, titles: list[Row]) -> None:
        """A table of one value may say in its name or title that it counts thousands."""
        texts = [self.sheet.name, *(text_of(cell) for _, row in titles for cell in row.values())]
        stated = (part for text in texts for part in re.findall(r"\(.*?\)|\bin \S+", text[:200]))
        said = next((text for text in stated if scale_in(text) != Unit()), None)
        if said and self.kind in words.SERIES and "format" not in self.book.settings:
            for column in (*self.wide, *self.outside, self.columns.get("quantity", 0)):
                self.units[column] = self.units.get(column, Unit()) | scale_in(said)
            what = f"its numbers are times {1 / scale_in(said).count:g}, as {quoted(said)} says"
            self.book.reading.doubt(self.sheet.source, what)
        elif said:
            cause = f"despite {quoted(said)}, only a unit in a column's heading is converted"
            self.book.reading.doubt(self.sheet.source, cause)

    def take(self, column: Column) -> None:
        index, meaning = column.index, column.meaning
        self.units[index] = column.unit
        self.mapped |= {index} if column.sureness == MAPPED else set()
        if meaning == IGNORE:
            self.became[index] = "ignored, as the mapping says", IGNORE
        else:
            self.others.setdefault(meaning, []).append(index)
            self.columns.setdefault(meaning, index)
            self.became[index] = spoken(meaning), spoken(meaning)

    def _take_second(self, column: Column, known: list[Column], body: list[Row]) -> None:
        index, meaning = column.index, column.meaning
        first = next(one for one in known if one.index == self.columns[meaning])
        self.units[index] = column.unit
        self.others[meaning].append(index)
        self.became[index] = f"left aside for {quoted(first.heading)}", IGNORE
        differs = any(cells.get(index) != cells.get(first.index) for _, cells in body)
        may_repeat = meaning in _MAY_REPEAT or (self.kind, meaning) in _MAY_REPEAT_IN
        if meaning in ("lead_time", "due") and self._merges(first, column, body):
            self.became[index] = spoken(meaning), spoken(meaning)
        elif first.sureness == column.sureness and differs and not may_repeat:
            cause = f"is a second column for {spoken(meaning)}, beside {quoted(first.heading)}"
            self.ask(index, cause, IGNORE, spoken(meaning))
        elif (
            differs
            and any(index in cells for _, cells in body)
            and not self._is_another_name(column)
        ):
            cause = f"{quoted(column.heading)} is left aside for {quoted(first.heading)}"
            self.book.reading.doubt(self.sheet.cell(self.header[0], index), cause)

    def _is_another_name(self, column: Column) -> bool:
        """A master's further names serve to match the other tables."""
        is_alias = self.kind in ("items", "resources") and column.meaning == self.keys[0]
        return is_alias or words.is_harmless(column.heading) or column.meaning == "order_date"

    def _merges(self, first: Column, second: Column, body: list[Row]) -> bool:
        """Join two columns of which each row has one: as it shows, or as it is made or bought."""
        kind = next(
            (c for c, one in self.header[1].items() if words.is_one_of(one, WORDS["procurement"])),
            0,
        )
        of_buying = [
            one
            for one in (first, second)
            if any(stem in words.folded(one.heading) for stem in WORDS["buying_times"])
        ]
        taken = []
        for _, cells in body:
            filled = [
                one
                for one in (first, second)
                if readings(text_of(cells.get(one.index, 0))).get(".") != 0
            ]
            if len(filled) == 2 and kind in cells and len(of_buying) == 1:
                is_bought = words.is_one_of(cells[kind], WORDS["bought"])
                filled = [one for one in filled if (one is of_buying[0]) == is_bought]
            if len(filled) == 2:
                return False
            taken += [cells] if filled and filled[0] is second else []
        if second.unit != first.unit and not second.unit.of:
            return False
        for cells in taken:
            with_unit = f"{text_of(cells[second.index])} {spoken(second.unit.of or '')}s"
            cells[first.index] = cells[second.index] if second.unit == first.unit else with_unit
        if kind and len(of_buying) == 1:
            self.became[kind] = "says which lead time counts", ""
        return True

    def values_in(self, column: int) -> tuple[str, ...]:
        """A few of a column's values, to show with a question."""
        found: dict[str, None] = {}
        for _, cells in self.below_header:
            if column in cells and len(found) < _SHOWN_VALUES:
                found[text_of(cells[column])] = None
        return tuple(found)

    def ask(self, column: int, cause: str, *answers: str) -> None:
        """Put a question about a column. The reading goes on, to find the other questions."""
        heading, questions = text_of(self.header[1][column]), self.book.reading.questions
        if (key := ("tables", self.sheet.name, "columns", heading)) not in questions:
            place = self.sheet.cell(self.header[0], column)
            cause = f"the column {quoted(heading)} {cause}"
            questions[key] = Question(place, cause, answers, self.values_in(column))
            self.became[column] = "not understood", UNANSWERED

    def _is_dumped(self) -> bool:
        """Whether this wide table has periods that happen to be named like headings."""
        listed = self.book.of_kind("periods")
        labels = {text_of(cell) for one in listed for _, row in one.rows for cell in row.values()}
        others = [text_of(cell) for c, cell in self.header[1].items() if c > len(self.keys)]
        return bool(others) and labels.issuperset(others)

    def keeping(self, rows: list[Row], stays: list[bool], cause: str) -> list[Row]:
        for row, is_kept in zip(rows, stays, strict=True):
            if not is_kept:
                self.record.leave_out(row[0], cause)
        return [row for row, is_kept in zip(rows, stays, strict=True) if is_kept]

    def described(self) -> TableReading:
        self.record.columns = []
        for index, heading in self.header[1].items():
            became, answer = self.became.get(index, (A_PERIOD, ""))
            became = "description" if index == self.description_column else became
            unit = self.units.get(index, Unit())
            stated = " per ".join(
                map(spoken, filter(None, (unit.of or unit.per and "1", unit.per)))
            )
            has_unit = stated and answer not in ("", IGNORE, UNANSWERED)
            suffix = f" ({stated.removeprefix('1 ')})" if has_unit else ""
            self.record.columns.append(
                ColumnReading(text_of(heading), became + suffix, answer + suffix)
            )
        return self.record

    def meaning_of(self, column: int) -> str:
        if column in self.wide or (
            column == self.columns.get("quantity") and self.kind in words.SERIES
        ):
            return self.matrix_of or self.kind
        return next(meaning for meaning, index in self.columns.items() if index == column)

    def value_columns(self, meanings: tuple[str, ...]) -> list[tuple[int, str]]:
        found = ((c, self.meaning_of(c)) for c in (*self.columns.values(), *self.wide))
        return [(column, meaning) for column, meaning in found if meaning in meanings]

    @cached_property
    def unit_of_name(self) -> Unit:
        """The unit that the name of a table of one value states, as in "Capacity (hours)"."""
        if self.kind == "matrix":
            corner = self.units.get(self.columns.get("from", 0), Unit())
            return Unit(corner.of or unit_in(self.sheet.name).of)
        if self.kind not in words.SERIES or self.kind in words.MOVEMENTS:
            return Unit()
        name = self.sheet.name
        return unit_in(name if "(" in name else " ".join(words.tokens(name)[1:]))

    @cached_property
    def matrix_of(self) -> str | None:
        """What a from-to matrix holds, by its name or its corner."""
        if self.kind != "matrix":
            return None
        said = words.folded(self.sheet.name) + "".join(
            words.tokens(self.header[1].get(self.columns.get("from", 0), ""))
        )
        if "cost" in said or "kosten" in said:
            return "setup_cost"
        return "setup_time" if "time" in said or "zeit" in said or self.unit_of_name.of else None

    @cached_property
    def is_production(self) -> bool:
        """Whether its rows are orders that the plant makes itself."""
        number = self.header[1].get(self.columns.get("document", 0), "")
        said = f"{self.sheet.name} {number}"
        if self.kind != "receipts" or words.has_word(said, WORDS["purchases"]):
            return False
        is_named = words.has_word(said, WORDS["production"])
        return is_named or "start" in self.columns or "workorder" in words.folded(said)

    @cached_property
    def is_forecast(self) -> bool:
        quantity = self.header[1].get(self.columns.get("quantity", 0), "")
        return self.kind == "demand" and words.has_word(
            f"{self.sheet.name} {quantity}", WORDS["forecasts"]
        )

    @cached_property
    def states_amounts(self) -> bool:
        return not self.columns.keys().isdisjoint(("unit", "conversion", "stock_quantity")) or any(
            unit != Unit() for unit in self.units.values()
        )

    @cached_property
    def name_columns(self) -> list[int]:
        """Those that hold a name beside the key's code."""
        return [c for c, heading in self.header[1].items() if words.folded(heading) == "name"]

    @cached_property
    def description_column(self) -> int:
        """The one that describes each row's item, or else 0."""
        known = WORDS["item_descriptions"] | (
            WORDS["descriptions"] if self.kind == "items" else set()
        )
        for column, heading in self.header[1].items():
            is_free = column not in self.columns.values() and column not in self.mapped
            if is_free and self.kind not in words.OF_PLANS and words.is_one_of(heading, known):
                return column
        return 0

    def is_above_one(self, column: int) -> bool:
        """Whether any cell of a column of shares shows that they are per cent."""
        if column not in self._above_one:
            texts = {text_of(cells[column]) for _, cells in self.rows if column in cells}
            self._above_one[column] = any(
                min(readings(text).values(), default=0) > 1 for text in texts
            )
        return self._above_one[column]

    def place(self, row: Row, meaning: str) -> str:
        return self.sheet.cell(row[0], self.columns[meaning])

    def heading_place(self, meaning: str) -> str:
        return self.place(self.header, meaning)

    def has(self, row: Row, meaning: str) -> bool:
        return self.columns.get(meaning) in row[1]

    def text(self, row: Row, meaning: str) -> str | None:
        """A name or label that may be left out."""
        return self.name(row, meaning) if self.has(row, meaning) else None

    def name(self, row: Row, meaning: str) -> str | None:
        value = row[1].get(self.columns[meaning])
        if value is None:
            cause = f"the {'date' if meaning == 'due' else meaning} is missing"
            if meaning == self.keys[0]:
                cause += "; if this is a row of totals, it does not add up"
        elif isinstance(value, Unreadable):
            cause = value.cause
        elif isinstance(value, datetime.date | datetime.time) and meaning not in words.DATES:
            cause = f"the {meaning} has become the date {text_of(value)}; retype it as text"
        else:
            return text_of(value)
        self.mistakes.add(self.place(row, meaning), cause)
        return None

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that this table's numbers prove."""
        columns = [*self.wide, *(c for key, c in self.columns.items() if key not in words.LABELS)]
        texts = {cells.get(column) for _, cells in self.rows for column in columns}
        found = (readings(text) for text in texts if isinstance(text, str) and not text.isdigit())
        return {mark for options in found if len(options) == 1 for mark in options}

    def _parse(self, text: str) -> float | str:
        options, told = readings(text), self.book.mapping.settings.get("decimal_mark")
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        if not options:
            return f"expected a number, found {quoted(text)}"
        marks = {told} if told else self.marks
        if not marks and self.sheet.delimiter == "," and "." in text:
            marks = {"."}
        if not marks:  # A file with another separator was saved with other settings.
            alike = (t for t in self.book.tables if t.sheet.delimiter == self.sheet.delimiter)
            marks = set().union(*(t.marks for t in alike if t.kind != "about"))
        if len(marks) == 1:
            return options[next(iter(marks))]
        small, large = sorted(options.values(), key=abs)
        return f"{quoted(text)} may be {small:g} or {large:.0f}; write it as {large:.0f} or {text}0"

    def number_of(
        self, value: Any, row: Row, column: int, unlimited: bool = False, signed: bool = False
    ) -> float:
        if type(value) is str:
            if value.isdigit() and value.isascii() and len(value) < 16:
                return float(value)
            if unlimited and words.folded(value) in WORDS["unlimited"]:
                return math.inf
            value = self._parse(value)
        if isinstance(value, str | Unreadable):
            fault = value if isinstance(value, str) else value.cause
        else:
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            fault = number_fault(abs(value) if signed and is_number else value)
        if fault:
            self.mistakes.add(self.sheet.cell(row[0], column), fault)
            return 0.0
        return float(value)

    def number(self, row: Row, column: int, signed: bool = False) -> float:
        return self.number_of(row[1][column], row, column, signed=signed)

    def flag(self, row: Row, column: int) -> bool:
        word = text_of(row[1].get(column, "no")).casefold()
        if word not in WORDS["yes"] | WORDS["no"]:
            place = self.sheet.cell(row[0], column)
            self.mistakes.add(place, f"expected yes or no, not {quoted(word)}")
        return word in WORDS["yes"]
