"""Single-item rules, applied level by level as MRP does. They take no notice of capacity."""

import numpy as np

from lotdeap.heuristics.netting import net_requirements
from lotdeap.heuristics.scales import own_lot_cost
from lotdeap.heuristics.wagner_whitin import OneItem, cheapest_lots, one_item
from lotdeap.model.arrays import Arrays
from lotdeap.model.cost import add_component_needs
from lotdeap.model.problem import Problem
from lotdeap.runtime.errors import require, unknown
from lotdeap.runtime.jit import Array, helper, kernel

RULES = ("wagner-whitin", "silver-meal", "least-unit-cost", "lot-for-lot")
WAGNER_WHITIN, SILVER_MEAL, LEAST_UNIT_COST, LOT_FOR_LOT = range(4)


@helper
def _extend_lots(item: OneItem, net: Array, rule: int) -> None:
    """Extend each lot while its cost falls: per period (Silver-Meal), or per unit."""
    start, cost, average = -1, 0.0, 0.0
    for t in range(len(net)):
        item.lots[t] = 0.0
        if start >= 0 and rule != LOT_FOR_LOT:
            longer = cost + (item.lot_cost[start] - item.lot_cost[t]) * net[t]
            spread_over = t - start + 1 if rule == SILVER_MEAL else item.lots[start] + net[t]
            if net[t] == 0 or longer / spread_over <= average:
                cost, average = longer, longer / spread_over
                item.lots[start] += net[t]
                continue
        if net[t] > 0:
            start, cost, item.lots[t] = t, item.setup_cost[t], net[t]
            average = cost if rule == SILVER_MEAL else cost / net[t]


@kernel
def _level_by_level(
    p: Arrays, rule: int, costs: Array, lots: Array, gross: Array, one: OneItem
) -> None:
    for position in range(len(p.order)):
        item = p.order[position]
        net_requirements(p, item, gross[item], lots[item])
        for t in range(lots.shape[1]):
            one.setup_cost[t], one.lot_cost[t] = costs[0, item, t], costs[1, item, t]
        if rule == WAGNER_WHITIN:
            cheapest_lots(one, lots[item], 0.0)
        else:
            _extend_lots(one, lots[item], rule)
        for t in range(lots.shape[1]):
            lots[item, t] = one.lots[t]
        add_component_needs(p, item, lots, gross)


def lots_by_rule(problem: Problem, rule: str, setup_factor: Array | float = 1.0) -> Array:
    require(rule in RULES, unknown("rule", rule, RULES))
    unit = own_lot_cost(problem)[problem.plant.route_start[:-1]]
    costs = np.stack([problem.arrays.setup_cost * setup_factor, unit])
    return lots_at_costs(problem, rule, costs)


def lots_at_costs(problem: Problem, rule: str, costs: Array) -> Array:
    """A rule's lots, for `costs` of a setup and of a unit by item and period."""
    p, lots = problem.arrays, np.empty(problem.shape)
    _level_by_level(p, RULES.index(rule), costs, lots, p.demand.copy(), one_item(lots.shape[1]))
    return lots
