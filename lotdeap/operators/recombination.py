"""Crossovers that optimise their child. Each leaves its second parent as it is."""

import numpy as np

from lotdeap.exact.mip import optimise_setups
from lotdeap.model.completion import by_item
from lotdeap.model.plan import Plan, better, completed, open_setups, places_of
from lotdeap.operators.plans import plan_crossover
from lotdeap.runtime.randomness import generator
from lotdeap.search.annealing import Effort, anneal, periods_around
from lotdeap.search.context import current

AGREEMENT_HEAT = 0.2, 0.6
SEAM_HEAT, SEAM_WIDTH = (0.15, 0.6), 6


@plan_crossover
def cross_agreement(
    first: Plan,
    second: Plan,
    nodes: int | None = None,
    sweeps: float = 300,
    seconds: float | None = None,
) -> tuple[Plan, Plan]:
    """Keep the setups on which both plans agree, and optimise the rest for the first child.

    They are annealed, or with `nodes` solved by HiGHS.
    """
    differs = (open_setups(first) != open_setups(second)).astype(int)
    disputed = by_item(first.problem, differs) > 0
    if nodes is not None and disputed.any():
        deadline = current().deadline_in(seconds)
        return optimise_setups(better(first, second), disputed, deadline, nodes), second
    heat = generator().uniform(*AGREEMENT_HEAT)
    return anneal(first, disputed, Effort(sweeps, seconds), heat, first), second


@plan_crossover
def cross_splice(
    first: Plan, second: Plan, sweeps: float = 300, seconds: float | None = None
) -> tuple[Plan, Plan]:
    """Join one plan's early periods to the other's late ones, and anneal around the seam."""
    problem, periods = first.problem, first.problem.shape[1]
    # A seam holds best where the plans have like stock.
    mismatch = (abs(first.stock - second.stock) * problem.plant.holding_cost).sum(axis=0)
    seam = 1 + min(generator().choices(range(max(periods - 1, 1)), k=2), key=mismatch.__getitem__)
    early, late = (first, second) if generator().random() < 0.5 else (second, first)
    is_early = np.arange(periods) < seam
    lots = np.where(is_early, early.route_lots, late.route_lots)
    joined = completed(problem, lots, np.where(is_early, places_of(early), places_of(late)))
    free, heat = periods_around(first, seam, SEAM_WIDTH), generator().uniform(*SEAM_HEAT)
    return anneal(joined, free, Effort(sweeps, seconds), heat, first), second
