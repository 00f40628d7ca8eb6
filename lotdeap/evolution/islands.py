"""An island's epoch: some generations, at home or on a worker, with the same result."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lotdeap.evolution.migration import Population
from lotdeap.evolution.search import Search, evaluate_all, first_population
from lotdeap.exact.claims import is_settled
from lotdeap.model.plan import Plan
from lotdeap.operators.combinators import diversity
from lotdeap.parallel.tasks import Workers
from lotdeap.runtime import clock, randomness
from lotdeap.runtime.errors import require
from lotdeap.search.context import Context, entered


@dataclass
class Island:
    population: Population = field(default_factory=list)
    memory: dict[str, Any] = field(default_factory=dict)
    front: Population = field(default_factory=list)  # Kept only for a fitness of the user's own.


@dataclass
class Epoch:
    """An island's task. It comes back with the island, `best`, `bound` and `reached` updated."""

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
    reached: int = -1
    caveat: str = ""


def run_epoch(
    searches: Sequence[Search],
    epoch: Epoch,
    deadline: float,
    workers: Workers | None = None,
    on_progress: Callable[[Context], None] | None = None,
) -> Epoch:
    search = searches[epoch.index % len(searches)]
    toolbox, population = search.toolbox, list(epoch.island.population)
    context = Context(
        memory=dict(epoch.island.memory),
        island=epoch.index,
        best=epoch.best,
        bound=epoch.bound,
        front=list(epoch.island.front) if epoch.has_own_fitness else None,
        deadline=deadline,
        time_limit=epoch.time_limit,
        core_share=epoch.core_share,
        workers=workers or Workers(),
        in_run=True,
        on_progress=on_progress,
    )
    reached, judged = epoch.generations.start - 1, epoch.best
    with entered(context):
        for generation in epoch.generations:
            is_first = generation == epoch.generations.start
            must_run = is_first and (epoch.best is None and epoch.index == 0 or workers is not None)
            is_proven = not epoch.has_own_fitness and is_settled(context.best, context.bound)
            if not must_run and (clock.expired(deadline) or is_proven):
                break
            # A seed for each generation leaves no generator state to send or to store.
            with randomness.seeded(epoch.seed, epoch.index, generation):
                context.generation = generation
                if is_first and epoch.starts:
                    population = first_population(search)
                    if epoch.has_own_fitness:  # The result must be no less fit than a given start.
                        evaluate_all(list(epoch.arrivals), toolbox)
                elif search.step:
                    if is_first and epoch.arrivals and population:
                        migrants = evaluate_all(list(epoch.arrivals), toolbox)
                        search.migration.policy(population, migrants, toolbox)
                        evaluate_all(population, toolbox)
                    context.diversity = functools.cache(functools.partial(diversity, population))
                    population = search.step(list(population), toolbox)
                    require(
                        isinstance(population, list), "a Search's step must return the population"
                    )
                evaluate_all(population, toolbox)
                if (
                    epoch.has_own_fitness
                    and context.best is not judged
                    and context.best is not None
                ):
                    judged = (
                        context.best
                    )  # A plan that was offered, and that no individual may hold.
                    evaluate_all([toolbox.encode(judged)], toolbox)
            reached = generation
    return dataclasses.replace(
        epoch,
        island=Island(population, context.memory, context.front or []),
        arrivals=[],
        best=None if context.best is epoch.best else context.best,
        bound=context.bound,
        caveat=context.caveat,
        reached=reached,
    )
