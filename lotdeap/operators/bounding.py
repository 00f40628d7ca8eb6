"""Steps that prove bounds as well as find plans."""

import math

import numpy as np

from lotdeap.exact.best_lots import lots_by_backward_pass
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.lagrangian import relaxation
from lotdeap.exact.mip import least_overloaded, solve_whole
from lotdeap.model.plan import Plan, gap_of
from lotdeap.model.problem import Problem
from lotdeap.model.volumes import least_lots
from lotdeap.moves.priced_mrp import priced_plan
from lotdeap.operators.annealing import anneal
from lotdeap.operators.plans import plan_improvement
from lotdeap.running.context import Context, current
from lotdeap.runtime import clock

# Sizes, in items by periods.
_SMALL = 64  # HiGHS settles most of these at once.
_MIP_CELLS_PER_SECOND = 36  # What it can raise the bound of, for each second of a run.
_WIDE = 2_000  # From here annealing needs a good start on several levels.
_DIAGNOSED = 3_000  # Up to here it seeks the least extra capacity.
_STRONG_SHARES = 12_000  # Times periods again.
_LARGE = 20_000  # From here a first flow takes too long to wait for.

_SMALL_SWEEPS = 300


def mip_share(problem: Problem) -> float:
    """The share of a run that HiGHS gets, to raise the bound with its cuts."""
    context, cells = current(), problem.arrays.demand.size
    if cells > _MIP_CELLS_PER_SECOND * min(context.time_limit or 10, 300):
        return 0.0
    gap = gap_of(context.best, context.bound)
    if gap is None or gap > 0.08:
        return 0.2
    return 0.1 if cells <= 100 else 0.07 if gap > 0.009 else 0.0


@plan_improvement
def prove_by_mip(plan: Plan, nodes: int = 50) -> Plan:
    """Give HiGHS the whole model, starting from the plan, and tell the run its bound."""
    context = current()
    limit = None if context.step_seconds else nodes
    # On one level facility location has the better bound, while it is small enough to solve.
    problem = plan.problem
    strong = fits_flow(problem) and plan.production.size * problem.shape[1] <= _STRONG_SHARES
    found, bound = solve_whole(problem, context.step_deadline(), limit, plan, strong)
    context.prove(bound)
    if bound == math.inf:
        offer_nearest(plan)
    return found or plan


def _share_of_time(context: Context, share: float) -> float:
    return min(context.deadline, clock.now() + share * (context.time_limit or math.inf))


def _offer_relaxed_plans(problem: Problem, context: Context) -> None:
    need = least_lots(problem)
    by_pass = not fits_flow(problem) or need.size > _LARGE
    if by_pass:
        context.offer(lots_by_backward_pass(problem, need > 0))
    relaxed = relaxation(problem, context.deadline)
    context.prove(relaxed.bound)
    plan = Plan(problem, relaxed.lots)
    context.offer(plan)
    if len(problem.arrays.component) and need.size > _WIDE:
        plan = priced_plan(problem, relaxed, _share_of_time(context, 0.15))
    # Overload piles up in the first period. Going lot for lot in ever more periods clears it.
    for opened in (0, 1, 2, 4, 8, 16) if by_pass else ():
        if clock.expired(context.deadline):
            break
        setups = plan.setups | (np.arange(need.shape[1]) <= opened)
        context.offer(found := lots_by_backward_pass(problem, setups))
        if found.feasible and found is context.best:
            break
    if need.size <= _LARGE and context.best and gap_of(context.best, context.bound) != 0:
        start, sweeps = context.best if by_pass else plan, min(30, 10_000 / need.size)
        context.offer(anneal(start, np.ones(need.shape, bool), sweeps, 1.0))


def _settle(context: Context) -> None:
    """Anneal a good plan, which stands if HiGHS runs out of time, and let HiGHS take it on."""
    assert context.best is not None
    problem = context.best.problem
    if gap_of(context.best, context.bound) == 0:
        return
    context.offer(anneal(context.best, np.ones(problem.shape, bool), _SMALL_SWEEPS, 1.0))
    deadline, nodes = _share_of_time(context, 0.7), None if context.time_limit else 20_000
    found, bound = solve_whole(problem, deadline, nodes, context.best, on_plan=context.offer)
    context.prove(bound)
    context.offer(found or context.best)


def first_plans(problem: Problem, mip: bool = True) -> Plan:
    """Offer the run quick plans and the Lagrangian bound, and settle a small problem at once.

    If there is provably no plan, seek the one that needs the least extra capacity.
    """
    context, need = current(), least_lots(problem)
    context.offer(Plan(problem, need))
    if context.bound < math.inf:
        _offer_relaxed_plans(problem, context)
    if mip and need.size <= _SMALL and context.island == 0 and context.bound < math.inf:
        _settle(context)
    assert context.best is not None
    if context.bound == math.inf:
        offer_nearest(context.best)
    return context.best


def offer_nearest(plan: Plan) -> None:
    """Offer the run the plan found that needs the least extra capacity."""
    context, problem = current(), plan.problem
    context.offer(lots_by_backward_pass(problem, least_lots(problem) > 0))
    if plan.production.size <= _DIAGNOSED and problem.resources:
        context.offer(least_overloaded(context.best or plan, _share_of_time(context, 0.3)) or plan)
