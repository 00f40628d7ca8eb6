"""Cost and feasibility, defined once.

For version 1 `plant` is None, and numba leaves out every branch that needs one.
"""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.model.arrays import Arrays
from lotdeap.model.lines import changeover
from lotdeap.runtime.jit import Array, Index, helper, kernel

TOLERANCE = 1e-6
# What can be wrong with a lot, as bits of `Ledger.lot_faults`.
FRACTION, TOO_SMALL, TOO_LARGE, OFF_MULTIPLE, NOT_SET_UP, SET_UP_TWICE = (1 << n for n in range(6))


class Choices(NamedTuple):
    """What a plan of version 2 decides beside its lots."""

    backlog: Array
    lost: Array
    setups: Array  # Routes, in the order of their setups: line by line, then period by period.
    setup_start: Array


class Totals(NamedTuple):
    """A plan's cost by kind, and its violations beyond the tolerance."""

    setup: float
    production: float
    holding: float
    overtime: float
    changeover: float
    family_setup: float
    backlog: float
    lost_sales: float
    shortfall: float
    shortage: float
    squared_shortage: float
    overload: float
    other_faults: float  # Faulty lots, and the amounts of stock, backlog and loss not allowed.


class Ledger(NamedTuple):
    """What `assess` leaves behind, by item, route or resource and period."""

    stock: Array
    shortage: Array
    load: Array
    overload: Array
    lot_faults: Array
    # The rest is empty for version 1.
    overstock: Array
    wrong_backlog: Array
    wrong_loss: Array


def new_ledger(p: Arrays, version: int = 1) -> Ledger:
    floats = (np.zeros(like.shape) for like in (p.demand, p.demand, p.capacity, p.capacity))
    overstock, backlog, loss = np.zeros((3, *(p.demand.shape if version == 2 else (0, 0))))
    return Ledger(*floats, np.zeros(p.setup_cost.shape, np.int8), overstock, backlog, loss)  # type: ignore[call-arg]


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
def add_component_needs(p: Arrays, route: Index, lots: Array, need: Array) -> None:
    for line in range(p.component_start[route], p.component_start[np.int64(route) + 1]):
        component, quantity = p.component[line], p.component_quantity[line]
        for t in range(lots.shape[1]):
            need[component, t] += quantity * lots[route, t]


@helper
def add_load(p: Arrays, route: Index, lots: Array, load: Array, sets_up: bool = True) -> None:
    for use in range(p.use_start[route], p.use_start[np.int64(route) + 1]):
        resource = p.use_resource[use]
        for t in range(lots.shape[1]):
            lot = lots[route, t]
            setup_time = p.setup_time[use, t] * ((lot > 0) & sets_up)
            load[resource, t] += p.unit_time[use, t] * lot + setup_time


@helper
def excess_load(p: Any, resource: int, t: int, load: float) -> float:
    """The load beyond capacity and overtime, or 0 within the tolerance."""
    excess = load - p.capacity[resource, t] - p.max_overtime[resource, t]
    allowed = TOLERANCE * max(p.capacity[resource, t], p.load_scale[resource])
    return excess if excess > allowed else 0.0


@helper
def _lot_faults(plant: Any, route: Index, lot: float) -> int:
    allowed = TOLERANCE * max(lot, plant.stock_scale[plant.route_item[route]])
    faults = TOO_SMALL * (lot < plant.min_lot[route] - allowed)
    faults |= TOO_LARGE * (lot > plant.max_lot[route] + allowed)
    if plant.lot_multiple[route] > 0:
        count = lot / plant.lot_multiple[route]
        faults |= OFF_MULTIPLE * (abs(count - np.rint(count)) > TOLERANCE)
    return faults * (lot > 0)


@helper
def _run_route(
    p: Arrays, plant: Any, route: Index, lots: Array, ledger: Ledger
) -> tuple[float, float, int]:
    """Book a route's load and components. Return its setup and production cost, and faulty lots."""
    setup = production = 0.0
    sets_up, faulty = True, 0
    if plant is not None:
        sets_up = plant.line[route] < 0  # A line pays for its list of setups, and not for lots.
    add_component_needs(p, route, lots, ledger.stock)
    add_load(p, route, lots, ledger.load, sets_up)
    for t in range(lots.shape[1]):
        setup += p.setup_cost[route, t] * (lots[route, t] > 0)
        production += p.unit_cost[route, t] * lots[route, t]
    if p.whole_units[route] or plant is not None:
        for t in range(lots.shape[1]):
            lot = lots[route, t]
            faults = FRACTION * (p.whole_units[route] and abs(lot - np.rint(lot)) > TOLERANCE)
            if plant is not None:
                faults |= _lot_faults(plant, route, lot)
            ledger.lot_faults[route, t] = faults
            faulty += int(faults > 0)
    return setup * sets_up, production, faulty


@helper
def arriving(plant: Any, item: Index, t: int, lots: Array) -> float:
    supply = 0.0
    for route in range(plant.route_start[item], plant.route_start[item + 1]):
        if t >= plant.lead_time[route]:
            supply += plant.yields[route] * lots[route, t - plant.lead_time[route]]
    return supply


@helper
def _check_service(
    plant: Any, choices: Any, ledger: Ledger, item: Index, t: int, shipped: float, allowed: float
) -> float:
    """Book the space of the stock. Return the stock, backlog and loss that are not allowed."""
    stock, backlog, lost = ledger.stock[item, t], choices.backlog[item, t], choices.lost[item, t]
    for space in range(plant.space_start[item], plant.space_start[item + 1]):
        ledger.load[plant.space_resource[space], t] += plant.unit_space[space, t] * max(stock, 0.0)
    above = stock - plant.max_stock[item, t]
    waits = max(backlog - plant.max_backlog[item, t], -shipped)
    drops = lost - plant.demand[item, t] * plant.may_lose[item]
    ledger.overstock[item, t] = above if above > allowed else 0.0
    ledger.wrong_backlog[item, t] = waits if waits > allowed and backlog > 0 else 0.0
    ledger.wrong_loss[item, t] = drops if drops > allowed else 0.0
    return ledger.overstock[item, t] + ledger.wrong_backlog[item, t] + ledger.wrong_loss[item, t]


@helper
def _run_families(plant: Any, lots: Array, load: Array) -> float:
    cost = 0.0
    for family in range(len(plant.family_cost)):
        for t in range(plant.periods):
            has_lot = False
            for member in range(plant.family_start[family], plant.family_start[family + 1]):
                has_lot |= lots[plant.family_route[member], t] > 0
            cost += has_lot * plant.family_cost[family, t]
            for use in range(plant.family_use_start[family], plant.family_use_start[family + 1]):
                load[plant.family_resource[use], t] += has_lot * plant.family_time[use, t]
    return cost


@helper
def _run_line(
    plant: Any, line: int, lots: Array, choices: Any, ledger: Ledger
) -> tuple[float, int]:
    """Book the times of a line's setups. Return their cost, and how many are missing or twice."""
    state, cost, faulty, faults = plant.initial_route[line], 0.0, 0, ledger.lot_faults
    members = range(plant.line_start[line], plant.line_start[line + 1])
    for t in range(plant.periods):
        carried, slot = state, line * plant.periods + t
        for member in members:
            faults[plant.line_route[member], t] |= NOT_SET_UP
        for position in range(choices.setup_start[slot], choices.setup_start[slot + 1]):
            route = choices.setups[position]
            if not faults[route, t] & NOT_SET_UP:
                faults[route, t] |= SET_UP_TWICE
            faults[route, t] &= ~NOT_SET_UP
            price, time = changeover(plant, state, route, t)
            for use in range(plant.use_start[route], plant.use_start[route + 1]):
                taken = time if use == plant.line_use[route] else plant.setup_time[use, t]
                ledger.load[plant.use_resource[use], t] += taken * (route != state)
            cost, state = cost + price, route
        for member in members:
            route = plant.line_route[member]
            if route == carried or lots[route, t] == 0:
                faults[route, t] &= ~NOT_SET_UP
            faulty += faults[route, t] >= NOT_SET_UP
    return cost, faulty


@helper
def total_up(p: Arrays, plant: Any, lots: Array, choices: Any, ledger: Ledger) -> Totals:
    items, periods = p.demand.shape
    stock, load = ledger.stock, ledger.load
    setup = production = holding = overtime = changeovers = families = 0.0
    waiting = losing = shortfall = shortage = squared = overload = faults = 0.0
    gross = p.demand if len(p.component) == 0 else stock  # Needs, until the stock is known.
    if len(p.component):
        copy_into(stock, p.demand)
    fill(load, 0.0)
    for route in range(len(lots)):
        paid, made, faulty = _run_route(p, plant, np.uint32(route), lots, ledger)
        setup, production, faults = setup + paid, production + made, faults + faulty
    for index in range(items):
        item = np.uint32(index)
        on_hand, needed, owed, lead_time = p.initial_stock[item], 0.0, 0.0, p.lead_time[item]
        for t in range(periods):
            need, floor, unmet = gross[item, t], p.safety_stock[item, t], 0.0
            if plant is None:
                arrival = lots[item, np.uint64(t - lead_time)] if t >= lead_time else 0.0
            else:
                arrival, floor = arriving(plant, item, t, lots), plant.stock_floor[item, t]
                unmet = choices.lost[item, t] + choices.backlog[item, t] - owed
                owed = choices.backlog[item, t]
            needed += need
            on_hand += arrival + p.receipts[item, t] - need + unmet
            stock[item, t] = on_hand
            holding += p.holding_cost[item, t] * max(on_hand, 0.0)
            allowed, short = TOLERANCE * max(needed, p.stock_scale[item]), floor - on_hand
            ledger.shortage[item, t] = 0.0
            if short > allowed:
                ledger.shortage[item, t] = short
                shortage += short
                squared += short * short
            if plant is not None:
                waiting += plant.backlog_cost[item, t] * owed
                losing += plant.lost_sales_cost[item, t] * choices.lost[item, t]
                wished = max(p.safety_stock[item, t] - max(on_hand, 0.0), 0.0)
                shortfall += plant.shortfall_cost[item, t] * wished
                shipped = p.demand[item, t] - unmet
                faults += _check_service(plant, choices, ledger, item, t, shipped, allowed)
    if plant is not None:
        families = _run_families(plant, lots, load)
        for line in range(len(plant.line_resource)):
            paid, faulty = _run_line(plant, line, lots, choices, ledger)
            changeovers, faults = changeovers + paid, faults + faulty
    for resource in range(load.shape[0]):
        for t in range(periods):
            above = max(load[resource, t] - p.capacity[resource, t], 0.0)
            overtime += p.overtime_cost[resource, t] * above
            ledger.overload[resource, t] = excess_load(p, resource, t, load[resource, t])
            overload += ledger.overload[resource, t]
    costs = setup, production, holding, overtime, changeovers, families, waiting, losing, shortfall
    return Totals(*costs, shortage, squared, overload, faults)


@kernel
def assess(p: Arrays, plant: Any, lots: Array, choices: Any, ledger: Ledger) -> Totals:
    """Total up a plan, and leave its stock, load and violations in the ledger."""
    return total_up(p, plant, lots, choices, ledger)


class Penalty(NamedTuple):
    """Turns violations into fitness. A fitness of `ceiling` or more marks an infeasible plan."""

    ceiling: float
    shortage: float
    squared_shortage: float
    overload: float


@kernel
def penalty_for(totals: Totals, penalty: Penalty) -> float:
    """0 for a feasible plan. For any other, what lifts it above the cost of all feasible ones."""
    if totals.shortage == 0 and totals.overload == 0 and totals.other_faults == 0:
        return 0.0
    return (
        penalty.ceiling
        + penalty.shortage * (totals.shortage + totals.other_faults)
        + penalty.squared_shortage * totals.squared_shortage
        + penalty.overload * totals.overload
    )


@kernel
def fitness_of_lots(p: Arrays, lots: Array, ledger: Ledger, penalty: Penalty) -> float:
    """The fitness of a plan of version 1."""
    totals = total_up(p, None, lots, None, ledger)
    cost = totals.setup + totals.production + totals.holding + totals.overtime
    return cost + penalty_for(totals, penalty)
