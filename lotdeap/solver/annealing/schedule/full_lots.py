"""Items whose machines serve nothing else, and are too small for an economic lot.

Their best lots are full, and as late as the need allows. Any change of a parent can move all of
them, which no price of capacity could follow. So the item's pass times and fills them itself. What
even lots in every period cannot supply overloads the first one, and is charged as any overload is.
"""

import numpy as np

from lotdeap.core.kernels.jit import Array, helper, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import lot_cost
from lotdeap.core.sparse import sum_by
from lotdeap.solver.annealing.schedule.lots import gather_lots, set_lot
from lotdeap.solver.annealing.schedule.state import Schedule
from lotdeap.solver.exact.limits import fitting_lots
from lotdeap.solver.exact.relaxation.subproblem import overfull_routes


@per_problem
def full_lots(problem: Problem) -> Array:
    """By item: what a full lot supplies, or 0 where later and fuller lots may not be better."""
    p, fitting = problem.plant, fitting_lots(problem.plant)
    loaders = np.concatenate([p.use_resource, p.space_resource, p.family_resource])
    is_shared = np.bincount(loaders, minlength=len(p.capacity)) > 1
    is_priced = is_shared | p.is_cap | p.max_overtime.any(axis=1)
    fills = (overfull_routes(problem) > 0) & p.is_plain[p.route_item]
    fills &= sum_by(p.use_route, len(fills), is_priced[p.use_resource]) == 0
    fills &= (p.family == NOWHERE) & (np.diff(p.component_start) == 0)
    fills &= (p.min_lot == 0) & (p.lot_multiple == 0) & np.isfinite(fitting[:, 0])
    fills &= (fitting == fitting[:, :1]).all(axis=1) & (np.diff(lot_cost(problem)) <= 0).all(axis=1)
    if p.is_tied or problem.item_functions:
        fills[:] = False
    largest = np.where(p.whole_units, np.floor(fitting[:, 0]), fitting[:, 0])
    return np.where(fills, largest * p.yields, 0)[p.route_start[:-1]]


def filled_resources(problem: Problem) -> Array:
    """A mask of the machines of those items."""
    p = problem.plant
    fills = full_lots(problem)[p.route_item[p.use_route]] > 0
    return sum_by(p.use_resource, len(p.capacity), fills) > 0


@helper
def _find_latest(p: Plant, s: Schedule, item: int, count: int) -> int:
    """When each lot is due if those before it are full. Return how many lots it takes."""
    earliest, noise = p.lead_time[p.route_start[item]], s.noise[item]
    due = earliest
    for index in range(p.periods - earliest):
        supplied = index * s.full_lot[item] + noise
        if index >= count:
            if supplied >= s.wished[item, p.periods]:
                break
            s.arrival[index], count = p.periods, count + 1
        while due < p.periods - 1 and s.wished[item, due + 1] <= supplied:
            due += 1
        s.new_arrival[index] = max(due, earliest + index)
    return count


@helper
def _place_backward(p: Plant, s: Schedule, item: int, count: int) -> None:
    """A lot comes earlier if it is late, and later while those before it cover its period."""
    route = p.route_start[item]
    supplied, following = s.wished[item, p.periods], p.periods
    for index in range(count - 1, -1, -1):
        latest = min(s.new_arrival[index], following - 1)
        arrival, supplied = min(s.arrival[index], latest), supplied - s.full_lot[item]
        while arrival < latest:
            t, covered = arrival - p.lead_time[route], max(supplied, s.wished[item, arrival])
            is_needed = s.wished[item, arrival + 1] > covered + s.noise[item]
            if is_needed or p.setup_cost[route, t + 1] > p.setup_cost[route, t]:
                break
            arrival += 1
        supplied = max(supplied, s.wished[item, arrival])
        following = s.new_arrival[index] = arrival


@routine
def time_full_lots(p: Plant, s: Schedule, item: int) -> None:
    """Open enough lots of the item, each in time and no earlier than it must be."""
    route, had = p.route_start[item], gather_lots(p, s, item)
    lead_time, count = p.lead_time[route], _find_latest(p, s, item, had)
    _place_backward(p, s, item, count)
    for index in range(had):
        if s.new_arrival[index] != s.arrival[index]:
            s.is_open[route, s.arrival[index] - lead_time] = 0
    for index in range(count):
        if s.new_arrival[index] != s.arrival[index]:
            s.is_open[route, s.new_arrival[index] - lead_time] = 1
    for index in range(had):
        if not s.is_open[route, s.arrival[index] - lead_time]:
            set_lot(p, s, route, s.arrival[index] - lead_time, 0.0)
