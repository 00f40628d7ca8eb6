"""The generation loop that every algorithm runs in."""

import dataclasses
import functools
import logging
import math
import secrets
from collections.abc import Sequence
from contextlib import ExitStack, closing
from numbers import Integral

import numpy as np

from lotdeap.core import clock, randomness
from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import WorkersLost, require, warn
from lotdeap.core.locks import used_alone
from lotdeap.core.matching import carried_over, homeless_lots, periods_behind
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.encoding import has_own_fitness
from lotdeap.framework.encodings.individual import Individual, clone
from lotdeap.framework.evolution.budget import SETTLED_UNAIDED
from lotdeap.framework.evolution.checkpoint import Checkpoint, State
from lotdeap.framework.evolution.islands import Epoch, Island, run_epoch
from lotdeap.framework.evolution.migration import arrivals
from lotdeap.framework.evolution.result import Result, log_status, logbook
from lotdeap.framework.evolution.search import NO_PROGRESS, Search, has_own_generators
from lotdeap.framework.evolution.settings import definition_of_run, describe
from lotdeap.framework.evolution.standing import Callback, Standing
from lotdeap.framework.evolution.stopping import Limits, Status, Stop, generations_before
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.framework.gains import Account
from lotdeap.framework.parallel.tasks import Workers
from lotdeap.framework.parallel.workers import pick_workers
from lotdeap.framework.run import ActiveRun, IslandState, current, entered, tallies_of
from lotdeap.solver.exact.claims import is_settled
from lotdeap.solver.exact.proofs import plain_bound, quick_bound
from lotdeap.solver.exact.solutions import whole_model_size

MAX_ISLANDS = 4096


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
    with randomness.under_run_seed(seed), randomness.keeping_apart(is_apart), ExitStack() as stack:
        stack.enter_context(clock.catching_interrupts())
        pool = stack.enter_context(pick_workers(workers).opened())
        if checkpoint is not None:
            settings = {
                "seed": seed,
                "islands": len(state.islands),
                "algorithm": describe(searches),
            }
            file = Checkpoint(checkpoint, problem, settings, definition_of_run(searches))
            for guard in (clock.delaying_termination(), used_alone(checkpoint), closing(file)):
                stack.enter_context(guard)
            state = file.load() or state
            is_past = state.generation > limits.stop.generations
            require(not is_past, f"{checkpoint}: is at generation {state.generation} already")
            file.hold(state)
        start = _as_start(start, problem) if start else None
        return Evolution(searches, limits, seed, state, file, start, callback).run(pool)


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


class Evolution:
    """A run under way: it hands the islands their epochs, and asks the stopping rules."""

    def __init__(
        self,
        searches: Sequence[Search],
        limits: Limits,
        seed: int,
        state: State,
        checkpoint: Checkpoint | None,
        start: Plan | None,
        callback: Callback | None,
    ) -> None:
        self.searches, self.lead, self.limits, self.seed = searches, searches[0], limits, seed
        self.checkpoint, self.start, self.callback = checkpoint, start, callback
        self.problem = self.lead.toolbox.encoding.problem
        self.whole_state = state  # As of the last generation that ran to its end.
        self.resumed: Plan | None = None
        if checkpoint and checkpoint.latest and limits.time_limit:  # No plan is to be repeated.
            self.resumed = self.start = better(start, checkpoint.latest.plan)
            state.seconds = max(state.seconds, checkpoint.latest.seconds)
        is_own = any(has_own_fitness(one.toolbox.encoding) for one in searches)
        self.standing = Standing(self.problem, state, checkpoint, is_own)
        # A run inside another's step ends with that one.
        self.deadline = min(self.standing.began + limits.stop.seconds, current().deadline)
        self.under_way = Account()  # Of a single island's generation, as far as it was heard of.
        for index, island in enumerate(state.islands):
            self.standing.take_front(island.front, self.toolbox_of(index), state.improved)
        self.standing.take(self.start, 0.0, state.improved)

    @property
    def state(self) -> State:
        return self.standing.state

    def toolbox_of(self, island: int) -> Toolbox:
        return self.searches[island % len(self.searches)].toolbox

    def run(self, pool: Workers) -> Result:
        standing, is_broken_off = self.standing, False
        try:
            with clock.searching():
                # A tiny problem is mostly settled without the relaxation, which is slow to compile.
                is_tiny = whole_model_size(self.problem) <= SETTLED_UNAIDED
                prove = plain_bound if is_tiny and self.state.generation < 0 else quick_bound
                standing.take(None, prove(self.problem), self.state.improved)
                while not self.is_over():
                    self.advance(pool)
        except clock.CutShort:
            if current().in_run:  # The run around this one must end too.
                raise
        except WorkersLost as error:
            if standing.latest is None:
                raise
            logging.getLogger("lotdeap").warning(
                "The run ends early, with its best plan: %s.", error
            )
            is_broken_off = True
        return self.finish(is_broken_off)

    def holds(self, stop: Stop, status: Status) -> bool:
        with randomness.seeded(self.seed, "stop", self.state.generation):
            return stop.holds(status)

    def since_restart(self) -> Status:
        state = self.state
        since = state.generation - state.run_began, state.generation - state.run_improved
        return dataclasses.replace(self.standing.status(), generation=since[0], stagnation=since[1])

    def run_has_ended(self) -> bool:
        restart = self.limits.restart
        return restart is not None and self.holds(restart, self.since_restart())

    def is_over(self) -> bool:
        state = self.state
        if state.generation < 0:
            return False
        if clock.expired(self.deadline) or not any(search.step for search in self.searches):
            return True
        if not self.standing.has_own_fitness and is_settled(state.best, state.bound):
            return True
        if self.limits.counts_runs:
            return state.run + 1 >= self.lead.runs and self.run_has_ended()
        return self.holds(self.limits.stop, self.standing.status())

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
        is_resuming, self.resumed = self.resumed is not None, None
        if (generation <= 1 or is_resuming) and self.start is not None:
            return [[toolbox.encode(self.start)] for toolbox in toolboxes]
        if not migrates:
            return [[] for _ in islands]
        with randomness.preserved():
            generator().seed(f"{self.seed}/{generation}")
            return arrivals(self.lead.migration, [one.population for one in islands], toolboxes)

    def epoch_length(self, age: int) -> int:
        """The generations up to the next migration, or until a rule may hold."""
        interval = self.lead.migration.interval if len(self.state.islands) > 1 else 1
        length = min(
            interval - age % interval, generations_before(self.limits.stop, self.standing.status())
        )
        if self.limits.restart is not None:
            length = min(length, generations_before(self.limits.restart, self.since_restart()))
        return int(length)

    def next_epochs(self, workers: int) -> list[Epoch]:
        state, first, count = self.state, self.state.generation + 1, len(self.state.islands)
        starts = first == 0 or self.run_has_ended()
        if starts:
            self.restart(first)
        age = first - 1 - state.run_began
        migrates = count > 1 and age > 0 and age % self.lead.migration.interval == 0
        arriving, length = self.arriving(first, migrates), 1 if starts else self.epoch_length(age)
        return [
            Epoch(
                index=index,
                island=island,
                arrivals=arriving[index],
                generations=range(first, first + length),
                starts=starts,
                seed=self.seed,
                time_limit=self.limits.time_limit,
                core_share=1 / math.ceil(count / workers),
                best=state.best,
                bound=state.bound,
                has_own_fitness=self.standing.has_own_fitness,
                start=self.start,
            )
            for index, island in enumerate(state.islands)
        ]

    def run_epochs(self, epochs: list[Epoch], pool: Workers) -> list[Epoch]:
        standing = self.standing
        pool.may_give_up = (
            standing.fittest if standing.has_own_fitness else standing.latest
        ) is not None
        with entered(ActiveRun(on_plan=standing.hear)):
            if len(epochs) == 1:  # The workers then serve `toolbox.map`.
                return [run_epoch(self.searches, epochs[0], self.deadline, pool, self.take_note)]
            done: dict[int, Epoch] = {}
            try:
                pool.run(
                    functools.partial(run_epoch, self.searches),
                    epochs,
                    self.deadline,
                    done.__setitem__,
                )
            except (clock.CutShort, WorkersLost):
                self.take(list(done.values()))
                raise
            return [done[index] for index in range(len(epochs))]

    def take(self, done: list[Epoch]) -> None:
        self.under_way = Account()
        self.standing.take_epochs(done)
        for epoch in done:
            self.standing.take_front(
                epoch.island.front, self.toolbox_of(epoch.index), epoch.front_changed
            )

    def advance(self, pool: Workers) -> None:
        self.standing.state = state = dataclasses.replace(self.state)
        done = self.run_epochs(self.next_epochs(pool.size), pool)
        state.islands = [epoch.island for epoch in done]
        state.generation = max(0, *(epoch.reached for epoch in done))
        self.take(done)
        if not is_settled(state.best, state.bound):
            self.standing.take(None, quick_bound(self.problem), state.generation)
        record, when = min(
            (one.state.best_fitness, one.state.best_generation) for one in state.islands
        )
        if record + NO_PROGRESS * abs(record) < state.run_record:
            state.run_record, state.run_improved = record, max(when, state.run_improved)
        status = self.standing.status()
        state.seconds, state.cpu_seconds = status.seconds, status.cpu_seconds
        log_status(state.log, status, ends_generation=True)
        if self.callback:
            self.callback(status)
        # A generation that was cut short cannot be part of the plan of an unbroken run.
        if not clock.interrupted() and (self.limits.time_limit or clock.now() < self.deadline):
            self.whole_state = state
            if self.checkpoint and self.checkpoint.is_due():
                self.checkpoint.save(state)

    def take_note(self, run: ActiveRun) -> None:
        """Hear of progress within a generation."""
        self.under_way = run.account
        self.standing.take(run.incumbent.best, run.incumbent.bound, run.generation)
        since, status = (
            run.generation - self.state.improved,
            self.standing.status(run.account.counts),
        )
        status = dataclasses.replace(status, generation=run.generation, stagnation=since)
        log_status(self.state.log, status, ends_generation=False)
        if self.callback and (self.lead.step is None or self.limits.time_limit):
            self.callback(status)

    def genes_alone(self) -> Plan | None:
        bests = [
            (best.fitness.wvalues, index, best)
            for index, island in enumerate(self.state.islands)
            if (best := max(island.population, key=lambda one: one.fitness, default=None))
        ]
        if not bests or clock.interrupted():
            return None
        _, index, best = max(bests, key=lambda found: found[0])
        (bare := clone(best))._remembered = None
        with randomness.seeded(self.seed, "genes"):
            return self.toolbox_of(index).decode(bare)

    def finish(self, is_broken_off: bool) -> Result:
        standing = self.standing
        if self.checkpoint and self.whole_state.generation >= 0:
            self.checkpoint.save(self.whole_state)
        standing.state = state = dataclasses.replace(self.state)
        standing.take(standing.latest, 0.0, max(state.generation, 0))
        state.account.add(self.under_way, 1.0)
        log_status(state.log, status := standing.status(), ends_generation=False)
        current().account.counts.add(state.account.counts)
        return Result(
            plan=status.best or Plan(self.problem, np.zeros(self.problem.shape)),
            lower_bound=status.lower_bound,
            proven_infeasible=state.bound == math.inf and not standing.has_own_fitness,
            interrupted=clock.interrupted() or is_broken_off,
            algorithm="custom",
            seed=self.seed,
            generations=status.generation,
            seconds=status.seconds,
            logbook=logbook(state.log, status),
            operators=tallies_of([island.state for island in state.islands]),
            population=[one for island in state.islands for one in island.population],
            front=standing.front,
            caveat=standing.caveat(),
            evaluations=status.evaluations,
            moves=status.moves,
            cpu_seconds=status.cpu_seconds,
            gains=state.account.gains,
            genes_alone=self.genes_alone(),
        )
