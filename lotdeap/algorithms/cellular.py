"""Haase and Kohlmorgen's parallel genetic algorithm: random keys on a torus."""

from functools import partial
from typing import Any

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.evolution.grid import Grid, cellular_generation, step_grid
from lotdeap.evolution.migration import Population
from lotdeap.evolution.search import Search
from lotdeap.evolution.stopping import after_generations, after_stagnation
from lotdeap.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.model.problem import Problem, own_code
from lotdeap.operators.crossover import cross_two_point
from lotdeap.operators.mutation import mutate_keys
from lotdeap.runtime.errors import require
from lotdeap.runtime.randomness import numpy_generator
from lotdeap.search.context import current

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
    if own_code(problem) or problem.used_rules:  # The kernel knows neither.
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
