"""What a plan and a lower bound prove together."""

import numpy as np

from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem

OPTIMAL_GAP = 1e-6


def gap_of(best: Plan | None, bound: float | None) -> float | None:
    if best is None or not best.feasible or bound is None or not can_bound(best.problem):
        return None
    return max(best.cost - bound, 0) / best.cost if best.cost > 0 else 0.0


def is_settled(best: Plan | None, bound: float) -> bool:
    """Whether the bound proves that the plan is optimal, or that there is none."""
    gap = gap_of(best, bound)
    return bound == np.inf or (gap is not None and gap <= OPTIMAL_GAP)


def can_bound(problem: Problem) -> bool:
    """Whether a bound on the model's cost is one on the problem's."""
    return all(function.never_negative for function in problem.item_functions)


def refutes(plan: Plan | None, bound: float) -> bool:
    """Whether a checked plan shows that a supposed lower bound is none."""
    if plan is None or not plan.feasible:
        return False
    return bound > plan.cost * (1 + OPTIMAL_GAP) if can_bound(plan.problem) else bound == np.inf
