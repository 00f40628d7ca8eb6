"""Crossovers of genes and of plans."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lotdeap.core.completion import by_item
from lotdeap.core.cost import NOISE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better, completed, open_setups, places_of, rank
from lotdeap.core.problem import is_classic
from lotdeap.core.randomness import array_generator, generator
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.operators.binding import for_encoding
from lotdeap.framework.operators.mip_steps import solve_part
from lotdeap.framework.operators.plans import plan_crossover
from lotdeap.framework.run import job_for
from lotdeap.solver.annealing.anneal import Effort, anneal, periods_around
from lotdeap.solver.annealing.schedule.loading import obeying_rules
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.parameters import Parameters

Pair = tuple[Individual, Individual]
AGREEMENT_HEAT = 0.2, 0.6
SEAM_HEAT, SEAM_WIDTH = (0.15, 0.6), 6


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


@plan_crossover
def cross_agreement(
    first: Plan,
    second: Plan,
    nodes: int | None = None,
    sweeps: float = 300,
    seconds: float | None = None,
    *,
    parameters: Parameters | None = None,
) -> tuple[Plan, Plan]:
    """Keep the setups on which both plans agree, and optimise the rest for the first child.

    They are annealed, with `sweeps`, `seconds` and `parameters` as in `improve_anneal`. With
    `nodes`, HiGHS solves them in that many nodes at most.
    """
    differs = (open_setups(first) != open_setups(second)).astype(int)
    disputed = by_item(first.problem, differs) > 0
    job = job_for(first.problem, parameters)
    if nodes is not None and disputed.any():
        return solve_part(better(first, second), disputed, seconds, nodes, job)[0], second
    heat = generator().uniform(*AGREEMENT_HEAT)
    return anneal(first, disputed, Effort(sweeps, seconds), heat, job, first), second


@plan_crossover
def cross_splice(
    first: Plan, second: Plan, sweeps: float = 300, seconds: float | None = None
) -> tuple[Plan, Plan]:
    """Join one plan's early periods to the other's late ones, and anneal around the seam.

    `sweeps` and `seconds` are as in `improve_anneal`.
    """
    problem, periods = first.problem, first.problem.shape[1]
    # A seam holds best where the plans have like stock.
    mismatch = (abs(first.stock - second.stock) * problem.plant.holding_cost).sum(axis=0)
    seam = 1 + min(generator().choices(range(max(periods - 1, 1)), k=2), key=mismatch.__getitem__)
    early, late = (first, second) if generator().random() < 0.5 else (second, first)
    is_early = np.arange(periods) < seam
    lots = np.where(is_early, early.route_lots, late.route_lots)
    joined = completed(problem, lots, np.where(is_early, places_of(early), places_of(late)))
    free, heat = periods_around(first, seam, SEAM_WIDTH), generator().uniform(*SEAM_HEAT)
    return anneal(joined, free, Effort(sweeps, seconds), heat, job_for(problem), first), second


def join_changes(
    parent: Individual, children: Sequence[Individual], *, encoding: Encoding
) -> Individual:
    """The best of the `children` of one `parent`, with those changes of the others that still gain.

    So parts that were improved side by side, and that do not touch, add up. The toolbox passes its
    `encoding` in.
    """
    before, (best, *others) = (
        encoding.decode(parent),
        sorted(map(encoding.decode, children), key=rank),
    )
    for other in others:
        lots = best.route_lots + other.route_lots - before.route_lots
        noise = NOISE * before.route_lots.max(axis=1, keepdims=True)
        if rank(other) < rank(before) and (lots >= -noise).all():
            places = np.where(
                places_of(other) == places_of(before), places_of(best), places_of(other)
            )
            best = better(best, completed(best.problem, np.where(lots > noise, lots, 0), places))
    return encoding.encode(best)
