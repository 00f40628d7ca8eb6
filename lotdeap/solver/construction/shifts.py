"""What moving part of a lot to another period does to a plan of the papers' model."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.cost import NOISE, change_load, excess_load, setups_added
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plan import Plan
from lotdeap.core.scales import lot_cost


class Draft(NamedTuple):
    """A plan that is being changed."""

    lots: Array
    spare: Array  # Stock above the safety stock.
    load: Array
    lot_cost: Array


def draft_of(plan: Plan) -> Draft:
    spare = plan.stock - plan.problem.arrays.safety_stock
    return Draft(plan.production.copy(), spare, plan.load.copy(), lot_cost(plan.problem))


@helper
def most_shift(p: Arrays, draft: Draft, item: int, source: int, target: int) -> float:
    lot = most = draft.lots[item, source]
    lead_time, periods = p.lead_time[item], draft.lots.shape[1]
    for t in range(source + lead_time, min(target + lead_time, periods)):
        most = min(most, draft.spare[item, t])
    for line in range(p.component_start[item], p.component_start[item + 1]):
        for t in range(target, source):
            most = min(most, draft.spare[p.component[line], t] / p.component_quantity[line])
    if most >= lot * (1 - 10 * NOISE):
        return lot
    most = np.floor(most + 1e-9) if p.whole_units[item] else most
    return most if most > 10 * NOISE * lot else 0.0


@helper
def _work(p: Arrays, use: int, t: int, amount: float, sets_up: bool) -> float:
    run, setup = amount * p.unit_time[use, t], p.setup_time[use, t]
    return run + setup if sets_up else run


@helper
def shift_effect(
    p: Arrays, draft: Draft, item: int, source: int, target: int, amount: float
) -> tuple[float, float]:
    """The changes in cost and in overload."""
    opens, closes = draft.lots[item, target] == 0, amount >= draft.lots[item, source]
    cost = amount * (draft.lot_cost[item, target] - draft.lot_cost[item, source])
    added = p.setup_cost[item, target] if opens else 0.0
    cost += added - p.setup_cost[item, source] if closes else added
    overload = 0.0
    for use in range(p.use_start[item], p.use_start[item + 1]):
        resource = p.use_resource[use]
        for t, sign, sets_up in ((source, -1.0, closes), (target, 1.0, opens)):
            old, capacity = draft.load[resource, t], p.capacity[resource, t]
            new = old + sign * _work(p, use, t, amount, sets_up)
            cost += p.overtime_cost[resource, t] * (max(new, capacity) - max(old, capacity))
            overload += excess_load(p, resource, t, new) - excess_load(p, resource, t, old)
    return cost, overload


@helper
def apply_shift(
    p: Arrays, draft: Draft, item: int, source: int, target: int, amount: float
) -> None:
    for t, change in ((source, -amount), (target, amount)):
        lot = draft.lots[item, t]
        change_load(p, item, t, change, setups_added(lot, lot + change), draft.load)
        draft.lots[item, t] = lot + change
    ahead = amount if target < source else -amount
    for t in range(min(source, target), max(source, target)):
        if t + p.lead_time[item] < draft.lots.shape[1]:
            draft.spare[item, t + p.lead_time[item]] += ahead
        for line in range(p.component_start[item], p.component_start[item + 1]):
            draft.spare[p.component[line], t] -= ahead * p.component_quantity[line]


@kernel
def postpone(p: Arrays, draft: Draft, item: int, t: int, share: float) -> None:
    """Move a share of what a lot can spare to the next period."""
    amount = share * most_shift(p, draft, item, t, t + 1)
    amount = np.floor(amount) if p.whole_units[item] else amount
    if amount > 0:
        apply_shift(p, draft, item, t, t + 1, amount)
