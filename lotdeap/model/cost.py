"""Cost and feasibility, defined once."""

from typing import NamedTuple

import numpy as np

from lotdeap.model.arrays import Arrays
from lotdeap.runtime.jit import Array, Index, helper, kernel

TOLERANCE = 1e-6


class Totals(NamedTuple):
    """A plan's cost by kind, and its violations beyond the tolerance."""

    setup: float
    production: float
    holding: float
    overtime: float
    shortage: float
    squared_shortage: float
    overload: float
    fractions: float


class Ledger(NamedTuple):
    """What `assess` leaves behind, by item or resource and period."""

    stock: Array
    shortage: Array
    load: Array
    overload: Array


def new_ledger(p: Arrays) -> Ledger:
    return Ledger(*(np.zeros(like.shape) for like in (p.demand, p.demand, p.capacity, p.capacity)))


@helper
def fill(array: Array, value: float) -> None:
    for row in range(array.shape[0]):
        for column in range(array.shape[1]):
            array[row, column] = value


@helper
def copy_into(target: Array, source: Array) -> None:
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = source[row, column]


@helper
def add_component_needs(p: Arrays, item: Index, lots: Array, need: Array) -> None:
    for line in range(p.component_start[item], p.component_start[np.int64(item) + 1]):
        component, quantity = p.component[line], p.component_quantity[line]
        for t in range(lots.shape[1]):
            need[component, t] += quantity * lots[item, t]


@helper
def add_load(p: Arrays, item: Index, lots: Array, load: Array) -> None:
    for use in range(p.use_start[item], p.use_start[np.int64(item) + 1]):
        resource = p.use_resource[use]
        for t in range(lots.shape[1]):
            lot = lots[item, t]
            load[resource, t] += p.unit_time[use, t] * lot + p.setup_time[use, t] * (lot > 0)


@helper
def excess_load(p: Arrays, resource: int, t: int, load: float) -> float:
    """The load beyond capacity and overtime, or 0 within the tolerance."""
    excess = load - p.capacity[resource, t] - p.max_overtime[resource, t]
    allowed = TOLERANCE * max(p.capacity[resource, t], p.load_scale[resource])
    return excess if excess > allowed else 0.0


@helper
def total_up(p: Arrays, lots: Array, ledger: Ledger) -> Totals:
    items, periods = lots.shape
    stock, load = ledger.stock, ledger.load
    setup = production = holding = overtime = shortage = squared = overload = fractions = 0.0
    gross = p.demand if len(p.component) == 0 else stock  # Needs, until the stock is known.
    if len(p.component):
        copy_into(stock, p.demand)
    fill(load, 0.0)
    for position in range(items):
        item = np.uint32(p.order[position])
        add_component_needs(p, item, lots, stock)
        add_load(p, item, lots, load)
        on_hand, needed, lead_time = p.initial_stock[item], 0.0, p.lead_time[item]
        for t in range(periods):
            setup += p.setup_cost[item, t] * (lots[item, t] > 0)
            production += p.unit_cost[item, t] * lots[item, t]
            arrival = lots[item, np.uint64(t - lead_time)] if t >= lead_time else 0.0
            needed += gross[item, t]
            on_hand += arrival + p.receipts[item, t] - gross[item, t]
            stock[item, t] = on_hand
            holding += p.holding_cost[item, t] * max(on_hand, 0.0)
            short = p.safety_stock[item, t] - on_hand
            ledger.shortage[item, t] = 0.0
            if short > TOLERANCE * needed and short > TOLERANCE * p.stock_scale[item]:
                ledger.shortage[item, t] = short
                shortage += short
                squared += short * short
        if p.whole_units[item]:
            for t in range(periods):
                fractions += abs(lots[item, t] - np.rint(lots[item, t])) > TOLERANCE
    for resource in range(load.shape[0]):
        for t in range(periods):
            above = max(load[resource, t] - p.capacity[resource, t], 0.0)
            overtime += p.overtime_cost[resource, t] * above
            ledger.overload[resource, t] = excess_load(p, resource, t, load[resource, t])
            overload += ledger.overload[resource, t]
    return Totals(setup, production, holding, overtime, shortage, squared, overload, fractions)


@kernel
def assess(p: Arrays, lots: Array, ledger: Ledger) -> Totals:
    """Total up a matrix of lots, and leave its stock, load and violations in the ledger."""
    return total_up(p, lots, ledger)


class Penalty(NamedTuple):
    """Turns violations into fitness. A fitness of `ceiling` or more marks an infeasible plan."""

    ceiling: float
    shortage: float
    squared_shortage: float
    overload: float


@kernel
def penalised(totals: Totals, penalty: Penalty) -> float:
    """The cost of a feasible plan, and a value above every such cost for any other."""
    cost = totals.setup + totals.production + totals.holding + totals.overtime
    if totals.shortage == 0 and totals.overload == 0 and totals.fractions == 0:
        return cost
    return (
        penalty.ceiling
        + cost
        + penalty.shortage * (totals.shortage + totals.fractions)
        + penalty.squared_shortage * totals.squared_shortage
        + penalty.overload * totals.overload
    )


@kernel
def fitness_of_lots(p: Arrays, lots: Array, ledger: Ledger, penalty: Penalty) -> float:
    return penalised(total_up(p, lots, ledger), penalty)
