"""What the solver is given beside a plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any, Protocol

from lotdeap.core import clock, randomness
from lotdeap.core.errors import require
from lotdeap.core.plan import Plan, better, plan_of
from lotdeap.core.problem import Problem
from lotdeap.solver.exact.claims import is_settled, refutes
from lotdeap.solver.parameters import Tuning, tuning_for

_FOREIGN = "the plan is of another problem than the run's: make it a Plan of the run's problem"
REFUTED = "a checked plan costs less than a bound that was computed, so that bound was dropped"


@dataclass
class Incumbent:
    """The best plan and the best bound that are known for one problem."""

    problem: Problem | None = None  # Without one, it becomes that of the first plan.
    best: Plan | None = None
    bound: float = 0.0
    caveat: str = ""  # Why no better bound is proven, if the problem's numbers are the cause.
    on_progress: Callable[[], None] | None = None

    def belongs_to(self, problem: Problem) -> bool:
        """Whether the problem has the same data. Its code may differ, since plans are rechecked."""
        own = self.problem
        return own is problem or (own is not None and own.fingerprint == problem.fingerprint)

    def offer(self, plan: Plan) -> None:
        """Keep a plan if it is the best so far."""
        self.problem = self.problem or plan.problem
        if plan.problem is not self.problem:
            require(self.belongs_to(plan.problem), _FOREIGN)
            plan = plan_of(self.problem, plan.route_lots, plan.choices)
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
        """Tell whoever watches where the search stands."""
        if self.on_progress:
            self.on_progress()

    def tell_plans(self, on_plan: Callable[[Plan], None]) -> None:
        """From now on, pass on each better plan."""
        told = [self.best]

        def tell() -> None:
            if self.best is not None and self.best is not told[0]:
                told[0] = self.best
                on_plan(self.best)

        self.on_progress = tell

    @property
    def lacks_feasible_plan(self) -> bool:
        """Whether all the plans so far, and there are some, are infeasible."""
        return self.best is not None and not self.best.feasible

    @property
    def is_settled(self) -> bool:
        return is_settled(self.best, self.bound)


@dataclass
class Counts:
    """Effort that does not depend on the machine."""

    evaluations: int = 0
    moves: int = 0

    def add(self, other: "Counts") -> None:
        self.evaluations += other.evaluations
        self.moves += other.moves


class Pool(Protocol):
    """Processes that can share the work."""

    size: int

    def run(
        self,
        work: Callable[[Any, float], Any],
        tasks: Sequence[Any],
        deadline: float,
        on_result: Callable[[int, Any], None],
    ) -> None: ...


@dataclass(frozen=True)
class Job:
    """The solver draws from `rng`, ends by `deadline`, and tells the `incumbent` what it finds."""

    rng: Random
    tuning: Tuning
    incumbent: Incumbent
    deadline: float = math.inf
    time_limit: float | None = None  # Set only if work may be sized by the clock.
    pool: Pool | None = None
    counts: Counts = field(default_factory=Counts)

    def deadline_in(self, seconds: float | None) -> float:
        return self.deadline if seconds is None else min(self.deadline, clock.now() + seconds)

    def after_share(self, share: float) -> float:
        """The moment at which this share of the time limit will have passed."""
        return self.deadline_in(self.time_limit and share * self.time_limit)


def lone_job(problem: Problem, seed: int | str, deadline: float = math.inf) -> Job:
    """A job that nobody watches."""
    return Job(
        Random(randomness.number_from(seed)), tuning_for(problem), Incumbent(problem), deadline
    )
