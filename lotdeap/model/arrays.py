"""The bundle of arrays that kernels take."""

from collections.abc import Iterable, Sized
from typing import Any, NamedTuple

import numpy as np

from lotdeap.runtime.jit import Array

ITEM_SERIES = ("demand", "setup_cost", "holding_cost", "unit_cost", "receipts", "safety_stock")
ROUTE_SERIES = ("setup_cost", "unit_cost")
RESOURCE_SERIES = ("capacity", "max_overtime", "overtime_cost")
USE_SERIES = ("unit_time", "setup_time")


class Arrays(NamedTuple):
    """A problem as read-only arrays, for numpy and numba. The period is always the last axis.

    Routings and the bill of materials are sparse. Item i has the uses `use_start[i]` up to
    `use_start[i + 1]`, which index `use_resource`, `unit_time` and `setup_time`. Likewise
    `component_start` indexes `component` and `component_quantity`.

    Where items have routes, `problem.arrays` shows each item's first. `problem.by_route` has a row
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


def owners(start: Array) -> Array:
    """The item that each use, or each line of the bill of materials, belongs to."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """The reverse of `owners`: the starts of the groups, and the positions of their members."""
    members = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[members], np.arange(count + 1)), members


def edges(p: Arrays, route_item: Array | None = None) -> list[tuple[int, int, float]]:
    """(parent, component, quantity), with the lines into an item before the lines out of it."""
    parent = owners(p.component_start)
    parent = parent if route_item is None else route_item[parent]
    lines = np.argsort(np.argsort(p.order)[parent], kind="stable")
    columns = (parent, p.component, p.component_quantity)
    return list(zip(*(column[lines].tolist() for column in columns), strict=True))


def explode(p: Arrays, quantity: Array, route_item: Array | None = None) -> Array:
    """Add to each item's quantity what its parents' quantities consume, on all their routes."""
    total = quantity.tolist()
    for parent, component, each in edges(p, route_item):
        total[component] += each * total[parent]
    return np.array(total)


def by_resource(p: Arrays, per_use: Array) -> Array:
    total = np.zeros((len(p.capacity), *per_use.shape[1:]))
    np.add.at(total, p.use_resource, per_use)
    return total


def series_table(rows: list[Any], key: str, periods: int, default: float = 0.0) -> Array:
    """Each row's value or list of values for a key, by period."""
    values = np.full((len(rows), periods), default)
    for index, row in enumerate(rows):
        if key in row:
            values[index] = row[key]
    return values


def starts_of(parts: Iterable[Sized]) -> Array:
    """Where each part begins when all are joined, and where the last one ends."""
    return np.cumsum([0, *map(len, parts)], dtype=np.int64)


def build_arrays(
    periods: int, items: list[Any], routes: list[Any], resources: list[Any], order: list[int]
) -> Arrays:
    """Lay out checked items, routes and resources, whose uses and components go by index."""
    uses = [use for route in routes for use in route["uses"].values()]
    recipes = [route["components"] for route in routes]
    return Arrays(
        **{
            key: series_table(routes if key in ROUTE_SERIES else items, key, periods)
            for key in ITEM_SERIES
        },
        **{key: series_table(resources, key, periods) for key in RESOURCE_SERIES},
        **{key: series_table(uses, key, periods) for key in USE_SERIES},
        initial_stock=np.array([item["initial_stock"] for item in items], float),
        lead_time=np.array([route.get("lead_time", 0) for route in routes], np.int64),
        whole_units=np.array([route["whole_units"] for route in routes], bool),
        use_start=starts_of(route["uses"] for route in routes),
        use_resource=np.array([k for route in routes for k in route["uses"]], np.int64),
        component_start=starts_of(recipes),
        component=np.array([component for recipe in recipes for component in recipe], np.int64),
        component_quantity=np.array([q for recipe in recipes for q in recipe.values()], float),
        order=np.array(order, np.int64),
        stock_scale=np.ones(len(items)),
        load_scale=np.ones(len(resources)),
    )


def set_scales(p: Arrays, volume: Array, route_item: Array) -> None:
    """Tolerances shrink with the data, so that a problem in millionths is checked as strictly."""
    p.stock_scale[:] = np.where(volume > 0, np.minimum(volume, 1), 1)
    with np.errstate(all="ignore"):
        made = volume[route_item[owners(p.use_start)]]
        work = p.unit_time.max(axis=1) * made + p.setup_time.max(axis=1)
    p.load_scale[:] = np.fmin(by_resource(p, work), 1)


def freeze(arrays: Iterable[Array]) -> None:
    for array in arrays:
        array.setflags(write=False)


def lot_costs(p: Arrays, route_item: Array | None = None, yields: Array | None = None) -> Array:
    """Production and holding cost as `(cost * lots).sum()` plus a constant.

    A unit pays for holding from its arrival to the horizon, and is refunded that of its
    components from its start. This is the echelon form, which makes every move's cost local.
    """
    periods = p.demand.shape[1]
    to_horizon = np.pad(p.holding_cost[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    own = (
        to_horizon
        if route_item is None or yields is None
        else to_horizon[route_item] * yields[:, None]
    )
    arrival = np.minimum(np.arange(periods) + p.lead_time[:, None], periods)
    cost = p.unit_cost + np.take_along_axis(own, arrival, axis=1)
    if len(p.component):
        refund = p.component_quantity[:, None] * to_horizon[p.component, :periods]
        np.subtract.at(cost, owners(p.component_start), refund)
    return cost
