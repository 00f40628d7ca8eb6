"""Shares one annealing run out among workers, by windows of periods.

In each round every worker gets the whole schedule, and draws moves in a window of its own. What
each has changed is then put together. Any mix of decisions is a valid schedule, so only a little is
spoilt where two windows meet, and the next round lays the windows elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.model.sparse import sum_by
from lotdeap.parallel.tasks import Workers
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import generator
from lotdeap.search.context import current
from lotdeap.search.cooling import Offers, cool_by_clock
from lotdeap.search.general.annealer import Climate, GeneralAnnealer, Heat
from lotdeap.search.general.running import set_free
from lotdeap.search.general.scales import Scales
from lotdeap.search.schedule.loading import Decisions, decisions_in, load_decisions

_NARROWEST = 4  # Periods of a window.
_FEWEST_CELLS = 5_000  # In smaller plans, separate runs are of more use.
_ROUND_SECONDS_PER_CELL = 4e-6  # Sending and loading a schedule then take a small share of a round.
_SHORTEST_ROUND, _FEWEST_ROUNDS = 0.08, 20
_SHARED_UNTIL = 0.95  # Of a run. One process ends it, and heals the last seams.


class _Piece(NamedTuple):
    problem: Problem
    scales: Scales
    heat: Heat
    decisions: Decisions
    climate: Climate
    window: Array  # By period.
    stretch: tuple[float, float]  # Of the run's progress.
    seconds: float
    seed: int


class _Annealed(NamedTuple):
    decisions: Decisions
    climate: Climate


def window_count(problem: Problem, workers: int) -> int:
    """How many workers can anneal one plan at once."""
    if problem.plant.setup_cost.size < _FEWEST_CELLS:
        return 1
    return max(min(workers, len(problem.periods) // _NARROWEST), 1)


def _take(annealer: GeneralAnnealer, decisions: Decisions, climate: Climate) -> None:
    for own, given in zip(annealer.climate, climate, strict=True):
        own[:] = given
    load_decisions(annealer.problem, annealer.schedule, decisions)


def _anneal_piece(piece: _Piece, deadline: float) -> _Annealed:
    began, annealer = clock.now(), GeneralAnnealer(piece.problem, piece.scales, piece.heat)
    annealer.schedule.rng[0] = piece.seed
    annealer.set_progress(piece.stretch[0])
    _take(annealer, piece.decisions, piece.climate)
    set_free(annealer.state, np.broadcast_to(piece.window, annealer.schedule.lot.shape))
    annealer.resume_at(piece.stretch[0])
    cool_by_clock(annealer, min(began + piece.seconds, deadline) - clock.now(), piece.stretch)
    return _Annealed(decisions_in(piece.problem, annealer.schedule), annealer.climate)


def _joined(
    problem: Problem, before: Decisions, windows: Array, done: list[_Annealed]
) -> _Annealed:
    """Each worker's changes. Where two have changed the same, the window's own worker wins."""
    p, joined = problem.plant, Decisions(*(table.copy() for table in before))
    first_routes = p.route_start[:-1]
    changes = []
    for after, _ in done:
        differs = (after.is_open != before.is_open) | (after.ahead != before.ahead)
        on_lines = sum_by(p.line + 1, len(problem.lines) + 1, after.places != before.places)
        by_item = np.logical_or.reduceat(differs, first_routes, axis=0)
        changes.append((by_item[p.route_item], on_lines[p.line + 1] > 0))
    for is_own in (False, True):
        for window, (after, _), (lots, orders) in zip(windows, done, changes, strict=True):
            periods = window == is_own
            np.copyto(joined.is_open, after.is_open, where=lots & periods)
            np.copyto(joined.ahead, after.ahead, where=lots & periods)
            np.copyto(joined.places, after.places, where=orders & periods)
    joined.ahead_at_end[:] = done[windows[:, -1].argmax()].decisions.ahead_at_end
    price, hardness, stirred, worked = map(
        np.array, zip(*(one.climate for one in done), strict=True)
    )
    price, hardness = (np.where(windows[:, None], one, 0).sum(axis=0) for one in (price, hardness))
    return _Annealed(joined, Climate(price, hardness, stirred.mean(axis=0), worked.mean(axis=0)))


def cool_together(
    annealer: GeneralAnnealer, seconds: float, workers: Workers, offers: Offers
) -> float:
    """Anneal the whole plan for most of these seconds. Return the share of them that has passed."""
    problem, began, deadline = annealer.problem, clock.now(), current().deadline
    count, periods = window_count(problem, workers.size), len(problem.periods)
    length = max(_ROUND_SECONDS_PER_CELL * problem.plant.setup_cost.size, _SHORTEST_ROUND)
    length = min(length, seconds / _FEWEST_ROUNDS)
    state = _Annealed(decisions_in(problem, annealer.schedule), annealer.climate)

    def offered() -> Plan:
        _take(annealer, *state)
        return annealer.best()

    while (progress := (clock.now() - began) / seconds) < _SHARED_UNTIL - length / seconds / 2:
        if clock.expired(deadline):
            break
        turned = (np.arange(periods) + generator().randrange(periods)) % periods
        windows = turned * count // periods == np.arange(count)[:, None]
        run = problem, annealer.scales, annealer.heat, *state
        stretch = progress, progress + length / seconds
        pieces = [
            _Piece(*run, window, stretch, length, generator().getrandbits(63)) for window in windows
        ]
        done: list[Any] = [None] * count
        workers.run(_anneal_piece, pieces, deadline, done.__setitem__)
        state = _joined(problem, state.decisions, windows, done)
        offers(offered)
    _take(annealer, *state)
    annealer.resume_at(progress)
    return progress
