"""The dual simplex method on a dense tableau, for an LP that is tried under many other bounds.

A search rejects most of what it tries. So a trial leaves the tableau alone: it notes each pivot as
a column times a row, and only `keep` subtracts those. HiGHS would factorise anew for each trial,
which takes longer than all the pivots of a small change.

There is a variable for each column and each row of the program. The basic ones are the tableau
times the others. The dual method only raises the cost, so a trial ends once that passes a cutoff.
"""

from typing import Any

import numpy as np

from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, helper, kernel, routine, summing_helper
from lotdeap.core.plant import NOWHERE
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.program import Program

_MOST_PIVOTS = 150  # In one trial.
_FEASIBLE, _OPTIMAL, _LEAST_PIVOT = 1e-6, 1e-8, 1e-6
_CANCELLED = 1e-10  # So small a share of an entry is only rounding. Zeros save most of the work.
_USUAL_VALUE = 100  # Of a scaled column.
_DEAREST = 1e6  # In typical costs. The rounding of a dearer column would drown the others.
_PERTURBATION = 1e-6  # Of a typical cost. It keeps ties from stalling the method.


class Tableau(Bundle):
    lower: Array = table("variable")
    upper: Array = table("variable")

    # The solution that is kept.
    entries: Array = table("row column")
    kept_basic: Array = table("row", int)
    kept_nonbasic: Array = table("column", int)
    kept_value: Array = table("variable")
    kept_reduced_cost: Array = table("column")
    kept_weight: Array = table("row")  # A row's squared length, by which its infeasibility counts.

    # The trial.
    objective: float = 0.0
    basic: Array = table("row", int)
    basic_value: Array = table("row")
    weight: Array = table("row")
    nonbasic: Array = table("column", int)
    nonbasic_value: Array = table("column")
    reduced_cost: Array = table("column")
    direction: Array = table("column")  # In which it can leave its bound: 1, -1, or 0 if fixed.
    pivots: int = 0
    pivot_column: Array = table("pivot row")
    pivot_row: Array = table("pivot column")
    candidate: Array = table("column", int)


@helper
def _subtract(target: Array, row: int, times: float, source: Array, other: int, width: int) -> None:
    """Take a multiple of the source's `other` row from the target's `row`."""
    for column in range(width):
        entry = target[row, column]
        rest = entry - times * source[other, column]
        target[row, column] = rest if abs(rest) > _CANCELLED * abs(entry) else 0.0


@helper
def _fetch_row(b: Tableau, row: int) -> None:
    now = b.pivots
    for column in range(len(b.nonbasic)):
        b.pivot_row[now, column] = b.entries[row, column]
    for pivot in range(now):
        factor = b.pivot_column[pivot, row]
        if factor != 0:
            _subtract(b.pivot_row, now, factor, b.pivot_row, pivot, len(b.nonbasic))


@helper
def _fetch_column(b: Tableau, column: int) -> None:
    now = b.pivots
    for row in range(len(b.basic)):
        b.pivot_column[now, row] = b.entries[row, column]
    for pivot in range(now):
        factor = b.pivot_row[pivot, column]
        if factor != 0:
            _subtract(b.pivot_column, now, factor, b.pivot_column, pivot, len(b.basic))


@helper
def _begin(b: Tableau) -> None:
    """From the kept basis, with each other variable at the bound that its reduced cost favours."""
    b.pivots, objective = 0, 0.0
    for row in range(len(b.basic)):
        b.basic[row], b.weight[row] = b.kept_basic[row], b.kept_weight[row]
        b.basic_value[row] = b.kept_value[b.basic[row]]
    for column in range(len(b.nonbasic)):
        variable, reduced = b.kept_nonbasic[column], b.kept_reduced_cost[column]
        lower, upper, old = b.lower[variable], b.upper[variable], b.kept_value[variable]
        is_high = reduced < -_OPTIMAL or (reduced <= _OPTIMAL and old == upper)
        value, direction = lower, 1.0
        if lower == -np.inf or (is_high and upper < np.inf):
            value, direction = upper, -1.0
        b.nonbasic[column], b.nonbasic_value[column] = variable, value
        b.reduced_cost[column], b.direction[column] = reduced, 0.0 if lower == upper else direction
        objective += reduced * value
        if value != old:
            for row in range(len(b.basic)):
                b.basic_value[row] += (value - old) * b.entries[row, column]
    b.objective = objective


@helper
def _leaving_row(b: Tableau) -> int:
    leaving, most = NOWHERE, 0.0
    for row in range(len(b.basic)):
        value, variable = b.basic_value[row], b.basic[row]
        excess = max(b.lower[variable] - value, value - b.upper[variable])
        if excess > _FEASIBLE and excess * excess > most * b.weight[row]:
            leaving, most = row, excess * excess / b.weight[row]
    return leaving


@helper
def _entering_column(b: Tableau, sign: float) -> int:
    """Harris's test: the largest pivot among those that keep the prices nearly feasible."""
    now, count, longest = b.pivots, 0, np.inf
    for column in range(len(b.nonbasic)):
        if sign * b.direction[column] * b.pivot_row[now, column] > _LEAST_PIVOT:
            b.candidate[count], count = column, count + 1
    for index in range(count):
        column = b.candidate[index]
        room = max(b.direction[column] * b.reduced_cost[column], 0.0) + _OPTIMAL
        longest = min(longest, room / abs(b.pivot_row[now, column]))
    entering, largest = NOWHERE, 0.0
    for index in range(count):
        column = b.candidate[index]
        size = abs(b.pivot_row[now, column])
        if size > largest and b.direction[column] * b.reduced_cost[column] <= longest * size:
            entering, largest = column, size
    return entering


@helper
def _pivot(b: Tableau, row: int, column: int, bound: float) -> None:
    now, leaving, sign = b.pivots, b.basic[row], np.sign(bound - b.basic_value[row])
    inverse, length = 1 / b.pivot_row[now, column], b.weight[row]
    step, reduced = (bound - b.basic_value[row]) * inverse, b.reduced_cost[column]
    _fetch_column(b, column)
    for other in range(len(b.basic)):
        entry = b.pivot_column[now, other]
        b.basic_value[other] += step * entry
        b.weight[other] = max(b.weight[other], (entry * inverse) ** 2 * length)
    b.pivot_column[now, row] += 1
    b.pivot_row[now, column] -= 1
    for other in range(len(b.nonbasic)):
        b.pivot_row[now, other] *= inverse
        b.reduced_cost[other] -= reduced * b.pivot_row[now, other]
    b.basic[row], b.basic_value[row] = b.nonbasic[column], b.nonbasic_value[column] + step
    b.nonbasic[column], b.nonbasic_value[column] = leaving, bound
    b.direction[column] = 0.0 if b.lower[leaving] == b.upper[leaving] else sign
    b.weight[row] = max(length * inverse * inverse, 1.0)
    b.objective, b.pivots = b.objective + reduced * step, now + 1


@routine
def is_below(b: Tableau, cutoff: float) -> bool:
    """Whether an optimum under the present bounds is soon found, and costs no more than this."""
    _begin(b)
    while b.objective <= cutoff:
        row = _leaving_row(b)
        if row == NOWHERE:
            return True
        if b.pivots == len(b.pivot_row):
            break
        value, variable = b.basic_value[row], b.basic[row]
        bound = min(max(value, b.lower[variable]), b.upper[variable])
        _fetch_row(b, row)
        column = _entering_column(b, np.sign(bound - value))
        if column == NOWHERE:
            break
        _pivot(b, row, column, bound)
    return False


@summing_helper
def _squared_length(b: Tableau, row: int) -> float:
    length = 1.0
    for column in range(len(b.nonbasic)):
        length += (b.direction[column] * b.entries[row, column]) ** 2
    return length


@routine
def keep(b: Tableau) -> None:
    """Make the trial the solution that later ones start from."""
    for row in range(len(b.basic)):
        b.kept_basic[row], b.kept_weight[row] = b.basic[row], b.weight[row]
        b.kept_value[b.basic[row]], has_changed = b.basic_value[row], False
        for pivot in range(b.pivots):
            factor = b.pivot_column[pivot, row]
            if factor != 0:
                has_changed = True
                _subtract(b.entries, row, factor, b.pivot_row, pivot, len(b.nonbasic))
        if has_changed:
            b.kept_weight[row] = _squared_length(b, row)
    for column in range(len(b.nonbasic)):
        b.kept_nonbasic[column] = b.nonbasic[column]
        b.kept_reduced_cost[column] = b.reduced_cost[column]
        b.kept_value[b.nonbasic[column]] = b.nonbasic_value[column]
    b.pivots = 0


@kernel
def _settle(b: Tableau) -> bool:
    is_solved = is_below(b, np.inf)
    keep(b)
    return is_solved


@kernel
def _substitute(x: Array, order: Array, start: Array, other: Array, factor: Array) -> None:
    """Solve a triangular system, given by rows without its diagonal of ones, for each column."""
    for row in order:
        for index in range(start[row], start[row + 1]):
            _subtract(x, row, factor[index], x, other[index], x.shape[1])


def _solved_for(basis: Any, sides: Any) -> Array:
    """SuperLU's own solve would start the threads of BLAS, and take twenty times as long."""
    from scipy.sparse import diags_array, tril, triu  # Few problems need these.
    from scipy.sparse.linalg import splu

    factors, rows = splu(basis), np.arange(basis.shape[0])
    x, inverse = sides.tocsr()[np.argsort(factors.perm_r)].toarray(), 1 / factors.U.diagonal()
    lower, upper = tril(factors.L, -1, "csr"), triu(diags_array(inverse) @ factors.U, 1, "csr")
    _substitute(x, rows, lower.indptr.astype(int), lower.indices.astype(int), lower.data)
    x *= inverse[:, None]
    _substitute(
        x, rows[::-1].copy(), upper.indptr.astype(int), upper.indices.astype(int), upper.data
    )
    return x[factors.perm_c]


def _at_basis(program: Program, basic: Array) -> Tableau:
    from scipy.sparse import eye_array, hstack

    rows, columns = len(program.row_lower), len(program.cost)
    lower = np.append(program.lower, program.row_lower)
    upper = np.append(program.upper, program.row_upper)
    matters = (np.arange(len(lower)) < columns) | (lower != 0) | (upper != 0)
    nonbasic, cost = np.setdiff1d(np.flatnonzero(matters), basic), np.pad(program.cost, (0, rows))
    matrix = hstack([program.matrix, -eye_array(rows)], format="csc")
    entries = _solved_for(matrix[:, basic], -matrix[:, nonbasic])
    may_move = (lower != upper)[nonbasic].astype(float)
    return Tableau(
        {"pivot": _MOST_PIVOTS},
        lower=lower,
        upper=upper,
        entries=entries,
        kept_basic=basic,
        kept_nonbasic=nonbasic,
        kept_reduced_cost=cost[nonbasic] + np.einsum("i,ij", cost[basic], entries),
        kept_weight=1 + np.einsum("ij,ij,j->i", entries, entries, may_move),
    )


def solved_tableau(program: Program, objective: float, deadline: float) -> Tableau | None:
    """The tableau of HiGHS's optimum, if there is one. Only the bounds of columns may change.

    `objective` is the size of the optimum, roughly. It sets the unit of the tableau's costs.
    """
    size = _USUAL_VALUE * len(program.cost)
    ties = _PERTURBATION * np.random.default_rng(0).uniform(1, 2, len(program.cost))
    cost = np.minimum(program.cost * size / (objective or 1.0), _DEAREST) + ties
    program = program._replace(cost=cost)
    if (basic := highs.optimal_basis(program, size, deadline)) is None:
        return None
    tableau = _at_basis(program, basic)
    return tableau if _settle(tableau) else None
