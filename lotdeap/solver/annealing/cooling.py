"""Takes an engine from hot to cold, by a count of moves or by the clock, and times its moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lotdeap.core import clock
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, per_problem
from lotdeap.solver.job import Incumbent, Job
from lotdeap.solver.simplifying import searched

_MEASURED_SECONDS = 0.05  # The pace then stays as it is, so that a run can plan by it.
_ASSUMED_MOVES, _ASSUMED_SECONDS = 1_000, 1.2e-3  # Until moves are measured.
CASCADE = 3  # About how many items a move changes on several levels.
_BATCHES, _FEWEST_BATCHES = 100, 12  # In a run, and in a very short one.
_LARGEST_BATCH = 10_000
_FIRST_BATCH, _SMALLEST_BATCH, _FASTEST_GROWTH = 20, 5, 3
_MOST_IN_A_CALL = 1_000_000  # Moves. An engine that has none to try returns at once.
_SHORTEST_CALL = 0.001  # Seconds. Else the work between calls would take most of the time.
_LONGEST_CALL = 0.02  # Seconds, so that a kernel returns in time for deadlines and Ctrl-C.
_SECONDS_APART, _MOST_FOR_OFFERS = 0.2, 0.02  # Between two offers, and their share of the time.


@dataclass
class Pace:
    moves: float
    seconds: float

    def note(self, moves: int, seconds: float) -> None:
        if self.seconds < _MEASURED_SECONDS:
            self.moves, self.seconds = self.moves + moves, self.seconds + seconds


@per_problem
def pace_of(problem: Problem) -> Pace:
    cascade = CASCADE if len(problem.plant.component) else 1
    return Pace(_ASSUMED_MOVES, _ASSUMED_SECONDS * cascade)


def sweep_seconds(problem: Problem) -> float:
    """How long it takes to draw one move for each route and period."""
    pace = pace_of(searched(problem))
    return pace.seconds / pace.moves * problem.plant.setup_cost.size


class Annealer(Protocol):
    problem: Problem
    job: Job

    def walk(self, progress: float, moves: int) -> None:
        """Draw moves at the temperature that belongs to this share of the run."""

    def best(self) -> Plan:
        """The best plan met."""


class Offers:
    """Offers a plan now and then, so that a long annealing shows its progress."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.due = clock.now() + _SECONDS_APART

    def __call__(self, best: Callable[[], Plan]) -> None:
        if (began := clock.now()) >= self.due:
            self.incumbent.offer(best())
            self.incumbent.report()
            self.due = clock.now() + max(_SECONDS_APART, (clock.now() - began) / _MOST_FOR_OFFERS)


def _timed_walk(annealer: Annealer, progress: float, moves: int) -> None:
    began = clock.now()
    annealer.walk(progress, moves)
    annealer.job.counts.moves += moves
    pace_of(annealer.problem).note(moves, clock.now() - began)


def cool_by_count(annealer: Annealer, moves: float, deadline: float) -> float:
    """Return the share of the moves that were drawn."""
    batch = int(np.clip(moves / _BATCHES, 2 * _SMALLEST_BATCH, _LARGEST_BATCH))
    for drawn in range(0, math.ceil(moves), batch):
        if clock.expired(deadline):
            return drawn / moves
        _timed_walk(annealer, drawn / moves, batch)
    return 1.0


def cool_by_clock(
    annealer: Annealer,
    seconds: float,
    stretch: tuple[float, float] = (0.0, 1.0),
    offers: Offers | None = None,
    heeds_ctrl_c: bool = True,
) -> float:
    """Go through a stretch of the run's progress in these seconds. Return where it has ended."""
    began, batch, (start, end) = clock.now(), _FIRST_BATCH, stretch
    usual = max(seconds / _BATCHES / (end - start), min(_SHORTEST_CALL, seconds / _FEWEST_BATCHES))
    while (called := clock.now()) < began + seconds:
        progress = start + (end - start) * (called - began) / seconds
        if heeds_ctrl_c and clock.interrupted():
            return progress
        _timed_walk(annealer, progress, batch)
        wanted = min(usual, _LONGEST_CALL, began + seconds - clock.now())
        pace = wanted / max(clock.now() - called, 1e-6)
        batch = int(np.clip(batch * min(pace, _FASTEST_GROWTH), _SMALLEST_BATCH, _MOST_IN_A_CALL))
        if offers:
            offers(annealer.best)
    return end
