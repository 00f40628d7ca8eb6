"""Haase and Kohlmorgen's parallel genetic algorithm: random keys on a torus."""

from functools import partial

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.evolution.grid import Grid, cellular_generation, step_grid
from lotdeap.evolution.migration import Population
from lotdeap.evolution.search import Search
from lotdeap.evolution.stopping import after_generations, after_stagnation
from lotdeap.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.model.problem import Problem, own_code, refuse_rules
from lotdeap.operators.crossover import cross_two_point
from lotdeap.operators.mutation import mutate_keys
from lotdeap.runtime.errors import require
from lotdeap.runtime.randomness import numpy_generator
from lotdeap.search.context import current

_MOST_GENES = 500_000_000


def cellular(problem: Problem, *, side: int = 128, mutpb: float | None = None) -> Search:
    """Many items on one resource: a GA on random keys, one individual in each cell of a torus.

    `mutpb` is the chance that a key is drawn anew; by default one key a child.
    """
    refuse_rules(problem, "cellular")
    length = len(problem.periods) * (len(problem.items) + 2)
    mutpb = 1 / length if mutpb is None else mutpb
    require(
        side >= 1 and 0 <= mutpb < 1, "cellular needs a side from 1 and a mutpb from 0 to below 1"
    )
    require(
        side * side * length <= _MOST_GENES,
        f"a grid of side {side} would hold over {_MOST_GENES:,} keys: set a smaller side, or "
        "use hybrid",
    )
    toolbox = make_toolbox(problem, "keys")
    stop = after_generations(1200) | after_stagnation(150)
    toolbox.register("individual", toolbox.encoding.individual)
    toolbox.register("mate", cross_two_point)
    toolbox.register("mutate", mutate_keys, indpb=mutpb)
    if own_code(problem):  # The kernel cannot call it.
        return Search(toolbox, side * side, cellular_generation, stop=stop)
    start = partial(first_grid, shape=(side * side, length))
    return Search(toolbox, 1, partial(generation, mutpb=mutpb), start, stop)


def first_grid(toolbox: Toolbox, shape: tuple[int, int]) -> Population:
    keys = numpy_generator().random(shape, np.float32)
    current().memory.update(keys=keys, fitness=np.full(len(keys), np.inf))
    return generation([], toolbox, 0.0)


def generation(_: Population, toolbox: Toolbox, mutpb: float) -> Population:
    """Step the grid, which lives in the run's memory. The population is just its best child."""
    context = current()
    grid = Grid(context.memory["keys"], context.memory["fitness"])
    grid, best = step_grid(toolbox.encoding.problem, grid, mutpb, context.workers.threads)
    context.memory.update(grid._asdict())
    return [Individual(best, toolbox.encoding.name)]
