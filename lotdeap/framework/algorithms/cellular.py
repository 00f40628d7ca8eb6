"""Haase and Kohlmorgen's parallel genetic algorithm: random keys on a torus."""

from functools import partial
from typing import Any

import numpy as np

from lotdeap.core.errors import require
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import numpy_generator
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution import grid
from lotdeap.framework.evolution.grid import Grid, cellular_generation, step_grid
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.evolution.search import Search
from lotdeap.framework.evolution.stopping import after_generations, after_stagnation
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.operators.crossover import cross_two_point
from lotdeap.framework.operators.mutation import mutate_keys
from lotdeap.framework.run import current

_PAPERS_SIDE, _SIDE_UNDER_RULES = 128, 12
_MOST_GENES = 500_000_000


def cellular(problem: Problem, *, side: int | None = None, mutpb: float | None = None) -> Search:
    """Many items on one resource: a GA on random keys, one individual in each cell of a torus.

    `mutpb` is the chance that a key is drawn anew; by default one key a child. The side is
    the paper's 128, and 12 under the rules of version 2, where decoding takes far longer.
    """
    if side is None:
        side = _SIDE_UNDER_RULES if problem.used_rules else _PAPERS_SIDE
    length = len(problem.periods) * (len(problem.plant.route_item) + 2)
    mutpb = 1 / length if mutpb is None else mutpb
    require(
        side >= 1 and 0 <= mutpb < 1, "cellular needs a side from 1 and a mutpb from 0 to below 1"
    )
    require(
        side * side * length <= _MOST_GENES,
        f"a grid of side {side} would hold over {_MOST_GENES:,} keys: set a smaller side, or "
        "use hybrid",
    )
    options: dict[str, Any] = {"overtime": True} if problem.used_rules else {}
    toolbox = make_toolbox(problem, "keys", **options)
    stop = after_generations(1200) | after_stagnation(150)
    toolbox.register("individual", toolbox.encoding.individual)
    toolbox.register("mate", cross_two_point)
    toolbox.register("mutate", mutate_keys, indpb=mutpb)
    if not problem.features <= grid.SUPPORTS:
        return Search(toolbox, side * side, cellular_generation, stop=stop, own_generators=True)
    start = partial(first_grid, shape=(side * side, length))
    return Search(toolbox, 1, partial(generation, mutpb=mutpb), start, stop, own_generators=True)


def first_grid(toolbox: Toolbox, shape: tuple[int, int]) -> Population:
    keys = numpy_generator().random(shape, np.float32)
    state = current().state
    state.grid_keys, state.grid_fitness = keys, np.full(len(keys), np.inf)
    return generation([], toolbox, 0.0)


def generation(_: Population, toolbox: Toolbox, mutpb: float) -> Population:
    """Step the grid, which lives in the island's state. The population is just its best child."""
    run = current()
    assert run.state.grid_keys is not None and run.state.grid_fitness is not None
    old = Grid(run.state.grid_keys, run.state.grid_fitness)
    new, best = step_grid(toolbox.encoding.problem, old, mutpb, run.workers.threads, run.deadline)
    run.state.grid_keys, run.state.grid_fitness = new
    is_new = np.isinf(old.fitness)  # Such a cell is evaluated, and any other has two children.
    run.account.counts.evaluations += int(np.where(is_new, np.isfinite(new.fitness), 2).sum())
    return [Individual(best, toolbox.encoding.name)]
