"""The general search's inner loop: draw a move, settle it, and keep or undo it."""

from enum import IntEnum

import numpy as np

from lotdeap.core.kernels.bundles import commit
from lotdeap.core.kernels.jit import Array, helper, kernel, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.randomness import below, uniform
from lotdeap.solver.annealing.general.follow_ups import (
    make_room,
    reorder,
    replan,
)
from lotdeap.solver.annealing.general.hubs import adapt_parents
from lotdeap.solver.annealing.general.state import Walk
from lotdeap.solver.annealing.moves.line_moves import carry_over, move_block
from lotdeap.solver.annealing.moves.quantity_moves import (
    balance,
    nudge,
    refill,
    refill_around,
    snap,
)
from lotdeap.solver.annealing.moves.replanning import price_components, wagner_whitin
from lotdeap.solver.annealing.moves.setup_moves import change_route, move_family, move_setups
from lotdeap.solver.annealing.moves.transfers import transfer
from lotdeap.solver.annealing.schedule.capacity import follow_prices, overtime_and_overload
from lotdeap.solver.annealing.schedule.item_pass import settle, settle_unless_hopeless
from lotdeap.solver.annealing.schedule.line_orders import head_of, is_listed, node_of, state_after
from lotdeap.solver.annealing.schedule.state import NO_FAULTS, Schedule, begin, energy, undo


class Kind(IntEnum):
    """The kinds of move, in any order. `_propose` makes them, and `running` weighs them."""

    SETUPS = 0
    PAIRED_SETUPS = 1
    ROUTE = 2
    PAIRED_ROUTE = 3
    FAMILY = 4
    PAIRED_FAMILY = 5
    BLOCK = 6
    CARRY_OVER = 7
    NUDGE = 8
    SNAP = 9
    TRANSFER = 10
    PAIRED_TRANSFER = 11
    BALANCE = 12
    REFILLED_SETUPS = 13
    REFILL = 14
    WAGNER_WHITIN = 15
    HUB_SETUPS = 16


MOVE_KINDS = len(Kind)
LEAST_ROUND = 20  # Moves between two changes of the prices.
LOOKS = 4  # For the best schedule, at most, in as many moves as the plant has cells.
_STAY = 16  # Draws among one route's cells, on average, which keeps its data in the cache.
_WORTH_KEEPING = 1e-6  # Of a typical move. Less is only rounding.


@helper
def _changes_setups(kind: int) -> bool:
    return kind in (
        Kind.SETUPS,
        Kind.PAIRED_SETUPS,
        Kind.ROUTE,
        Kind.PAIRED_ROUTE,
        Kind.FAMILY,
        Kind.PAIRED_FAMILY,
    )


@helper
def _propose(p: Plant, s: Schedule, kind: int, route: int, t: int, limit: float) -> bool:
    if kind == Kind.REFILLED_SETUPS:
        move_setups(p, s, route, t, False)
        refill_around(p, s, p.route_item[route], t)
    elif kind == Kind.REFILL:
        refill(p, s, p.route_item[route], 0, p.periods)
    elif kind == Kind.WAGNER_WHITIN:
        price_components(p, s, p.route_item[route])
        wagner_whitin(p, s, p.route_item[route], t)
    elif kind in (Kind.SETUPS, Kind.PAIRED_SETUPS):
        move_setups(p, s, route, t, kind == Kind.PAIRED_SETUPS)
    elif kind in (Kind.ROUTE, Kind.PAIRED_ROUTE):
        change_route(p, s, route, t, kind == Kind.PAIRED_ROUTE)
    elif kind in (Kind.FAMILY, Kind.PAIRED_FAMILY):
        move_family(p, s, route, t, kind == Kind.PAIRED_FAMILY)
    elif kind == Kind.BLOCK:
        move_block(p, s, route, t)
    elif kind == Kind.CARRY_OVER:
        carry_over(p, s, route, t)
    elif kind in (Kind.TRANSFER, Kind.PAIRED_TRANSFER):
        transfer(p, s, route, t, kind == Kind.PAIRED_TRANSFER)
    elif kind == Kind.SNAP:
        snap(p, s, p.route_item[route], t)
    else:
        nudge(p, s, p.route_item[route], t)
    if not settle_unless_hopeless(p, s, limit):
        return False
    if kind == Kind.CARRY_OVER:
        for u in range(max(t - 1, 0), t + 1):  # A lot may have come to 0.
            node = node_of(p, route, u)
            if is_listed(s, node) and s.lot[route, u] == 0:
                s.is_prepared[node] = 1
    return True


@helper
def _sample(s: Schedule, w: Walk, change: float) -> None:
    w.sampled_change[w.sample_count % len(w.sampled_change)] = change
    w.sample_count += 1
    for index in range(s.touched_count):
        k = s.touched_resource[index]
        more = abs(s.load[k, s.touched_period[index]] - s.old_load[index])
        w.shifted_load[k] += more
        w.shifted_squares[k] += more * more


@helper
def _draw_threshold(s: Schedule, w: Walk) -> float:
    """The highest energy at which the next move is accepted."""
    return energy(s) - w.temperature * np.log(1 - uniform(s.rng))


@helper
def _try_move(p: Plant, s: Schedule, w: Walk, kind: int, route: int, t: int, scale: float) -> None:
    before, mark = energy(s), begin(s)
    threshold = _draw_threshold(s, w)
    line, former = p.line[route], NOWHERE
    if kind == Kind.CARRY_OVER:
        former = state_after(p, s, line, head_of(p, line, t))
    limit = np.inf if w.is_calibrating else threshold + w.hope * scale - mark.charge
    if not _propose(p, s, kind, route, t, limit):
        undo(s, mark)
        return
    hoped = energy(s) - (s.charge - mark.charge) + s.first_order_charge
    if w.is_calibrating and _changes_setups(kind) and s.faults == mark.faults:
        _sample(s, w, hoped - before)
    if energy(s) > threshold and hoped + w.doubt * (energy(s) - hoped) < threshold:
        make_room(p, s, w, threshold)
    if kind == Kind.CARRY_OVER and 0 < energy(s) - threshold < s.moves.worth_replanning * scale:
        replan(p, s, route, former, t, threshold)
    is_ordered = line != NOWHERE and p.order_matters[line]
    if is_ordered and 0 < energy(s) - threshold < s.moves.worth_reordering * scale:
        reorder(p, s, line, t, threshold)
    if energy(s) > threshold and not s.has_failed:
        undo(s, mark)


@routine
def _try_hub_move(p: Plant, s: Schedule, w: Walk, route: int, t: int) -> None:
    threshold, mark = _draw_threshold(s, w), begin(s)
    move_setups(p, s, route, t, False)
    settle(p, s)
    if energy(s) > threshold:
        adapt_parents(p, s, w, p.route_item[route], t, threshold, s.charge - mark.charge)
    if energy(s) > threshold and not s.has_failed:
        undo(s, mark)


@helper
def _draw(p: Plant, s: Schedule, w: Walk) -> tuple[int, int, int]:
    route, t, kind = 0, 0, MOVE_KINDS
    while kind == MOVE_KINDS:
        if below(s.rng, _STAY) == 0:
            w.anchor = below(s.rng, w.free_count)
        cell, drawn, kind = (w.anchor + below(s.rng, p.periods)) % w.free_count, uniform(s.rng), 0
        route, t = w.free_route[cell], w.free_period[cell]
        while kind < MOVE_KINDS and w.kind_chance[w.sort[route], kind] <= drawn:
            kind += 1
    return kind, route, t


@routine
def _step(p: Plant, s: Schedule, w: Walk, kind: int, route: int, t: int) -> None:
    draw, is_family = s.rng[0], kind in (Kind.FAMILY, Kind.PAIRED_FAMILY)
    scale = w.family_scale[p.family[route]] if is_family else w.route_scale[route]
    w.temperature, before, work = w.heat * scale, energy(s), s.passes + s.change
    if kind == Kind.BALANCE:
        balance(p, s, p.route_item[route], t, w.temperature)
    elif kind == Kind.HUB_SETUPS:
        _try_hub_move(p, s, w, route, t)
    else:
        _try_move(p, s, w, kind, route, t, scale)
    w.accepted_change[w.sort[route], kind] += min(abs(energy(s) - before) / scale, 1.0) ** 2 * scale
    w.work[w.sort[route], kind] += 1 + s.passes + s.change - work
    if w.kept_count < len(w.kept) and abs(energy(s) - before) > _WORTH_KEEPING * scale:
        move = w.kept_count
        w.kept[move, 0], w.kept[move, 1], w.kept[move, 2] = kind, route, t
        w.kept_draw[move], w.kept_count = draw, move + 1
    commit(s)


@helper
def _keep_if_best(p: Plant, s: Schedule, w: Walk) -> None:
    overtime, overload = overtime_and_overload(p, s)
    faults = s.faults if s.faults > NO_FAULTS else 0.0
    if (faults, overload, s.cost + overtime) < (w.best_faults, w.best_overload, w.best_cost):
        w.best_faults, w.best_overload, w.best_cost = faults, overload, s.cost + overtime
        for route in range(len(s.lot)):
            for t in range(p.periods):
                w.best_lot[route, t] = s.lot[route, t]
        for node in range(len(s.next_node)):
            w.best_next_node[node] = s.next_node[node]


@kernel
def walk(p: Plant, s: Schedule, w: Walk, moves: int) -> None:
    """Draw moves at one temperature. After each round of them, the prices follow the loads."""
    for _ in range(moves):
        kind, route, t = _draw(p, s, w)
        _step(p, s, w, kind, route, t)
        if s.has_failed:
            return
        w.drawn += 1
        if w.drawn % w.round == 0:
            follow_prices(p, s, w.price_rate)
        if w.drawn % max(len(w.free_route) // LOOKS, w.free_count, LEAST_ROUND) == 0:
            _keep_if_best(p, s, w)


@kernel
def replay(p: Plant, s: Schedule, w: Walk, moves: Array, draws: Array) -> None:
    """Try the moves that another walk kept, with the same random numbers."""
    for move in range(len(moves)):
        s.rng[0] = draws[move]
        _step(p, s, w, moves[move, 0], moves[move, 1], moves[move, 2])
        if s.has_failed:
            return
