"""GAC and GAO: Xie and Dong's (2002) genetic algorithms on setup matrices."""

from functools import partial

from lotdeap.core.errors import require, unknown
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import array_generator
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.migration import Migration, Population
from lotdeap.framework.evolution.search import Search
from lotdeap.framework.evolution.stopping import after_generations
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.operators.combinators import with_probability
from lotdeap.framework.operators.crossover import cross_one_point, cross_uniform
from lotdeap.framework.operators.mutation import mutate_flip
from lotdeap.framework.operators.selection import (
    select_rank,
    select_scaled_roulette,
    select_tournament,
)
from lotdeap.solver.construction.penalties import default_penalty

CROSSOVERS = {"one-point": cross_one_point, "uniform": cross_uniform}
SELECTIONS = {
    "roulette": select_scaled_roulette,
    "ranking": select_rank,
    "tournament": select_tournament,
}
SHIFTS = ("previous-period", "previous-setup")


def random_bits(*, encoding: Encoding) -> Individual:
    by_route = encoding.problem.plant.setup_cost.shape
    return Individual(array_generator().random(by_route) < 0.5, encoding.name)


def generation(population: Population, toolbox: Toolbox) -> Population:
    """Select two, mutate each, cross them; until the new population is full. The best survives."""
    children = [toolbox.clone(parent) for parent in toolbox.select(population, len(population))]
    for child in children:
        toolbox.mutate(child)
        del child.fitness.values
    for first, second in zip(children[::2], children[1::2], strict=False):
        toolbox.mate(first, second)
    return [*children[:-1], min(population, key=toolbox.encoding.objective)]


def _genetic_algorithm(
    overtime: bool,
    problem: Problem,
    *,
    population: int = 30,
    cxpb: float = 0.6,
    mutpb: float = 0.033,
    crossover: str = "one-point",
    selection: str = "roulette",
    shift: str = "previous-period",
    penalty: float | None = None,
) -> Search:
    require(crossover in CROSSOVERS, unknown("crossover", crossover, CROSSOVERS))
    require(selection in SELECTIONS, unknown("selection", selection, SELECTIONS))
    require(shift in SHIFTS, unknown("shift", shift, SHIFTS))
    require(0 <= mutpb <= 1, f"mutpb must lie between 0 and 1, not at {mutpb}")
    require(population >= 2, f"the population needs at least 2 individuals, not {population}")
    if penalty is None:  # A backlog of a tenth of the largest demand costs the default rate.
        demand = problem.plant.demand
        penalty = 10 * default_penalty(problem).shortage / (demand.max() or 1)
    toolbox = make_toolbox(
        problem,
        "setups",
        overtime=overtime,
        to_previous_setup=shift == "previous-setup",
        backlog_penalty=penalty,
    )
    has_a_cut = problem.plant.demand.size > 1
    toolbox.register("individual", random_bits)
    toolbox.register("select", SELECTIONS[selection], objective=toolbox.encoding.objective)
    toolbox.register("mutate", mutate_flip, indpb=mutpb)
    toolbox.register("mate", with_probability(cxpb if has_a_cut else 0, CROSSOVERS[crossover]))
    stop, migration = after_generations(500), Migration(interval=25)
    return Search(
        toolbox, population, generation, stop=stop, migration=migration, own_generators=True
    )


gac = partial(_genetic_algorithm, False)
gac.__doc__ = (
    "Several levels and resources: Xie and Dong's GA, which shifts lots and uses no overtime."
)
gao = partial(_genetic_algorithm, True)
gao.__doc__ = (
    "Several levels and resources: Xie and Dong's GA, which uses overtime before it shifts."
)
