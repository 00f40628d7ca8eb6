"""Splits the lots that exceed a period's capacity into as few as will fit.

Annealing would clear such an overload by adding lots at random, and it seldom drops a dear one.
"""

import numpy as np

from lotdeap.core.completion import consumed_by
from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import net_demand
from lotdeap.core.plan import Plan, completed, places_of
from lotdeap.solver.exact.limits import fitting_lots


def _fewest_setups(needed: Array, fitting: Array, wanted: Array) -> Array:
    """Each as late as the need so far allows, but no later than the `wanted` one of its rank."""
    fits_so_far = fitting.cumsum()
    due = np.maximum.accumulate((needed - fits_so_far)[::-1])[::-1] + fits_so_far
    setups, ranks, supply = np.zeros(len(needed), bool), wanted.cumsum(), 0.0
    for t in np.flatnonzero(fitting > 0).tolist():
        if supply < due[t] * (1 - TOLERANCE) or setups.sum() < ranks[t]:
            setups[t], supply = True, supply + fitting[t]
    return setups


def _latest_lots(needed: Array, fitting: Array, setups: Array) -> Array:
    """Each lot leaves what does not fit to the one before. The first takes all that is left."""
    lots, left = np.zeros(len(needed)), needed[-1]
    first, *later = np.flatnonzero(setups).tolist()
    for t in reversed(later):
        lots[t] = min(left - needed[t - 1], fitting[t])
        left -= lots[t]
    lots[first] = left
    return lots


def with_full_lots(plan: Plan) -> Plan:
    """The plan, changed for items of one route. It may still break capacities, and lot rules."""
    p, lots = plan.problem.plant, plan.route_lots.copy()
    fitting = np.minimum(fitting_lots(p), lots.sum(axis=1, keepdims=True))
    is_alone = (np.diff(p.route_start) == 1)[p.route_item]
    is_too_large = (lots > fitting * (1 + TOLERANCE)).any(axis=1) & fitting.any(axis=1) & is_alone
    if not is_too_large.any():
        return plan
    for item in p.order[is_too_large[p.route_start[p.order]]].tolist():
        route = p.route_start[item]
        wished = net_demand(p)[item] + consumed_by(p, lots)[item].cumsum() + p.safety_stock[item]
        arrivals = np.minimum(np.arange(p.periods) + p.lead_time[route], p.periods - 1)
        needed = np.maximum.accumulate(wished.clip(min=0))[arrivals] / p.yields[route]
        setups = _fewest_setups(needed, fitting[route], lots[route] > 0)
        if setups.any():
            lots[route] = _latest_lots(needed, fitting[route], setups)
    return completed(plan.problem, lots, places_of(plan))
