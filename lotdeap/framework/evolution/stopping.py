"""Stopping rules, which combine with `|` and `&`, and when a search restarts."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from lotdeap.core.errors import InputError, require
from lotdeap.core.plan import Plan
from lotdeap.solver.exact.claims import gap_of


@dataclass(frozen=True)
class Status:
    """Where a run stands, at this `generation` and after so many `seconds`.

    `stagnation` counts the generations since its best last improved. `best` is its best plan, and
    `lower_bound` what is proven, or None. Its effort so far, on all islands and workers, is so many
    `evaluations` (calls of `toolbox.evaluate`), `moves` of lotdeap's local searches, and
    `cpu_seconds`.
    """

    generation: int
    seconds: float
    stagnation: int
    best: Plan | None
    lower_bound: float | None
    evaluations: int = 0
    moves: int = 0
    cpu_seconds: float = 0.0

    @property
    def gap(self) -> float | None:
        """How far the best feasible plan may lie above the optimum, as a share of its cost."""
        return gap_of(self.best, self.lower_bound)


@dataclass(frozen=True)
class Stop:
    """A stopping rule: `Stop(lambda status: ...)`. Join rules with `|` and `&`.

    The run ends once `holds(status)`, which is asked after every generation. `seconds` and
    `generations` are limits by which it is sure to hold. Operators keep to them.
    """

    holds: Callable[[Status], bool]
    seconds: float = math.inf
    generations: float = math.inf

    def __or__(self, other: "Stop") -> "Stop":
        limits = min(self.seconds, other.seconds), min(self.generations, other.generations)
        return _joined(
            (self, other),
            Stop(lambda now: self.holds(now) or other.holds(now), *limits),
            lambda now: min(generations_before(self, now), generations_before(other, now)),
        )

    def __and__(self, other: "Stop") -> "Stop":
        limits = max(self.seconds, other.seconds), max(self.generations, other.generations)
        untimed = [rule for rule in (self, other) if rule.seconds == math.inf]
        return _joined(
            (self, other),
            Stop(lambda now: self.holds(now) and other.holds(now), *limits),
            lambda now: max((generations_before(rule, now) for rule in untimed), default=1),
        )

    def __bool__(self) -> bool:
        raise InputError(
            "join stopping rules with | or &: Python's `or` and `and` would drop one of them"
        )


@dataclass(frozen=True)
class PlainStop(Stop):
    """A rule that draws no random numbers, and may know that it cannot hold for a while."""

    ahead: Callable[[Status], float] | None = None


def generations_before(rule: Stop, status: Status) -> float:
    """How many generations islands can run before the rule may hold, but for its time limit."""
    return max(rule.ahead(status), 1) if isinstance(rule, PlainStop) and rule.ahead else 1


def _joined(parts: tuple[Stop, Stop], rule: Stop, ahead: Callable[[Status], float]) -> Stop:
    if not all(isinstance(part, PlainStop) for part in parts):
        return rule
    return PlainStop(rule.holds, rule.seconds, rule.generations, ahead)


def _require_seconds(seconds: float, name: str) -> None:
    valid = isinstance(seconds, Real) and 0 < float(seconds) < math.inf
    require(valid, f"{name} must be a positive number of seconds, not {seconds!r}")


def _require_count(count: int, name: str) -> None:
    valid = isinstance(count, Integral) and int(count) >= 0
    require(valid, f"{name} must be a whole number from 0, not {count!r}")


def after_seconds(seconds: float) -> Stop:
    """Stop after so many `seconds`, not counting compilation."""
    _require_seconds(seconds, "the time limit")
    return PlainStop(lambda now: now.seconds >= seconds, float(seconds), ahead=lambda _: math.inf)


def after_generations(count: int) -> Stop:
    """Stop after `count` generations. The first population is generation 0."""
    _require_count(count, "generations")
    return PlainStop(
        lambda now: now.generation >= count, math.inf, count, lambda now: count - now.generation
    )


def after_evaluations(count: int) -> Stop:
    """Stop with the generation in which all islands together reach this `count` of evaluations."""
    _require_count(count, "evaluations")
    return _after_effort("evaluations", count)


def after_moves(count: int) -> Stop:
    """Stop with the generation in which lotdeap's local searches reach this `count` of moves."""
    _require_count(count, "moves")
    return _after_effort("moves", count)


def after_cpu_seconds(seconds: float) -> Stop:
    """Stop with the generation in which all processes together reach these processor `seconds`."""
    _require_seconds(seconds, "the processor time")
    return PlainStop(lambda now: now.cpu_seconds >= seconds)


def _after_effort(kind: str, count: int) -> Stop:
    def holds(now: Status) -> bool:
        if not getattr(now, kind) and count and now.generation >= _IDLE_GENERATIONS:
            raise InputError(f"this search makes no {kind}, so give it another budget")
        return getattr(now, kind) >= count

    return PlainStop(holds)


def after_stagnation(generations: int) -> Stop:
    """Stop after so many `generations` without a better plan."""
    return PlainStop(
        lambda now: now.stagnation >= generations, ahead=lambda now: generations - now.stagnation
    )


def after_idle_epoch(interval: int) -> Stop:
    """Stop at a migration, if no better plan has come since the last one."""
    return PlainStop(
        lambda now: now.stagnation >= interval and now.generation % interval == 0,
        ahead=lambda now: interval - now.generation % interval,
    )


def within_gap(gap: float) -> Stop:
    """Stop once a plan is proven within this `gap` of the optimum: 0.01 is 1%."""
    return PlainStop(lambda status: status.gap is not None and status.gap <= gap)


_IDLE_GENERATIONS = 500  # A budget that they have not touched will never be spent.
_DEFAULT = after_generations(100)
_NEVER = PlainStop(lambda _: False, ahead=lambda _: math.inf)


@dataclass(frozen=True)
class Limits:
    """A search's own rule ends one of its runs, unless it is a time limit or is replaced."""

    stop: Stop  # Ends everything.
    restart: Stop | None  # Ends one run of the search.
    counts_runs: bool  # Whether the search's last run is the end.

    @classmethod
    def of(cls, given: Stop | None, own: Stop | None) -> "Limits":
        require(
            given is None or isinstance(given, Stop),
            "stop must be a Stop, such as after_seconds(10)",
        )
        if own is None:
            return cls(_DEFAULT if given is None else given, None, False)
        if own.seconds < math.inf:
            return cls(own if given is None else given, None, False)
        if given is None:
            return cls(_NEVER, own, True)
        return cls(given, own if given.generations == math.inf else None, False)

    @property
    def draws_nothing(self) -> bool:
        return all(
            rule is None or isinstance(rule, PlainStop) for rule in (self.stop, self.restart)
        )

    @property
    def time_limit(self) -> float | None:
        """The seconds by which operators may size their work. Counted runs must repeat."""
        is_timed = self.stop.seconds < math.inf and self.stop.generations == math.inf
        return self.stop.seconds if is_timed else None


BUDGETS: dict[str, Callable[[Any], Stop]] = {
    "time_limit": after_seconds,
    "generations": after_generations,
    "evaluations": after_evaluations,
    "moves": after_moves,
    "cpu_seconds": after_cpu_seconds,
}


def first_of(stop: Stop | None, **budgets: float | None) -> Stop | None:
    """The rule that holds once any of those does that are given."""
    rules = [] if stop is None else [stop]
    rules += [BUDGETS[kind](amount) for kind, amount in budgets.items() if amount is not None]
    return functools.reduce(Stop.__or__, rules) if rules else None
