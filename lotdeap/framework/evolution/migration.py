"""Who migrates between islands, where to, and what becomes of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from deap import tools

from lotdeap.core.errors import require
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.framework.operators.binding import checked

Population = list[Individual]


def ring(islands: int) -> list[tuple[int, int]]:
    """A topology: each of the `islands` sends to the next."""
    return [(source, (source + 1) % islands) for source in range(islands)]


def fully_connected(islands: int) -> list[tuple[int, int]]:
    """A topology: each of the `islands` sends to every other."""
    return [(a, b) for a in range(islands) for b in range(islands) if a != b]


def replace_worst(population: Population, arrivals: Population, toolbox: Toolbox) -> None:
    """A policy: each arrival that is new and better takes the place of the worst resident.

    The `arrivals` change the `population` in place. The `toolbox` is not needed.
    """
    for arrival in arrivals:
        worst = min(range(len(population)), key=lambda index: population[index].fitness)
        if arrival.fitness > population[worst].fitness and arrival not in population:
            population[worst] = arrival


def replace_by_crossover(population: Population, arrivals: Population, toolbox: Toolbox) -> None:
    """GATA's policy: each arrival mates with a random resident, whose child takes its place.

    The `arrivals` join the `population` through `toolbox.mate`.
    """
    places = generator().sample(range(len(population)), min(len(arrivals), len(population)))
    for place, arrival in zip(places, arrivals, strict=False):
        children = toolbox.mate(toolbox.clone(population[place]), arrival)
        population[place] = checked(toolbox.mate, children, 2)[0]
        del population[place].fitness.values


@dataclass(frozen=True)
class Migration:
    """Every `interval` generations, `count` individuals leave along each link.

    `select(population, count)` picks them. `topology(islands)` lists the links as (source, target).
    `policy(population, arrivals, toolbox)` changes the target's population in place.
    """

    interval: int = 10
    count: int = 1
    topology: Callable[[int], Iterable[tuple[int, int]]] = ring
    policy: Callable[[Population, Population, Toolbox], None] = replace_worst
    select: Callable[[Population, int], Any] = tools.selBest

    def __post_init__(self) -> None:
        require(self.interval >= 1 and self.count >= 0, "migration needs an interval of at least 1")


def arrivals(
    migration: Migration, populations: list[Population], toolboxes: list[Toolbox]
) -> list[Population]:
    """Copies of the migrants, by target. Between unlike encodings they travel as plans."""
    leaving = [migration.select(population, migration.count) for population in populations]
    arriving: list[Population] = [[] for _ in populations]
    for source, target in migration.topology(len(populations)):
        valid = 0 <= source < len(populations) and 0 <= target < len(populations)
        require(valid, f"the topology links islands {source} and {target} of {len(populations)}")
        home, abroad = toolboxes[source], toolboxes[target]
        for migrant in leaving[source] if source != target else []:
            same = home.encoding is abroad.encoding
            copy = home.clone(migrant) if same else abroad.encode(home.decode(migrant))
            if home is not abroad:
                del copy.fitness.values
            arriving[target].append(copy)
    return arriving
