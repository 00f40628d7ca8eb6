"""Shares one annealing run out among workers, by windows of periods.

In each round every worker gets the whole schedule, and draws moves in a window of its own. Few
moves are kept, so the main process can take one worker's schedule and try the others' kept moves on
it again. That rejects those which clash: a move reaches far beyond its window on several levels.
"""

import math
from random import Random
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.kernels.jit import Array
from lotdeap.core.problem import Problem
from lotdeap.solver.annealing.cooling import Offers, cool_by_clock
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat, PenaltyState
from lotdeap.solver.annealing.general.running import set_free
from lotdeap.solver.annealing.general.scales import Scales
from lotdeap.solver.annealing.general.walk import replay
from lotdeap.solver.annealing.schedule.loading import Decisions, decisions_in, load_decisions
from lotdeap.solver.job import Counts, Incumbent, Job, Pool
from lotdeap.solver.parameters import Tuning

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
    tuning: Tuning
    decisions: Decisions
    penalties: PenaltyState
    window: Array  # By period.
    stretch: tuple[float, float]  # Of the run's progress.
    seconds: float
    seed: int


class _Annealed(NamedTuple):
    decisions: Decisions
    penalties: PenaltyState
    moves: Array  # Those that were kept, as in `Walk`.
    draws: Array
    counts: Counts


def is_large_enough(problem: Problem) -> bool:
    return problem.plant.setup_cost.size >= _FEWEST_CELLS


def window_count(problem: Problem, workers: int) -> int:
    """How many workers can anneal one plan at once."""
    return max(min(workers, len(problem.periods) // _NARROWEST), 1)


def _take(annealer: GeneralAnnealer, decisions: Decisions, penalties: PenaltyState) -> None:
    for own, given in zip(annealer.penalties, penalties, strict=True):
        own[:] = given
    load_decisions(annealer.problem, annealer.schedule, decisions)


def _anneal_piece(piece: _Piece, deadline: float) -> _Annealed:
    began, room = clock.now(), math.ceil(piece.seconds * _MOST_KEPT_A_SECOND)
    job = Job(Random(piece.seed), piece.tuning, Incumbent(piece.problem), deadline)
    annealer = GeneralAnnealer(piece.problem, piece.scales, piece.heat, job, room)
    annealer.set_progress(piece.stretch[0])
    _take(annealer, piece.decisions, piece.penalties)
    set_free(annealer.state, np.broadcast_to(piece.window, annealer.schedule.lot.shape))
    annealer.resume_at(piece.stretch[0])
    cool_by_clock(annealer, min(began + piece.seconds, deadline) - clock.now(), piece.stretch)
    return _found_by(annealer)


def _found_by(annealer: GeneralAnnealer) -> _Annealed:
    w, decisions = annealer.state, decisions_in(annealer.problem, annealer.schedule)
    return _Annealed(
        decisions,
        annealer.penalties,
        w.kept[: w.kept_count],
        w.kept_draw[: w.kept_count],
        annealer.job.counts,
    )


def _join(annealer: GeneralAnnealer, windows: Array, done: list[_Annealed]) -> None:
    """Give the annealer what all workers have found, and each window's prices from its own."""
    states = zip(*(one.penalties for one in done), strict=True)
    price, penalty_factor, accepted_change, work = map(np.array, states)
    price, penalty_factor = (
        np.where(windows[:, None], one, 0).sum(axis=0) for one in (price, penalty_factor)
    )
    first, *others = sorted(done, key=lambda one: -len(one.moves))
    _take(
        annealer,
        first.decisions,
        PenaltyState(price, penalty_factor, accepted_change.mean(axis=0), work.mean(axis=0)),
    )
    for one in done:
        annealer.job.counts.add(one.counts)
    for other in others:
        replay(annealer.problem.plant, annealer.schedule, annealer.state, other.moves, other.draws)


def cool_together(
    annealer: GeneralAnnealer, seconds: float, workers: Pool, offers: Offers
) -> float:
    """Anneal the whole plan for most of these seconds. Return the share of them that has passed."""
    problem, job, began = annealer.problem, annealer.job, clock.now()
    count, periods = window_count(problem, workers.size), len(problem.periods)
    length = max(_ROUND_SECONDS_PER_CELL * problem.plant.setup_cost.size, _SHORTEST_ROUND)
    length = min(length, seconds / _FEWEST_ROUNDS)
    while (progress := (clock.now() - began) / seconds) < _SHARED_UNTIL - length / seconds / 2:
        if clock.expired(job.deadline):
            break
        turned = (np.arange(periods) + job.rng.randrange(periods)) % periods
        windows = turned * count // periods == np.arange(count)[:, None]
        decisions = decisions_in(problem, annealer.schedule)
        run = problem, annealer.scales, annealer.heat, job.tuning, decisions, annealer.penalties
        stretch = progress, progress + length / seconds
        pieces = [
            _Piece(*run, window, stretch, length, job.rng.getrandbits(63)) for window in windows
        ]
        done: list[Any] = [None] * count
        workers.run(_anneal_piece, pieces, job.deadline, done.__setitem__)
        annealer.set_progress(stretch[1])
        _join(annealer, windows, done)
        annealer.rescale(stretch[1])
        offers(annealer.best)
    annealer.resume_at(progress)
    return progress
