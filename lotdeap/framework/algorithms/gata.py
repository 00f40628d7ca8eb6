"""GATA: Özdamar, Birbil and Portmann's (2002) genetic algorithm with TSSA, on direct lot sizes."""

from functools import partial

from lotdeap.core.errors import require, unknown
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import generator
from lotdeap.framework.algorithms.local_search import feasible_start
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.migration import Migration, Population, replace_by_crossover
from lotdeap.framework.evolution.search import Search, evaluate_all, improve_all
from lotdeap.framework.evolution.stopping import after_idle_epoch, after_stagnation
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.operators.crossover import cross_repair
from lotdeap.framework.operators.local_search import improve_tssa
from lotdeap.framework.operators.mutation import mutate_shift
from lotdeap.framework.operators.seeding import seed_random
from lotdeap.framework.operators.selection import select_inverse_cost
from lotdeap.framework.run import current

VARIANTS = ("I", "II", "III")
MIGRATION_INTERVAL = 25
SEEDS_OF_II = 10


def gata(
    problem: Problem,
    *,
    variant: str = "III",
    population: int | None = None,
    tssa_share: float | None = None,
    moves: int | None = None,
    mutate_above: float = 0.7,
    tssa_above: float = 0.5,
    skip_idle: bool = False,
) -> Search:
    """Setup times and overtime: a GA on lot sizes, with tabu search and annealing inside.

    By default the population, TSSA's share of it and TSSA's moves are the paper's 50, 0.1 and
    20,000 for 4 items, and its 150, 0.05 and 40,000 from 10 items up. skip_idle goes beyond
    the paper: it lets TSSA move amounts past periods without a lot.
    """
    require(variant in VARIANTS, unknown("variant", variant, VARIANTS))
    paper = (50, 0.1, 20_000) if len(problem.items) < 10 else (150, 0.05, 40_000)
    size = paper[0] if population is None else population
    share = paper[1] if tssa_share is None else tssa_share
    require(
        size >= 2 and 0 <= share <= 1, "gata needs a population from 2 and a tssa_share of 0 to 1"
    )
    toolbox = make_toolbox(problem, "lots")
    toolbox.register("individual", seed_random)
    toolbox.register("select", select_inverse_cost, objective=toolbox.encoding.objective)
    toolbox.register("mate", cross_repair)
    toolbox.register("mutate", mutate_shift)
    toolbox.register(
        "improve", improve_tssa, moves=paper[2] if moves is None else moves, skip_idle=skip_idle
    )
    step = partial(generation, share=share, mutate_above=mutate_above, tssa_above=tssa_above)
    migration = Migration(
        MIGRATION_INTERVAL, size, policy=replace_by_crossover, select=toolbox.select
    )
    if variant == "III":
        stop = after_idle_epoch(MIGRATION_INTERVAL)
        return Search(
            toolbox, size, step, stop=stop, islands=3, migration=migration, own_generators=True
        )
    start = partial(seeded_population, size=size) if variant == "II" else None
    return Search(
        toolbox,
        size,
        step,
        start,
        after_stagnation(3),
        runs=3,
        migration=migration,
        own_generators=True,
    )


def seeded_population(toolbox: Toolbox, size: int) -> Population:
    seeds = [feasible_start(toolbox) for _ in range(min(SEEDS_OF_II, size))]
    for seed in seeds:
        toolbox.improve(seed, moves=10_000, stay_feasible=True)
    return seeds + toolbox.population(n=size - len(seeds))


def pop_range(population: Population, toolbox: Toolbox) -> float:
    """The best objective over the worst: near 1 the population has converged."""
    values = [toolbox.encoding.objective(individual) for individual in population]
    return min(values) / max(values) if max(values) > 0 else 1.0


def merits(population: Population, toolbox: Toolbox) -> list[float]:
    """Each individual's chance of crossover and mutation: 1 for the best, 0 for the worst."""
    values = [toolbox.encoding.objective(individual) for individual in population]
    best, worst = min(values), max(values)
    return [(worst - value) / (worst - best) if worst > best else 1.0 for value in values]


def generation(
    population: Population, toolbox: Toolbox, share: float, mutate_above: float, tssa_above: float
) -> Population:
    state, size = current().state, len(population)
    if not state.follows_tssa:
        population = toolbox.select(population, size)

    count = int(max(size * pop_range(population, toolbox), size / 3))
    parents = generator().choices(population, merits(population, toolbox), k=count + count % 2)
    children: list[Individual] = []
    for first, second in zip(parents[::2], parents[1::2], strict=True):
        children += toolbox.mate(toolbox.clone(first), toolbox.clone(second))
    population = evaluate_all(population + children[:count], toolbox)
    population = sorted(population, key=toolbox.encoding.objective)[:size]

    if pop_range(population, toolbox) > mutate_above:
        for index, merit in enumerate(merits(population, toolbox)):
            if generator().random() < merit:
                (population[index],) = toolbox.mutate(toolbox.clone(population[index]))
        evaluate_all(population, toolbox)

    state.follows_tssa = bool(pop_range(population, toolbox) > tssa_above)
    if state.follows_tssa:
        distinct = list({one.tobytes(): index for index, one in enumerate(population)}.values())
        chosen = generator().sample(distinct, min(round(share * size), len(distinct)))
        improved = improve_all([toolbox.clone(population[index]) for index in chosen], toolbox)
        for index, individual in zip(chosen, improved, strict=True):
            population[index] = individual
    return population
