"""A sparse MIP, built from arrays of columns and rows, and scaled to sizes that HiGHS suits."""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array

_ORDINARY = 0.5, 2e4  # Quantities of these sizes keep their unit.
_SCALED_SIZE = 100
_ROW_TOLERANCE = 1e-5  # A plan that the check accepts must pass.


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
    def matrix(self) -> Any:
        from scipy.sparse import csr_array  # Only parts of models need it.

        starts = np.append(self.row_start, len(self.value))
        shape = len(self.row_start), len(self.cost)
        return csr_array((self.value, self.column, starts), shape, copy=True)  # It sorts in place.

    @property
    def counts_steps(self) -> bool:
        """Whether a column takes whole numbers above 1."""
        return bool((self.upper[self.integer > 0] > 1).any())


def unit_for(typical: Any) -> Array:
    """A power of two that brings a quantity near 100, or 1 if it is of ordinary size."""
    ordinary = (typical <= 0) | ((typical >= _ORDINARY[0]) & (typical <= _ORDINARY[1]))
    return 2.0 ** np.round(np.log2(np.where(ordinary, _SCALED_SIZE, typical) / _SCALED_SIZE))


def only_columns(program: Program, columns: Array) -> Program:
    """The program as it is where all other columns are 0."""
    matrix = program.matrix[:, columns]
    by_column = ("cost", "lower", "upper", "integer", "unit")
    return program._replace(
        row_start=matrix.indptr[:-1].astype(np.int32),
        column=matrix.indices.astype(np.int32),
        value=matrix.data,
        **{name: getattr(program, name)[columns] for name in by_column},
    )


def without_fixed(program: Program) -> tuple[Program, Array] | None:
    """What is left to decide, and which columns that is. None if the fixed ones break a row."""
    is_fixed, matrix = program.lower == program.upper, program.matrix
    values, columns = np.where(is_fixed, program.lower, 0), np.flatnonzero(~is_fixed)
    allowed = _ROW_TOLERANCE * np.maximum(abs(matrix) @ abs(values), 1)
    settled, left = matrix @ values, only_columns(program, columns)
    lower, upper = program.row_lower - settled, program.row_upper - settled
    is_open = np.diff(left.row_start, append=len(left.value)) > 0
    if (~is_open & ((lower > allowed) | (upper < -allowed))).any():
        return None
    left = left._replace(
        row_lower=lower[is_open],
        row_upper=upper[is_open],
        row_start=left.row_start[is_open],
        row_unit=left.row_unit[is_open],
    )
    return left, columns


def with_row(
    program: Program, columns: Array, weights: Array, lower: float, upper: float
) -> Program:
    """The program with one more row, which is given in the problem's own units."""
    scaled = weights * program.unit[columns]
    unit = abs(scaled).max(initial=0) or 1.0
    return program._replace(
        row_lower=np.append(program.row_lower, lower / unit),
        row_upper=np.append(program.row_upper, upper / unit),
        row_start=np.append(program.row_start, len(program.value)).astype(np.int32),
        column=np.append(program.column, columns).astype(np.int32),
        value=np.append(program.value, scaled / unit),
        row_unit=np.append(program.row_unit, unit),
    )


class Block(NamedTuple):
    """Columns or rows of one kind. The first axis may go by `owners`, and the last by period."""

    kind: str
    owners: Any
    shape: tuple[int, ...]


class Builder:
    """Each method takes arrays that broadcast. Columns and rows come back as indices."""

    def __init__(self) -> None:
        self.column_parts: list[Array] = []
        self.row_parts: list[Array] = []
        self.entries: list[list[Array]] = []
        self.column_blocks: list[Block] = []
        self.row_blocks: list[Block] = []
        self.label: tuple[str, Any] = "", None

    def of(self, kind: str, owners: Any = None) -> "Builder":
        """Name the columns and rows that follow."""
        self.label = kind, owners
        return self

    def _append(self, parts: list[Array], blocks: list[Block], *fields: Any) -> Array:
        stacked, first = np.stack(np.broadcast_arrays(*fields)), sum(a.shape[1] for a in parts)
        parts.append(stacked.reshape(len(fields), -1).astype(float))
        blocks.append(Block(*self.label, stacked.shape[1:]))
        return first + np.arange(stacked[0].size).reshape(stacked.shape[1:])

    def columns(
        self, cost: Any, lower: Any, upper: Any, unit: Any = 1, integer: Any = False
    ) -> Array:
        return self._append(
            self.column_parts, self.column_blocks, cost, lower, upper, unit, integer
        )

    def rows(self, lower: Any, upper: Any, unit: Any = 1) -> Array:
        return self._append(self.row_parts, self.row_blocks, lower, upper, unit)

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
