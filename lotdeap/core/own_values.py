"""What the user's functions on items say of a whole plan."""

from typing import Any

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.bundles import Bundle, call_on_rows, table
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plant import Plant
from lotdeap.core.problem import Problem


class _OwnRows(Bundle):
    """A function's arguments. They are copies, so it may write to them."""

    own_lots: Array = table("period")
    own_stock: Array = table("period")
    own_row: Array = table("datum")


@helper
def own_value(p: Plant, function: int, item: int, rows: Any) -> float:
    """A user's function of `rows.own_lots` and `rows.own_stock`, or NaN if it has failed."""
    width = p.own_width[function]
    for column in range(width):
        rows.own_row[column] = p.own_data[function * len(p.demand) + item, column]
    code = p.own_code[function]
    value = call_on_rows(code, rows.own_lots, rows.own_stock, rows.own_row, p.periods, width)
    is_valid = value >= p.own_least[function] and abs(value) < np.inf
    return value if is_valid else np.nan


@kernel
def _evaluate(p: Plant, rows: _OwnRows, lots: Array, stock: Array, values: Array) -> None:
    for function in range(len(values)):
        for item in range(len(lots)):
            for t in range(p.periods):
                rows.own_lots[t], rows.own_stock[t] = lots[item, t], stock[item, t]
            values[function, item] = own_value(p, function, item, rows)


def own_values(
    problem: Problem, lots: Array, stock: Array
) -> tuple[dict[str, float], dict[str, float]]:
    """The costs by name, and the excess of each constraint. `stock` is less the backlog."""
    functions, p = problem.item_functions, problem.plant
    values = np.empty((len(functions), len(lots)))
    _evaluate(p, _OwnRows(p.sizes), np.array(lots), stock, values)
    if np.isnan(values).any():
        index, item = np.argwhere(np.isnan(values))[0]
        own = functions[index]
        raise own.fault(problem.items[item], lots[item], stock[item], own.data[item])
    named = list(zip(functions, values, strict=True))
    costs = {own.name: float(row.sum()) for own, row in named if not own.is_constraint}
    excess = {
        own.name: float(row[row > TOLERANCE].sum()) for own, row in named if own.is_constraint
    }
    return costs, excess
