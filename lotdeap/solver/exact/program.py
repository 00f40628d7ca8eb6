"""A sparse MIP, built from arrays of columns and rows, and scaled to sizes that HiGHS suits."""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array

_ORDINARY = 0.5, 2e4  # Quantities of these sizes keep their unit.
_SCALED_SIZE = 100


class Program(NamedTuple):
    """Columns, rows and matrix in HiGHS's form. Only the costs are not yet scaled."""

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    row_lower: Array
    row_upper: Array
    row_start: Array
    column: Array
    value: Array
    unit: Array  # What one of each column stands for.
    row_unit: Array

    @property
    def counts_steps(self) -> bool:
        """Whether a column takes whole numbers above 1."""
        return bool((self.upper[self.integer > 0] > 1).any())


def unit_for(typical: Any) -> Array:
    """A power of two that brings a quantity near 100, or 1 if it is of ordinary size."""
    ordinary = (typical <= 0) | ((typical >= _ORDINARY[0]) & (typical <= _ORDINARY[1]))
    return 2.0 ** np.round(np.log2(np.where(ordinary, _SCALED_SIZE, typical) / _SCALED_SIZE))


class Builder:
    """Each method takes arrays that broadcast. Columns and rows come back as indices."""

    def __init__(self) -> None:
        self.column_parts: list[Array] = []
        self.row_parts: list[Array] = []
        self.entries: list[list[Array]] = []

    @staticmethod
    def _append(parts: list[Array], *fields: Any) -> Array:
        stacked, first = np.stack(np.broadcast_arrays(*fields)), sum(a.shape[1] for a in parts)
        parts.append(stacked.reshape(len(fields), -1).astype(float))
        return first + np.arange(stacked[0].size).reshape(stacked.shape[1:])

    def columns(
        self, cost: Any, lower: Any, upper: Any, unit: Any = 1, integer: Any = False
    ) -> Array:
        return self._append(self.column_parts, cost, lower, upper, unit, integer)

    def rows(self, lower: Any, upper: Any, unit: Any = 1) -> Array:
        return self._append(self.row_parts, lower, upper, unit)

    def add(self, rows: Array, columns: Array, values: Any) -> None:
        self.entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def at_most(self, upper: Any, *terms: tuple[Array, Any], unit: Any = 1) -> None:
        """A row for each element of the terms' columns: their weighted sum is at most `upper`."""
        shape = np.broadcast_shapes(*(columns.shape for columns, _ in terms))
        rows = self.rows(np.full(shape, -np.inf), upper, unit)
        for columns, values in terms:
            self.add(rows, columns, values)

    def finish(self) -> Program:
        cost, lower, upper, unit, integer = np.hstack(self.column_parts)
        row_lower, row_upper, row_unit = np.hstack(self.row_parts)
        row, column, value = (np.concatenate(parts) for parts in zip(*self.entries, strict=True))
        kept = np.flatnonzero(value)
        kept = kept[np.argsort(row[kept], kind="stable")]
        row, column, value = row[kept], column[kept], value[kept]
        lower, upper = lower / unit, upper / unit
        return Program(
            cost * unit,
            lower,
            np.where(integer, np.floor(upper + 1e-6), upper),
            integer.astype(np.int32),
            row_lower / row_unit,
            row_upper / row_unit,
            np.searchsorted(row, np.arange(len(row_unit))).astype(np.int32),
            column.astype(np.int32),
            value * unit[column] / row_unit[row],
            unit,
            row_unit,
        )
