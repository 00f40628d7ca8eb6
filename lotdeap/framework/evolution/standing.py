"""What a run has reached and spent, as it hears of that from its islands."""

import dataclasses
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

from lotdeap.core import clock
from lotdeap.core.plan import Plan, better, rank
from lotdeap.core.problem import Problem
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.checkpoint import Checkpoint, Latest, State
from lotdeap.framework.evolution.islands import Epoch
from lotdeap.framework.evolution.objectives import update_front
from lotdeap.framework.evolution.stopping import Status
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.framework.gains import Account
from lotdeap.solver.exact.claims import can_bound, is_settled, refutes
from lotdeap.solver.job import REFUTED, Counts

_OWN_FITNESS = "the fitness is your own, and the model's bounds do not hold for it"
_OWN_COST = "a cost of your own may be negative; for a bound, declare it never_negative"
Callback = Callable[[Status], Any]


@dataclasses.dataclass
class Standing:
    """The run's state, and the plans that have been found since its last whole generation."""

    problem: Problem
    state: State
    checkpoint: Checkpoint | None
    has_own_fitness: bool

    def __post_init__(self) -> None:
        self.began = clock.now() - self.state.seconds
        self.processor_began = clock.processor_seconds() - self.state.cpu_seconds
        self.front: list[Individual] = []
        self.fittest: Plan | None = None
        # It stays out of the state, so that a run which resumes repeats an unbroken one.
        self.latest = (
            self.checkpoint.latest.plan if self.checkpoint and self.checkpoint.latest else None
        )
        self._hearing = threading.Lock()

    def status(self, under_way: Counts | None = None) -> Status:
        state, counts = self.state, dataclasses.replace(self.state.account.counts)
        counts.add(under_way or Counts())
        generation, seconds = max(state.generation, 0), clock.now() - self.began
        best, bound = state.best, None
        if self.has_own_fitness:  # The model's bound says nothing of another fitness.
            best = self.fittest
        elif state.bound < math.inf and can_bound(self.problem):
            # A bound that a plan refutes is dropped, so only rounding can lift this past a plan.
            bound = min(state.bound, best.cost) if best and best.feasible else state.bound
        effort = counts.evaluations, counts.moves, clock.processor_seconds() - self.processor_began
        return Status(generation, seconds, generation - state.improved, best, bound, *effort)

    def hear(self, plan: Plan) -> None:
        """Keep a plan safe, from whichever thread."""
        with self._hearing:
            if plan.problem == self.problem and better(self.latest, plan) is not self.latest:
                self.latest = plan
                if self.checkpoint:
                    self.checkpoint.note(Latest(plan, clock.now() - self.began))

    def take(self, plan: Plan | None, bound: float, generation: int) -> None:
        state = self.state
        if plan is not None and better(state.best, plan) is not state.best:
            state.best = plan
            state.improved = state.improved if self.has_own_fitness else generation
            self.hear(plan)
        claims = state.bound, bound
        standing = [claim for claim in claims if not refutes(state.best, claim)]
        state.bound = float(max(standing, default=0.0))
        if len(standing) < len(claims):
            state.caveat = REFUTED

    def take_front(self, front: list[Individual], toolbox: Toolbox, generation: int) -> None:
        leader = self.front[0] if self.front else None
        if update_front(self.front, front):
            self.state.improved = max(self.state.improved, generation)
        if self.front and self.front[0] is not leader:
            self.fittest = toolbox.decode(self.front[0])

    def take_epochs(self, epochs: Sequence[Epoch]) -> None:
        """The islands started from one plan, so only the best of them has saved anything."""
        state, account = self.state, Account()
        ranks = [(rank(one.best), one.improved, n) for n, one in enumerate(epochs) if one.best]
        winner = epochs[min(ranks)[-1]] if ranks else None
        if winner is not None:
            self.take(winner.best, 0.0, winner.improved)
        for part in (state.account, *(epoch.account for epoch in epochs)):
            counts_all = part is state.account or (winner is not None and part is winner.account)
            account.add(part, 1.0 if counts_all else 0.0)
        state.account = account
        for epoch in epochs:
            state.caveat = epoch.caveat or state.caveat
            self.take(None, epoch.bound, epoch.reached)

    def caveat(self) -> str:
        if self.has_own_fitness:
            return _OWN_FITNESS
        if is_settled(self.state.best, self.state.bound):
            return ""
        return self.state.caveat if can_bound(self.problem) else _OWN_COST
