"""Crossovers that keep schedules valid."""

from typing import Any

import numpy as np

from lotdeap.encodings.encoding import Encoding
from lotdeap.encodings.individual import Individual
from lotdeap.heuristics.repair import repaired
from lotdeap.model.plan import Plan, completed, places_of
from lotdeap.model.problem import is_classic
from lotdeap.operators.binding import for_encoding
from lotdeap.operators.plans import plan_crossover
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import array_generator, generator
from lotdeap.search.schedule.loading import obeying_rules

Pair = tuple[Individual, Individual]


def _swap_periods(first: Array, second: Array, periods: slice) -> tuple[Array, Array]:
    a, b = first.copy(), second.copy()
    a[:, periods], b[:, periods] = second[:, periods], first[:, periods]
    return a, b


@plan_crossover
def cross_repair(
    first: Plan, second: Plan, periods: tuple[int, int] | None = None
) -> tuple[Any, Any]:
    """Özdamar's crossover: swap all lots between two periods, then repair forward and backward.

    `periods` are the first and last to swap, counted from 0. By default they are random.
    """
    start, last = periods or sorted(generator().choices(range(first.problem.shape[1]), k=2))
    problem, swapped = first.problem, slice(start, last + 1)
    lots = _swap_periods(first.route_lots, second.route_lots, swapped)
    if is_classic(problem):
        return repaired(problem, lots[0]), repaired(problem, lots[1])
    places = _swap_periods(places_of(first), places_of(second), swapped)
    a, b = (obeying_rules(completed(problem, *child)) for child in zip(lots, places, strict=True))
    return a, b


@plan_crossover
def cross_shared_setup(first: Plan, second: Plan) -> tuple[Array, Array]:
    """Zenon's crossover: for each item, swap tails at a period in which both parents make a lot."""
    a, b = first.production.copy(), second.production.copy()
    for item, shared in enumerate(first.setups & second.setups):
        if len(loci := np.flatnonzero(shared)[1:]):
            tail = np.s_[item, generator().choice(loci.tolist()) :]
            a[tail], b[tail] = second.production[tail], first.production[tail]
    return a, b


def cross_one_point(first: Individual, second: Individual) -> Pair:
    """DEAP's `cxOnePoint`, on the run's generator."""
    cut = generator().randint(1, len(first) - 1)
    first[cut:], second[cut:] = second[cut:], first[cut:]
    return first, second


def cross_two_point(first: Individual, second: Individual) -> Pair:
    """DEAP's `cxTwoPoint`, on the run's generator."""
    start, end = generator().randint(1, len(first)), generator().randint(1, len(first) - 1)
    swapped = slice(start, end + 1) if end >= start else slice(end, start)
    first[swapped], second[swapped] = second[swapped], first[swapped]
    return first, second


def cross_uniform(first: Individual, second: Individual, indpb: float = 0.5) -> Pair:
    """DEAP's `cxUniform`, at numpy's speed."""
    a, b = first.genes, second.genes
    swapped = array_generator().random(len(a)) < indpb
    a[swapped], b[swapped] = b[swapped], a[swapped]
    return first, second


@for_encoding("setups")
def cross_setup_periods(first: Individual, second: Individual, *, encoding: Encoding) -> Pair:
    """Swap a range of periods between two setup matrices. All items swap the same range."""
    a, b = (
        individual.genes.reshape(-1, len(encoding.problem.periods))
        for individual in (first, second)
    )
    start, last = sorted(generator().choices(range(a.shape[1]), k=2))
    a[:], b[:] = _swap_periods(a, b, slice(start, last + 1))
    return first, second
