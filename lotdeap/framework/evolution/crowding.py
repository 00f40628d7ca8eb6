"""A steady population that keeps its diversity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.run import state_of

_NO_GAIN = 1e-9  # A relative one that is only rounding.


def setups_apart(first: Individual, second: Individual) -> int:
    """In how many genes the two disagree on whether there is a lot."""
    least = 0 if first.encoding == "lots" else 0.5
    return int(np.count_nonzero((first.genes > least) != (second.genes > least)))


def _beats(first: Individual, second: Individual) -> bool:
    ours, theirs = first.fitness.wvalues[0], second.fitness.wvalues[0]
    return ours > theirs + _NO_GAIN * abs(theirs)


@dataclass
class Crowding:
    """Lets each child compete with the individual most like it, so that no family takes over.

    A child is `near` an individual within this share of its widest `distance` in the population.
    After `patience` children for each individual without a new best, half are seeded anew.
    """

    near: float = 0.2
    patience: int = 80
    distance: Callable[[Individual, Individual], float] = setups_apart

    def wants_seeds(self, size: int) -> bool:
        """Whether a population of this size should get new seeds before it breeds."""
        state = state_of(self)
        if state.children_since_best > self.patience * size:
            state.seeds, state.children_since_best = size // 2, 0
        return state.seeds < size

    def parents(self, population: Population, count: int = 2) -> Population:
        """The winner of a tournament of two, and then others at random, as far as there are any."""
        first = max(generator().choices(population, k=2), key=lambda one: one.fitness)
        others = [one for one in population if one is not first] or [first]
        return [first, *generator().choices(others, k=count - 1)]

    def admit(
        self, population: Population, child: Individual, size: int, is_seed: bool = False
    ) -> None:
        """Give an evaluated child a place, if it earns one. A seed displaces any but the best."""
        is_best = all(_beats(child, other) for other in population)
        state = state_of(self)
        state.children_since_best = 0 if is_best else state.children_since_best + 1
        if is_seed:
            state.seeds += 1
        distances = [self.distance(child, other) for other in population] or [math.inf]
        rival = int(np.argmin(distances))
        is_unlike = is_seed or not population or distances[rival] > self.near * max(distances)
        if is_unlike and len(population) < size:
            population.append(child)
            return
        if is_seed or (is_unlike and not _beats(child, population[rival])):
            rival = min(range(len(population)), key=lambda index: population[index].fitness)
        if _beats(child, population[rival]) or (is_seed and len(population) > 1):
            population[rival] = child
