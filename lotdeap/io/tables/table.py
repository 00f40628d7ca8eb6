"""A sheet read as a table: its header, its rows, and its cells as names and numbers."""

import datetime
import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from lotdeap.io.tables import vocabulary as words
from lotdeap.io.tables.numbers import readings
from lotdeap.io.tables.sheet import Row, Sheet, Unreadable, text_of
from lotdeap.model.checks import number_fault
from lotdeap.runtime.errors import Mistakes, quoted, unknown, warn

_HEADER_SEARCH = 50  # Filled rows.
_FAR = 100  # Empty rows, after which a lone cell is a stray one.
_NOT_NUMBERS = ("item", "resource", "parent", "component", "period", "start", "due", "setting")
_YES = {"true", "yes", "y", "1", "x", "wahr", "ja", "oui", "vrai"}
_NO = {"false", "no", "n", "0", "falsch", "nein", "non", "faux"}
_UNLIMITED = {"unlimited", "inf", "infinite", "infinity", "nolimit"}


class Table:
    """`columns` maps known headings to columns. In a wide table, `wide` maps columns to periods."""

    def __init__(self, sheet: Sheet, kind: str, mistakes: Mistakes, book: list["Table"]) -> None:
        self.sheet, self.kind, self.mistakes, self.book = sheet, kind, mistakes, book
        self.keys, self.values = words.COLUMNS[kind]
        self.columns: dict[str, int] = {}
        self.wide: dict[int, Any] = {}
        self.rows: list[Row] = []
        self.header: Row = (0, {})
        if not sheet.rows:
            return
        # A title may look like a key heading, so the fullest such row is the header.
        found = [self._known_in(cells) for _, cells in sheet.rows[:_HEADER_SEARCH]]
        fitting = [
            index for index, known in enumerate(found) if set(self.keys) <= set(known.values())
        ]
        if not fitting:
            first = ", ".join(quoted(value) for value in list(sheet.rows[0][1].values())[:4])
            cause = (
                f"no header with {' and '.join(map(repr, self.keys))} was found; the first row has"
            )
            mistakes.add(sheet.source, f"{cause} {first}")
            return
        start = fitting[0]
        if len(self.values) and len(sheet.rows[start][1]) < 3:
            start = max(fitting[:2], key=lambda i: (len(found[i]), len(sheet.rows[i][1]) > 1, -i))
        self.header = sheet.rows[start]
        self._read_header(found[start], sheet.rows[start + 1 :])
        self.rows = list(self._data_rows(sheet.rows[start + 1 :]))

    def _known_in(self, cells: dict[int, Any]) -> dict[int, str]:
        known = {}
        texts = {column: text for column, text in cells.items() if isinstance(text, str)}
        for column, text in texts.items():
            for heading in (*self.keys, *self.values) if words.is_heading(text) else ():
                if words.is_one_of(text, words.HEADINGS[heading]):
                    known[column] = heading
                    break
        stand_ins = words.NAMES | (words.HEADINGS["item"] if self.kind == "bom" else set())
        for key in self.keys:
            if key not in known.values():
                others = (
                    c for c in texts if c not in known and words.is_one_of(texts[c], stand_ins)
                )
                known.update({column: key for column in [next(others, 0)] if column})
        return known

    def _read_header(self, known: dict[int, str], body: list[Row]) -> None:
        number, cells = self.header
        is_series = "due" in self.values
        if (
            is_series
            and not {"period", "start", "due"} & set(known.values())
            or self._is_dumped(known)
        ):
            # Wide: the keys come first, and whatever follows may be a period.
            firsts = {min(c for c in known if known[c] == key): key for key in self.keys}
            self.columns = {key: column for column, key in firsts.items()}
            self.wide = {column: value for column, value in cells.items() if column not in firsts}
            return
        for column, value in cells.items():
            place, heading = self.sheet.cell(number, column), known.get(column)
            if heading == self.kind and is_series:
                heading = "quantity"
            if heading in self.columns and heading not in self.keys:
                self.mistakes.add(place, f"{quoted(value)} is a second column for {heading}")
            elif heading and heading not in self.columns:
                self.columns[heading] = column
                unit = re.search(
                    r"[(\[]\s*(day|week|month|hour|min|sec)", str(value), re.IGNORECASE
                )
                if unit and (heading == "lead_time" or unit[1].lower() in ("min", "sec")):
                    warn(
                        place, f"{quoted(value)} is not converted: see that its unit is the model's"
                    )
            else:
                self.ignore(column, [name.replace("_", " ") for name in self.values])
        if (is_series or self.kind == "bom") and "quantity" not in self.columns and body:
            self.mistakes.add(f"{self.sheet.source}, row {number}", "there is no 'quantity' column")

    def _is_dumped(self, known: dict[int, str]) -> bool:
        """Whether this wide table has periods that happen to be named like headings."""
        labels = {
            text_of(cell)
            for t in self.book
            if t.kind == "periods"
            for _, row in t.rows
            for cell in row.values()
        }
        others = [text_of(cell) for c, cell in self.header[1].items() if c > len(self.keys)]
        return "due" in self.values and bool(others) and labels.issuperset(others)

    def ignore(self, column: int, known: list[str]) -> None:
        heading = text_of(self.header[1][column])
        hint = unknown("column", heading, known).partition("; did")
        cause = f"the column {quoted(heading)} is ignored" + (hint[1] + hint[2])
        warn(self.sheet.cell(self.header[0], column), cause)
        self.wide.pop(column, None)

    def _data_rows(self, body: list[Row]) -> Iterator[Row]:
        previous, headed, unheaded = self.header[0], self.header[1].keys(), set[int]()
        used = {*self.columns.values(), *self.wide}
        for index, (number, cells) in enumerate(body):
            if len(cells) == 1 and len(headed) > 1:
                ((column, value),) = cells.items()
                is_footnote = number > previous + 1 and index >= len(body) - 2 and " " in str(value)
                if column not in headed or number > previous + _FAR or is_footnote:
                    warn(
                        self.sheet.cell(number, column), f"the lone cell {quoted(value)} is ignored"
                    )
                    continue
            for column in cells.keys() - headed - unheaded:
                unheaded.add(column)
                place, value = self.sheet.cell(number, column), quoted(cells[column])
                if (
                    self.sheet.delimiter == ","
                    and column == max(headed) + 1
                    and readings(str(cells[column]))
                ):
                    self.mistakes.add(place, f"{value} has no heading; is a comma inside a number?")
                elif (
                    self.wide
                    and column < max(self.wide) + 2
                    and column > min(self.columns.values())
                ):
                    self.mistakes.add(place, f"{value} has no period above it")
                else:
                    warn(place, f"{value} has no heading, so its column is ignored")
            if cells != self.header[1] and not used.isdisjoint(cells):
                previous = number
                yield number, cells

    def place(self, row: Row, heading: str) -> str:
        return self.sheet.cell(row[0], self.columns[heading])

    def name(self, row: Row, heading: str) -> str | None:
        value = row[1].get(self.columns[heading])
        if value is None:
            cause = f"the {heading} is missing; if this is a row of totals, delete it"
        elif isinstance(value, Unreadable):
            cause = value.cause
        elif isinstance(value, datetime.date | datetime.time) and heading not in (
            "period",
            "start",
            "due",
        ):
            cause = f"the {heading} has become the date {text_of(value)}; retype it as text"
        else:
            return text_of(value)
        self.mistakes.add(self.place(row, heading), cause)
        return None

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that this table's numbers prove."""
        columns = [*self.wide, *(c for key, c in self.columns.items() if key not in _NOT_NUMBERS)]
        texts = {cells.get(column) for _, cells in self.rows for column in columns}
        found = (readings(text) for text in texts if isinstance(text, str) and not text.isdigit())
        return {mark for options in found if len(options) == 1 for mark in options}

    def _parse(self, text: str) -> float | str:
        options = readings(text)
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        if not options:
            return f"expected a number, found {quoted(text)}"
        marks = self.marks
        if not marks and self.sheet.delimiter == "," and "." in text:
            marks = {"."}
        marks = marks or set().union(*(table.marks for table in self.book if table.kind != "about"))
        if len(marks) == 1:
            return options[next(iter(marks))]
        small, large = sorted(options.values())
        return f"{quoted(text)} may be {small:g} or {large:.0f}; write it as {large:.0f} or {text}0"

    def number(self, row: Row, column: int, unlimited: bool = False) -> float:
        value = row[1][column]
        if type(value) is str:
            if value.isdigit() and value.isascii() and len(value) < 16:
                return float(value)
            if unlimited and words.folded(value) in _UNLIMITED:
                return math.inf
            value = self._parse(value)
        fault = (
            value
            if isinstance(value, str)
            else getattr(value, "cause", None) or number_fault(value)
        )
        if fault:
            self.mistakes.add(self.sheet.cell(row[0], column), fault)
            return 0.0
        return float(value)

    def flag(self, row: Row, column: int) -> bool:
        word = text_of(row[1][column]).casefold()
        if word not in _YES | _NO:
            self.mistakes.add(
                self.sheet.cell(row[0], column), f"expected yes or no, not {quoted(word)}"
            )
        return word in _YES
