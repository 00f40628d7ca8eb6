"""Stopping rules, which combine with `|` and `&`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

from lotdeap.exact.claims import gap_of
from lotdeap.model.plan import Plan
from lotdeap.runtime.errors import require


@dataclass(frozen=True)
class Status:
    """Where a run stands. `stagnation` counts the generations since its best last improved."""

    generation: int
    seconds: float
    stagnation: int
    best: Plan | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        """How far the best feasible plan may lie above the optimum, as a share of its cost."""
        return gap_of(self.best, self.lower_bound)


@dataclass(frozen=True)
class Stop:
    """A stopping rule: `Stop(lambda status: ...)`. It is asked between generations.

    `seconds` and `generations` are limits by which it is sure to hold. Operators keep to them.
    """

    holds: Callable[[Status], bool]
    seconds: float = math.inf
    generations: float = math.inf

    def __or__(self, other: "Stop") -> "Stop":
        limits = min(self.seconds, other.seconds), min(self.generations, other.generations)
        return Stop(lambda status: self.holds(status) or other.holds(status), *limits)

    def __and__(self, other: "Stop") -> "Stop":
        limits = max(self.seconds, other.seconds), max(self.generations, other.generations)
        return Stop(lambda status: self.holds(status) and other.holds(status), *limits)


def after_seconds(seconds: float) -> Stop:
    """Stop after this much time, not counting compilation."""
    valid = isinstance(seconds, Real) and 0 < float(seconds) < math.inf
    require(valid, f"the time limit must be a positive number of seconds, not {seconds!r}")
    return Stop(lambda status: status.seconds >= seconds, seconds=float(seconds))


def after_generations(count: int) -> Stop:
    """Stop after this many generations. The first population is generation 0."""
    valid = isinstance(count, Integral) and int(count) >= 0
    require(valid, f"generations must be a whole number from 0, not {count!r}")
    return Stop(lambda status: status.generation >= count, generations=count)


def after_stagnation(generations: int) -> Stop:
    """Stop after this many generations without a better plan."""
    return Stop(lambda status: status.stagnation >= generations)


def within_gap(gap: float) -> Stop:
    """Stop once a plan is proven within this share of the optimum: 0.01 is 1%."""
    return Stop(lambda status: status.gap is not None and status.gap <= gap)
