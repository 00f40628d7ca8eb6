"""Stopping rules, which combine with `|` and `&`, and when a search restarts."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

from lotdeap.core.errors import require
from lotdeap.core.plan import Plan
from lotdeap.solver.exact.claims import gap_of


@dataclass(frozen=True)
class Status:
    """Where a run stands, at this `generation` and after so many `seconds`.

    `stagnation` counts the generations since its best last improved. `best` is its best plan, and
    `lower_bound` what is proven, or None.
    """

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
    """A stopping rule: `Stop(lambda status: ...)`.

    The run ends once `holds(status)`, which is asked between generations. `seconds` and
    `generations` are limits by which it is sure to hold. Operators keep to them.
    """

    holds: Callable[[Status], bool]
    seconds: float = math.inf
    generations: float = math.inf

    def __or__(self, other: "Stop") -> "Stop":
        limits = min(self.seconds, other.seconds), min(self.generations, other.generations)
        return _kind_of(self, other)(lambda now: self.holds(now) or other.holds(now), *limits)

    def __and__(self, other: "Stop") -> "Stop":
        limits = max(self.seconds, other.seconds), max(self.generations, other.generations)
        return _kind_of(self, other)(lambda now: self.holds(now) and other.holds(now), *limits)


class _PlainStop(Stop):
    """A rule that draws no random numbers."""


def _kind_of(*rules: Stop) -> type[Stop]:
    return _PlainStop if all(isinstance(rule, _PlainStop) for rule in rules) else Stop


def after_seconds(seconds: float) -> Stop:
    """Stop after so many `seconds`, not counting compilation."""
    valid = isinstance(seconds, Real) and 0 < float(seconds) < math.inf
    require(valid, f"the time limit must be a positive number of seconds, not {seconds!r}")
    return _PlainStop(lambda status: status.seconds >= seconds, seconds=float(seconds))


def after_generations(count: int) -> Stop:
    """Stop after `count` generations. The first population is generation 0."""
    valid = isinstance(count, Integral) and int(count) >= 0
    require(valid, f"generations must be a whole number from 0, not {count!r}")
    return _PlainStop(lambda status: status.generation >= count, generations=count)


def after_stagnation(generations: int) -> Stop:
    """Stop after so many `generations` without a better plan."""
    return _PlainStop(lambda status: status.stagnation >= generations)


def within_gap(gap: float) -> Stop:
    """Stop once a plan is proven within this `gap` of the optimum: 0.01 is 1%."""
    return _PlainStop(lambda status: status.gap is not None and status.gap <= gap)


_DEFAULT = after_generations(100)
_NEVER = _PlainStop(lambda _: False)


@dataclass(frozen=True)
class Limits:
    """A search's own rule ends one of its runs, unless it is a time limit or is replaced."""

    stop: Stop  # Ends everything.
    restart: Stop | None  # Ends one run of the search.
    counts_runs: bool  # Whether the search's last run is the end.

    @classmethod
    def of(cls, given: Stop | None, own: Stop | None) -> "Limits":
        if own is None:
            return cls(given or _DEFAULT, None, False)
        if own.seconds < math.inf:
            return cls(given or own, None, False)
        if given is None:
            return cls(_NEVER, own, True)
        return cls(given, own if given.generations == math.inf else None, False)

    @property
    def draws_nothing(self) -> bool:
        return _kind_of(self.stop, self.restart or _NEVER) is _PlainStop

    @property
    def time_limit(self) -> float | None:
        """The seconds by which operators may size their work. Counted runs must repeat."""
        is_timed = self.stop.seconds < math.inf and self.stop.generations == math.inf
        return self.stop.seconds if is_timed else None


def first_of(stop: Stop | None, time_limit: float | None, generations: int | None) -> Stop | None:
    """The rule that holds once any of those does that are given."""
    rules = [] if stop is None else [stop]
    rules += [] if time_limit is None else [after_seconds(time_limit)]
    rules += [] if generations is None else [after_generations(generations)]
    return functools.reduce(Stop.__or__, rules) if rules else None
