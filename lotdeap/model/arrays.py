"""The bundle of arrays that kernels take."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from lotdeap.runtime.jit import Array

ITEM_SERIES = ("demand", "setup_cost", "holding_cost", "unit_cost", "receipts", "safety_stock")
RESOURCE_SERIES = ("capacity", "max_overtime", "overtime_cost")
USE_SERIES = ("unit_time", "setup_time")


class Arrays(NamedTuple):
    """A problem as read-only arrays, for numpy and numba. The period is always the last axis.

    Routings and the bill of materials are sparse. Item i has the uses `use_start[i]` up to
    `use_start[i + 1]`, which index `use_resource`, `unit_time` and `setup_time`. Likewise
    `component_start` indexes `component` and `component_quantity`.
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


def edges(p: Arrays) -> list[tuple[int, int, float]]:
    """(parent, component, quantity), with the lines into an item before the lines out of it."""
    parent = owners(p.component_start)
    lines = np.argsort(np.argsort(p.order)[parent], kind="stable")
    columns = (parent, p.component, p.component_quantity)
    return list(zip(*(column[lines].tolist() for column in columns), strict=True))


def explode(p: Arrays, quantity: Array) -> Array:
    """Add to each item's quantity what its parents' quantities consume."""
    total = quantity.tolist()
    for parent, component, each in edges(p):
        total[component] += each * total[parent]
    return np.array(total)


def by_resource(p: Arrays, per_use: Array) -> Array:
    total = np.zeros((len(p.capacity), *per_use.shape[1:]))
    np.add.at(total, p.use_resource, per_use)
    return total


def build_arrays(periods: int, items: list[Any], resources: list[Any], order: list[int]) -> Arrays:
    """Lay out checked items and resources, whose uses and components are keyed by index."""

    def table(rows: list[Any], key: str) -> Array:
        values = np.zeros((len(rows), periods))
        for index, row in enumerate(rows):
            if key in row:
                values[index] = row[key]
        return values

    def starts(key: str) -> Array:
        return np.cumsum([0, *(len(item[key]) for item in items)], dtype=np.int64)

    uses = [use for item in items for use in item["uses"].values()]
    p = Arrays(
        **{key: table(items, key) for key in ITEM_SERIES},
        **{key: table(resources, key) for key in RESOURCE_SERIES},
        **{key: table(uses, key) for key in USE_SERIES},
        initial_stock=np.array([item["initial_stock"] for item in items], float),
        lead_time=np.array([item["lead_time"] for item in items], np.int64),
        whole_units=np.array([item["whole_units"] for item in items], bool),
        use_start=starts("uses"),
        use_resource=np.array([k for item in items for k in item["uses"]], np.int64),
        component_start=starts("components"),
        component=np.array([c for item in items for c in item["components"]], np.int64),
        component_quantity=np.array([q for i in items for q in i["components"].values()], float),
        order=np.array(order, np.int64),
        stock_scale=np.ones(len(items)),
        load_scale=np.ones(len(resources)),
    )
    # Tolerances shrink with the data, so that a problem in millionths is checked as strictly.
    volume = explode(p, p.demand.sum(axis=1) + p.safety_stock.max(axis=1))
    p.stock_scale[:] = np.where(volume > 0, np.minimum(volume, 1), 1)
    with np.errstate(all="ignore"):
        work = p.unit_time.max(axis=1) * volume[owners(p.use_start)] + p.setup_time.max(axis=1)
    p.load_scale[:] = np.fmin(by_resource(p, work), 1)
    return frozen(p)


def frozen(p: Arrays) -> Arrays:
    for array in p:
        array.setflags(write=False)
    return p


def lot_costs(p: Arrays) -> Array:
    """Production and holding cost as `(cost * lots).sum()` plus a constant.

    A unit pays for holding from its arrival to the horizon, and is refunded that of its
    components from its start. This is the echelon form, which makes every move's cost local.
    """
    periods = p.demand.shape[1]
    to_horizon = np.pad(p.holding_cost[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    arrival = np.minimum(np.arange(periods) + p.lead_time[:, None], periods)
    cost = p.unit_cost + np.take_along_axis(to_horizon, arrival, axis=1)
    if len(p.component):
        refund = p.component_quantity[:, None] * to_horizon[p.component, :periods]
        np.subtract.at(cost, owners(p.component_start), refund)
    return cost


def useful_surplus(p: Arrays) -> Array:
    """How much of each item an optimal plan may make beyond what is asked of it.

    Making more pays only by using up components that would lie in stock anyway: stock on hand,
    receipts, released safety stock, and the remainders of whole units. And it pays only where the
    item is cheaper to make and hold than they are to hold.
    """
    periods = p.demand.shape[1]  # Each of them can leave a remainder, or release safety stock.
    released = np.maximum(-np.diff(p.safety_stock), 0).sum(axis=1)
    idle = p.initial_stock + p.receipts.sum(axis=1) + released + periods * p.whole_units
    surplus = np.zeros(len(idle))
    # The least amount whose removal leaves every whole-unit item below it whole.
    step = [Fraction(int(whole)) for whole in p.whole_units]
    for parent, component, quantity in reversed(edges(p)):
        with np.errstate(over="ignore"):
            surplus[parent] += (idle[component] + surplus[component]) / quantity
        if step[component]:
            a = step[component] / (Fraction(quantity).limit_denominator(1000) or 1)
            b = step[parent] or a
            common = math.lcm(a.numerator, b.numerator), math.gcd(a.denominator, b.denominator)
            step[parent] = min(Fraction(*common), Fraction(10_000))
    can_pay = (lot_costs(p) < 0).any(axis=1)
    return can_pay * np.minimum(surplus + periods * np.array(step, float), 1e15)
