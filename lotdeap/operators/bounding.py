"""Steps that prove bounds as well as find plans."""

import numpy as np

from lotdeap.exact.best_lots import lots_by_backward_pass
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.lagrangian import relaxation
from lotdeap.exact.mip import solve_whole
from lotdeap.model.plan import Plan, gap_of
from lotdeap.model.problem import Problem, least_lots
from lotdeap.operators.annealing import anneal
from lotdeap.operators.context import current
from lotdeap.operators.plans import plan_improvement
from lotdeap.runtime import clock

_SMALL = 64  # Items by periods that HiGHS settles at once.
_MIP_CELLS_PER_SECOND = 36


def mip_share(problem: Problem) -> float:
    """The share of a run that HiGHS gets, to raise the bound with its cuts."""
    context, cells = current(), problem.arrays.demand.size
    if cells > _MIP_CELLS_PER_SECOND * min(context.time_limit or 10, 300):
        return 0.0
    gap = gap_of(context.best, context.bound)
    if gap is None or gap > 0.08 or cells <= 100:
        return 0.2
    return 0.07 if gap > 0.009 else 0.03


@plan_improvement
def prove_by_mip(plan: Plan, nodes: int = 200) -> Plan:
    """Give HiGHS the whole model, starting from the plan, and tell the run its bound."""
    context = current()
    limit = None if context.step_seconds else nodes
    found, bound = solve_whole(plan.problem, context.step_deadline(), limit, plan)
    context.prove(bound)
    return found or plan


def first_plans(problem: Problem, mip: bool = True) -> Plan:
    """Offer the run a quick plan and the Lagrangian bound, and settle a small problem at once."""
    context, need = current(), least_lots(problem)
    context.offer(Plan(problem, need))
    if context.bound < np.inf:
        relaxed = relaxation(problem, context.deadline)
        context.prove(relaxed.bound)
        plan = Plan(problem, relaxed.lots)
        context.offer(plan)
        if not fits_flow(problem) or need.size > 20_000:
            context.offer(lots_by_backward_pass(problem, need > 0))
            context.offer(lots_by_backward_pass(problem, plan.setups))
        if gap_of(context.best, context.bound) != 0:
            context.offer(anneal(plan, np.ones(need.shape, bool), min(30, 5_000 / need.size), 0.1))
    if mip and need.size <= _SMALL and context.island == 0 and context.bound < np.inf:
        share = 0.85 * context.time_limit if context.time_limit else np.inf
        deadline, nodes = (
            min(context.deadline, clock.now() + share),
            None if share < np.inf else 20_000,
        )
        found, bound = solve_whole(problem, deadline, nodes, context.best)
        context.prove(bound)
        context.offer(found or Plan(problem, need))
    assert context.best is not None
    return context.best
