"""Moves that trade an amount between two lots of an item, and leave the setups alone."""

import numpy as np

from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.plant import Plant
from lotdeap.core.randomness import below, chance, uniform
from lotdeap.solver.annealing.schedule.capacity import charge_at, unit_charge
from lotdeap.solver.annealing.schedule.item_pass import settle
from lotdeap.solver.annealing.schedule.lots import ahead_of, gather_lots, move_ahead, start_of
from lotdeap.solver.annealing.schedule.state import Schedule, begin, energy, undo


@helper
def _supply(p: Plant, s: Schedule, index: int) -> float:
    route = s.lot_route[index]
    return s.lot[route, start_of(p, s, index)] * p.yields[route]


@helper
def _room_to_kink(p: Plant, s: Schedule, item: int, index: int, sign: float) -> float:
    """How far a lot's entering stock can move before the cost of stock changes its slope."""
    ahead, noise = ahead_of(p, s, index), 8 * s.noise[item]
    if ahead > noise or (ahead > -noise and sign > 0):
        return np.inf if sign > 0 else ahead
    t, upper = s.arrival[index] - 1, 0.0
    if not p.is_soft[item] or t < 0:
        return 0.0
    lower = p.stock_floor[item, t] - p.safety_stock[item, t]
    while ahead < lower + noise * -sign:
        if t < 0 or not (p.may_wait[item] or p.may_lose[item]):
            return upper - ahead if sign > 0 else 0.0
        upper, lower, t = lower, lower - p.demand[item, t], t - 1
    return upper - ahead if sign > 0 else ahead - lower


@helper
def _shift(p: Plant, s: Schedule, item: int, earlier: int, later: int, amount: float) -> None:
    """Make an amount in the earlier of two lots, in place of the later one."""
    gather_lots(p, s, item)
    for index in range(earlier + 1, later + 1):
        move_ahead(p, s, index, ahead_of(p, s, index) + amount)
    settle(p, s)


@helper
def _best_multiple(p: Plant, s: Schedule, slope: float, most: float) -> tuple[float, float]:
    """Which multiple of the last change is best, by Newton's method, and its first slope."""
    low, high, multiple, first_slope = 0.0, most, 0.0, 0.0
    for step in range(s.moves.newton_steps):
        rise, curvature = slope, 0.0
        for index in range(s.touched_count):
            k, t, old = s.touched_resource[index], s.touched_period[index], s.old_load[index]
            more = s.load[k, t] - old
            _, marginal, stiffness = charge_at(p, s, k, t, old + multiple * more)
            rise, curvature = rise + marginal * more, curvature + stiffness * more * more
        first_slope = rise if step == 0 else first_slope
        if rise < 0:
            low = multiple
        else:
            high = multiple
        if low == high or abs(rise) <= -s.moves.probe * first_slope:
            break
        multiple -= rise / max(curvature, 1e-200)
        if multiple >= most and high == most:
            multiple = most
        elif not low < multiple < high:
            multiple = (low + high) / 2
    return multiple, first_slope


@helper
def _lot_near(p: Plant, s: Schedule, item: int, t: int) -> tuple[int, int]:
    """The first lot from a period on that has one before it, or the horizon; and the count."""
    count, index = gather_lots(p, s, item), 1
    while index < count and start_of(p, s, index) < t:
        index += 1
    may_end_apart = p.is_soft[item] or s.may_end_high[item] or s.ahead_at_end[item] > 0
    if index == count and not may_end_apart:
        index -= 1
    return min(index, count), count


@helper
def _unit_price(p: Plant, s: Schedule, index: int) -> float:
    """What a unit that arrives from a gathered lot costs, with all its loads at their prices."""
    route, t = s.lot_route[index], start_of(p, s, index)
    charge = unit_charge(p, s, route, t) + s.stock_charge[route, t]
    return (s.lot_cost[route, t] + charge) / p.yields[route]


@helper
def _likely_sign(p: Plant, s: Schedule, earlier: int, later: int, count: int) -> float:
    """1 if the prices speak for making more in the earlier lot, else -1."""
    dearer = _unit_price(p, s, earlier)
    if later < count:
        dearer -= _unit_price(p, s, later)
    return 1.0 if dearer < 0 else -1.0


@routine
def balance(p: Plant, s: Schedule, item: int, t: int, temperature: float) -> None:
    """Trade the amount between two lots that lowers the energy most. A probe gives the slopes."""
    later, count = _lot_near(p, s, item, t)
    earlier = later - 1
    if earlier < 0:
        return
    while earlier > 0 and chance(s.rng, 0.5 if _supply(p, s, earlier) == 0 else s.moves.passes_lot):
        earlier -= 1
    route = s.lot_route[earlier]
    sign = _likely_sign(p, s, earlier, later, count)
    is_plain = p.component_start[route] == p.component_start[route + 1] and not len(p.own_code)
    ahead = ahead_of(p, s, later)
    is_unsure = p.is_soft[item] or s.has_stock_rules[item] or (ahead > 0 and not is_plain)
    if chance(s.rng, s.moves.doubts_prices if is_unsure else s.moves.ignores_prices):
        sign = -sign
    most = _supply(p, s, earlier)
    if sign > 0:
        most = _supply(p, s, later) if later < count else s.volume[item]
        most = min(most, p.largest_lot[route] * p.yields[route] - _supply(p, s, earlier))
    for index in range(earlier + 1, later + 1):
        most = min(most, _room_to_kink(p, s, item, index, sign))
    step = p.lot_step[route] * p.yields[route]
    if most <= 1000 * s.noise[item]:
        return
    before, mark = energy(s), begin(s)
    probe = max(step, s.moves.probe * most)
    _shift(p, s, item, earlier, later, sign * probe)
    if step < s.moves.coarse * most:
        slope = s.cost - mark.cost + s.fault_price * (s.faults - mark.faults)
        multiple, first_slope = _best_multiple(p, s, slope, most / probe)
        undo(s, mark)
        if -first_slope * multiple < s.moves.worth_a_pass * temperature:
            return
        mark = begin(s)
        _shift(p, s, item, earlier, later, sign * probe * (np.ceil(multiple) if step else multiple))
    if energy(s) > before:
        undo(s, mark)


@helper
def _largest_fitting(p: Plant, s: Schedule, route: int, t: int) -> float:
    """What may arrive from a lot, if it takes all the regular capacity that others leave."""
    most = p.largest_lot[route]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        k, unit_time = p.use_resource[use], p.unit_time[use, t]
        if unit_time > 0 and not p.is_cap[k]:
            room = (
                p.capacity[k, t] - s.load[k, t] - (0.0 if s.lot[route, t] else p.setup_time[use, t])
            )
            most = min(most, s.lot[route, t] + room / unit_time)
    if p.lot_step[route] > 0 and most < np.inf:
        most = np.floor(most / p.lot_step[route]) * p.lot_step[route]
    return max(most, 0.0) * p.yields[route]


@routine
def refill(p: Plant, s: Schedule, item: int, first: int, t: int) -> None:
    """Make the lots from `first` to `t` as late as will fit.

    Each leaves the rest to the one before. Earlier lots follow for as long as that changes them.
    """
    count = gather_lots(p, s, item)
    last = 0
    while last + 1 < count and start_of(p, s, last) <= t:
        last += 1
    ahead = ahead_of(p, s, last + 1) if count else 0.0
    for index in range(last, 0, -1):
        need = s.wished[item, s.arrival[index + 1]] - s.wished[item, s.arrival[index]] + ahead
        ahead = max(need - _largest_fitting(p, s, s.lot_route[index], start_of(p, s, index)), 0.0)
        before = ahead_of(p, s, index)
        if ahead == 0 and before < 0:  # Its customers wait, and may go on doing so.
            ahead = before
        if abs(ahead - before) > s.noise[item]:
            move_ahead(p, s, index, ahead)
        elif start_of(p, s, index) < first:
            break


@helper
def refill_around(p: Plant, s: Schedule, item: int, t: int) -> None:
    refill(p, s, item, t - s.moves.refill_reach, t + s.moves.refill_reach)


@routine
def nudge(p: Plant, s: Schedule, item: int, t: int) -> None:
    """Trade a random amount, for costs whose slopes say little: steps, and the user's own."""
    later, count = _lot_near(p, s, item, t)
    if later < 1:
        return
    route, sign = s.lot_route[later - 1], 2 * below(s.rng, 2) - 1
    last = (
        later if chance(s.rng, 1 - s.moves.passes_lot) else later + below(s.rng, count - later + 1)
    )
    step, supply = p.lot_step[route] * p.yields[route], _supply(p, s, later - 1)
    amount = max(supply, s.volume[item] / p.periods) * s.moves.smallest_nudge ** uniform(s.rng)
    if step:
        amount = step * np.ceil(amount / step)
    for index in range(later, last + 1):
        ahead = ahead_of(p, s, index) + sign * amount
        move_ahead(p, s, index, ahead if p.is_soft[item] else max(ahead, 0.0))


@routine
def snap(p: Plant, s: Schedule, item: int, t: int) -> None:
    """Let a lot find just its safety stock, or none, or the demand of whole periods unmet.

    The cost of stock has its kinks there, and slopes do not lead to them across others' lot rules.
    """
    later, count = _lot_near(p, s, item, t)
    if later < 1:
        return
    ahead, before = 0.0, s.arrival[later] - 1
    is_there = abs(ahead_of(p, s, later)) <= s.noise[item]
    if p.is_soft[item] and before >= 0 and (is_there or chance(s.rng, s.moves.goes_deeper)):
        ahead = p.stock_floor[item, before] - p.safety_stock[item, before]
        while before >= 0 and (ahead == 0 or chance(s.rng, s.moves.goes_deeper)):
            ahead, before = ahead - p.demand[item, before], before - 1
    elif is_there:
        return
    move_ahead(p, s, later, ahead)
    while later < count and ahead == 0 and chance(s.rng, s.moves.snaps_next):
        later += 1
        move_ahead(p, s, later, 0.0)
