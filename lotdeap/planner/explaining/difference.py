"""What has changed from one plan to another. Items go by name, and periods by label."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.matching import Order, orders_in, periods_behind
from lotdeap.core.plan import Plan
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.causes import unmet_demand
from lotdeap.planner.explaining.explanation import plan_in

CHANGES = ("new", "dropped", "moved", "resized")
_DECIMALS = 7  # Rounding leaves traces of overtime on a full machine.


class OrderChange(NamedTuple):
    """An order that is "new", "dropped", "moved" to another period or route, or "resized"."""

    item: str
    change: str
    old_route: str | None
    old_start: str | None
    old_quantity: float | None
    new_route: str | None
    new_start: str | None
    new_quantity: float | None


class Change(NamedTuple):
    name: str
    old: float
    new: float
    change: float


def _is_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE)


def _pairs(
    old: list[Order], new: list[Order], place: dict[str, int]
) -> list[tuple[Order | None, Order | None]]:
    """One item's changed orders. One that kept its quantity has moved, unless it kept its place."""
    by_place = {(order.route, order.start): order for order in new}
    pairs: list[tuple[Order | None, Order | None]] = []
    gone = []
    for order in old:
        if (twin := by_place.pop((order.route, order.start), None)) is None:
            gone.append(order)
        elif not _is_same(order.quantity, twin.quantity):
            pairs.append((order, twin))
    come = list(by_place.values())
    for order in gone:
        alike = [one for one in come if _is_same(one.quantity, order.quantity)]
        twin = min(alike, key=lambda one: abs(place[one.start] - place[order.start]), default=None)
        if twin is not None:
            come.remove(twin)
        pairs.append((order, twin))
    return pairs + [(None, order) for order in come]


def _change(item: str, old: Order | None, new: Order | None) -> OrderChange:
    if old is None or new is None:
        change = "new" if old is None else "dropped"
    else:
        change = "resized" if (old.route, old.start) == (new.route, new.start) else "moved"
    sides = [(one.route, one.start, one.quantity) if one else (None,) * 3 for one in (old, new)]
    return OrderChange(item, change, *sides[0], *sides[1])


def _changes(old: dict[str, float], new: dict[str, float]) -> list[Change]:
    both = (
        (name, round(old.get(name, 0.0), _DECIMALS), round(new.get(name, 0.0), _DECIMALS))
        for name in new | old
    )
    return [Change(name, a, b, 0.0 if _is_same(a, b) else b - a) for name, a, b in both]


def _sums(names: Iterable[str], table: Array) -> dict[str, float]:
    return dict(zip(names, table.sum(axis=1).tolist(), strict=True))


def changed_orders(old: Plan, new: Plan, foreign: Iterable[Order] = ()) -> list[OrderChange]:
    """`foreign` are further old orders, for which the old plan's problem has no place."""
    ahead = old.problem.periods[periods_behind(old.problem, new.problem) :]
    labels = [*new.problem.periods, *ahead[len(new.problem.periods) :]]
    relabelled = dict(zip(ahead, labels, strict=False))
    by_item: dict[str, tuple[list[Order], list[Order]]] = defaultdict(lambda: ([], []))
    for order in orders_in(new):
        by_item[order.item][1].append(order)
    for order in orders_in(old):
        if order.start in relabelled:
            by_item[order.item][0].append(order._replace(start=relabelled[order.start]))
    for order in foreign:
        by_item[order.item][0].append(order)
        labels.append(order.start)
    place = {label: t for t, label in enumerate(dict.fromkeys(labels))}
    found = (_change(item, *pair) for item in by_item for pair in _pairs(*by_item[item], place))
    return sorted(
        found,
        key=lambda one: min(place[s] for s in (one.old_start, one.new_start) if s is not None),
    )


class Difference:
    """From the plan `old` to the plan `new`, as lists of named tuples.

    `orders` holds those that are new, dropped, moved or resized; what the old plan started before
    the new one begins has passed. `costs` has each kind of cost. `lateness` has each item's late or
    lost demand, and `load` each resource's, in the periods that both plans cover.
    """

    def __init__(self, old: Plan, new: Plan) -> None:
        self.old, self.new = old, new
        self.passed = passed = periods_behind(old.problem, new.problem)
        shared = min(len(old.problem.periods) - passed, len(new.problem.periods))
        self.orders = changed_orders(old, new)
        self.costs = _changes(*({"total": plan.cost, **plan.costs} for plan in (old, new)))
        spans = (old, slice(passed, passed + shared)), (new, slice(shared))
        unmet = (
            _sums(plan.problem.items, np.add(*unmet_demand(plan))[:, span]) for plan, span in spans
        )
        self.lateness = [one for one in _changes(*unmet) if one.old or one.new]
        self.load = _changes(
            *(_sums(plan.problem.resources, plan.load[:, span]) for plan, span in spans)
        )

    def __repr__(self) -> str:
        return f"<Difference: {len(self.orders):,} orders, cost {self.costs[0].change:+,.2f}>"


def diff(old: Plan | Result, new: Plan | Result) -> Difference:
    """What has changed from the `old` plan to the `new`: of one problem, or of two weeks."""
    return Difference(plan_in(old, "diff"), plan_in(new, "diff"))
