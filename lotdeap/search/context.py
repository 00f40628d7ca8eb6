"""What an operator may know of the run that calls it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from lotdeap.exact.claims import refutes
from lotdeap.model.plan import Plan, better
from lotdeap.runtime import clock

REFUTED = "a checked plan costs less than a bound that was computed, so that bound was dropped"


@dataclass
class Context:
    """One island's view of its run.

    `memory` is the place for an algorithm's state: it travels to workers and into checkpoints.
    It holds numbers and numpy arrays. Under `toolbox.map`, changes to its numbers add up.
    """

    memory: dict[str, Any] = field(default_factory=dict)
    generation: int = 0
    island: int = 0
    diversity: Callable[[], float] | None = None
    best: Plan | None = None
    bound: float = 0.0
    caveat: str = ""  # Why no better bound is proven, if the problem's numbers are the cause.
    front: list[Any] | None = None  # The fittest individuals, if the fitness is the user's own.
    deadline: float = math.inf
    time_limit: float | None = None  # Set only if the run may size its work by the clock.
    core_share: float = 1.0  # Below 1 when islands take turns on the workers.
    workers: Any = None
    in_run: bool = False
    on_progress: Callable[["Context"], None] | None = None

    def offer(self, plan: Plan) -> None:
        """Keep a plan if it is the best so far."""
        if (best := better(self.best, plan)) is not self.best:
            self.best = best
            if refutes(best, self.bound):
                self.bound, self.caveat = 0.0, REFUTED
            self.report()

    def prove(self, bound: float) -> None:
        """Keep a proven lower bound if it is the highest so far."""
        if refutes(self.best, bound):
            self.caveat = REFUTED
        elif bound > self.bound:
            self.bound = float(bound)
            self.report()

    def report(self) -> None:
        """Tell whoever watches the run where it stands."""
        if self.on_progress:
            self.on_progress(self)

    def deadline_in(self, seconds: float | None) -> float:
        return self.deadline if seconds is None else min(self.deadline, clock.now() + seconds)


_current: ContextVar[Context | None] = ContextVar("lotdeap context", default=None)


def current() -> Context:
    """The run's context, or a blank one in a loop that is not lotdeap's."""
    return _current.get() or Context()


@contextmanager
def entered(context: Context) -> Iterator[Context]:
    token = _current.set(context)
    try:
        yield context
    finally:
        _current.reset(token)


class Remembered:
    """A number of an algorithm's part, kept under its name in the run's `memory`.

    Outside a run the part keeps it itself.
    """

    def __init__(self, default: float) -> None:
        self.default = default

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name.lstrip("_")

    def __get__(self, part: Any, _: Any = None) -> Any:
        return self.default if part is None else memory_of(part).get(self.name, self.default)

    def __set__(self, part: Any, value: float) -> None:
        memory_of(part)[self.name] = value


def memory_of(part: Any) -> dict[str, Any]:
    return current().memory if current().in_run else vars(part).setdefault("_memory", {})
