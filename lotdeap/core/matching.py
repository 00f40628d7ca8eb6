"""A plan's decisions, carried into another problem by the names of items, routes and periods."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.completion import by_item, routed
from lotdeap.core.documents import are_counted
from lotdeap.core.errors import InputError, quoted, require
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better, completed, marked, marks_of, places_of, plan_of
from lotdeap.core.plant import NOWHERE
from lotdeap.core.problem import Problem


def periods_behind(given: Problem, problem: Problem) -> int:
    """How many of the given problem's periods have passed when the other begins."""
    if problem.periods[0] in given.periods:
        passed = given.periods.index(problem.periods[0])
        shared = zip(given.periods[passed:], problem.periods, strict=False)
        if all(ours == theirs for ours, theirs in shared):
            return passed
    elif len(given.periods) == len(problem.periods) and (
        are_counted(given.periods) or are_counted(problem.periods)
    ):
        return 0
    spans = [f"{quoted(one.periods[0])} to {quoted(one.periods[-1])}" for one in (given, problem)]
    raise InputError(
        f"the plan's periods, {spans[0]}, do not lead into the problem's, {spans[1]}; to go by "
        "position, pass Plan(problem, plan.production, routes=plan.routes)"
    )


def route_names(problem: Problem) -> list[tuple[str, str | None]]:
    """Each route's item, and its own name if it has one."""
    named = zip(problem.items, problem.routes, strict=True)
    return [(item, route) for item, routes in named for route in routes or [None]]


class Order(NamedTuple):
    item: str
    route: str | None
    start: str
    quantity: float


def orders_in(plan: Plan) -> list[Order]:
    """In the order of their starts."""
    names, periods = route_names(plan.problem), plan.problem.periods
    return [
        Order(*names[route], periods[t], float(plan.route_lots[route, t]))
        for t, route in np.argwhere(plan.route_lots.T).tolist()
    ]


def _positions(names: Sequence[Any], among: Sequence[Any]) -> Array:
    index = {name: position for position, name in enumerate(among)}
    return np.array([index.get(name, NOWHERE) for name in names], np.int64)


def _moved(table: Array, rows: Array, passed: int, shape: tuple[int, ...]) -> Array:
    """The table's rows at their new positions, from a period on."""
    moved, kept = np.zeros(shape), table[rows != NOWHERE, passed : passed + shape[1]]
    np.add.at(moved[:, : kept.shape[1]], rows[rows != NOWHERE], kept)
    return moved


def homeless_lots(plan: Plan, problem: Problem, periods: slice) -> list[str]:
    """The items, and the named routes, that have lots in these periods and that a problem lacks."""
    routes = dict(zip(problem.items, problem.routes, strict=True))
    return [
        quoted(item) if route is None else f"{quoted(item)} by {quoted(route)}"
        for (item, route), lots in zip(route_names(plan.problem), plan.route_lots, strict=True)
        if lots[periods].any()
        and (item not in routes or (route and routes[item] and route not in routes[item]))
    ]


def _with_service(completed_plan: Plan, backlog: Array, lost: Array, periods: int) -> Plan:
    """Each item gets this backlog and these lost sales, unless that breaks a rule so soon."""
    problem, lots, choices = (
        completed_plan.problem,
        completed_plan.route_lots,
        completed_plan.choices,
    )
    ledger = plan_of(problem, lots, choices._replace(backlog=backlog, lost=lost)).ledger
    faults = ledger.shortage + ledger.overstock + ledger.wrong_backlog + ledger.wrong_loss
    breaks = faults[:, :periods].any(axis=1, keepdims=True)
    backlog, lost = np.where(breaks, choices.backlog, backlog), np.where(breaks, choices.lost, lost)
    return plan_of(problem, lots, choices._replace(backlog=backlog, lost=lost))


def share_kept(problem: Problem, lots: Array, kept: Array) -> Array:
    """What is kept of each item, shared among its routes as these lots are."""
    item = problem.plant.route_item
    total = by_item(problem, lots)[item]
    return kept[item] * np.divide(lots, total, out=np.zeros(lots.shape), where=total > 0)


def carried_over(plan: Plan, problem: Problem, passed: int | None = None, firm: int = 0) -> Plan:
    """The same lots, routes and orders on lines, checked against another problem.

    What is late or lost stays so where it still can in the `firm` periods. Without firm periods it
    is worked out anew if that is better.
    """
    given, shape = plan.problem, problem.plant.setup_cost.shape
    passed = periods_behind(given, problem) if passed is None else passed
    items = _positions(given.items, problem.items)
    require(
        bool((items != NOWHERE).any()),
        "the plan has none of the problem's items; to go by position, pass "
        "Plan(problem, plan.production)",
    )
    routes, marks = _positions(route_names(given), route_names(problem)), marks_of(plan)
    lots, places, kept = (
        _moved(one, routes, passed, shape) for one in (plan.route_lots, places_of(plan), marks.kept)
    )
    unrouted = np.where(routes == NOWHERE, items[given.plant.route_item], NOWHERE)
    if (unrouted != NOWHERE).any():
        lots += (
            rerouted := routed(problem, _moved(plan.route_lots, unrouted, passed, problem.shape))
        )
        kept += share_kept(problem, rerouted, _moved(marks.kept, unrouted, passed, problem.shape))
    carried = completed(problem, lots, places)
    if (problem.plant.may_wait | problem.plant.may_lose).any():
        backlog, lost = (
            _moved(one, items, passed, problem.shape) for one in (plan.backlog, plan.lost)
        )
        as_decided = _with_service(carried, backlog, lost, firm or len(problem.periods))
        carried = as_decided if firm else better(as_decided, carried)
    return marked(carried, max(marks.covers - passed, 0), kept)
