"""Soft capacities, by an augmented Lagrangian.

Each resource and period has a price, which follows its overload. Around the capacity the marginal
charge rises from that price with the resource's stiffness. It never falls below 0, and it rests at
the cost of overtime for as long as there is overtime left.
"""

import numpy as np

from lotdeap.core.caps import own_prices
from lotdeap.core.cost import TOLERANCE, excess_load
from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.plant import Plant
from lotdeap.core.scales import component_refunds, own_holding, to_horizon, with_priced_load
from lotdeap.solver.annealing.schedule.state import Schedule


@helper
def _add_to_cell(s: Schedule, resource: int, t: int, amount: float) -> None:
    if s.touched_by[resource, t] != s.change:
        count, s.touched_by[resource, t] = s.touched_count, s.change
        s.touched_resource[count], s.touched_period[count] = resource, t
        s.old_load[count], s.touched_count = s.load[resource, t], count + 1
    s.load[resource, t] += amount


@helper
def add_load(s: Schedule, resource: int, t: int, amount: float) -> None:
    """Count a period's own load against each capacity that holds for it."""
    if amount != 0:
        for counted in range(s.counts_from[resource, t], s.counts_until[resource, t]):
            _add_to_cell(s, resource, counted, amount)


@helper
def charge_at(p: Plant, s: Schedule, k: int, t: int, load: float) -> tuple[float, float, float]:
    """The charge for a load, the marginal charge, and how fast that rises."""
    stiffness, overtime_cost = s.stiffness[k, t], p.overtime_cost[k, t]
    pressure = s.price[k, t] + stiffness * (load - p.capacity[k, t] + s.margin[k])
    regular = min(max(pressure, 0.0), overtime_cost)
    beyond = max(pressure - overtime_cost - stiffness * p.max_overtime[k, t], 0.0)
    charge = (regular * (pressure - regular / 2) + beyond * beyond / 2) / stiffness
    is_rising = beyond > 0 or 0 < pressure < overtime_cost
    return charge, regular + beyond, stiffness if is_rising else 0.0


@helper
def marginal_charge(p: Plant, s: Schedule, resource: int, t: int) -> float:
    return charge_at(p, s, resource, t, s.load[resource, t])[1]


@helper
def unit_charge(p: Plant, s: Schedule, route: int, t: int) -> float:
    """What capacity costs at the margin for a unit that a route starts."""
    charge = 0.0
    for use in range(p.use_start[route], p.use_start[route + 1]):
        k = p.use_resource[use]
        for counted in range(p.counts_from[k, t], p.counts_until[k, t]):
            charge += p.unit_time[use, t] * marginal_charge(p, s, k, counted)
    return charge


@helper
def added_charge(p: Plant, s: Schedule, k: int, t: int, work: float) -> float:
    """What so much more load of a period's own would be charged."""
    charge = 0.0
    for counted in range(p.counts_from[k, t], p.counts_until[k, t]):
        charge += charge_at(p, s, k, counted, s.load[k, counted] + work)[0]
        charge -= charge_at(p, s, k, counted, s.load[k, counted])[0]
    return charge


@helper
def first_order_charge(p: Plant, s: Schedule) -> float:
    """What the current change would add to the charge at fixed prices. It adds no less."""
    total = 0.0
    for index in range(s.touched_count):
        k, t, old = s.touched_resource[index], s.touched_period[index], s.old_load[index]
        total += charge_at(p, s, k, t, old)[1] * (s.load[k, t] - old)
    return total


@helper
def charge_for_change(p: Plant, s: Schedule) -> None:
    """Charge for the loads that the current change has touched."""
    exact = first_order = 0.0
    for index in range(s.touched_count):
        k, t, old = s.touched_resource[index], s.touched_period[index], s.old_load[index]
        before, marginal, _ = charge_at(p, s, k, t, old)
        exact += charge_at(p, s, k, t, s.load[k, t])[0] - before
        first_order += marginal * (s.load[k, t] - old)
    s.charge += exact
    s.first_order_charge = first_order


@helper
def follow_prices(p: Plant, s: Schedule, rate: float) -> None:
    """Move the prices towards the marginal charges."""
    for k in range(len(p.capacity)):
        for t in range(p.periods):
            s.price[k, t] += rate * (marginal_charge(p, s, k, t) - s.price[k, t])
    s.charge = 0.0  # Only its changes matter.


@helper
def overtime_and_overload(p: Plant, s: Schedule) -> tuple[float, float]:
    overtime = overload = 0.0
    for k in range(len(p.capacity)):
        for t in range(p.periods):
            overtime += p.overtime_cost[k, t] * max(s.load[k, t] - p.capacity[k, t], 0.0)
            overload += excess_load(p, k, t, s.load[k, t])
    return overtime, overload


def price_stock(p: Plant, s: Schedule) -> None:
    """Tell the moves what the prices make of holding stock."""
    if not len(p.space_resource):
        return
    prices = own_prices(p, s.price)[p.space_resource]
    holding = with_priced_load(np.zeros(p.demand.shape), p.space_start, prices, p.unit_space)
    s.holding_charge[:] = to_horizon(holding)[:, :-1]
    s.stock_charge[:] = own_holding(p, holding) - component_refunds(p, holding)


def underpaid_loads(p: Plant, s: Schedule) -> Array:
    """By resource and period: overload, and overtime that is charged less than it costs."""
    above = s.load - p.capacity
    pays_overtime = s.price + s.stiffness * above >= p.overtime_cost
    allowed = np.where(pays_overtime, p.max_overtime, 0)
    return above > allowed + TOLERANCE / 2 * np.maximum(p.capacity, p.load_scale[:, None])
