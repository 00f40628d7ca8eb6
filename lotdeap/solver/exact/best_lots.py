"""The best lots for a setup matrix, by the quickest method that suits the problem."""

import numpy as np

from lotdeap.core.given import as_table
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, completed
from lotdeap.core.problem import Problem
from lotdeap.solver.construction.penalties import default_penalty
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.exact import flow
from lotdeap.solver.exact.lots_by_lp import lots_by_lp

LP_CELLS = 20_000  # Past this many items by periods, one LP takes seconds.
_OVERLOAD_PRICE = 100  # In default penalties.


def _by_flow(problem: Problem, setups: Array) -> Array:
    p = problem.plant
    price = _OVERLOAD_PRICE * default_penalty(problem).overload + p.overtime_cost.max(initial=0)
    network = flow.new_flow(problem, setups, np.zeros(p.capacity.shape), price)
    flow.balance(network)
    return repaired(problem, flow.lots_of(problem, network, network.item[:, flow.WORK]))


def best_plan(problem: Problem, setups: Array) -> Plan:
    """The plan of `best_lots`, for setups by route."""
    if flow.fits_flow(problem):
        return Plan(problem, _by_flow(problem, setups))
    periods, need = np.arange(setups.shape[1]), least_lots(problem)[problem.plant.route_item]
    first_need = (need > 0).argmax(axis=1)[:, None]
    is_unserved = ~(setups & (periods <= first_need)).any(axis=1) & need.any(axis=1)
    # Setups that come too late for a need get more: at the first needs, up to the first, or all.
    at_first_need = is_unserved[:, None] & (periods == first_need)
    for more in (False, at_first_need, ~np.logical_or.accumulate(setups, axis=1), True):
        opened = setups | more
        if plan := lots_by_lp(completed(problem, opened.astype(float)), opened):
            return plan
    return Plan(problem, least_lots(problem))


def best_lots(problem: Problem, setups: Array) -> Array:
    """Lots for a setup matrix: a decoder for `make_toolbox(problem, "setups", decoder=...)`.

    They are optimal for the `problem`, with as little overload as the setups allow, if every setup
    is paid. Needs before an item's first setup get one more. Where items have routes, `setups` may
    have a row for each.
    """
    by_route = problem.plant.setup_cost.shape
    shape = by_route if np.shape(setups)[:1] == by_route[:1] else problem.shape
    is_open = as_table(setups, shape, "setups") > 0.5
    is_open = is_open if shape == by_route else is_open[problem.plant.route_item]
    return best_plan(problem, is_open).production.copy()
