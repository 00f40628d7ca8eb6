"""The generation loop that every algorithm runs in."""

import dataclasses
import functools
import logging
import math
import random
import secrets
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from deap import tools

from lotdeap.evolution.checkpoint import Checkpoint, State
from lotdeap.evolution.islands import Epoch, Island, is_settled, run_epoch
from lotdeap.evolution.migration import arrivals
from lotdeap.evolution.result import Result
from lotdeap.evolution.search import Search
from lotdeap.evolution.settings import describe
from lotdeap.evolution.stopping import Status, Stop, after_generations
from lotdeap.evolution.tasks import Workers, results_of
from lotdeap.evolution.workers import pick_workers
from lotdeap.exact.proofs import quick_bound
from lotdeap.model.plan import Plan, better
from lotdeap.operators.combinators import tallies
from lotdeap.operators.context import Context
from lotdeap.runtime import clock, randomness
from lotdeap.runtime.atomic import PathLike
from lotdeap.runtime.errors import InputError, require

MAX_ISLANDS = 4096
_DEFAULT_STOP = after_generations(100)
_FULL_LOG = 2_000  # Rows, after which only improvements are logged.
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
    """Run a search, or several as islands, until `stop`, a proof of optimality or Ctrl-C.

    `stop` replaces the search's own rule. Under SCOOP its workers are used; else `workers` local
    ones, or with None one a core. The result is never worse than `start`. `callback(status)` is
    called as the run goes on. Unless the clock ends it, the seed and the islands fix the result.
    """
    searches = [search] if isinstance(search, Search) else search
    valid = isinstance(searches, Sequence) and all(isinstance(one, Search) for one in searches)
    require(valid and len(searches) > 0, "expected a Search, or a list of them for islands")
    run = _Run(searches, stop, seed, islands, checkpoint, start, callback)
    with (
        clock.catching_interrupts(),
        randomness.preserved(),
        pick_workers(workers).opened() as pool,
    ):
        while not run.is_over():
            run.advance(pool)
        return run.finish()


class _Run:
    def __init__(
        self,
        searches: Sequence[Search],
        stop: Stop | None,
        seed: int | None,
        islands: int | None,
        checkpoint: PathLike | None,
        start: Plan | None,
        callback: Callback | None,
    ) -> None:
        self.searches, self.lead, self.callback = searches, searches[0], callback
        self.problem = self.lead.toolbox.encoding.problem
        count = max(self.lead.islands, len(searches)) if islands is None else islands
        valid = isinstance(count, Integral) and len(searches) <= count <= MAX_ISLANDS
        require(valid, f"islands must be from {len(searches)} to {MAX_ISLANDS}, not {count!r}")
        require(seed is None or isinstance(seed, Integral), f"the seed {seed!r} is no whole number")
        same = all(one.toolbox.encoding.problem == self.problem for one in searches)
        require(same, "all islands must work on the same problem")
        self.seed = secrets.randbelow(2**31) if seed is None else int(seed)

        # A search's own rule ends one of its runs, unless it is a time limit or is replaced.
        own = self.lead.stop
        timed = own is not None and own.seconds < math.inf
        self.stop = stop or (own if timed else None if own else _DEFAULT_STOP)
        self.limits = self.stop or Stop(lambda _: False)
        counted = self.limits.generations < math.inf
        self.run_stop = None if timed or counted else own
        self.time_limit = (
            None if counted or math.isinf(self.limits.seconds) else self.limits.seconds
        )

        self.state = State([Island() for _ in range(count)])
        if start is not None:
            require(isinstance(start, Plan), "start must be a Plan: see lotdeap.read_plan")
            start = Plan(self.problem, start.production)
        self.checkpoint = None
        if checkpoint is not None:
            settings = {"seed": self.seed, "islands": count, "algorithm": describe(searches)}
            self.checkpoint = Checkpoint(checkpoint, self.problem, settings)
            self.state = self.checkpoint.load() or self.state
            past = self.state.generation > self.limits.generations
            require(not past, f"{checkpoint}: is at generation {self.state.generation} already")
        self.start = start
        if start is not None:
            self.state.best = better(self.state.best, start)
        self.whole_state = self.state  # As of the last generation that ran to its end.
        self.began = clock.now() - self.state.seconds
        self.deadline = self.began + self.limits.seconds

    def status(self) -> Status:
        state = self.state
        generation, seconds = max(state.generation, 0), clock.now() - self.began
        bound = (
            min(state.bound, state.best.cost) if state.best and state.best.feasible else state.bound
        )
        proven = bound if state.bound < math.inf else None
        return Status(generation, seconds, generation - state.improved, state.best, proven)

    def run_has_ended(self) -> bool:
        state = self.state
        since = state.generation - state.run_began, state.generation - state.run_improved
        status = dataclasses.replace(self.status(), generation=since[0], stagnation=since[1])
        return self.run_stop is not None and self.run_stop.holds(status)

    def is_over(self) -> bool:
        state = self.state
        if state.generation < 0:
            return False
        if clock.interrupted() or not any(search.step for search in self.searches):
            return True
        if is_settled(state.best, state.bound) or self.limits.holds(self.status()):
            return True
        return self.stop is None and state.run + 1 >= self.lead.runs and self.run_has_ended()

    def next_epochs(self, workers: int) -> list[Epoch]:
        state = self.state
        first, count = state.generation + 1, len(state.islands)
        starts = first == 0 or self.run_has_ended()
        if starts:
            state.run, state.run_began, state.run_record = state.run + (first > 0), first, math.inf
            kept = [{k: v for k, v in i.memory.items() if ":" in k} for i in state.islands]
            state.islands = [Island([], memory) for memory in kept]
        if first == 0:
            state.bound = quick_bound(self.problem)
        interval = self.lead.migration.interval if count > 1 else 1
        age = first - 1 - state.run_began
        last: float = first if starts else first + interval - 1 - age % interval
        own_last = state.run_began + self.run_stop.generations if self.run_stop else math.inf
        last = min(last, self.limits.generations, max(own_last, first))

        toolboxes = [self.searches[i % len(self.searches)].toolbox for i in range(count)]
        arriving: list[list[Any]] = [[] for _ in toolboxes]
        if count > 1 and age > 0 and age % interval == 0:
            random.seed(f"{self.seed}/{first}")
            arriving = arrivals(
                self.lead.migration, [i.population for i in state.islands], toolboxes
            )
        if first == 1 and self.start is not None:
            arriving = [[toolbox.encode(self.start)] for toolbox in toolboxes]
        core_share = 1 / math.ceil(count / workers)
        common = range(first, int(last) + 1), starts, self.seed, self.time_limit, core_share
        return [
            Epoch(index, island, arriving[index], *common, state.best, state.bound)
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
            self.take(epoch.best, epoch.bound, state.generation)
        record = min(island.memory.get("record", math.inf) for island in state.islands)
        if record * (1 + 1e-9) < state.run_record:
            state.run_record, state.run_improved = record, state.generation
        state.seconds = clock.now() - self.began
        self.report(forced=len(state.log) < _FULL_LOG)
        # A generation that was cut short cannot be part of the plan of an unbroken run.
        if not clock.interrupted() and (self.time_limit or clock.now() < self.deadline):
            self.whole_state = state
            if self.checkpoint and self.checkpoint.is_due():
                self.save()

    def take(self, plan: Plan | None, bound: float, generation: int) -> None:
        state = self.state
        state.bound = max(state.bound, bound)
        if plan is not None and better(state.best, plan) is not state.best:
            state.best, state.improved = plan, generation

    def take_note(self, context: Context) -> None:
        """Hear of progress within a generation."""
        self.take(context.best, context.bound, context.generation)
        self.report(generation=context.generation)

    def report(self, forced: bool = False, generation: int | None = None) -> None:
        status, log = self.status(), self.state.log
        if generation is not None:
            since = generation - self.state.improved
            status = dataclasses.replace(status, generation=generation, stagnation=since)
        cost = status.best.cost if status.best and status.best.feasible else None
        row = {"gen": status.generation, "seconds": status.seconds, "best": cost}
        row["bound"] = status.lower_bound
        news = not log or (log[-1]["best"], log[-1]["bound"]) != (cost, status.lower_bound)
        # One row a generation, except that a long one shows its progress.
        if log and log[-1]["gen"] == status.generation:
            if news and status.seconds - log[-1]["seconds"] > 0.1:
                log.append(row)
            elif news:
                log[-1] = row
        elif news or forced:
            log.append(row)
        if self.callback and (generation is None or self.lead.step is None):
            self.callback(status)

    def save(self) -> None:
        assert self.checkpoint is not None
        try:
            self.checkpoint.save(self.whole_state)
        except InputError as error:  # A full disk must not cost the user the run itself.
            logging.getLogger("lotdeap").warning("%s", error)

    def finish(self) -> Result:
        state, status = self.state, self.status()
        if self.checkpoint and self.whole_state.generation >= 0:
            self.save()
        if state.log and state.log[-1]["gen"] != status.generation:
            state.log.append({**state.log[-1], "gen": status.generation, "seconds": status.seconds})
        logbook = tools.Logbook()
        logbook.header = ["gen", "seconds", "best", "bound"]
        logbook.extend(dict(row) for row in state.log)
        plan = state.best or Plan(self.problem, np.zeros(self.problem.shape))
        return Result(
            plan=plan,
            lower_bound=status.lower_bound,
            proven_infeasible=state.bound == math.inf and not plan.feasible,
            interrupted=clock.interrupted(),
            algorithm="custom",
            seed=self.seed,
            generations=status.generation,
            seconds=status.seconds,
            logbook=logbook,
            operators=tallies([island.memory for island in state.islands]),
            population=[one for island in state.islands for one in island.population],
        )
