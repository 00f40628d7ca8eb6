"""What an item's stock costs beyond its lots' linear cost, and the rules that it breaks."""

import numpy as np

from lotdeap.core.completion import serve
from lotdeap.core.cost import TOLERANCE, state_load
from lotdeap.core.kernels.jit import Array, helper, kernel, routine
from lotdeap.core.own_values import own_value
from lotdeap.core.plant import Plant
from lotdeap.solver.annealing.schedule.capacity import add_load
from lotdeap.solver.annealing.schedule.state import Schedule

_LEAST_FAULT = 0.01  # What any fault counts, beside its share of the item's volume.


@helper
def unless_noise(s: Schedule, item: int, amount: float) -> float:
    return amount if abs(amount) > 4 * s.noise[item] else 0.0


@helper
def net_stock(s: Schedule, item: int, t: int) -> float:
    """Stock less backlog, if nothing is lost."""
    return s.supplied[item, t + 1] - s.consumed[item, t + 1] - s.net_demand[item, t]


@helper
def _book_period(
    p: Plant, s: Schedule, item: int, t: int, stock: float, backlog: float, lost: float
) -> None:
    held = max(stock, 0.0)
    cost = p.backlog_cost[item, t] * backlog + p.lost_sales_cost[item, t] * lost
    cost += p.holding_cost[item, t] * (held - net_stock(s, item, t))
    cost += p.shortfall_cost[item, t] * max(p.safety_stock[item, t] - held, 0.0)
    if cost != s.unmet_cost[item, t]:
        s.cost += cost - s.unmet_cost[item, t]
        s.unmet_cost[item, t] = cost
    fault = max(p.stock_floor[item, t] - stock, 0.0) + max(held - p.max_stock[item, t], 0.0)
    fault = unless_noise(s, item, fault)
    if fault != s.stock_fault[item, t]:
        total = s.stock_faults[item] + fault - s.stock_fault[item, t]
        s.stock_fault[item, t], s.stock_faults[item] = fault, unless_noise(s, item, total)
    for space in range(p.space_start[item], p.space_start[item + 1]):
        load = state_load(p, space, t, held, backlog, lost)
        if load != s.space_load[space, t]:
            add_load(s, p.space_resource[space], t, load - s.space_load[space, t])
            s.space_load[space, t] = load


@helper
def _book_waiting(p: Plant, s: Schedule, item: int, first: int, end: int) -> None:
    """Backward from the last change, since what parents need later cannot be shipped before."""
    shippable = s.shippable[item, end] if end < p.periods else np.inf
    for t in range(end - 1, -1, -1):
        net, backlog = net_stock(s, item, t), 0.0
        if p.may_wait[item]:
            shippable = min(shippable, s.demanded[item, t] + min(net - p.stock_floor[item, t], 0.0))
            if shippable != s.shippable[item, t]:
                s.shippable[item, t] = shippable
            elif t < first:
                break
            backlog = s.demanded[item, t] - max(shippable, s.must_ship[item, t])
        elif t < first:
            break
        _book_period(p, s, item, t, net + backlog, backlog, 0.0)


@routine
def _book_losing(p: Plant, s: Schedule, item: int) -> None:
    for t in range(p.periods):
        s.supply[t] = s.supplied[item, t + 1] - s.supplied[item, t]
    serve(p, item, s, s.gross)
    _book_service(p, s, item)


@routine
def _book_service(p: Plant, s: Schedule, item: int) -> None:
    """Book the item's stock, with the demand in `s.backlog` and `s.lost` unmet."""
    lost = 0.0
    for t in range(p.periods):
        lost += s.lost[t]
        s.net_stock[t] = net_stock(s, item, t) + lost
        _book_period(p, s, item, t, s.net_stock[t] + s.backlog[t], s.backlog[t], s.lost[t])


@routine
def _book_own_rules(p: Plant, s: Schedule, item: int) -> float:
    """Book the user's costs of the item, and return the excess of their constraints."""
    cost = excess = 0.0
    for function in range(len(p.own_code)):
        for t in range(p.periods):
            net = s.net_stock[t] if p.may_lose[item] else net_stock(s, item, t)
            s.own_lots[t], s.own_stock[t] = 0.0, unless_noise(s, item, net)
        for route in range(p.route_start[item], p.route_start[item + 1]):
            for t in range(p.periods):
                s.own_lots[t] += s.lot[route, t]
        value = own_value(p, function, item, s)
        if np.isnan(value):
            s.has_failed = 1
        elif not p.own_is_constraint[function]:
            cost += value
        elif value > TOLERANCE:
            excess += value
    s.cost += cost - s.own_cost[item]
    s.own_cost[item] = cost
    return excess


@helper
def book_stock(p: Plant, s: Schedule, item: int, first: int, end: int, is_short: bool) -> None:
    """Book the stock, which has changed in these periods."""
    if s.has_given_service[item]:
        s.has_given_service[item], first, end = 0, 0, p.periods
    if p.may_lose[item]:
        _book_losing(p, s, item)
    elif is_short or not p.is_plain[item] or s.stock_faults[item] > 0:
        _book_waiting(p, s, item, first, end)
    _book_faults(p, s, item)


@kernel
def book_given_service(p: Plant, s: Schedule, item: int, backlog: Array, lost: Array) -> None:
    """Leave this demand unmet, and not what the lots imply, until the item's next pass."""
    for t in range(p.periods):
        s.backlog[t], s.lost[t] = backlog[item, t], lost[item, t]
    _book_service(p, s, item)
    _book_faults(p, s, item)
    s.has_given_service[item] = 1


@helper
def _book_faults(p: Plant, s: Schedule, item: int) -> None:
    faults = s.stock_faults[item]
    if len(p.own_code):
        faults += _book_own_rules(p, s, item)
    if faults > 0:
        faults = _LEAST_FAULT + faults / s.volume[item]
    if faults != s.item_faults[item]:
        s.faults += faults - s.item_faults[item]
        s.item_faults[item] = faults
