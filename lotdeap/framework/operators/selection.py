"""Selections that are right for minimising, which DEAP's `selRoulette` is not.

Each takes `objective(individual)`. The default is the fitness, which puts feasible plans first.
A weight that maximises is honoured. Of several objectives the first counts, and in a tournament or
a ranking the others break ties, as in DEAP.
"""

from collections.abc import Callable, Sequence
from typing import Any

from lotdeap.core.errors import require
from lotdeap.core.randomness import generator

Objective = Callable[[Any], float]


def _values(individuals: Sequence[Any], objective: Objective | None) -> list[float]:
    return [objective(one) if objective else -one.fitness.wvalues[0] for one in individuals]


def _ranks(individuals: Sequence[Any], objective: Objective | None) -> list[Any]:
    """Sort keys that put the best first."""
    if objective is None and individuals and len(individuals[0].fitness.wvalues) > 1:
        return [[-value for value in one.fitness.wvalues] for one in individuals]
    return _values(individuals, objective)


def select_scaled_roulette(
    individuals: Sequence[Any], k: int, objective: Objective | None = None, epsilon: float = 1e-6
) -> list[Any]:
    """Xie and Dong's roulette on (worst cost + ε - cost).

    `epsilon` is ε, relative to the costs' spread.

    It draws `k` of the `individuals`. `objective(individual)` is their cost, by default the
    fitness.
    """
    values = _values(individuals, objective)
    worst = max(values)
    margin = epsilon * (worst - min(values)) or 1.0
    return generator().choices(individuals, [worst - value + margin for value in values], k=k)


def select_inverse_cost(
    individuals: Sequence[Any], k: int, objective: Objective | None = None, power: float = 2.0
) -> list[Any]:
    """Özdamar's roulette on 1 / cost to a `power`.

    Individuals that cost nothing share the whole wheel. It draws `k` of the `individuals`.
    `objective(individual)` is their cost, by default the fitness.
    """
    values = _values(individuals, objective)
    best = min(values)
    require(best >= 0, "select_inverse_cost needs a fitness that is minimised and not negative")
    weights = [1.0 if value == best else (best / value) ** power for value in values]
    return generator().choices(individuals, weights, k=k)


def select_rank(
    individuals: Sequence[Any], k: int, objective: Objective | None = None
) -> list[Any]:
    """A roulette on rank: of n individuals, the best has weight n and the worst weight 1.

    It draws `k` of the `individuals`. `objective(individual)` is their cost, by default the
    fitness.
    """
    values = _ranks(individuals, objective)
    worst_first = sorted(range(len(values)), key=values.__getitem__, reverse=True)
    return [
        individuals[i] for i in generator().choices(worst_first, range(1, len(values) + 1), k=k)
    ]


def select_tournament(
    individuals: Sequence[Any], k: int, objective: Objective | None = None, size: int = 3
) -> list[Any]:
    """The best of `size` random individuals, time and again.

    It draws `k` of the `individuals`. `objective(individual)` is their cost, by default the
    fitness.
    """
    values = _ranks(individuals, objective)
    entrants = generator().choices(range(len(values)), k=k * size)
    rounds = (entrants[start : start + size] for start in range(0, k * size, size))
    return [individuals[min(group, key=values.__getitem__)] for group in rounds]
