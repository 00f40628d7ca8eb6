"""Quick proofs that a problem has no feasible plan, and a quick bound if it has."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.exact.lagrangian import relax
from lotdeap.model.arrays import by_resource, owners
from lotdeap.model.cost import TOLERANCE
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.violations import Violation
from lotdeap.model.volumes import least_lots


class Shortfall(NamedTuple):
    """By the end of a period, any plan needs more of a resource than it has had."""

    resource: int
    period: int
    needed: float
    available: float


def late_items(problem: Problem) -> list[Violation]:
    """Shortages that even lot for lot has, because no lot can arrive so soon."""
    if not problem.arrays.lead_time.any():
        return []
    violations = Plan(problem, least_lots(problem)).violations
    return [violation for violation in violations if violation.kind == "shortage"]


def capacity_shortfalls(problem: Problem) -> list[Shortfall]:
    """For each resource that cannot hold the least work due, the period in which it is worst."""
    p, user = problem.arrays, owners(problem.arrays.use_start)
    least = least_lots(problem)[user]
    # Each need may be met in the quickest period before it, with a single setup for the item.
    run = (np.minimum.accumulate(p.unit_time, axis=1) * least).cumsum(axis=1)
    setup = np.minimum.accumulate(p.setup_time, axis=1) * (least.cumsum(axis=1) > 0)
    needed, available = by_resource(p, run + setup), (p.capacity + p.max_overtime).cumsum(axis=1)
    margin = 2 * TOLERANCE * (needed + p.load_scale[:, None] * np.arange(1, needed.shape[1] + 1))
    worst = (needed - available).argmax(axis=1)
    return [
        Shortfall(k, int(t), float(needed[k, t]), float(available[k, t]))
        for k, t in enumerate(worst)
        if needed[k, t] - available[k, t] > margin[k, t]
    ]


@per_problem
def quick_bound(problem: Problem) -> float:
    """The cost without capacity and with components free; infinite if there is no plan."""
    if late_items(problem) or capacity_shortfalls(problem):
        return math.inf
    return relax(problem, 0).bound
