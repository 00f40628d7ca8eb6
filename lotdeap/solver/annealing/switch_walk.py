"""The inner loop of annealing on switches: draw a move, and solve the LP as far as it may pay."""

import numpy as np

from lotdeap.core.kernels.bundles import Bundle, numbers_of, table
from lotdeap.core.kernels.jit import Array, helper, kernel, routine
from lotdeap.core.plant import NOWHERE
from lotdeap.core.randomness import below, chance, uniform
from lotdeap.solver.annealing.moves.rows import Move, draw_move, one_for_one
from lotdeap.solver.exact.switched_lp import Switches, set_bounds
from lotdeap.solver.exact.tableau import Tableau, is_below, keep
from lotdeap.solver.parameters import RowChances, SwitchTuning

MOVE_KINDS = 2
ONE_SWITCH, WHOLE_PERIOD = range(MOVE_KINDS)
_NOISE = 1e-6


class SwitchWalk(Bundle):
    rng: Array = table("one", np.uint64)
    tuning: SwitchTuning = numbers_of(SwitchTuning)
    row_chances: RowChances = numbers_of(RowChances)
    free_switch: Array = table("cell", int)  # The cells in which moves start.
    free_period: Array = table("cell", int)
    are_rivals: Array = table("switch switch", bool)  # They share a resource.
    tie: Array = table("switch switch")  # The share of a column's output that a row takes.
    was_on: Array = table("switch period", int)  # Before the move.
    row: Array = table("period", int)
    energy: float = 0.0
    temperature: float = 0.0
    uphill: float = 0.0  # The share of moves that should be accepted though they cost more.
    accepted: Array = table("kind", fill=1)  # By kind of move: how many, and their pivots.
    work: Array = table("kind")
    best_energy: float = np.inf
    best_on: Array = table("switch period", int)


@helper
def _apply(lp: Switches, switch: int, move: Move) -> None:
    for t in (move.closed, move.closed_too):
        if t != NOWHERE:
            lp.is_on[switch, t] = 0
    for t in (move.opened, move.opened_too):
        if t != NOWHERE:
            lp.is_on[switch, t] = 1


@routine
def _spread(lp: Switches, w: SwitchWalk, switch: int, move: Move, reach: float) -> None:
    """Apply a move to a switch, and by chance to those of its components."""
    _apply(lp, switch, move)
    for component in range(len(w.tie)):
        if w.tie[switch, component] > 0 and chance(w.rng, reach * w.tie[switch, component]):
            _apply(lp, component, move)


@helper
def _move_switch(lp: Switches, w: SwitchWalk, switch: int, t: int) -> None:
    for u in range(len(w.row)):
        w.row[u] = lp.is_on[switch, u]
    move, kind, reach = draw_move(w.row, t, w.rng, w.row_chances), uniform(w.rng), 1.0
    if kind < w.tuning.stays_alone:
        reach = 0.0
    elif kind > 1 - w.tuning.reaches_all:
        reach = np.inf
    if chance(w.rng, w.tuning.with_rival):
        for _ in range(w.tuning.rival_tries):
            rival = below(w.rng, len(w.tie))
            gives_way = move.opened == NOWHERE or lp.is_on[rival, move.opened] > 0
            takes_room = move.opened != NOWHERE or lp.is_on[rival, move.closed] == 0
            if w.are_rivals[switch, rival] and gives_way and takes_room:
                _spread(lp, w, rival, one_for_one(move.opened, move.closed), reach)
                break
    _spread(lp, w, switch, move, reach)


@helper
def _move_period(lp: Switches, w: SwitchWalk, t: int) -> None:
    """Take all switches of a period to another. Those between move up, in their order."""
    step = 2 * below(w.rng, 2) - 1
    for _ in range(1 + below(w.rng, w.tuning.period_reach)):
        if 0 <= t + step < len(w.row):
            for switch in range(len(w.tie)):
                here, there = lp.is_on[switch, t], lp.is_on[switch, t + step]
                lp.is_on[switch, t], lp.is_on[switch, t + step] = there, here
            t += step


@helper
def _copy(source: Array, target: Array, periods: int) -> None:
    for switch in range(len(source)):
        for t in range(periods):
            target[switch, t] = source[switch, t]


@helper
def _accept(lp: Switches, b: Tableau, w: SwitchWalk, kind: int) -> None:
    if abs(b.objective - w.energy) > _NOISE * w.energy:
        w.accepted[kind] += 1
        if b.objective > w.energy:
            w.temperature *= np.exp(-w.tuning.following)
    keep(b)
    _copy(lp.is_on, w.was_on, len(w.row))
    w.energy = b.objective
    if w.energy < w.best_energy:
        w.best_energy = w.energy
        _copy(lp.is_on, w.best_on, len(w.row))


@kernel
def walk_switches(lp: Switches, b: Tableau, w: SwitchWalk, moves: int) -> None:
    """Each kind of move gets work in proportion to how often it succeeds for its work."""
    for _ in range(moves):
        cell, kind = below(w.rng, len(w.free_switch)), ONE_SWITCH
        spent = w.work[ONE_SWITCH] * np.sqrt(w.accepted[WHOLE_PERIOD] / w.accepted[ONE_SWITCH])
        if w.work[WHOLE_PERIOD] < w.tuning.period_weight * spent:
            kind = WHOLE_PERIOD
            _move_period(lp, w, w.free_period[cell])
        else:
            _move_switch(lp, w, w.free_switch[cell], w.free_period[cell])
        set_bounds(lp, b)
        raised = w.temperature * np.exp(w.tuning.following * w.uphill)
        w.temperature = min(raised, w.tuning.hottest * w.energy / len(w.tie) / len(w.row))
        is_accepted = is_below(b, w.energy - w.temperature * np.log(1 - uniform(w.rng)))
        w.work[kind] += 1 + b.pivots
        if is_accepted:
            _accept(lp, b, w, kind)
        else:
            _copy(w.was_on, lp.is_on, len(w.row))
