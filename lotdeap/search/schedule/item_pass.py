"""One item's lots, stock and costs, from its open setups. Every rule on an item is in this pass.

A lot covers the need up to the item's next lot, and what that one is to find in stock. It is then
rounded to its route's lot rules. A changed lot makes the passes of its components due.
"""

import numpy as np

from lotdeap.model.completion import serve
from lotdeap.model.cost import TOLERANCE
from lotdeap.model.own_values import own_value
from lotdeap.model.plant import NOWHERE, Plant
from lotdeap.runtime.jit import helper, routine
from lotdeap.search.schedule.capacity import add_load, charge_for_change
from lotdeap.search.schedule.line_orders import cheapest_place, is_listed, node_of, place, unlist
from lotdeap.search.schedule.state import Schedule, queue

_STEP_NOISE = 1e-7
_LEAST_FAULT = 0.01  # What any fault counts, beside its share of the item's volume.


@helper
def _count_in_family(p: Plant, s: Schedule, family: int, t: int, more: int) -> None:
    before = s.family_lots[family, t]
    s.family_lots[family, t] = before + more
    if before == 0 or before + more == 0:
        s.cost += more * p.family_cost[family, t]
        for use in range(p.family_use_start[family], p.family_use_start[family + 1]):
            add_load(s, p.family_resource[use], t, more * p.family_time[use, t])


@routine
def set_lot(p: Plant, s: Schedule, route: int, t: int, lot: float) -> None:
    """Change one lot, with its costs, loads, components, family and line."""
    more, opened = lot - s.lot[route, t], int(lot > 0) - int(s.lot[route, t] > 0)
    s.lot[route, t] = lot
    setups = opened if p.line[route] == NOWHERE else 0
    s.cost += more * p.unit_cost[route, t] + setups * p.setup_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        work = more * p.unit_time[use, t] + setups * p.setup_time[use, t]
        add_load(s, p.use_resource[use], t, work)
    for line in range(p.component_start[route], p.component_start[route + 1]):
        s.gross[p.component[line], t] += more * p.component_quantity[line]
        queue(p, s, p.component[line])
    if opened and p.family[route] != NOWHERE:
        _count_in_family(p, s, p.family[route], t, opened)
    if opened and p.line[route] != NOWHERE:
        node = node_of(p, route, t)
        if opened > 0 and not is_listed(s, node):
            place(p, s, node, node, cheapest_place(p, s, node, node))
        elif opened < 0 and not s.is_prepared[node]:
            unlist(p, s, node)


@helper
def gather_lots(p: Plant, s: Schedule, item: int) -> int:
    """List the item's open lots by arrival, and return their count. The horizon ends the list."""
    # Each cell is written, and counted if it is open: a branch on that would be unpredictable.
    first, end, count = p.route_start[item], p.route_start[item + 1], 0
    if end - first == 1:
        for t in range(p.periods - p.lead_time[first]):
            s.lot_route[count], s.arrival[count] = first, t + p.lead_time[first]
            count += s.is_open[first, t]
    else:
        for arrival in range(p.periods):
            for route in range(first, end):
                if arrival >= p.lead_time[route]:
                    s.lot_route[count], s.arrival[count] = route, arrival
                    count += s.is_open[route, arrival - p.lead_time[route]]
    s.lot_route[count], s.arrival[count] = first, p.periods
    return count


@helper
def start_of(p: Plant, s: Schedule, index: int) -> int:
    """The period in which a gathered lot starts, or the horizon."""
    arrival = s.arrival[index]
    return arrival - p.lead_time[s.lot_route[index]] if arrival < p.periods else arrival


@helper
def ahead_of(p: Plant, s: Schedule, index: int) -> float:
    """How far supply is to be ahead as a gathered lot arrives, or at the horizon."""
    route = s.lot_route[index]
    if s.arrival[index] == p.periods:
        return s.ahead_at_end[p.route_item[route]]
    return s.ahead[route, s.arrival[index] - p.lead_time[route]]


@helper
def set_ahead(p: Plant, s: Schedule, index: int, amount: float) -> None:
    route = s.lot_route[index]
    if s.arrival[index] == p.periods:
        s.ahead_at_end[p.route_item[route]] = amount
    else:
        s.ahead[route, s.arrival[index] - p.lead_time[route]] = amount


@helper
def _unless_noise(s: Schedule, item: int, amount: float) -> float:
    return amount if abs(amount) > 4 * s.noise[item] else 0.0


@helper
def _add_up_needs(p: Plant, s: Schedule, item: int) -> None:
    """What must have arrived before each period: to meet every need, and the hard ones alone."""
    consumed = wished = required = 0.0
    for t in range(p.periods):
        consumed += s.gross[item, t]
        s.needed[t + 1] = consumed + s.net_demand[item, t]
        wished = max(wished, s.needed[t + 1] + p.safety_stock[item, t])
        required = max(required, consumed + s.hard_demand[item, t])
        s.wished[t + 1], s.required[t + 1] = wished, required


@helper
def rounded(p: Plant, route: int, lot: float) -> float:
    """The smallest lot from this size that the route allows, or else its largest."""
    step = p.lot_step[route]
    if step > 0:
        lot = np.ceil(lot / step - _STEP_NOISE) * step
    return min(max(lot, p.smallest_lot[route]), p.largest_lot[route])


@helper
def _set_targets(p: Plant, s: Schedule, item: int, count: int) -> None:
    """For each lot: how much should have arrived with it, and how much must."""
    total = s.wished[p.periods] + s.ahead_at_end[item]
    for index in range(count):
        end = s.arrival[index + 1]
        ahead = ahead_of(p, s, index + 1)
        s.target[index], s.least[index] = min(s.wished[end] + ahead, total), s.required[end]
    if s.has_max_lot[item]:  # What a lot cannot hold falls to the one before it.
        for index in range(count - 1, 0, -1):
            route = s.lot_route[index]
            most = p.largest_lot[route] * p.yields[route]
            s.target[index - 1] = max(s.target[index - 1], s.target[index] - most)
            s.least[index - 1] = max(s.least[index - 1], s.least[index] - most)


@helper
def _lost_before(p: Plant, s: Schedule, item: int, end: int, unmet: float) -> float:
    """How much of the demand that is unmet before a period no later lot needs to make up."""
    lost = waiting = 0.0
    for t in range(end - 1, -1, -1):
        if unmet <= 0:
            break
        waiting += p.backlog_cost[item, t]
        if p.max_backlog[item, t] == 0 or p.lost_sales_cost[item, t] < waiting:
            lost += min(unmet, p.demand[item, t])
        unmet -= p.demand[item, t]
    return lost


@helper
def _size_lots(p: Plant, s: Schedule, item: int, count: int) -> int:
    """Fill `size` and `entering`. Return the first lot that finds a shortage, if any does."""
    supplied, lost, noise, short = 0.0, 0.0, s.noise[item], NOWHERE
    for index in range(count + 1):
        route, arrival = s.lot_route[index], s.arrival[index]
        if supplied < s.required[arrival] - 2 * noise and short == NOWHERE:
            short = index
        s.entering[index] = supplied + lost - s.wished[arrival]
        if index == count:
            break
        if p.may_lose[item]:
            lost += _lost_before(p, s, item, arrival, s.needed[arrival] - supplied - lost)
        target = s.target[index] - lost
        if s.keeps_lots:
            target = supplied + s.given[route, arrival - p.lead_time[route]] * p.yields[route]
        elif s.has_stock_rules[item]:
            target = min(target, s.needed[arrival + 1] - lost + p.max_stock[item, arrival])
        lot = max(target, s.least[index]) - supplied
        s.size[index] = rounded(p, route, lot / p.yields[route]) if lot > noise else 0.0
        supplied += s.size[index] * p.yields[route]
    return short


@routine
def _open_for_shortage(p: Plant, s: Schedule, item: int, short: int) -> bool:
    """Open the latest lot that arrives in time, or else the earliest that helps at all."""
    first, routes = p.route_start[item], p.route_start[item + 1] - p.route_start[item]
    end, due = s.arrival[short], 0
    supplied = 0.0
    for index in range(short):
        supplied += s.size[index] * p.yields[s.lot_route[index]]
    while s.required[due + 1] <= supplied + s.noise[item]:
        due += 1
    for step in range(end):
        arrival = due - step if step <= due else step
        for turn in range(routes):
            route = first + (s.lot_route[short] - first + turn) % routes
            t = arrival - p.lead_time[route]
            if t >= 0 and not s.is_open[route, t] and p.largest_lot[route] > 0:
                s.is_open[route, t], s.ahead[route, t] = 1, 0.0
                return True
    return False


@helper
def _book_lots(p: Plant, s: Schedule, item: int, count: int) -> None:
    for t in range(p.periods):
        s.supply[t] = 0.0
    is_exact = True  # After a rounded lot, `ahead` stays a wish, or the rounding would pile up.
    for index in range(count + 1):
        route, t, lot = s.lot_route[index], start_of(p, s, index), s.size[index]
        entering = _unless_noise(s, item, s.entering[index])
        if abs(entering - ahead_of(p, s, index)) > s.noise[item] and (is_exact or s.keeps_lots):
            set_ahead(p, s, index, entering if index > 0 or count == 0 else 0.0)
        if index == count:
            break
        is_exact &= p.smallest_lot[route] == 0
        s.supply[s.arrival[index]] += lot * p.yields[route]
        if abs(lot - s.lot[route, t]) > s.noise[item] / 4 or (lot == 0) != (s.lot[route, t] == 0):
            set_lot(p, s, route, t, lot)
        if lot == 0:
            family = p.family[route]
            if not s.is_free[route] or (family != NOWHERE and s.family_lots[family, t] == 0):
                s.is_open[route, t] = 0


@helper
def _stock_rules(p: Plant, s: Schedule, item: int) -> tuple[float, float]:
    """Book the stock's space. Return the cost of shortfalls, and the stock above its limit."""
    cost = overstock = 0.0
    for t in range(p.periods):
        stock = max(s.stock[t], 0.0)
        cost += p.shortfall_cost[item, t] * max(p.safety_stock[item, t] - stock, 0.0)
        overstock += max(stock - p.max_stock[item, t], 0.0)
    if p.space_start[item] == p.space_start[item + 1]:
        return cost, overstock
    for t in range(p.periods):
        more = max(s.stock[t], 0.0) - s.held[item, t]
        if abs(more) > s.noise[item]:
            s.held[item, t] += more
            for space in range(p.space_start[item], p.space_start[item + 1]):
                add_load(s, p.space_resource[space], t, more * p.unit_space[space, t])
    return cost, overstock


@routine
def _own_rules(p: Plant, s: Schedule, item: int) -> tuple[float, float]:
    """The user's costs of the item, and the excess of their constraints."""
    cost = excess = 0.0
    for function in range(len(p.own_code)):
        for t in range(p.periods):
            net = s.stock[t] - s.backlog[t] if p.may_wait[item] else s.stock[t]
            s.own_lots[t], s.own_stock[t] = 0.0, _unless_noise(s, item, net)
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
    return cost, excess


@helper
def _book_stock(p: Plant, s: Schedule, item: int) -> None:
    cost = faults = supplied = 0.0
    if p.may_wait[item] or p.may_lose[item]:
        serve(p, item, s, s.gross)
        for t in range(p.periods):
            supplied += s.supply[t] + s.lost[t]
            s.stock[t] = supplied + s.backlog[t] - s.needed[t + 1]
            cost += p.backlog_cost[item, t] * s.backlog[t] + p.lost_sales_cost[item, t] * s.lost[t]
            cost += p.holding_cost[item, t] * max(s.stock[t], 0.0)
            faults += max(p.stock_floor[item, t] - s.stock[t], 0.0)
    else:
        for t in range(p.periods):
            supplied += s.supply[t]
            s.stock[t] = supplied - s.needed[t + 1]
            cost += p.holding_cost[item, t] * max(s.stock[t], 0.0)
            faults += max(p.stock_floor[item, t] - s.stock[t], 0.0)
    if s.has_stock_rules[item]:
        shortfall, overstock = _stock_rules(p, s, item)
        cost, faults = cost + shortfall, faults + overstock
    faults = faults if faults > 4 * p.periods * s.noise[item] else 0.0
    if len(p.own_code):
        own_cost, excess = _own_rules(p, s, item)
        cost, faults = cost + own_cost, faults + excess
    if faults > 0:
        faults = _LEAST_FAULT + faults / s.volume[item]
    s.cost += cost - s.item_cost[item]
    s.item_cost[item] = cost
    if faults != s.item_faults[item]:
        s.faults += faults - s.item_faults[item]
        s.item_faults[item] = faults


@routine
def settle(p: Plant, s: Schedule) -> None:
    """Run the passes that are due, and charge for the loads that have changed."""
    while s.pending_count:
        item = s.pending[s.pending_count - 1]
        s.pending_count -= 1
        s.is_pending[item] = False
        _add_up_needs(p, s, item)
        while True:
            count = gather_lots(p, s, item)
            _set_targets(p, s, item, count)
            short = _size_lots(p, s, item, count)
            if short == NOWHERE or not _open_for_shortage(p, s, item, short):
                break
        _book_lots(p, s, item, count)
        _book_stock(p, s, item)
    charge_for_change(p, s)
