"""What the user's functions on items say of a whole plan."""

import numpy as np

from lotdeap.model.cost import TOLERANCE
from lotdeap.model.plant import Plant, own_value, plant_of
from lotdeap.model.problem import Problem
from lotdeap.runtime.bundles import Bundle
from lotdeap.runtime.jit import Array, kernel


@kernel
def _evaluate(p: Plant, rows: Bundle, lots: Array, stock: Array, values: Array) -> None:
    for function in range(len(values)):
        for item in range(len(lots)):
            for t in range(p.periods):
                rows.lots[t], rows.stock[t] = lots[item, t], stock[item, t]
            values[function, item] = own_value(p, function, item, rows.lots, rows.stock)


def own_values(
    problem: Problem, lots: Array, stock: Array
) -> tuple[dict[str, float], dict[str, float]]:
    """The costs by name, and the excess of each constraint. `stock` is less the backlog."""
    functions, (items, periods) = problem.item_functions, problem.shape
    values = np.empty((len(functions), items))
    rows = Bundle(lots=np.empty(periods), stock=np.empty(periods))
    _evaluate(plant_of(problem), rows, np.array(lots), stock, values)
    for index, item in np.argwhere(np.isnan(values))[:1]:
        own = functions[index]
        raise own.fault(problem.items[item], lots[item], stock[item], own.data[item])
    named = list(zip(functions, values, strict=True))
    costs = {own.name: float(row.sum()) for own, row in named if not own.is_constraint}
    excess = {
        own.name: float(row[row > TOLERANCE].sum()) for own, row in named if own.is_constraint
    }
    return costs, excess
