"""An algorithm as a recipe for `evolve`, and the generation of a memetic algorithm."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from deap import tools

from lotdeap.encodings.encoding import weighted
from lotdeap.evolution.migration import Migration, Population
from lotdeap.evolution.objectives import update_front
from lotdeap.evolution.stopping import Stop
from lotdeap.evolution.toolbox import Toolbox
from lotdeap.operators.binding import checked, name_of
from lotdeap.runtime import clock
from lotdeap.runtime.errors import InputError, require
from lotdeap.runtime.randomness import generator
from lotdeap.search.context import current

_CELLS_BETWEEN_CLOCK_CHECKS = 2_000_000


def evaluate_all(population: Population, toolbox: Toolbox) -> Population:
    """Give every individual a fitness, and offer the best of them to the run. Return the list."""
    context = current()
    pending = [individual for individual in population if not individual.fitness.valid]
    for individual in population if toolbox.encoding.weights else ():
        weighted(individual, toolbox.encoding)
    for individual, values in zip(pending, toolbox.map(toolbox.evaluate, pending), strict=True):
        if not hasattr(values, "__len__"):
            raise InputError(f"{name_of(toolbox.evaluate)} must return a tuple, such as (cost,)")
        individual.fitness.values = values
    if context.front is not None:
        is_number = not any(math.isnan(sum(one.fitness.wvalues)) for one in population)
        require(is_number, f"{name_of(toolbox.evaluate)} has returned NaN")
        update_front(context.front, population)
    if population and context.in_run:
        best = max(population, key=lambda individual: individual.fitness.wvalues)
        if -best.fitness.wvalues[0] < context.memory.get("record", math.inf):
            context.memory["record"] = -float(best.fitness.wvalues[0])
            context.offer(toolbox.decode(best))
    return population


def vary(parents: Population, toolbox: Toolbox, cxpb: float, mutpb: float) -> Population:
    """DEAP's `varAnd`, which names an operator that returns the wrong thing."""
    children = [toolbox.clone(parent) for parent in parents]
    for index in range(1, len(children), 2):
        if generator().random() < cxpb:
            pair = checked(toolbox.mate, toolbox.mate(*children[index - 1 : index + 1]), 2)
            children[index - 1 : index + 1] = pair
            del pair[0].fitness.values, pair[1].fitness.values
    for index, child in enumerate(children):
        if generator().random() < mutpb:
            (children[index],) = checked(toolbox.mutate, toolbox.mutate(child), 1)
            del children[index].fitness.values
    return children


def improve_all(individuals: Population, toolbox: Toolbox) -> Population:
    """The individuals after the memetic step, which runs through `toolbox.map`."""
    results = toolbox.map(toolbox.improve, individuals)
    improved = [checked(toolbox.improve, result, 1)[0] for result in results]
    for individual in improved:
        del individual.fitness.values
    return improved


def memetic_generation(
    population: Population,
    toolbox: Toolbox,
    cxpb: float = 0.7,
    mutpb: float = 0.3,
    improvepb: float = 0.1,
    elites: int = 1,
) -> Population:
    """Select, mate, mutate, improve some, and keep the elite."""
    elite = tools.selBest(population, min(elites, len(population) - 1))
    children = vary(toolbox.select(population, len(population) - len(elite)), toolbox, cxpb, mutpb)
    chosen = [index for index in range(len(children)) if generator().random() < improvepb]
    improved = improve_all([children[index] for index in chosen], toolbox)
    for index, child in zip(chosen, improved, strict=True):
        children[index] = child
    return elite + children


@dataclass(frozen=True)
class Search:
    """An algorithm, ready for `evolve` or `solve`.

    `start(toolbox)` gives the first population, by default `size` individuals.
    `step(population, toolbox)` gives the next one; with None the run ends after its start.
    `stop` is the algorithm's own rule. It makes `runs` runs under it, or restarts until a time
    limit if it is given one. `islands` and `migration` are its defaults. A `label` stands for
    the algorithm and its parameters in checkpoints, which otherwise inspect the operators.
    """

    toolbox: Toolbox
    size: int = 30
    step: Callable[[Population, Toolbox], Population] | None = memetic_generation
    start: Callable[[Toolbox], Population] | None = None
    stop: Stop | None = None
    runs: int = 1
    islands: int = 1
    migration: Migration = Migration()
    label: str = ""

    def __post_init__(self) -> None:
        require(isinstance(self.toolbox, Toolbox), "a Search needs a toolbox from make_toolbox")
        require(self.size >= 1, f"the population needs at least 1 individual, not {self.size}")


def first_population(search: Search) -> Population:
    if search.start:
        return list(search.start(search.toolbox))
    population: Population = []
    batch = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // search.toolbox.encoding.problem.plant.demand.size)
    while len(population) < search.size and not (population and clock.expired(current().deadline)):
        population += search.toolbox.population(n=min(batch, search.size - len(population)))
    return population
