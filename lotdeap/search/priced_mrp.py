"""Good first plans on several levels: Wagner-Whitin level by level, at prices for capacity."""

import numpy as np

from lotdeap.exact.relaxation.ascent import Relaxation
from lotdeap.heuristics.mrp import lots_at_costs
from lotdeap.heuristics.scales import component_refunds, highest_prices, own_lot_cost
from lotdeap.model.plan import Plan
from lotdeap.model.plant import by_resource
from lotdeap.model.problem import Problem
from lotdeap.runtime import clock

_ROUNDS = 24


def priced_plan(problem: Problem, relaxed: Relaxation, deadline: float) -> Plan:
    """A plan that meets every need, with prices raised until it nearly fits the resources.

    The relaxation's own lots ignore their parents' lots; these do not, so their loads are real.
    """
    p, user = problem.plant, problem.plant.use_route
    # A parent is refunded its components' holding only as far as the relaxation finds it real.
    lot_cost = own_lot_cost(problem) - component_refunds(p, p.holding_cost - relaxed.stock_price)
    prices, direction = relaxed.capacity_price.copy(), np.zeros(p.capacity.shape)
    held = by_resource(p, p.holding_cost[user].mean(axis=1))
    scale = held / np.maximum(by_resource(p, p.unit_time.mean(axis=1)), 1e-100)
    highest = highest_prices(p)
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
