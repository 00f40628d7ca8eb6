"""An island's epoch: some generations, at home or on a worker, with the same result."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from lotdeap.core import clock, randomness
from lotdeap.core.errors import require
from lotdeap.core.plan import Plan
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.evolution.search import Search, evaluate_all, first_population
from lotdeap.framework.gains import Account
from lotdeap.framework.operators.binding import name_of
from lotdeap.framework.operators.combinators import diversity
from lotdeap.framework.parallel.tasks import Workers
from lotdeap.framework.run import ActiveRun, IslandState, current, entered, metered
from lotdeap.solver.job import Incumbent


@dataclass
class Island:
    population: Population = field(default_factory=list)
    state: IslandState = field(default_factory=IslandState)
    front: Population = field(default_factory=list)  # Kept only for a fitness of the user's own.


@dataclass
class Epoch:
    """An island's task. It comes back with the island, `best`, `bound` and what follows."""

    index: int
    island: Island
    arrivals: Population
    generations: range
    starts: bool  # Whether the first of the generations is a new population.
    seed: int
    time_limit: float | None
    core_share: float
    best: Plan | None
    bound: float
    has_own_fitness: bool
    start: Plan | None
    reached: int = -1
    caveat: str = ""
    improved: int = -1  # The generation of `best`.
    front_changed: int = -1
    account: Account = field(default_factory=Account)


def _next_population(
    search: Search, epoch: Epoch, run: ActiveRun, population: Population
) -> Population:
    toolbox, is_first = search.toolbox, run.generation == epoch.generations.start
    if is_first and epoch.starts:
        population = metered(
            "start", name_of(search.start or first_population), first_population, search
        )
        if epoch.has_own_fitness:  # The result must be no less fit than a given start.
            evaluate_all(list(epoch.arrivals), toolbox)
    elif search.step:
        if is_first and epoch.arrivals and population:
            migrants = evaluate_all(list(epoch.arrivals), toolbox)
            search.migration.policy(population, migrants, toolbox)
            evaluate_all(population, toolbox)
        run.diversity = functools.cache(functools.partial(diversity, population))
        population = metered("step", name_of(search.step), search.step, list(population), toolbox)
        require(isinstance(population, list), "a Search's step must return the population")
    return evaluate_all(population, toolbox)


def run_epoch(
    searches: Sequence[Search],
    epoch: Epoch,
    deadline: float,
    workers: Workers | None = None,
    on_progress: Callable[[ActiveRun], None] | None = None,
) -> Epoch:
    search = searches[epoch.index % len(searches)]
    toolbox, population = search.toolbox, list(epoch.island.population)
    known = Incumbent(toolbox.encoding.problem, epoch.best, epoch.bound)
    run = ActiveRun(
        incumbent=known,
        state=epoch.island.state.twin(),
        in_run=True,
        island=epoch.index,
        encoding=toolbox.encoding,
        start=epoch.start,
        front=list(epoch.island.front) if epoch.has_own_fitness else None,
        deadline=deadline,
        time_limit=epoch.time_limit,
        core_share=epoch.core_share,
        workers=workers or Workers(),
        on_plan=current().on_plan,
        reports_only_decoded=not toolbox.encoding.remembers_plans,
    )
    if on_progress is not None:
        known.on_progress = functools.partial(on_progress, run)
    elif run.on_plan is not None:
        known.tell_plans(run.on_plan)
    reached, judged, improved, front_changed = epoch.generations.start - 1, epoch.best, -1, -1
    needs_a_plan = epoch.best is None and epoch.index == 0
    with entered(run):
        for run.generation in epoch.generations:
            is_first = run.generation == epoch.generations.start
            must_run = is_first and (needs_a_plan or workers is not None)
            is_proven = not epoch.has_own_fitness and known.is_settled
            if not must_run and (clock.expired(deadline) or is_proven):
                break
            best_before, front_before = known.best, list(run.front or ())
            # A seed for each generation leaves no generator state to send or to store.
            with randomness.seeded(epoch.seed, epoch.index, run.generation):
                population = _next_population(search, epoch, run, population)
                if epoch.has_own_fitness and known.best is not judged and known.best is not None:
                    judged = known.best  # It was offered, and no individual may hold it.
                    evaluate_all([toolbox.encode(judged)], toolbox)
            reached = run.generation
            if known.best is not best_before:
                improved = reached
            if list(map(id, run.front or ())) != list(map(id, front_before)):
                front_changed = reached
    return dataclasses.replace(
        epoch,
        island=Island(population, run.state, run.front or []),
        arrivals=[],
        start=None,
        best=None if known.best is epoch.best else known.best,
        bound=known.bound,
        caveat=known.caveat,
        reached=reached,
        improved=improved,
        front_changed=front_changed,
        account=run.account.closed(),
    )
