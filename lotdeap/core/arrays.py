"""The view of a plant that users and the papers' kernels get: one route for each item."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import Plant, freeze


class Arrays(NamedTuple):
    """A problem as read-only arrays, for numpy and numba. The period is always the last axis.

    Routings and the bill of materials are sparse. Item i has the uses `use_start[i]` up to
    `use_start[i + 1]`, which index `use_resource`, `unit_time` and `setup_time`. Likewise
    `component_start` indexes `component` and `component_quantity`.

    Where items have routes, `problem.plant` shows each item's first. `problem.plant` has a row
    for every route in `setup_cost`, `unit_cost`, `lead_time`, `whole_units` and the two starts.
    """

    demand: Array
    setup_cost: Array
    holding_cost: Array
    unit_cost: Array
    receipts: Array
    safety_stock: Array
    initial_stock: Array
    lead_time: Array
    whole_units: Array
    capacity: Array
    max_overtime: Array
    overtime_cost: Array
    use_start: Array
    use_resource: Array
    unit_time: Array
    setup_time: Array
    component_start: Array
    component: Array
    component_quantity: Array
    order: Array  # Items, every parent before its components.
    stock_scale: Array  # The least quantity that an item's tolerance is relative to.
    load_scale: Array  # The same for a resource.


def first_routes(p: Plant) -> Arrays:
    view = Arrays(*(getattr(p, name) for name in Arrays._fields))
    if len(p.route_item) == len(p.demand):
        return view
    first = p.route_start[:-1]
    uses, parts = np.isin(p.use_route, first), np.isin(p.part_route, first)
    selections = (
        (first, ("setup_cost", "unit_cost", "lead_time", "whole_units")),
        (uses, ("use_resource", "unit_time", "setup_time")),
        (parts, ("component", "component_quantity")),
    )
    view = view._replace(
        **{name: getattr(p, name)[rows] for rows, names in selections for name in names},
        use_start=np.append(0, np.diff(p.use_start)[first].cumsum()),
        component_start=np.append(0, np.diff(p.component_start)[first].cumsum()),
    )
    freeze(view)
    return view
