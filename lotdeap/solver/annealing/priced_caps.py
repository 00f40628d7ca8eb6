"""Anneals with prices in place of caps, where the problem then suits the flow engine."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotdeap.core.caps import own_prices
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better, plan_of
from lotdeap.core.problem import Problem, per_problem, with_tables
from lotdeap.core.scales import costs_at_prices
from lotdeap.solver.construction.penalties import most_load
from lotdeap.solver.exact.flow import fits_flow
from lotdeap.solver.exact.relaxation.ascent import capacity_prices
from lotdeap.solver.job import Incumbent, Job
from lotdeap.solver.simplifying import searched

PRICED_ROUNDS = 5
# Whole setups need higher prices than the relaxation's. These are factors on them.
_FIRST_FACTOR, _WIDENING = 1.4, 1.5


def _at_prices(problem: Problem, prices: Array) -> Problem:
    """The problem whose caps are out of reach, and whose costs hold their loads instead."""
    p = problem.plant
    capacity = np.where(p.is_cap[:, None], 2 * most_load(problem), p.capacity)
    return with_tables(problem, costs_at_prices(p, own_prices(p, prices)) | {"capacity": capacity})


@per_problem
def fits_flow_without_caps(problem: Problem) -> bool:
    p = problem.plant
    is_hard = bool(p.is_cap.any()) and not p.max_overtime[p.is_cap].any()
    return is_hard and fits_flow(searched(_at_prices(problem, np.zeros(p.capacity.shape))))


def anneal_at_prices(plan: Plan, anneal: Callable[[Plan, Job], Plan], job: Job) -> Plan | None:
    """The best of a few annealings that bisect the caps' prices, if the relaxation gives any."""
    problem, is_cap = plan.problem, plan.problem.plant.is_cap
    prices = np.where(is_cap[:, None], capacity_prices(problem, job.deadline, job.tuning.ascent), 0)
    if not prices.any():
        return None
    best, factor, too_low, enough = None, _FIRST_FACTOR, 0.0, math.inf
    for _ in range(PRICED_ROUNDS):
        priced = _at_prices(problem, factor * prices)
        start = plan_of(priced, plan.route_lots, plan.choices)
        found = anneal(start, replace(job, incumbent=Incumbent(priced)))
        plan = plan_of(problem, found.route_lots, found.choices)
        job.incumbent.offer(best := better(best, plan))
        if plan.ledger.overload[is_cap].any():
            too_low, factor = factor, min(factor * _WIDENING, math.sqrt(factor * enough))
        else:
            enough, factor = factor, max(factor / _WIDENING, math.sqrt(factor * too_low))
    return best
