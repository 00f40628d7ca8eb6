"""The generation loop that every algorithm runs in."""

import dataclasses
import functools
import math
import secrets
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from lotdeap.core import clock, randomness
from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import require, warn
from lotdeap.core.matching import carried_over, homeless_lots, periods_behind
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.encoding import has_own_fitness
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.budget import SETTLED_UNAIDED
from lotdeap.framework.evolution.checkpoint import Checkpoint, State
from lotdeap.framework.evolution.islands import Epoch, Island, run_epoch
from lotdeap.framework.evolution.migration import arrivals
from lotdeap.framework.evolution.objectives import update_front
from lotdeap.framework.evolution.result import Result, log_status, logbook
from lotdeap.framework.evolution.search import Search, has_own_generators
from lotdeap.framework.evolution.settings import describe
from lotdeap.framework.evolution.stopping import Limits, Status, Stop
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.framework.parallel.tasks import Workers, results_of
from lotdeap.framework.parallel.workers import pick_workers
from lotdeap.framework.run import ActiveRun, IslandState, current, tallies_of
from lotdeap.solver.exact.claims import can_bound, is_settled, refutes
from lotdeap.solver.exact.proofs import plain_bound, quick_bound
from lotdeap.solver.exact.solutions import whole_model_size
from lotdeap.solver.job import REFUTED

MAX_ISLANDS = 4096
_NO_PROGRESS = 1e-9  # A relative gain that is only rounding.
_OWN_FITNESS = "the fitness is your own, and the model's bounds do not hold for it"
_OWN_COST = "a cost of your own may be negative; for a bound, declare it never_negative"
Callback = Callable[[Status], Any]


def evolve(
    search: Search | Sequence[Search],
    stop: Stop | None = None,
    *,
    seed: int | None = 0,
    workers: int | None = 1,
    islands: int | None = None,
    checkpoint: PathLike | None = None,
    start: Plan | None = None,
    callback: Callback | None = None,
) -> Result:
    """Run a `search`, or several as islands, until `stop`, a proof of optimality or Ctrl-C.

    `stop` replaces the search's own rule. Under SCOOP its workers are used; else `workers` local
    ones, or with None one a core. The result is never worse than `start`. `callback(status)` is
    called as the run goes on. Unless the clock ends it, the `seed` and the count of `islands` fix
    the result. The run is saved in the file `checkpoint`, and goes on from that if it exists.
    """
    searches = [search] if isinstance(search, Search) else search
    valid = isinstance(searches, Sequence) and all(isinstance(one, Search) for one in searches)
    require(valid and len(searches) > 0, "expected a Search, or a list of them for islands")
    problem = searches[0].toolbox.encoding.problem
    same = all(one.toolbox.encoding.problem == problem for one in searches)
    require(same, "all islands must work on the same problem")
    require(seed is None or isinstance(seed, Integral), f"the seed {seed!r} is no whole number")
    require(start is None or isinstance(start, Plan), "start must be a Plan: see lotdeap.read_plan")
    seed = secrets.randbelow(2**31) if seed is None else int(seed)
    limits = Limits.of(stop, searches[0].stop)
    state, file = State([Island() for _ in range(_island_count(searches, islands))]), None
    is_apart = all(map(has_own_generators, searches)) and limits.draws_nothing
    with randomness.under_run_seed(seed), randomness.keeping_apart(is_apart):
        if checkpoint is not None:
            settings = {
                "seed": seed,
                "islands": len(state.islands),
                "algorithm": describe(searches),
            }
            file = Checkpoint(checkpoint, problem, settings)
            state = file.load() or state
            is_past = state.generation > limits.stop.generations
            require(not is_past, f"{checkpoint}: is at generation {state.generation} already")
        start = _as_start(start, problem) if start else None
        with clock.catching_interrupts(), pick_workers(workers).opened() as pool:
            run = Evolution(searches, limits, seed, state, file, start, callback)
            while not run.is_over():
                run.advance(pool)
            return run.finish()


def _as_start(plan: Plan, problem: Problem) -> Plan:
    passed = periods_behind(plan.problem, problem)
    for name in homeless_lots(plan, problem, slice(passed, passed + len(problem.periods))):
        warn("start", f"the problem lacks {name}, so its lots are not taken as they are")
    return carried_over(plan, problem, passed)


def _island_count(searches: Sequence[Search], islands: int | None) -> int:
    count = max(searches[0].islands, len(searches)) if islands is None else islands
    valid = isinstance(count, Integral) and len(searches) <= count <= MAX_ISLANDS
    require(valid, f"islands must be from {len(searches)} to {MAX_ISLANDS}, not {count!r}")
    return count


def _after_restart(state: IslandState) -> IslandState:
    """Tallies outlast a restart, and so do the user's keys that have a colon."""
    memory = {key: value for key, value in state.memory.items() if ":" in str(key)}
    return IslandState(memory, state.tallies)


@dataclasses.dataclass
class Evolution:
    """A run under way: it hands the islands their epochs, and keeps what they bring back."""

    searches: Sequence[Search]
    limits: Limits
    seed: int
    state: State
    checkpoint: Checkpoint | None
    start: Plan | None
    callback: Callback | None

    def __post_init__(self) -> None:
        state, self.lead = self.state, self.searches[0]
        self.problem = self.lead.toolbox.encoding.problem
        self.has_own_fitness = any(has_own_fitness(one.toolbox.encoding) for one in self.searches)
        self.whole_state = state  # As of the last generation that ran to its end.
        self.began = clock.now() - state.seconds
        # A run inside another's step ends with that one.
        self.deadline = min(self.began + self.limits.stop.seconds, current().deadline)
        self.front: list[Individual] = []
        self.fittest: Plan | None = None
        self.take_fronts(state.improved)
        # A tiny problem is mostly settled without the relaxation, which takes seconds to compile.
        can_wait = whole_model_size(self.problem) <= SETTLED_UNAIDED and state.generation < 0
        bound = plain_bound(self.problem) if can_wait else quick_bound(self.problem)
        self.take(self.start, bound, state.improved)

    def toolbox_of(self, island: int) -> Toolbox:
        return self.searches[island % len(self.searches)].toolbox

    def status(self) -> Status:
        state = self.state
        generation, seconds = max(state.generation, 0), clock.now() - self.began
        best, bound = state.best, None
        if self.has_own_fitness:  # The model's bound says nothing of another fitness.
            best = self.fittest
        elif state.bound < math.inf and can_bound(self.problem):
            # A bound that a plan refutes is dropped, so only rounding can lift this past a plan.
            bound = min(state.bound, best.cost) if best and best.feasible else state.bound
        return Status(generation, seconds, generation - state.improved, best, bound)

    def holds(self, stop: Stop, status: Status) -> bool:
        with randomness.seeded(self.seed, "stop", self.state.generation):
            return stop.holds(status)

    def run_has_ended(self) -> bool:
        state, restart = self.state, self.limits.restart
        since = state.generation - state.run_began, state.generation - state.run_improved
        status = dataclasses.replace(self.status(), generation=since[0], stagnation=since[1])
        return restart is not None and self.holds(restart, status)

    def is_over(self) -> bool:
        state = self.state
        if state.generation < 0:
            return False
        if clock.expired(self.deadline) or not any(search.step for search in self.searches):
            return True
        if not self.has_own_fitness and is_settled(state.best, state.bound):
            return True
        if self.limits.counts_runs:
            return state.run + 1 >= self.lead.runs and self.run_has_ended()
        return self.holds(self.limits.stop, self.status())

    def restart(self, generation: int) -> None:
        """Empty the islands, but for their tallies and their fittest individuals."""
        state = self.state
        if generation > 0:
            state.run += 1
        state.run_began, state.run_record = generation, math.inf
        state.islands = [
            Island([], _after_restart(island.state), island.front) for island in state.islands
        ]

    def arriving(self, generation: int, migrates: bool) -> list[list[Individual]]:
        """By island: the given start, or the migrants."""
        islands = self.state.islands
        toolboxes = [self.toolbox_of(index) for index in range(len(islands))]
        if generation <= 1 and self.start is not None:
            return [[toolbox.encode(self.start)] for toolbox in toolboxes]
        if not migrates:
            return [[] for _ in islands]
        with randomness.preserved():
            generator().seed(f"{self.seed}/{generation}")
            return arrivals(self.lead.migration, [one.population for one in islands], toolboxes)

    def next_epochs(self, workers: int) -> list[Epoch]:
        state, restart = self.state, self.limits.restart
        first, count = state.generation + 1, len(state.islands)
        starts = first == 0 or self.run_has_ended()
        if starts:
            self.restart(first)
        interval = self.lead.migration.interval if count > 1 else 1
        age = first - 1 - state.run_began
        last: float = first if starts else first + interval - 1 - age % interval
        own_last = state.run_began + restart.generations if restart else math.inf
        last = min(last, self.limits.stop.generations, max(own_last, first))
        arriving = self.arriving(first, count > 1 and age > 0 and age % interval == 0)
        return [
            Epoch(
                index=index,
                island=island,
                arrivals=arriving[index],
                generations=range(first, int(last) + 1),
                starts=starts,
                seed=self.seed,
                time_limit=self.limits.time_limit,
                core_share=1 / math.ceil(count / workers),
                best=state.best,
                bound=state.bound,
                has_own_fitness=self.has_own_fitness,
                start=self.start,
            )
            for index, island in enumerate(state.islands)
        ]

    def advance(self, pool: Workers) -> None:
        self.state = state = dataclasses.replace(self.state)
        epochs = self.next_epochs(pool.size)
        if len(epochs) == 1:  # The workers then serve `toolbox.map`.
            done = [run_epoch(self.searches, epochs[0], self.deadline, pool, self.take_note)]
        else:
            work = functools.partial(run_epoch, self.searches)
            done = results_of(pool, work, epochs, self.deadline)
        state.islands = [epoch.island for epoch in done]
        state.generation = max(0, *(epoch.reached for epoch in done))
        for epoch in done:
            state.caveat = epoch.caveat or state.caveat
            self.take(epoch.best, epoch.bound, state.generation)
        if not is_settled(state.best, state.bound):
            self.take(None, quick_bound(self.problem), state.generation)
        self.take_fronts(state.generation)
        record = min(island.state.best_fitness for island in state.islands)
        if record + _NO_PROGRESS * abs(record) < state.run_record:
            state.run_record, state.run_improved = record, state.generation
        state.seconds = clock.now() - self.began
        status = self.status()
        log_status(state.log, status, ends_generation=True)
        if self.callback:
            self.callback(status)
        # A generation that was cut short cannot be part of the plan of an unbroken run.
        if not clock.interrupted() and (self.limits.time_limit or clock.now() < self.deadline):
            self.whole_state = state
            if self.checkpoint and self.checkpoint.is_due():
                self.checkpoint.save(state)

    def take(self, plan: Plan | None, bound: float, generation: int) -> None:
        state = self.state
        if plan is not None and better(state.best, plan) is not state.best:
            state.best = plan
            state.improved = state.improved if self.has_own_fitness else generation
        claims = state.bound, bound
        standing = [claim for claim in claims if not refutes(state.best, claim)]
        state.bound = float(max(standing, default=0.0))
        if len(standing) < len(claims):
            state.caveat = REFUTED

    def take_fronts(self, generation: int) -> None:
        for index, island in enumerate(self.state.islands):
            leader = self.front[0] if self.front else None
            if update_front(self.front, island.front):
                self.state.improved = generation
            if self.front and self.front[0] is not leader:
                self.fittest = self.toolbox_of(index).decode(self.front[0])

    def take_note(self, run: ActiveRun) -> None:
        """Hear of progress within a generation."""
        self.take(run.incumbent.best, run.incumbent.bound, run.generation)
        since = run.generation - self.state.improved
        status = dataclasses.replace(self.status(), generation=run.generation, stagnation=since)
        log_status(self.state.log, status, ends_generation=False)
        if self.callback and (self.lead.step is None or self.limits.time_limit):
            self.callback(status)

    def finish(self) -> Result:
        state, status = self.state, self.status()
        if self.checkpoint and self.whole_state.generation >= 0:
            self.checkpoint.save(self.whole_state)
        is_open = not is_settled(state.best, state.bound)
        caveat = ""
        if self.has_own_fitness:
            caveat = _OWN_FITNESS
        elif is_open:
            caveat = state.caveat if can_bound(self.problem) else _OWN_COST
        return Result(
            plan=status.best or Plan(self.problem, np.zeros(self.problem.shape)),
            lower_bound=status.lower_bound,
            proven_infeasible=state.bound == math.inf and not self.has_own_fitness,
            interrupted=clock.interrupted(),
            algorithm="custom",
            seed=self.seed,
            generations=status.generation,
            seconds=status.seconds,
            logbook=logbook(state.log, status),
            operators=tallies_of([island.state for island in state.islands]),
            population=[one for island in state.islands for one in island.population],
            front=self.front,
            caveat=caveat,
        )
