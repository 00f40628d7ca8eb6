"""Plans some periods of one item anew by Wagner and Whitin, at the marginal charges of the moment.

A unit's price includes the way that its components take, through the lots that they have open.
"""

import numpy as np

from lotdeap.core.kernels.jit import Array, helper, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.solver.annealing.moves.setup_moves import close_lot, open_lot
from lotdeap.solver.annealing.schedule.capacity import marginal_charge, unit_charge
from lotdeap.solver.annealing.schedule.lots import gather_lots, start_of
from lotdeap.solver.annealing.schedule.state import Schedule, queue

_PASSES = 2  # It takes about as long as so many passes of an item.


def replannable(p: Plant) -> Array:
    """A mask of the items that it plans nearly exactly. On a machine, others would have to move."""
    suits = (np.diff(p.use_start) == 0) & (p.family == NOWHERE)
    suits &= ~p.has_lot_rules & ~p.needs_no_setup
    return (np.diff(p.route_start) == 1) & ~p.is_soft & suits[p.route_start[:-1]]


@helper
def _price_space(p: Plant, s: Schedule, item: int) -> None:
    total = 0.0
    for t in range(p.periods - 1, -1, -1):
        for space in range(p.space_start[item], p.space_start[item + 1]):
            total += p.unit_space[space, t] * marginal_charge(p, s, p.space_resource[space], t)
        s.space_price[t] = total


@helper
def _arrival_price(p: Plant, s: Schedule, route: int, t: int) -> float:
    """Of a unit that a route supplies from a lot in this period, held up to the horizon."""
    price = s.lot_cost[route, t] + unit_charge(p, s, route, t)
    for part in range(p.component_start[route], p.component_start[route + 1]):
        price += p.component_quantity[part] * s.supply_price[p.component[part], t]
    return price / p.yields[route] + s.space_price[min(t + p.lead_time[route], p.periods - 1)]


@routine
def _price_supply(p: Plant, s: Schedule, item: int) -> None:
    _price_space(p, s, item)
    count, index = gather_lots(p, s, item), 0
    price = _arrival_price(p, s, p.route_start[item], 0)
    for t in range(p.periods):
        while index < count and s.arrival[index] <= t:
            route, start = s.lot_route[index], start_of(p, s, index)
            is_full = s.full_lot[item] > 0 and s.ahead[route, start] > s.noise[item]
            if index == 0 or not is_full:
                price = _arrival_price(p, s, route, start)
            index += 1
        s.supply_price[item, t] = price - s.space_price[t]


@routine
def price_components(p: Plant, s: Schedule, item: int) -> None:
    """Bring `supply_price` up to date for two levels below the item."""
    route = p.route_start[item]
    for part in range(p.component_start[route], p.component_start[route + 1]):
        recipe = p.route_start[p.component[part]]
        for inner in range(p.component_start[recipe], p.component_start[recipe + 1]):
            _price_supply(p, s, p.component[inner])
        _price_supply(p, s, p.component[part])


@helper
def _most_supplied(p: Plant, s: Schedule, route: int, t: int) -> float:
    """So far, with a lot in this period, if the stock is to keep its limit."""
    item, arrival = p.route_item[route], t + p.lead_time[route]
    return s.wished[item, arrival + 1] + p.max_stock[item, arrival] - p.safety_stock[item, arrival]


@helper
def _top_up(s: Schedule, t: int, following: int, end: int, most: float) -> float:
    """What a lot takes over from the following one, where that is dearer and stock is limited."""
    if following == end or most == np.inf or s.unit_price[following] <= s.unit_price[t]:
        return 0.0
    return max(min(most, s.needed[following + 1]) - s.needed[following], 0.0)


@helper
def _find_cheapest(p: Plant, s: Schedule, route: int, first: int, end: int) -> None:
    noise, s.cheapest[end] = s.noise[p.route_item[route]], 0.0
    for t in range(end - 1, first - 1, -1):
        setup, most = p.setup_cost[route, t], _most_supplied(p, s, route, t)
        best, best_following = np.inf, NOWHERE
        if s.needed[t + 1] - s.needed[t] <= noise:
            best = s.cheapest[t + 1]
        for following in range(t + 1, end + 1):
            if s.needed[following] > most + noise:
                break
            cost = setup + s.unit_price[t] * (s.needed[following] - s.needed[t])
            dearer = s.unit_price[following] - s.unit_price[t]
            cost += s.cheapest[following] - dearer * _top_up(s, t, following, end, most)
            if cost < best:
                best, best_following = cost, following
        s.cheapest[t], s.following_lot[t] = best, best_following


@helper
def _take_cheapest(p: Plant, s: Schedule, route: int, first: int, end: int) -> None:
    item, lead_time, due = p.route_item[route], p.lead_time[route], first
    ahead = max(s.needed[first] - s.wished[item, first + lead_time], 0.0)
    for t in range(first, end):
        if t == due and s.following_lot[t] == NOWHERE:
            due, ahead = due + 1, 0.0
        if t != due:
            if s.is_open[route, t]:
                close_lot(p, s, route, t)
            continue
        if not s.is_open[route, t]:
            open_lot(p, s, route, t, ahead)
        elif t > first and abs(s.ahead[route, t] - ahead) > s.noise[item]:
            s.ahead[route, t] = ahead
            queue(s, item, t + lead_time, t + lead_time)
        due = s.following_lot[t]
        ahead = _top_up(s, t, due, end, _most_supplied(p, s, route, t))


@routine
def wagner_whitin(p: Plant, s: Schedule, item: int, t: int) -> None:
    """Choose the lots around a period anew. The item's pass is due only if they have changed."""
    route, reach = p.route_start[item], s.moves.wagner_whitin_reach
    lead_time, starts = p.lead_time[route], p.periods - p.lead_time[route]
    first, end = max(min(t - reach, starts - 1), 0), min(t + reach + 1, starts)
    while first > 0 and not s.is_open[route, first]:
        first -= 1
    while end < starts and not s.is_open[route, end]:
        end += 1
    if end <= first:
        return
    s.passes += _PASSES
    _price_space(p, s, item)
    supplied = s.supplied[item, first + lead_time]
    for start in range(first, end):
        s.needed[start] = max(s.wished[item, start + lead_time], supplied)
        s.unit_price[start] = _arrival_price(p, s, route, start)
    ahead = s.ahead[route, end] if end < starts else s.ahead_at_end[item]
    s.needed[first] = supplied
    s.needed[end] = max(s.wished[item, end + lead_time] + ahead, supplied)
    _find_cheapest(p, s, route, first, end)
    if s.cheapest[first] < np.inf:
        _take_cheapest(p, s, route, first, end)
