"""Rules for one item without capacity, which MRP applies level by level."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.cost import add_component_needs
from lotdeap.core.errors import require, unknown
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import net_requirements
from lotdeap.core.problem import Problem
from lotdeap.core.scales import own_lot_cost

RULES = ("wagner-whitin", "silver-meal", "least-unit-cost", "lot-for-lot")
WAGNER_WHITIN, SILVER_MEAL, LEAST_UNIT_COST, LOT_FOR_LOT = range(4)


class OneItem(NamedTuple):
    """One item's costs by starting period, the lots found for them, and room to work."""

    setup_cost: Array
    lot_cost: Array  # Of a unit, held to the horizon.
    lots: Array
    cheapest: Array  # Of meeting all needs before a period.
    needed: Array  # Before a period.
    last_lot: Array


def one_item(periods: int) -> OneItem:
    setup_cost, lot_cost, lots = np.zeros((3, periods))
    cheapest, needed = np.zeros((2, periods + 1))
    return OneItem(setup_cost, lot_cost, lots, cheapest, needed, np.zeros(periods + 1, np.int64))


@helper
def cheapest_lots(item: OneItem, net: Array, surplus: float) -> float:
    """Set `item.lots` to meet `net`, with up to `surplus` more if that pays. Return their cost."""
    periods = len(net)
    earliest = 0
    item.cheapest[0] = item.needed[0] = 0.0
    for t in range(periods):
        item.lots[t] = 0.0
        item.needed[t + 1] = item.needed[t] + net[t]
        extra = surplus if t == periods - 1 else 0.0
        best, best_start = (np.inf if net[t] > 0 else item.cheapest[t]), -1
        if net[t] > 0 or extra > 0:
            for start in range(earliest, t + 1):
                unit = item.lot_cost[start]
                cost = item.cheapest[start] + item.setup_cost[start] + min(unit, 0.0) * extra
                cost += unit * (item.needed[t + 1] - item.needed[start])
                if cost <= best:
                    best, best_start = cost, start
            # The planning horizon theorem: an earlier and dearer start can never win again.
            while earliest < best_start and item.lot_cost[earliest] >= item.lot_cost[best_start]:
                earliest += 1
        item.cheapest[t + 1], item.last_lot[t + 1] = best, best_start
    end = periods
    while end > 0:
        start = item.last_lot[end]
        if start < 0:
            end -= 1
            continue
        for t in range(start, end):
            item.lots[start] += net[t]
        if end == periods and item.lot_cost[start] < 0:
            item.lots[start] += surplus
        end = start
    return item.cheapest[periods]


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


def _backshift(demand: Array, end: int, block: int) -> list[Array]:
    """Gather blocks of periods, counted back from `end`, into their first periods.

    Where two or more periods are left over at the start, a second schedule joins the first two.
    """
    lots = demand.copy()
    for first in range(end - block, -1, -block):
        if lots[first] > 0:
            lots[first], lots[first + 1 : first + block] = lots[first : first + block].sum(), 0
    if end % block < 2 or lots[1] == 0:
        return [lots]
    joined = lots.copy()
    joined[:2] = lots[:2].sum(), 0
    return [lots, joined]


def backshift_schedules(demand: Array) -> list[Array]:
    """The demand itself, then the schedules that the heuristic generates from it."""
    periods, middle = len(demand), len(demand) // 2 + 1
    schedules, without_sibling = [demand.copy()], 0
    for block in range(2, periods - 1):
        shifted = _backshift(demand, periods, block)
        dual = _backshift(demand, middle, block)
        schedules += shifted + (dual if block <= middle and (dual[0] != demand).any() else [])
        if len(shifted) == 1:
            without_sibling += 1
        if without_sibling == 2:
            schedules.append(demand.copy())
            without_sibling = 0
    return schedules
