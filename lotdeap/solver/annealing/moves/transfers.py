"""Moves that take an amount from one period to another, and leave the other lots as they are.

A change of setups lets the neighbouring lots grow and shrink. Where a machine is full for weeks on
end, and customers wait, only amounts can be traded. The horizon stands for what is never made.
"""

import numpy as np

from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.plant import Plant
from lotdeap.core.randomness import chance, uniform
from lotdeap.solver.annealing.moves.setup_moves import (
    close_lot,
    open_components,
    open_lot,
    rival_of,
)
from lotdeap.solver.annealing.schedule.lots import ahead_of, gather_between, move_ahead
from lotdeap.solver.annealing.schedule.state import Schedule


@helper
def _arrival(p: Plant, route: int, t: int) -> int:
    return min(t + p.lead_time[route], p.periods)


@helper
def _movable(p: Plant, s: Schedule, route: int, t: int) -> float:
    """The most that can leave a period, in units that arrive."""
    item = p.route_item[route]
    if _arrival(p, route, t) < p.periods:
        return s.lot[route, t] * p.yields[route]
    unmet = s.wished[item, p.periods] - s.supplied[item, p.periods]
    return min(unmet, s.volume[item] * uniform(s.rng) * s.moves.usual_lot / p.periods)


@helper
def unit_time_on(p: Plant, route: int, resource: int, t: int) -> float:
    """For a unit that arrives."""
    for use in range(p.use_start[route], p.use_start[route + 1]):
        if p.use_resource[use] == resource:
            return p.unit_time[use, min(t, p.periods - 1)] / p.yields[route]
    return 0.0


@routine
def _transfer(p: Plant, s: Schedule, route: int, source: int, target: int, amount: float) -> None:
    item = p.route_item[route]
    leaves, arrives = _arrival(p, route, source), _arrival(p, route, target)
    step, is_whole = p.lot_step[route] * p.yields[route], False
    if step > 0:
        amount = step * max(np.rint(amount / step), 1)
    if leaves < p.periods:
        nearly_all = (s.lot[route, source] - p.smallest_lot[route] / 2) * p.yields[route]
        is_whole = amount >= nearly_all - s.noise[item]
        amount = s.lot[route, source] * p.yields[route] if is_whole else amount
    more = amount if arrives < leaves else -amount
    count = gather_between(p, s, item, min(leaves, arrives) + 1, max(leaves, arrives) + 1)
    for index in range(count + 1):
        if s.arrival[index] <= max(leaves, arrives):
            ahead = ahead_of(p, s, index) + more
            move_ahead(p, s, index, ahead if p.is_soft[item] else max(ahead, 0.0))
    if is_whole:
        close_lot(p, s, route, source)
    if arrives < p.periods and not s.is_open[route, target]:
        ahead = s.supplied[item, arrives] - s.wished[item, arrives] + min(more, 0.0)
        open_lot(p, s, route, target, ahead if p.is_soft[item] else max(ahead, 0.0))
        if chance(s.rng, s.moves.components_follow):
            open_components(p, s, route, target)


@helper
def _other_period(p: Plant, s: Schedule, item: int, t: int) -> int:
    if p.is_soft[item] and chance(s.rng, s.moves.to_horizon):
        return p.periods
    distance = 1
    while chance(s.rng, s.moves.goes_further):
        distance += 1
    return min(t + distance, p.periods) if chance(s.rng, 0.5) else t - distance


@routine
def transfer(p: Plant, s: Schedule, route: int, t: int, with_partner: bool) -> None:
    """Move a lot, or a part of it. A partner moves as much load the opposite way."""
    item, k = p.route_item[route], s.main_resource[route]
    source, target = t, _other_period(p, s, item, t)
    if target < 0 or _arrival(p, route, source) == _arrival(p, route, target):
        return
    if s.lot[route, t] == 0 or chance(s.rng, 0.5):
        source, target = target, source
    amount, time = _movable(p, s, route, source), unit_time_on(p, route, k, source)
    if amount <= s.noise[item] or (_arrival(p, route, target) == p.periods and not p.is_soft[item]):
        return
    takes_all = chance(s.rng, s.moves.takes_all)
    if with_partner and time > 0:
        for _ in range(s.moves.rival_tries):
            rival = rival_of(p, s, k)
            rivals_time, most = unit_time_on(p, rival, k, target), _movable(p, s, rival, target)
            is_apart = _arrival(p, rival, source) != _arrival(p, rival, target)
            if p.route_item[rival] != item and is_apart and most * rivals_time > 0:
                load = amount * time if takes_all else min(amount * time, most * rivals_time)
                _transfer(p, s, rival, target, source, min(load / rivals_time, most))
                _transfer(p, s, route, source, target, load / time)
                return
        return
    if not takes_all:
        room = p.capacity[k, target] - s.load[k, target] if time > 0 and target < p.periods else 0.0
        fills = room > 0 and chance(s.rng, s.moves.fills_room)
        amount = min(amount, room / time) if fills else amount * uniform(s.rng)
    _transfer(p, s, route, source, target, amount)
