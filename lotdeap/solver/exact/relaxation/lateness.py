"""Passes a share of the cost of backlog down the bills of materials.

Where customers can wait, no component has to be made by any date, and the relaxation would leave
out most of the components' setups. So each item gets a *due* amount for each period: what must have
arrived if nobody is to wait. Its *deficit* is how far its arrivals stay below that.

A component's arrivals cover what its parents have started. So in every feasible plan its deficit is
at most the sum of their deficits, each times its rate and one lead time later. That rule is priced
here: the component pays for its deficit, and its parents are refunded. Any prices from 0 up give a
true bound. These go by holding costs, which stand for the items' values.
"""

from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import net_demand
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sparse import sum_by
from lotdeap.solver.exact.least import links_of, most_owed, overlooked

_PASSED_DOWN = 0.95  # The most of an item's price that goes to its components.


class Lateness(NamedTuple):
    due: Array  # Items by periods.
    price: Array  # Of a unit of deficit, less the refunds.


@per_problem
def lateness_of(problem: Problem) -> Lateness:
    p, (items, periods) = problem.plant, problem.shape
    due = net_demand(p) + p.stock_floor - overlooked(problem)[:, None]
    owed = most_owed(problem)
    due[p.is_component] -= owed[p.is_component]
    # What a deficit costs the item. It is infinite as long as no parent can be late.
    can_wait = owed.any(axis=1) & ~p.is_component
    paid = np.where(can_wait[:, None], p.backlog_cost, np.inf)
    value, links = p.holding_cost.mean(axis=1), []
    for level in links_of(problem):
        # Lost demand counts as an arrival in the relaxation, but consumes nothing.
        rate = np.where(level.is_always_used & ~p.may_lose[level.parent], level.lowest_rate, 0)
        later = np.arange(periods) + level.soonest[:, None]
        at_parent = level.parent[:, None], np.minimum(later, periods - 1)
        np.add.at(due, level.component, rate[:, None] * np.maximum(due[at_parent], 0))
        inside = sum_by(level.parent, items, rate * value[level.component])
        whole = np.maximum(value, inside / _PASSED_DOWN)[level.parent]
        share = np.divide(value[level.component], whole, out=np.zeros(len(rate)), where=whole > 0)
        offered = np.full(later.shape, np.inf)
        is_passed = (rate[:, None] > 0) & np.isfinite(paid[at_parent])
        np.multiply(paid[at_parent], share[:, None], out=offered, where=is_passed)
        offered[is_passed & (later >= periods)] = 0
        np.minimum.at(paid, level.component, offered)
        links.append((level.component, rate, at_parent))
    own = np.where(p.is_component[:, None] & np.isfinite(paid), paid, 0)
    price = own.copy()
    for component, rate, at_parent in links:
        np.subtract.at(price, at_parent, rate[:, None] * own[component])
    return Lateness(due, price)
