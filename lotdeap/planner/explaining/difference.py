"""What has changed from one plan to another. Items go by name, and periods by label."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.matching import Order, orders_in, periods_behind, route_names
from lotdeap.core.plan import Plan, marks_of, places_of
from lotdeap.core.sequences import listed_setups_of
from lotdeap.core.sparse import sum_by
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.causes import unmet_demand
from lotdeap.planner.explaining.explanation import plan_in

CHANGES = ("new", "dropped", "moved", "resized", "reordered")
_DECIMALS = 7  # Rounding leaves traces of overtime on a full machine.


class OrderChange(NamedTuple):
    """An order that is "new", "dropped", "moved", "resized", or "reordered" on its line."""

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


def _running_orders(plan: Plan, passed: int) -> dict[tuple[str, int], list[Order]]:
    """By line and period, the lots in their order."""
    problem, names, places = plan.problem, route_names(plan.problem), places_of(plan)
    lists, on_line = defaultdict(list), (problem.plant.line >= 0)[:, None] & (plan.route_lots > 0)
    for route, t in sorted(np.argwhere(on_line).tolist(), key=lambda cell: places[tuple(cell)]):
        order = Order(*names[route], problem.periods[t], float(plan.route_lots[route, t]))
        lists[problem.lines[problem.plant.line[route]], t - passed].append(order)
    return lists


def _reordered(old: Plan, new: Plan) -> Iterator[OrderChange]:
    """The fewest lots that must change places for a line to run in its new order."""
    before = _running_orders(old, periods_behind(old.problem, new.problem))
    for slot, after in _running_orders(new, 0).items():
        earlier = {order[:2]: order for order in before.get(slot, ())}
        shared = [order[:2] for order in after if order[:2] in earlier]
        matcher = SequenceMatcher(
            None, [key for key in earlier if key in shared], shared, autojunk=False
        )
        stay = {
            key for _, at, size in matcher.get_matching_blocks() for key in shared[at : at + size]
        }
        for order in (one for one in after if one[:2] in earlier and one[:2] not in stay):
            twin = earlier[order[:2]]._replace(start=order.start)
            yield OrderChange(order.item, "reordered", *twin[1:], *order[1:])


def _costs_in(plan: Plan, span: slice) -> dict[str, float]:
    """The costs that fall in these periods. One of the user's own cannot be split."""
    p, lots, setups = plan.problem.plant, plan.route_lots, listed_setups_of(plan)
    if len(plan.problem.periods[span]) == p.periods:
        return {"total": plan.cost, **plan.costs}
    held, members = np.maximum(plan.stock, 0), p.family >= 0
    by_period = {
        "setup": np.where((lots > 0) & (p.line < 0)[:, None], p.setup_cost, 0),
        "production": p.unit_cost * lots,
        "holding": p.holding_cost * held,
        "overtime": p.overtime_cost * plan.overtime,
        "changeover": np.bincount(setups.period, setups.cost, p.periods)[None],
        "family setup": np.where(
            sum_by(p.family[members], len(p.family_cost), lots[members]), p.family_cost, 0
        ),
        "backlog": p.backlog_cost * plan.backlog,
        "lost sales": p.lost_sales_cost * plan.lost,
        "shortfall": p.shortfall_cost * np.maximum(p.safety_stock - held, 0),
    }
    costs = {
        kind: float(by_period[kind][:, span].sum()) for kind in plan.costs if kind in by_period
    }
    return {"total": sum(costs.values()), **costs}


def _unmet_in(plan: Plan, span: slice) -> Array:
    """What is owed as the span begins is due in its first period, as in the next week's data."""
    unmet = np.add(*unmet_demand(plan))[:, span]
    unmet[:, 0] = plan.backlog[:, span.start] + plan.lost[:, span.start]
    return unmet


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
        [*found, *_reordered(old, new)],
        key=lambda one: min(place[s] for s in (one.old_start, one.new_start) if s is not None),
    )


class Difference:
    """From the plan `old` to the plan `new`, as lists of named tuples.

    `orders` holds those that are new, dropped, moved, resized or reordered; what the old plan
    started before the new one begins has passed. `costs` has each kind of cost, `lateness` each
    item's late or lost demand, and `load` each resource's, in the periods that both plans cover.
    """

    def __init__(self, old: Plan, new: Plan) -> None:
        self.old, self.new = old, new
        self.passed = passed = periods_behind(old.problem, new.problem)
        shared = max(min(marks_of(old).covers - passed, len(new.problem.periods)), 1)
        self.orders = changed_orders(old, new)
        spans = (old, slice(passed, passed + shared)), (new, slice(0, shared))
        self.costs = _changes(*(_costs_in(*pair) for pair in spans))
        unmet = (_sums(plan.problem.items, _unmet_in(plan, span)) for plan, span in spans)
        self.lateness = [one for one in _changes(*unmet) if one.old or one.new]
        loads = (
            _sums(plan.problem.resources, plan.ledger.own_load[:, span]) for plan, span in spans
        )
        self.load = _changes(*loads)

    def __repr__(self) -> str:
        return f"<Difference: {len(self.orders):,} orders, cost {self.costs[0].change:+,.2f}>"


def diff(old: Plan | Result, new: Plan | Result) -> Difference:
    """What has changed from the `old` plan to the `new`: of one problem, or of two weeks."""
    return Difference(plan_in(old, "diff"), plan_in(new, "diff"))
