"""A sheet of cells, from a workbook or a CSV file, and text that stays text in both."""

import datetime
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

Row = tuple[int, dict[int, Any]]  # Its number, and its filled cells by column; both count from 1.
Rows = list[list[Any]]
FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
# Under another separator a cell is cut at these characters, and its quotes no longer hold.
_BEFORE_FORMULA = rf"""(?=['" ]*[{re.escape("".join(FORMULA_STARTS))}])"""
_INNER_FORMULA = re.compile(rf"([;\t\r\n]){_BEFORE_FORMULA}")
_INNER_GUARD = re.compile(rf"([;\t\r\n])'{_BEFORE_FORMULA}")


class Unreadable(NamedTuple):
    """A cell that has no value to read."""

    cause: str


class Shown(float):
    """A number that its workbook shows otherwise: as per cent, or with zeros as codes have."""

    shown = ""


class Heads(NamedTuple):
    """The table of order heads whose columns a sheet has gained, to the right of its own."""

    sheet: "Sheet"
    offset: int
    row_of: dict[int, int]
    key: int  # The column in which a line cites its head.


@dataclass
class Sheet:
    name: str
    source: str  # The file, and the sheet if it has several.
    rows: list[Row]
    delimiter: str = ""
    hidden: frozenset[int] = frozenset()  # Rows.
    is_transposed: bool = False
    alias: str = ""  # Another name that queries know it by.
    is_query: bool = False
    heads: "Heads | None" = None

    def cell(self, row: int, column: int) -> str:
        if self.heads and column > self.heads.offset:
            if row not in self.heads.row_of:
                return self.cell(row, self.heads.key)
            return self.heads.sheet.cell(self.heads.row_of[row], column - self.heads.offset)
        if self.is_query:
            heading = self.rows[0][1].get(column)
            return f"{self.source}, {f'row {row - 1}, ' if row > 1 else ''}column {heading!r}"
        letters, (row, column) = "", (column, row) if self.is_transposed else (row, column)
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.source}, cell {letters or 'A'}{row}"

    def with_rows(self, rows: list[Row]) -> "Sheet":
        return replace(self, rows=rows)

    def transposed(self) -> "Sheet":
        columns: dict[int, dict[int, Any]] = {}
        for number, cells in self.rows:
            for column, cell in cells.items():
                columns.setdefault(column, {})[number] = cell
        return replace(self, rows=sorted(columns.items()), hidden=frozenset(), is_transposed=True)


def without_formulas(text: str) -> str:
    """Put an apostrophe wherever a formula could begin, under any separator."""
    if text.startswith(FORMULA_STARTS):
        text = f"'{text}"
    return _INNER_FORMULA.sub(r"\1'", text)


def with_formulas(text: str) -> str:
    """Take out the apostrophes that `without_formulas` puts inside a text."""
    return _INNER_GUARD.sub(r"\1", text) if "'" in text else text


def guarded(text: str) -> str:
    """Put quotes around text whose outer spaces, or own quote, would be lost on reading."""
    return f"'{text}'" if text != text.strip() or text.startswith("'") else text


def text_of(value: Any) -> str:
    """A cell as a name or label."""
    if isinstance(value, str):
        inner = value[1:-1]
        if len(value) > 2 and value == guarded(inner):
            return inner
        return value[1:] if value[:1] == "'" and value[1:].startswith(FORMULA_STARTS) else value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, Shown):
        return value.shown
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def as_seen(name: str) -> str:
    """A name as it looks, so that other spaces or another form of an accent still match it."""
    return " ".join(unicodedata.normalize("NFKC", name).split())
