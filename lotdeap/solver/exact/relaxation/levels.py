"""One item's subproblem under any rule, by dynamic programming.

The state is the amount that has arrived so far. Lots cost a setup and a rate, and stock is convex,
so some optimum only takes the *levels* at which the cost of a period's stock has a kink. For an
item with one route on a line, the state also holds whether that is set up, and so can carry over.
"""

import numpy as np

from lotdeap.core.cost import state_load
from lotdeap.core.kernels.jit import helper
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.solver.exact.relaxation.subproblem import (
    Subproblem,
    book_lot,
    book_setup,
    joining,
    priced_setup,
    priced_unit,
    starts_set_up,
)

_NO_SUPPLY, _LOST = -2, -1  # In place of a route.


@helper
def _stock_cost(p: Plant, w: Subproblem, item: int, t: int, level: float) -> tuple[float, float]:
    """The least cost of a period's stock and backlog at a level, and that stock.

    A component's is linear, and leaves out what parents consume: their lots are charged for it.
    """
    net, holding, waiting = level - w.base[item, t], w.holding[item, t], w.waiting[item, t]
    if level < w.lowest[item, t]:
        return np.inf, 0.0
    if p.is_component[item]:
        owed = w.owed[item, t] if holding + waiting < 0 else 0.0
        return holding * (net + owed) + waiting * owed, net + owed
    if net > p.max_stock[item, t] + w.tolerance[item]:
        return np.inf, 0.0
    safety, shortfall = p.safety_stock[item, t], p.shortfall_cost[item, t]
    wanted = safety if holding + waiting < shortfall else p.stock_floor[item, t]
    stock = max(net, min(wanted, net + w.owed[item, t]))
    return holding * stock + waiting * (stock - net) + shortfall * max(safety - stock, 0.0), stock


@helper
def _supply_at(
    w: Subproblem, item: int, layer: int, t: int, supply: int, setup: float, unit: float
) -> None:
    """Let each level be reached from the best lower one. Layer 1 has the states that are set up."""
    first, count = w.level_start[item], w.level_start[item + 1] - w.level_start[item]
    best, source = np.inf, 0
    for k in range(count):
        state, level = layer * count + k, w.level[first + k]
        cost = best + setup + unit * level
        if cost < w.following[state]:
            w.following[state], w.source[t, state], w.supply[t, state] = cost, source, supply
        if w.cheapest[state] - unit * level < best:
            best, source = w.cheapest[state] - unit * level, k


@helper
def _change_line(p: Plant, w: Subproblem, route: int, t: int, count: int) -> None:
    """Let the line be set up for the route, stay so, or leave it, for the lot that arrives in t."""
    start = t - p.lead_time[route]
    anew = priced_setup(p, w, route, start, False)[0]
    staying = priced_setup(p, w, route, start, True)[0]
    for k in range(count):
        without, set_up = w.cheapest[k], w.cheapest[count + k]
        w.cheapest[k], w.was_set_up[t, k] = min(without, set_up), set_up < without
        w.cheapest[count + k] = min(without + anew, set_up + staying)
        w.was_set_up[t, count + k] = set_up + staying < without + anew


@helper
def _layers(w: Subproblem, item: int) -> int:
    return 1 if w.only_line_route[item] == NOWHERE else 2


@helper
def _supply_by_routes(p: Plant, w: Subproblem, item: int, t: int) -> None:
    """Let lots arrive in the period."""
    for route in range(p.route_start[item], p.route_start[item + 1]):
        start = t - p.lead_time[route]
        if start < 0 or p.largest_lot[route] == 0:
            continue
        unit, setup = priced_unit(p, w, route, start) / p.yields[route], joining(w, route, start)
        if route == w.only_line_route[item]:
            _supply_at(w, item, 1, t, route, setup, unit)
        else:
            setup += priced_setup(p, w, route, start, True)[0]
            for layer in range(_layers(w, item)):
                _supply_at(w, item, layer, t, route, setup, unit)


@helper
def _trace_back(p: Plant, w: Subproblem, item: int, state: int) -> None:
    """Book the lots, setups and stock on the cheapest way to a state at the horizon."""
    first, count = w.level_start[item], w.level_start[item + 1] - w.level_start[item]
    line_route, layer, k = w.only_line_route[item], state // count, state % count
    for t in range(p.periods - 1, -1, -1):
        level, route = w.level[first + k], w.supply[t, layer * count + k]
        stock = w.slack[len(p.capacity) + item, t] = _stock_cost(p, w, item, t, level)[1]
        k = w.source[t, layer * count + k]
        backlog = stock - (level - w.base[item, t])
        lost = level - w.level[first + k] if route == _LOST else 0.0
        for space in range(p.space_start[item], p.space_start[item + 1]):
            w.own_load[p.space_resource[space], t] += state_load(p, space, t, 0.0, backlog, lost)
        if route >= 0:
            lot = (level - w.level[first + k]) / p.yields[route]
            book_lot(p, w, route, t - p.lead_time[route], lot)
        if route >= 0 and route != line_route:
            book_setup(p, w, route, t - p.lead_time[route], True)
        if line_route != NOWHERE and t >= p.lead_time[line_route]:
            was_set_up = w.was_set_up[t, layer * count + k]
            if layer:
                book_setup(p, w, line_route, t - p.lead_time[line_route], was_set_up)
            layer = int(was_set_up)


@helper
def solve_by_levels(p: Plant, w: Subproblem, item: int) -> float:
    first, count = w.level_start[item], w.level_start[item + 1] - w.level_start[item]
    line_route, layers = w.only_line_route[item], _layers(w, item)
    for state in range(layers * count):
        w.cheapest[state] = np.inf if state else 0.0
    if line_route != NOWHERE and starts_set_up(p, line_route):
        w.cheapest[count] = 0.0
    for t in range(p.periods):
        if line_route != NOWHERE and t >= p.lead_time[line_route]:
            _change_line(p, w, line_route, t, count)
        for layer in range(layers):
            for k in range(count):
                state = layer * count + k
                w.following[state] = w.cheapest[state]
                w.source[t, state], w.supply[t, state] = k, _NO_SUPPLY
            if p.may_lose[item] and p.demand[item, t] > 0:
                _supply_at(w, item, layer, t, _LOST, 0.0, w.losing[item, t])
        _supply_by_routes(p, w, item, t)
        for k in range(count):
            level = w.level[first + k]
            stock_cost = _stock_cost(p, w, item, t, level)[0]
            stock_cost += w.deficit_price[item, t] * max(w.due[item, t] - level, 0.0)
            for layer in range(layers):
                w.cheapest[layer * count + k] = w.following[layer * count + k] + stock_cost
    best = 0
    for state in range(layers * count):
        best = state if w.cheapest[state] < w.cheapest[best] else best
    _trace_back(p, w, item, best)
    return w.cheapest[best]
