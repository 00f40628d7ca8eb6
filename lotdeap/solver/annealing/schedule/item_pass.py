"""One item's lots, from its open setups. Every rule on an item's lots is in this pass.

A lot covers the need up to the item's next lot, and what that one is to find in stock. It is then
rounded to its route's lot rules. A changed lot makes the passes of its components due. A pass
begins at the lot before the first change, and ends where the supply so far is as it was.
"""

import numpy as np

from lotdeap.core.completion import prefers_losing
from lotdeap.core.kernels.bundles import can_roll_back
from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.solver.annealing.schedule.capacity import charge_for_change, first_order_charge
from lotdeap.solver.annealing.schedule.full_lots import time_full_lots
from lotdeap.solver.annealing.schedule.lots import (
    ahead_of,
    arrival_before,
    gather_between,
    rounded,
    set_ahead,
    set_lot,
    start_of,
)
from lotdeap.solver.annealing.schedule.state import EVERY_ITEM, Schedule
from lotdeap.solver.annealing.schedule.stock import book_stock, unless_noise


@helper
def _add_up_needs(p: Plant, s: Schedule, item: int, first: int, last: int) -> int:
    """Bring the sums up to date from a period on. Return the last period that has changed."""
    consumed, wished = s.consumed[item, first], s.wished[item, first]
    required, noise = s.required[item, first], s.noise[item] / 16
    for t in range(first, p.periods):
        consumed += s.gross[item, t]
        wished = max(wished, consumed + s.net_demand[item, t] + p.safety_stock[item, t])
        required = max(required, consumed + s.hard_demand[item, t])
        change = abs(consumed - s.consumed[item, t + 1]) + abs(wished - s.wished[item, t + 1])
        if change + abs(required - s.required[item, t + 1]) > noise:
            s.consumed[item, t + 1], s.wished[item, t + 1] = consumed, wished
            s.required[item, t + 1], last = required, max(last, t)
        elif t >= last:
            break
    return last


@helper
def _keeps_lots(s: Schedule, item: int) -> bool:
    is_kept = s.kept_item == item or s.kept_item == EVERY_ITEM  # noqa: SIM109
    return is_kept and s.full_lot[item] == 0


@helper
def _needed(s: Schedule, item: int, end: int) -> float:
    """What has been asked of the item's lots before a period."""
    return s.consumed[item, end] + s.net_demand[item, end - 1] if end > 0 else 0.0


@helper
def _set_targets(p: Plant, s: Schedule, item: int, count: int) -> None:
    """For each lot: how much should have arrived with it, and how much must."""
    total = s.wished[item, p.periods] + s.ahead_at_end[item]
    for index in range(count):
        end = s.arrival[index + 1]
        ahead = 0.0 if s.full_lot[item] > 0 else ahead_of(p, s, index + 1)
        s.target[index], s.least[index] = (
            min(s.wished[item, end] + ahead, total),
            s.required[item, end],
        )
    if s.has_max_lot[item] or s.full_lot[item] > 0:
        # What a lot cannot hold falls to the one before it.
        for index in range(count - 1, 0, -1):
            route = s.lot_route[index]
            most = p.largest_lot[route] * p.yields[route]
            s.least[index - 1] = max(s.least[index - 1], s.least[index] - most)
            most = s.full_lot[item] if s.full_lot[item] > 0 else most
            s.target[index - 1] = max(s.target[index - 1], s.target[index] - most)


@helper
def _lost_before(p: Plant, s: Schedule, item: int, end: int, unmet: float) -> float:
    """How much of the demand that is unmet before a period no later lot needs to make up."""
    lost = waiting = 0.0
    for t in range(end - 1, -1, -1):
        if unmet <= 0:
            break
        waiting += p.backlog_cost[item, t]
        if p.max_backlog[item, t] == 0 or prefers_losing(p, item, t, waiting):
            lost += min(unmet, p.demand[item, t])
        unmet -= p.demand[item, t]
    return lost


@helper
def _size_lots(p: Plant, s: Schedule, item: int, first: int, count: int) -> int:
    """Fill `size` and `entering`. Return the first lot that finds a shortage, if any does."""
    supplied, lost, noise, short = s.supplied[item, first], 0.0, s.noise[item], NOWHERE
    for index in range(count + 1):
        route, arrival = s.lot_route[index], s.arrival[index]
        if supplied < s.required[item, arrival] - 2 * noise and short == NOWHERE:
            short = index
        s.entering[index] = supplied + lost - s.wished[item, arrival]
        if index == count:
            break
        if p.may_lose[item]:
            lost += _lost_before(p, s, item, arrival, _needed(s, item, arrival) - supplied - lost)
        target = s.target[index] - lost
        if _keeps_lots(s, item):
            target = supplied + s.lot[route, arrival - p.lead_time[route]] * p.yields[route]
        elif s.has_stock_rules[item]:
            target = min(target, _needed(s, item, arrival + 1) - lost + p.max_stock[item, arrival])
        lot = max(target, s.least[index]) - supplied
        if p.is_tied:
            lot = max(lot, p.kept_lot[route, arrival - p.lead_time[route]] * p.yields[route])
        s.size[index] = rounded(p, route, lot / p.yields[route]) if lot > noise else 0.0
        supplied += s.size[index] * p.yields[route]
    return short


@routine
def _open_for_shortage(p: Plant, s: Schedule, item: int, first: int, short: int) -> int:
    """Open the latest lot that arrives in time, or else the earliest that helps at all.

    Return its arrival.
    """
    first_route, routes = p.route_start[item], p.route_start[item + 1] - p.route_start[item]
    supplied, due = s.supplied[item, first], 0
    for index in range(short):
        supplied += s.size[index] * p.yields[s.lot_route[index]]
    while s.required[item, due + 1] <= supplied + s.noise[item]:
        due += 1
    for step in range(s.arrival[short]):
        arrival = due - step if step <= due else step
        for turn in range(routes):
            route = first_route + (s.lot_route[short] - first_route + turn) % routes
            t = arrival - p.lead_time[route]
            if t >= 0 and not s.is_open[route, t] and p.largest_lot[route] > 0:
                s.is_open[route, t], s.ahead[route, t] = 1, 0.0
                return arrival
    return NOWHERE


@helper
def _rounding(p: Plant, s: Schedule, index: int) -> float:
    """A gathered lot would keep its size if its need were lower by anything less than this."""
    route = s.lot_route[index]
    is_smallest = s.size[index] <= p.smallest_lot[route]
    amount = s.size[index] if is_smallest else p.lot_step[route]
    return amount * p.yields[route] - 2 * s.noise[p.route_item[route]]


@helper
def _book_lots(p: Plant, s: Schedule, item: int, first: int, count: int) -> bool:
    """Return whether the supply up to the next lot has changed."""
    is_exact = True  # After a rounded lot, `ahead` stays a wish, or the rounding would pile up.
    supplied, before, booked = s.supplied[item, first], s.supplied[item, s.arrival[count]], first
    for index in range(count + 1):
        route, t, lot = s.lot_route[index], start_of(p, s, index), s.size[index]
        entering = unless_noise(s, item, s.entering[index]) if index > 0 or count == 0 else 0.0
        if index > 0 and _keeps_lots(s, item) and 0 < entering < _rounding(p, s, index - 1):
            entering = 0.0  # As a wish, it would outlast the lot whose rounding has left it.
        follows = (is_exact or _keeps_lots(s, item)) and (index > 0 or first == 0)
        if follows and abs(entering - ahead_of(p, s, index)) > s.noise[item]:
            set_ahead(p, s, index, entering)
        for period in range(booked + 1, s.arrival[index] + 1):
            if s.supplied[item, period] != supplied:
                s.supplied[item, period] = supplied
        booked = s.arrival[index]
        if index == count:
            break
        is_exact &= p.smallest_lot[route] == 0
        supplied += lot * p.yields[route]
        if abs(lot - s.lot[route, t]) > s.noise[item] / 4 or (lot == 0) != (s.lot[route, t] == 0):
            set_lot(p, s, route, t, lot)
        if lot == 0:
            family = p.family[route]
            if not s.is_free[route] or (family != NOWHERE and s.family_lots[family, t] == 0):
                s.is_open[route, t] = 0
    return abs(supplied - before) > s.noise[item] / 16


@routine
def _reopen_kept(p: Plant, s: Schedule, item: int) -> None:
    """No move can drop a kept order. One that arrives too late is no part of a pass."""
    for route in range(p.route_start[item], p.route_start[item + 1]):
        for t in range(p.periods):
            kept = p.kept_lot[route, t]
            if kept > 0 and t + p.lead_time[route] >= p.periods:
                if s.lot[route, t] < kept:
                    set_lot(p, s, route, t, rounded(p, route, kept))
            elif kept > 0 and not s.is_open[route, t]:
                s.is_open[route, t] = 1


@helper
def _run_pass(p: Plant, s: Schedule, item: int, changed: int, last: int) -> None:
    if p.is_tied:
        _reopen_kept(p, s, item)
    last = _add_up_needs(p, s, item, max(changed - 1, 0), last)
    if s.full_lot[item] > 0 and not s.has_fixed_setups:
        time_full_lots(p, s, item)
    first = earliest = arrival_before(p, s, item, changed)
    if s.looks_far[item] or s.full_lot[item] > 0:
        first, earliest, last = 0, 0, p.periods
    is_short = False
    while True:
        count = gather_between(p, s, item, first, last + 1)
        _set_targets(p, s, item, count)
        short = _size_lots(p, s, item, first, count)
        if short != NOWHERE:
            opened = _open_for_shortage(p, s, item, first, short)
            if opened != NOWHERE:
                first = min(first, arrival_before(p, s, item, opened))
                earliest, last = min(earliest, first), max(last, opened)
                continue
            is_short = True
        has_changed = _book_lots(p, s, item, first, count)
        first = last = s.arrival[count]
        if first == p.periods or not has_changed:
            break
    book_stock(p, s, item, earliest, first, is_short)


@helper
def _least_cost(p: Plant, s: Schedule) -> float:
    """About the least that the cost and the charge can come to, once the due passes have run."""
    least = s.cost + s.fault_price * s.faults + first_order_charge(p, s)
    for place in range(s.pending_count):
        item = s.pending[place]
        least += min(s.expected[item], 0.0) - s.spared[item] - s.fault_price * s.item_faults[item]
    return least


@routine
def settle_unless_hopeless(p: Plant, s: Schedule, limit: float) -> bool:
    """Run the passes that are due, and charge for the loads that have changed.

    Give up as soon as the cost seems sure to end above the limit. The change must then be undone.
    """
    is_hopeless = False
    while s.pending_count:
        item = s.pending[s.pending_count - 1]
        s.pending_count -= 1
        s.is_pending[item], s.expected[item], s.spared[item] = False, 0.0, 0.0
        if not is_hopeless:
            s.passes += 1
            _run_pass(p, s, item, s.changed_from[item], s.changed_until[item])
            is_hopeless = (
                limit < np.inf
                and s.pending_count > 0
                and _least_cost(p, s) > limit
                and can_roll_back(s)
            )
    if not is_hopeless:
        charge_for_change(p, s)
    return not is_hopeless


@helper
def settle(p: Plant, s: Schedule) -> None:
    settle_unless_hopeless(p, s, np.inf)
