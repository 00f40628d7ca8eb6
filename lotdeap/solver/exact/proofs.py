"""Quick proofs that a problem has no feasible plan, and a quick bound if it has."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.core.caps import available_so_far
from lotdeap.core.cost import TOLERANCE
from lotdeap.core.features import CAPS, OWN_CODE, PAPERS_MODEL, PLANT_RULES, TIES
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import NOWHERE, by_resource
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import arrival_periods
from lotdeap.core.violations import Violation
from lotdeap.solver.exact.least import least_arrived, overlooked
from lotdeap.solver.exact.relaxation.ascent import relax

SUPPORTS = PAPERS_MODEL | PLANT_RULES | CAPS | TIES | OWN_CODE


class Shortfall(NamedTuple):
    """By the end of a period, any plan needs more of a resource than it has had."""

    resource: int
    period: int
    needed: float
    available: float


def late_items(problem: Problem) -> list[Violation]:
    """Shortages that every plan has, because no lot can arrive so soon."""
    p = problem.plant
    if not p.lead_time.any():
        return []
    arrived, soonest = (
        least_arrived(problem, True),
        np.minimum.reduceat(p.lead_time, p.route_start[:-1]),
    )
    is_late = (arrived > overlooked(problem)[:, None]) & (np.arange(p.periods) < soonest[:, None])
    return [
        Violation("shortage", problem.items[item], problem.periods[t], float(arrived[item, t]))
        for item, t in np.argwhere(is_late)
    ]


def _least_started(problem: Problem) -> Array:
    """Lots by route, such that no plan has started less by any period."""
    p = problem.plant
    due = np.minimum(arrival_periods(p), p.periods - 1)
    started = least_arrived(problem, True)[p.route_item[:, None], due] / p.yields[:, None]
    started[(np.diff(p.route_start) > 1)[p.route_item]] = 0  # Another route may make it.
    return np.diff(started, prepend=0)


def capacity_shortfalls(problem: Problem) -> list[Shortfall]:
    """For each resource that cannot hold the least work due, the period in which it is worst."""
    p, user = problem.plant, problem.plant.use_route
    least = _least_started(problem)[user]
    # Each need may be met in the quickest period before it, with a single setup for the item.
    run = (np.minimum.accumulate(p.unit_time, axis=1) * least).cumsum(axis=1)
    setup = np.minimum.accumulate(p.setup_time, axis=1)
    has_begun = least.cumsum(axis=1) > overlooked(problem)[p.route_item[user], None]
    setup = np.where(has_begun & (p.line[user, None] == NOWHERE), setup, 0)
    needed, available = by_resource(p, run + setup), available_so_far(p)
    margin = 2 * TOLERANCE * (needed + p.load_scale[:, None] * np.arange(1, needed.shape[1] + 1))
    worst = (needed - available).argmax(axis=1)
    return [
        Shortfall(k, int(t), float(needed[k, t]), float(available[k, t]))
        for k, t in enumerate(worst)
        if needed[k, t] - available[k, t] > margin[k, t]
    ]


@per_problem
def plain_bound(problem: Problem) -> float:
    """Infinite if lead times or capacities plainly allow no plan, and else 0."""
    is_short = late_items(problem) or capacity_shortfalls(problem)
    return math.inf if is_short and problem.features <= SUPPORTS else 0.0


@per_problem
def quick_bound(problem: Problem) -> float:
    """The cost without capacity and with components free; infinite if there is no plan."""
    return plain_bound(problem) or relax(problem, 0).bound
