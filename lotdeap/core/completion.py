"""Completes lots by item into a plan: their routes, the lines' orders, and what is late or lost."""

from typing import Any

import numpy as np

from lotdeap.core.cost import NOISE, TOLERANCE, Choices, arriving, change_load
from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.lines import changeover
from lotdeap.core.plant import NOWHERE, Plant, freeze
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sparse import sum_by

# What speaks against a route, in falling weight. Cost decides between equals.
_BREAKS_RULE, _IS_LATE, _OVERLOADS = 1e30, 1e24, 1e18


@helper
def prefers_losing(p: Plant, item: int, t: int, waiting_cost: float) -> bool:
    """If only one of waiting and losing loads a resource, the other is the safe way."""
    waiting_load = losing_load = 0.0
    for space in range(p.space_start[item], p.space_start[item + 1]):
        waiting_load += p.unit_backlog[space, t]
        losing_load += p.unit_lost[space, t]
    if (waiting_load > 0) != (losing_load > 0):
        return waiting_load > 0
    return p.lost_sales_cost[item, t] < waiting_cost


@helper
def serve(p: Plant, item: int, rows: Any, gross: Array) -> None:
    """From `rows.supply`, fill `rows.backlog` and `rows.lost`: demand is met as early as it can be.

    It is lost where it may not wait, or where waiting for the next lot would cost more.
    """
    kept = waiting = 0.0
    for t in range(p.periods - 1, -1, -1):  # Parents never wait, so their needs are kept back.
        rows.reserve[t] = max(kept, p.stock_floor[item, t])
        rows.waiting_cost[t] = waiting + p.backlog_cost[item, t]
        kept = rows.reserve[t] - rows.supply[t] - p.receipts[item, t] + gross[item, t]
        waiting = rows.waiting_cost[t] if rows.supply[t] == 0 else 0.0
    stock, owed = p.initial_stock[item], 0.0
    for t in range(p.periods):
        demand, lost = p.demand[item, t], 0.0
        stock += rows.supply[t] + p.receipts[item, t] - gross[item, t]
        due = owed + demand
        unmet = due - max(stock - rows.reserve[t], 0.0)
        if unmet <= NOISE * due:
            unmet = 0.0
        if p.may_lose[item]:
            is_cheaper = prefers_losing(p, item, t, rows.waiting_cost[t])
            lost = min(unmet if is_cheaper else max(unmet - p.max_backlog[item, t], 0.0), demand)
        owed = min(unmet - lost, p.max_backlog[item, t])
        stock -= due - owed - lost
        rows.backlog[t], rows.lost[t] = owed, lost


class _Serving(Bundle):
    """One item's rows, as `serve` takes them."""

    supply: Array = table("period")  # What arrives from its lots.
    reserve: Array = table("period")  # The stock that customers must leave.
    waiting_cost: Array = table("period")  # Of a unit, until the next lot.
    backlog: Array = table("period")
    lost: Array = table("period")


@per_problem
def no_choices(problem: Problem) -> Choices:
    """Nothing is late or lost, and no line is set up."""
    slots = len(problem.lines) * len(problem.periods)
    nothing = np.zeros(problem.shape)
    choices = Choices(nothing, nothing, np.zeros(0, np.int64), np.zeros(slots + 1, np.int64))
    freeze(choices)
    return choices


@kernel
def _serve_all(p: Plant, rows: Any, lots: Array, gross: Array, backlog: Array, lost: Array) -> None:
    for item in range(len(p.demand)):
        if p.may_wait[item] or p.may_lose[item]:
            for t in range(p.periods):
                rows.supply[t] = arriving(p, item, t, lots)
            serve(p, item, rows, gross)
            for t in range(p.periods):
                backlog[item, t], lost[item, t] = rows.backlog[t], rows.lost[t]


def service_of(problem: Problem, lots: Array) -> tuple[Array, Array]:
    """The backlog and the lost sales if demand is met as early as these lots allow."""
    p = problem.plant
    if p.is_basic or not (p.may_wait | p.may_lose).any():
        return no_choices(problem)[:2]
    backlog, lost = np.zeros((2, *problem.shape))
    _serve_all(p, _Serving(p.sizes), np.array(lots), consumed_by(p, lots), backlog, lost)
    return backlog, lost


def consumed_by(p: Plant, lots: Array) -> Array:
    """What these lots take of each item as a component, by period."""
    return sum_by(p.component, len(p.demand), p.component_quantity[:, None] * lots[p.part_route])


@helper
def _misfit(p: Plant, route: int, lot: float) -> float:
    step = p.lot_step[route]
    is_off = step > 0 and abs(lot / step - np.rint(lot / step)) > TOLERANCE
    if is_off or lot < p.smallest_lot[route] * (1 - NOISE):
        return _BREAKS_RULE + _scrap(p, route)
    return _scrap(p, route)


@helper
def _scrap(p: Plant, route: int) -> float:
    """What is scrapped does not arrive in time."""
    return _IS_LATE if p.yields[route] < 1 else 0.0


@helper
def _objection(p: Plant, route: int, t: int, lot: float, slack: int, load: Array) -> float:
    objection = _IS_LATE if p.lead_time[route] > slack else 0.0
    objection += p.setup_cost[route, t] / lot + p.unit_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        k, work = p.use_resource[use], p.unit_time[use, t] * lot + p.setup_time[use, t]
        above = min(max(load[k, t] + work - p.capacity[k, t], 0.0), work)
        objection += p.overtime_cost[k, t] * above / lot
        if above > p.max_overtime[k, t]:
            objection += _OVERLOADS
    return objection


@kernel
def _choose_routes(p: Plant, left: Array, lots: Array, load: Array, is_final: bool) -> None:
    """Put what is `left` of each item on the routes that least speaks against."""
    for item in range(len(left)):
        first, end = p.route_start[item], p.route_start[item + 1]
        soonest = p.lead_time[first]
        for route in range(first, end):
            soonest = min(soonest, p.lead_time[route])
        for t in range(p.periods):
            while left[item, t] > 0:
                chosen, least, amount = first, np.inf, left[item, t]
                for route in range(first, end):
                    lot = min(left[item, t], p.largest_lot[route])
                    if lots[route, t] == 0 and lot > 0:
                        objection = _objection(p, route, t, lot, soonest, load)
                        if is_final:
                            objection += _misfit(p, route, lot)
                        if lot < left[item, t]:
                            objection += _OVERLOADS
                        if objection < least:
                            chosen, least, amount = route, objection, lot
                lots[chosen, t] += amount
                left[item, t] -= amount
                change_load(p, chosen, t, amount, 1, load)


def by_item(problem: Problem, lots: Array) -> Array:
    if len(lots) == len(problem.items):
        return lots
    return np.add.reduceat(lots, problem.plant.route_start[:-1], axis=0)


def routed(
    problem: Problem, production: Array, like: Array | None = None, is_final: bool = True
) -> Array:
    """Lots by route. Where the lots `like` make an item in the same period, their routes stay.

    Lots that are not final are yet to be rounded, so they need not fit their routes' rules.
    """
    p = problem.plant
    if len(p.route_item) == len(production):
        return production
    lots, left, load = np.zeros(p.setup_cost.shape), production.copy(), np.zeros(p.capacity.shape)
    if like is not None:
        before = by_item(problem, like)
        factor = np.divide(production, before, out=np.zeros(left.shape), where=before > 0)
        lots, left = like * factor[p.route_item], np.where(before == 0, left, 0.0)
    _choose_routes(problem.plant, left, lots, load, is_final)
    return lots


@helper
def _next_setup(p: Plant, line: int, t: int, state: int, rank: Array, last: int) -> int:
    """Of the routes still to be set up: the one of the lowest rank, and then the nearest."""
    chosen, best = NOWHERE, (np.inf, np.inf, np.inf)
    for member in range(p.line_start[line], p.line_start[line + 1]):
        route = p.line_route[member]
        if rank[route, t] < np.inf and route != last:
            cost, time = changeover(p, state, route, t)
            if (rank[route, t], cost, time) < best:
                chosen, best = route, (rank[route, t], cost, time)
    return last if chosen == NOWHERE else chosen


@kernel
def _order_lines(p: Plant, rank: Array, setups: Array, setup_start: Array) -> None:
    count = 0
    for line in range(len(p.line_resource)):
        state = p.initial_route[line]
        for t in range(p.periods):
            if state != NOWHERE and rank[state, t] == 0:
                rank[state, t] = np.inf
            last, saving = NOWHERE, 0.0  # The dearest setup that the next period can do without.
            for member in range(p.line_start[line], p.line_start[line + 1]):
                route = p.line_route[member]
                goes_on = t + 1 < p.periods and rank[route, t] == 0 and rank[route, t + 1] == 0
                if goes_on and (last == NOWHERE or p.setup_cost[route, t + 1] > saving):
                    last, saving = route, p.setup_cost[route, t + 1]
            while True:
                route = _next_setup(p, line, t, state, rank, last)
                if route == NOWHERE or rank[route, t] == np.inf:
                    break
                setups[count], rank[route, t], state = route, np.inf, route
                count += 1
            setup_start[line * p.periods + t + 1] = count


def ordered(problem: Problem, lots: Array, places: Array | None = None) -> tuple[Array, Array]:
    """Setups for the lots, as in `Choices`: by their `places` from 1, and else nearest first."""
    if not problem.lines:
        return no_choices(problem)[2:]
    is_on_line = problem.plant.line[:, None] >= 0
    rank = np.where(is_on_line & (lots > 0), 0.0, np.inf)
    if places is not None:
        rank = np.where(is_on_line & (places > 0), places, rank)
    setups = np.zeros(np.isfinite(rank).sum(), np.int64)
    start = np.zeros(len(problem.lines) * len(problem.periods) + 1, np.int64)
    _order_lines(problem.plant, rank, setups, start)
    return setups[: start[-1]], start


def places_in(problem: Problem, setups: Array, setup_start: Array) -> Array:
    """The reverse of `ordered`: each route's place in its period's setups, from 1, or else 0."""
    places = np.zeros(problem.plant.setup_cost.shape)
    slot = np.repeat(np.arange(len(setup_start) - 1), np.diff(setup_start))
    position = np.arange(len(slot)) - setup_start[slot] + 1
    places[setups, slot % len(problem.periods)] = position
    return places
