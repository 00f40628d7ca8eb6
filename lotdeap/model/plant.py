"""A whole problem as one bundle, for the kernels that know every rule."""

import ctypes
from typing import Any

import numpy as np

from lotdeap.model.arrays import grouped, owners
from lotdeap.model.problem import Problem, per_problem
from lotdeap.runtime.bundles import Bundle, call_on_rows
from lotdeap.runtime.jit import Array, helper


class Plant(Bundle):
    """The fields of `Arrays` by route, those of `Rules`, and the look-ups of `plant_of`."""


@per_problem
def _own_code(problem: Problem) -> list[Any]:
    """Keeps the machine code alive for as long as the problem is."""
    return [own.in_c() for own in problem.item_functions]


@per_problem
def plant_of(problem: Problem) -> Plant:
    p, rules, own = problem.by_route, problem.rules, problem.item_functions
    family_start, family_route = grouped(rules.family, len(problem.families))
    line_start, line_route = grouped(rules.line, len(problem.lines))
    user_start, uses = grouped(p.use_resource, len(problem.resources))
    parent_start, lines = grouped(p.component, len(problem.items))
    code = [ctypes.cast(pointer, ctypes.c_void_p).value for pointer in _own_code(problem)]
    return Plant(
        **p._asdict(),
        **rules._asdict(),
        periods=len(problem.periods),
        stock_floor=p.safety_stock * ~rules.may_fall_short[:, None],
        family_start=family_start,
        family_route=family_route,
        line_start=line_start,
        line_route=line_route,
        user_start=user_start,  # By resource: the routes that use it.
        user_route=owners(p.use_start)[uses],
        parent_start=parent_start,  # By item: the routes that consume it.
        parent_route=owners(p.component_start)[lines],
        own_code=np.array(code, np.int64),
        own_data=np.array([one.data.ctypes.data for one in own], np.int64),
        own_width=np.array([one.data.shape[1] for one in own], np.int64),
        own_is_constraint=np.array([one.is_constraint for one in own], bool),
        own_least=np.array([0.0 if one.vouched else -np.inf for one in own], float),
    )


@helper
def own_value(plant: Plant, function: int, item: int, lots: Array, stock: Array) -> float:
    """A user's function of an item, or NaN. `lots` and `stock` are a bundle's, and may change."""
    width = plant.own_width[function]
    row = plant.own_data[function] + 8 * width * item
    value = call_on_rows(plant.own_code[function], lots, stock, row, plant.periods, width)
    is_valid = value >= plant.own_least[function] and abs(value) < np.inf
    return value if is_valid else np.nan
