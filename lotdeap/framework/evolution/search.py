"""An algorithm as a recipe for `evolve`, and the generation of a memetic algorithm."""

import copy
import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass

from deap import tools

from lotdeap.core import clock
from lotdeap.core.errors import InputError, require
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.encoding import weighted
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.migration import Migration, Population
from lotdeap.framework.evolution.objectives import update_front
from lotdeap.framework.evolution.stopping import Stop
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.framework.operators.binding import checked, name_of
from lotdeap.framework.run import ActiveRun, current, run_of

_CELLS_BETWEEN_CLOCK_CHECKS = 2_000_000
NO_PROGRESS = 1e-9  # A relative gain that is only rounding.


def _is_judged(individual: Individual, mark: str) -> bool:
    """A fitness that a run has taken for another problem or objective counts for nothing."""
    return individual.fitness.valid and getattr(individual.fitness, "mark", None) in (mark, None)


def evaluate_all(population: Population, toolbox: Toolbox) -> Population:
    """Give all of a `population` the fitness of `toolbox.evaluate`, and return the list.

    The best of them is offered to the run, if they are of its problem.
    """
    encoding, run = toolbox.encoding, run_of(toolbox.encoding.problem)
    pending = [one for one in population if not _is_judged(one, encoding._fitness_mark)]
    for individual in pending:
        del individual.fitness.values
    for individual in population if encoding.weights else ():
        weighted(individual, encoding)
    for individual, values in zip(pending, toolbox.map(toolbox.evaluate, pending), strict=True):
        if not hasattr(values, "__len__"):
            raise InputError(f"{name_of(toolbox.evaluate)} must return a tuple, such as (cost,)")
        individual.fitness.values = values
    for individual in population:
        individual.fitness.mark = encoding._fitness_mark
    if population and run.in_run:
        _tell_run(run, population, toolbox)
    return population


def _tell_run(run: ActiveRun, population: Population, toolbox: Toolbox) -> None:
    best = max(population, key=lambda individual: individual.fitness.wvalues)
    is_comparable = run.encoding is toolbox.encoding  # Another's fitness may mean something else.
    if is_comparable and run.front is not None:
        is_number = not any(math.isnan(sum(one.fitness.wvalues)) for one in population)
        require(is_number, f"{name_of(toolbox.evaluate)} has returned NaN")
        update_front(run.front, population)
    value, state = -float(best.fitness.wvalues[0]), run.state
    if not is_comparable or value < state.best_fitness:
        run.account.settle(run.incumbent.best)
        run.incumbent.offer(toolbox.decode(best))
        run.account.settle(run.incumbent.best, getattr(best.fitness, "makers", ()))
    if is_comparable and value < state.best_fitness:
        if value + NO_PROGRESS * abs(value) < state.best_fitness:
            state.best_generation = run.generation
        state.best_fitness = value
    for individual in population:
        individual.fitness.makers = ()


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
    """Select, mate, mutate, improve some, and keep the elite.

    The next `population` comes from the operators of the `toolbox`. A pair is crossed with the
    chance `cxpb`, and a child is mutated with `mutpb` and improved with `improvepb`. So many
    `elites` stay as they are.
    """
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
    limit if it is given one. `islands` and `migration` are its defaults. A `label` names
    the algorithm and its parameters in a checkpoint's messages.

    With `own_generators` you vouch that the `toolbox` and all other parts draw only from
    `this_run().random`. The run then leaves the global generators, and so other threads, alone.
    That lapses as soon as any part is replaced.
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
    own_generators: InitVar[bool] = False

    def __post_init__(self, own_generators: bool) -> None:
        if own_generators:
            vars(self)["_declared_parts"] = dict(vars(self.toolbox))
        require(isinstance(self.toolbox, Toolbox), "a Search needs a toolbox from make_toolbox")
        require(self.size >= 1, f"the population needs at least 1 individual, not {self.size}")


def has_own_generators(search: Search) -> bool:
    return vars(search).get("_declared_parts") == vars(search.toolbox)


def labelled(search: Search, label: str) -> Search:
    """The search under another label. Unlike `dataclasses.replace`, this replaces no part."""
    twin = copy.copy(search)
    vars(twin)["label"] = label
    return twin


def first_population(search: Search) -> Population:
    """The individuals to begin with. They may come from anywhere, so no fitness is trusted."""
    population = list(search.start(search.toolbox)) if search.start else _new_individuals(search)
    mark = search.toolbox.encoding._fitness_mark
    unjudged = [one for one in population if getattr(one.fitness, "mark", None) != mark]
    for individual in unjudged:
        del individual.fitness.values
    return population


def _new_individuals(search: Search) -> Population:
    population: Population = []
    batch = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // search.toolbox.encoding.problem.plant.demand.size)
    while len(population) < search.size and not (population and clock.expired(current().deadline)):
        population += search.toolbox.population(n=min(batch, search.size - len(population)))
    return population
