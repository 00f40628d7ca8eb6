"""Rows and columns of totals, which are left out if they add up."""

import math
from collections.abc import Iterable
from typing import Any

from lotdeap.core.sheet import Row
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.numbers import readings

_MARKS = (".", ",")
_ROUNDING = 0.011


def _value(cell: Any, mark: str) -> float | None:
    if isinstance(cell, str):
        return readings(cell).get(mark)
    return float(cell) if isinstance(cell, int | float) else None


def adds_up(total: Any, cells: Iterable[Any]) -> bool:
    """Whether a cell holds the sum of others, with either decimal mark."""
    parts = list(cells)
    return any(
        (wanted := _value(total, mark)) is not None
        and math.isclose(wanted, sum(_value(cell, mark) or 0 for cell in parts), abs_tol=_ROUNDING)
        for mark in _MARKS
    )


def says_total(cell: Any) -> bool:
    """As in "Total", "Pumps total" or "Summe Pumpen"."""
    said = words.tokens(cell) if isinstance(cell, str) and not cell.isdigit() else []
    return any(words.is_in(word, words.WORDS["totals"]) for word in said[:1] + said[-1:])


def is_total_row(row: Row, columns: set[int], groups: list[list[Row]]) -> bool:
    """Whether the row's numbers in these columns are the sums over one of the groups of rows."""
    numbers = [
        c for c in columns if any(_value(row[1].get(c), mark) is not None for mark in _MARKS)
    ]
    return bool(numbers) and any(
        all(adds_up(row[1][c], (cells.get(c) for _, cells in group)) for c in numbers)
        for group in groups
        if group
    )


def is_total_column(rows: list[Row], column: int, parts: list[int]) -> bool:
    """Whether a column holds the sums of all these, or of a run of them that ends before it."""
    before = [part for part in parts if part < column]
    return any(
        all(adds_up(cells[column], map(cells.get, run)) for _, cells in rows if column in cells)
        for run in (parts, *(before[start:] for start in range(len(before))))
    )
