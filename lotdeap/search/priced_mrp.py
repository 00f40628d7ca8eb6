"""Good first plans on several levels: Wagner-Whitin level by level, at prices for capacity."""

import numpy as np

from lotdeap.exact.lagrangian import Relaxation
from lotdeap.heuristics.mrp import lots_at_costs
from lotdeap.model.arrays import by_resource, lot_costs, owners
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.runtime import clock

_ROUNDS = 24


def priced_plan(problem: Problem, relaxed: Relaxation, deadline: float) -> Plan:
    """A plan that meets every need, with prices raised until it nearly fits the resources.

    The relaxation's own lots ignore their parents' lots; these do not, so their loads are real.
    """
    p, user = problem.arrays, owners(problem.arrays.use_start)
    # A parent is refunded its components' holding only as far as the relaxation finds it real.
    discounted = p._replace(holding_cost=p.holding_cost - relaxed.stock_price)
    alone = p._replace(component=p.component[:0])
    lot_cost = (
        lot_costs(alone)
        + lot_costs(discounted)
        - lot_costs(discounted._replace(component=alone.component))
    )
    prices, direction = relaxed.capacity_price.copy(), np.zeros(p.capacity.shape)
    held = by_resource(p, p.holding_cost[user].mean(axis=1))
    scale = held / np.maximum(by_resource(p, p.unit_time.mean(axis=1)), 1e-100)
    highest = np.where(np.isinf(p.max_overtime), p.overtime_cost, np.inf)
    typical = np.maximum(p.capacity.mean(axis=1, keepdims=True), 1e-100)
    for step in np.geomspace(0.5, 0.1, _ROUNDS):
        costs = np.stack([p.setup_cost, lot_cost])
        for kind, time in enumerate((p.setup_time, p.unit_time)):
            np.add.at(costs[kind], user, prices[p.use_resource] * time)
        plan = Plan(problem, lots_at_costs(problem, "wagner-whitin", costs))
        if clock.expired(deadline):
            break
        direction = (direction + np.clip((plan.load - 0.98 * p.capacity) / typical, -1, 1)) / 2
        prices = np.clip(prices + step * (scale[:, None] + 0.3 * prices) * direction, 0, highest)
    return plan
