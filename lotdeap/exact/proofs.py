"""Quick proofs that a problem has no feasible plan, and a quick bound if it has."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.exact.item_relaxation import least_consumed
from lotdeap.exact.lagrangian import relax
from lotdeap.model.arrays import by_resource, owners
from lotdeap.model.cost import TOLERANCE
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.violations import Violation
from lotdeap.model.volumes import least_lots, volumes
from lotdeap.runtime.jit import Array


class Shortfall(NamedTuple):
    """By the end of a period, any plan needs more of a resource than it has had."""

    resource: int
    period: int
    needed: float
    available: float


def late_items(problem: Problem) -> list[Violation]:
    """Shortages that every plan has, because no lot can arrive so soon."""
    if not problem.by_route.lead_time.any():
        return []
    if problem.version == 1:
        violations = Plan(problem, least_lots(problem)).violations
        return [violation for violation in violations if violation.kind == "shortage"]
    p, arrived = problem.by_route, least_consumed(problem)[1]
    soonest = np.minimum.reduceat(p.lead_time, problem.rules.route_start[:-1])
    is_late = arrived > 2 * TOLERANCE * np.maximum(volumes(problem), p.stock_scale)[:, None]
    return [
        Violation("shortage", problem.items[item], problem.periods[t], float(arrived[item, t]))
        for item, t in np.argwhere(is_late & (np.arange(arrived.shape[1]) < soonest[:, None]))
    ]


def _least_started(problem: Problem) -> Array:
    """Lots by route, such that no plan has started less by any period."""
    if problem.version == 1:
        return least_lots(problem)
    rules, periods = problem.rules, len(problem.periods)
    due = np.minimum(np.arange(periods) + problem.by_route.lead_time[:, None], periods - 1)
    arrived = least_consumed(problem)[1][rules.route_item[:, None], due]
    has_no_choice = (np.diff(rules.route_start) == 1)[rules.route_item]
    started = arrived * (has_no_choice / rules.yields)[:, None]
    return np.diff(started, prepend=0)


def capacity_shortfalls(problem: Problem) -> list[Shortfall]:
    """For each resource that cannot hold the least work due, the period in which it is worst."""
    p, user = problem.by_route, owners(problem.by_route.use_start)
    least = _least_started(problem)[user]
    # Each need may be met in the quickest period before it, with a single setup for the item.
    run = (np.minimum.accumulate(p.unit_time, axis=1) * least).cumsum(axis=1)
    setup = np.minimum.accumulate(p.setup_time, axis=1)
    noise = 2 * TOLERANCE * volumes(problem)[problem.rules.route_item[user], None]
    setup *= (problem.rules.line[user, None] < 0) & (least.cumsum(axis=1) > noise)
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
