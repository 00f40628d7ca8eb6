"""Shares one annealing run out among workers, by windows of periods.

In each round every worker gets the whole schedule, and draws moves in a window of its own. Few
moves are kept, so the main process can take one worker's schedule and try the others' kept moves on
it again. That rejects those which clash: a move reaches far beyond its window on several levels.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lotdeap.model.problem import Problem
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import generator
from lotdeap.search.context import current
from lotdeap.search.cooling import Offers, cool_by_clock
from lotdeap.search.general.annealer import Climate, GeneralAnnealer, Heat
from lotdeap.search.general.running import set_free
from lotdeap.search.general.scales import Scales
from lotdeap.search.general.walk import replay
from lotdeap.search.schedule.loading import Decisions, decisions_in, load_decisions

_NARROWEST = 4  # Periods of a window.
_FEWEST_CELLS = 5_000  # In smaller plans, separate runs are of more use.
_ROUND_SECONDS_PER_CELL = 4e-6  # Sending and loading a schedule then take a small share of a round.
_SHORTEST_ROUND, _FEWEST_ROUNDS = 0.08, 20
_MOST_KEPT_A_SECOND = 200_000
_SHARED_UNTIL = 0.95  # Of a run. One process ends it, since it must see all overloads.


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
    moves: Array  # Those that were kept, as in `Walk`.
    draws: Array


def is_large_enough(problem: Problem) -> bool:
    return problem.plant.setup_cost.size >= _FEWEST_CELLS


def window_count(problem: Problem, workers: int) -> int:
    """How many workers can anneal one plan at once."""
    return max(min(workers, len(problem.periods) // _NARROWEST), 1)


def _take(annealer: GeneralAnnealer, decisions: Decisions, climate: Climate) -> None:
    for own, given in zip(annealer.climate, climate, strict=True):
        own[:] = given
    load_decisions(annealer.problem, annealer.schedule, decisions)


def _anneal_piece(piece: _Piece, deadline: float) -> _Annealed:
    began, room = clock.now(), math.ceil(piece.seconds * _MOST_KEPT_A_SECOND)
    annealer = GeneralAnnealer(piece.problem, piece.scales, piece.heat, room)
    annealer.schedule.rng[0] = piece.seed
    annealer.set_progress(piece.stretch[0])
    _take(annealer, piece.decisions, piece.climate)
    set_free(annealer.state, np.broadcast_to(piece.window, annealer.schedule.lot.shape))
    annealer.resume_at(piece.stretch[0])
    cool_by_clock(annealer, min(began + piece.seconds, deadline) - clock.now(), piece.stretch)
    return _found_by(annealer)


def _found_by(annealer: GeneralAnnealer) -> _Annealed:
    w, decisions = annealer.state, decisions_in(annealer.problem, annealer.schedule)
    return _Annealed(
        decisions, annealer.climate, w.kept[: w.kept_count], w.kept_draw[: w.kept_count]
    )


def _join(annealer: GeneralAnnealer, windows: Array, done: list[_Annealed]) -> None:
    """Give the annealer what all workers have found, and each window's prices from its own."""
    climates = zip(*(one.climate for one in done), strict=True)
    price, hardness, stirred, worked = map(np.array, climates)
    price, hardness = (np.where(windows[:, None], one, 0).sum(axis=0) for one in (price, hardness))
    first, *others = sorted(done, key=lambda one: -len(one.moves))
    _take(
        annealer,
        first.decisions,
        Climate(price, hardness, stirred.mean(axis=0), worked.mean(axis=0)),
    )
    for other in others:
        replay(annealer.problem.plant, annealer.schedule, annealer.state, other.moves, other.draws)


def cool_together(annealer: GeneralAnnealer, seconds: float, workers: Any, offers: Offers) -> float:
    """Anneal the whole plan for most of these seconds. Return the share of them that has passed."""
    problem, began, deadline = annealer.problem, clock.now(), current().deadline
    count, periods = window_count(problem, workers.size), len(problem.periods)
    length = max(_ROUND_SECONDS_PER_CELL * problem.plant.setup_cost.size, _SHORTEST_ROUND)
    length = min(length, seconds / _FEWEST_ROUNDS)
    while (progress := (clock.now() - began) / seconds) < _SHARED_UNTIL - length / seconds / 2:
        if clock.expired(deadline):
            break
        turned = (np.arange(periods) + generator().randrange(periods)) % periods
        windows = turned * count // periods == np.arange(count)[:, None]
        decisions = decisions_in(problem, annealer.schedule)
        run = problem, annealer.scales, annealer.heat, decisions, annealer.climate
        stretch = progress, progress + length / seconds
        pieces = [
            _Piece(*run, window, stretch, length, generator().getrandbits(63)) for window in windows
        ]
        done: list[Any] = [None] * count
        workers.run(_anneal_piece, pieces, deadline, done.__setitem__)
        annealer.set_progress(stretch[1])
        _join(annealer, windows, done)
        annealer.rescale(stretch[1])
        offers(annealer.best)
    annealer.resume_at(progress)
    return progress
