"""TSSA, TSSA* and PSA on their own, as Özdamar, Birbil and Portmann (2002) compare them.

A generation is one restart.
"""

from lotdeap.core.errors import require
from lotdeap.core.problem import Problem
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.evolution.search import Search
from lotdeap.framework.evolution.stopping import after_generations
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.operators.local_search import improve_tssa
from lotdeap.framework.operators.seeding import seed_random

_REPAIR_ROUNDS = 10


def feasible_start(toolbox: Toolbox) -> Individual:
    """Random lots, walked by moves that add no overload until none is left, if that can be."""
    individual = seed_random(encoding=toolbox.encoding)
    moves = 5 * len(individual)
    for _ in range(_REPAIR_ROUNDS):
        if toolbox.decode(individual).feasible:
            break
        improve_tssa(individual, moves, stay_feasible=True, tabu=False, encoding=toolbox.encoding)
    return individual


def restart(toolbox: Toolbox) -> Population:
    return list(toolbox.improve(toolbox.individual()))


def _restarting(problem: Problem, restarts: int, moves: int, feasible: bool, tabu: bool) -> Search:
    require(restarts >= 1 and moves >= 1, "restarts and moves must be at least 1")
    toolbox = make_toolbox(problem, "lots")
    toolbox.register("individual", seed_random)
    if feasible:
        toolbox.register("individual", feasible_start, toolbox)
    toolbox.register("improve", improve_tssa, moves=moves, stay_feasible=feasible, tabu=tabu)
    stop = after_generations(restarts - 1)
    return Search(
        toolbox, 1, lambda _, toolbox: restart(toolbox), restart, stop, own_generators=True
    )


def tssa(
    problem: Problem, *, restarts: int = 15, moves: int = 10_000, stay_feasible: bool = False
) -> Search:
    """Setup times and overtime: annealing with two tabu lists. With stay_feasible it is TSSA*."""
    return _restarting(problem, restarts, moves, stay_feasible, tabu=True)


def psa(problem: Problem, *, restarts: int = 15, moves: int = 10_000) -> Search:
    """Setup times and overtime: plain annealing among feasible plans, the baseline for TSSA."""
    return _restarting(problem, restarts, moves, feasible=True, tabu=False)
