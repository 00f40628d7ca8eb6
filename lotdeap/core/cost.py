"""Cost and feasibility, defined once."""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.kernels.jit import Array, Index, helper, kernel
from lotdeap.core.lines import changeover
from lotdeap.core.plant import NOWHERE, Plant

TOLERANCE = 1e-6
NOISE = 1e-10  # Relative rounding error that must not earn a setup of its own.
# What can be wrong with a lot, as bits of `Ledger.lot_faults`.
FRACTION, TOO_SMALL, TOO_LARGE, OFF_MULTIPLE, NOT_SET_UP, SET_UP_TWICE = (1 << n for n in range(6))


class Choices(NamedTuple):
    """What a plan decides beside its lots."""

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
    own_load: Array  # These two differ only for caps.
    load: Array
    overload: Array
    lot_faults: Array
    overstock: Array
    wrong_backlog: Array
    wrong_loss: Array


def new_ledger(p: Plant) -> Ledger:
    stock, shortage, overstock, backlog, loss = np.zeros((5, *p.demand.shape))
    own_load, load, overload = np.zeros((3, *p.capacity.shape))
    faults = np.zeros(p.setup_cost.shape, np.int8)
    return Ledger(stock, shortage, own_load, load, overload, faults, overstock, backlog, loss)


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
def add_component_needs(p: Plant | Arrays, route: Index, lots: Array, need: Array) -> None:
    for line in range(p.component_start[route], p.component_start[np.int64(route) + 1]):
        component, quantity = p.component[line], p.component_quantity[line]
        for t in range(lots.shape[1]):
            need[component, t] += quantity * lots[route, t]


@helper
def add_load(
    p: Plant | Arrays, route: Index, lots: Array, load: Array, sets_up: bool = True
) -> None:
    for use in range(p.use_start[route], p.use_start[np.int64(route) + 1]):
        resource = p.use_resource[use]
        for t in range(lots.shape[1]):
            lot, setup_time = lots[route, t], p.setup_time[use, t]
            load[resource, t] += p.unit_time[use, t] * lot + (
                setup_time if sets_up and lot > 0 else 0.0
            )


@helper
def change_load(
    p: Plant | Arrays, route: Index, t: int, amount: float, setups: int, load: Array
) -> None:
    """Book a change in a lot. `setups` is 1 if that opens the lot, and -1 if it closes it."""
    for use in range(p.use_start[route], p.use_start[route + 1]):
        load[p.use_resource[use], t] += amount * p.unit_time[use, t] + setups * p.setup_time[use, t]


@helper
def setups_added(before: float, after: float) -> int:
    return int(after > 0) - int(before > 0)


@helper
def excess_load(p: Any, resource: int, t: int, load: float) -> float:
    """The load beyond capacity and overtime, or 0 within the tolerance."""
    excess = load - p.capacity[resource, t] - p.max_overtime[resource, t]
    allowed = TOLERANCE * max(p.capacity[resource, t], p.load_scale[resource])
    return excess if excess > allowed else 0.0


@helper
def _lot_faults(p: Plant, route: Index, lot: float) -> int:
    allowed, faults = TOLERANCE * max(lot, float(p.stock_scale[p.route_item[route]])), 0
    if p.whole_units[route] and abs(lot - np.rint(lot)) > TOLERANCE:
        faults |= FRACTION
    if 0 < lot < p.min_lot[route] - allowed:
        faults |= TOO_SMALL
    if lot > p.max_lot[route] + allowed:
        faults |= TOO_LARGE
    if p.lot_multiple[route] > 0:
        count = lot / p.lot_multiple[route]
        if abs(count - np.rint(count)) > TOLERANCE:
            faults |= OFF_MULTIPLE
    return faults


@helper
def _run_ties(p: Plant, lots: Array) -> tuple[float, int]:
    """The cost of the changes from an earlier plan, and how many kept orders are cut."""
    cost, cut = 0.0, 0
    for route in range(len(lots)):
        for t in range(p.periods):
            lot, price = lots[route, t], p.change_cost[route, t]
            cost += max(price if lot > 0 else -price, 0.0)
            if lot < p.kept_lot[route, t] * (1 - TOLERANCE):
                cut += 1
    return cost, cut


@helper
def _run_route(p: Plant, route: Index, lots: Array, ledger: Ledger) -> tuple[float, float, int]:
    """Book a route's load and components. Return its setup and production cost, and faulty lots."""
    setup = production = 0.0
    sets_up, faulty = p.line[route] == NOWHERE, 0  # A line pays for its list of setups.
    add_component_needs(p, route, lots, ledger.stock)
    add_load(p, route, lots, ledger.own_load, sets_up)
    for t in range(lots.shape[1]):
        lot, setup_cost = lots[route, t], p.setup_cost[route, t]
        setup += setup_cost if sets_up and lot > 0 else 0.0
        production += p.unit_cost[route, t] * lot
    if p.whole_units[route] or p.has_lot_rules[route]:
        for t in range(lots.shape[1]):
            ledger.lot_faults[route, t] = _lot_faults(p, route, lots[route, t])
            if ledger.lot_faults[route, t]:
                faulty += 1
    return setup, production, faulty


@helper
def arriving(p: Plant, item: Index, t: int, lots: Array) -> float:
    supply = 0.0
    for route in range(p.route_start[item], p.route_start[item + 1]):
        if t >= p.lead_time[route]:
            supply += p.yields[route] * lots[route, t - p.lead_time[route]]
    return supply


@helper
def state_load(p: Plant, space: Index, t: int, stock: float, backlog: float, lost: float) -> float:
    held = p.unit_space[space, t] * stock
    return held + p.unit_backlog[space, t] * backlog + p.unit_lost[space, t] * lost


@helper
def sum_load(p: Plant, k: int, own_load: Any, load: Any) -> None:
    """Count a resource's own loads against its capacities."""
    for t in range(p.periods):
        load[k, t] = 0.0 if p.is_cap[k] else own_load[k, t]
    for t in range(p.periods if p.is_cap[k] else 0):
        for counted in range(p.counts_from[k, t], p.counts_until[k, t]):
            load[k, counted] += own_load[k, t]


@helper
def _check_service(
    p: Plant, choices: Choices, ledger: Ledger, item: Index, t: int, shipped: float, allowed: float
) -> float:
    """Book the loads of the item's state. Return the stock, backlog and loss not allowed."""
    stock, backlog, lost = ledger.stock[item, t], choices.backlog[item, t], choices.lost[item, t]
    for space in range(p.space_start[item], p.space_start[item + 1]):
        taken = state_load(p, space, t, max(stock, 0.0), backlog, lost)
        ledger.own_load[p.space_resource[space], t] += taken
    above = stock - p.max_stock[item, t]
    waits = max(backlog - p.max_backlog[item, t], -shipped)
    drops = lost - p.demand[item, t] if p.may_lose[item] else lost
    ledger.overstock[item, t] = above if above > allowed else 0.0
    ledger.wrong_backlog[item, t] = waits if waits > allowed and backlog > 0 else 0.0
    ledger.wrong_loss[item, t] = drops if drops > allowed else 0.0
    return ledger.overstock[item, t] + ledger.wrong_backlog[item, t] + ledger.wrong_loss[item, t]


@helper
def _run_families(p: Plant, lots: Array, load: Array) -> float:
    cost = 0.0
    for family in range(len(p.family_cost)):
        for t in range(p.periods):
            has_lot = False
            for member in range(p.family_start[family], p.family_start[family + 1]):
                has_lot |= lots[p.family_route[member], t] > 0
            if has_lot:
                cost += p.family_cost[family, t]
                for use in range(p.family_use_start[family], p.family_use_start[family + 1]):
                    load[p.family_resource[use], t] += p.family_time[use, t]
    return cost


@helper
def _run_line(
    p: Plant, line: int, lots: Array, choices: Choices, ledger: Ledger
) -> tuple[float, int]:
    """Book the times of a line's setups. Return their cost, and how many are missing or twice."""
    state, cost, faulty, faults = p.initial_route[line], 0.0, 0, ledger.lot_faults
    members = range(p.line_start[line], p.line_start[line + 1])
    for t in range(p.periods):
        carried, slot = state, line * p.periods + t
        for member in members:
            faults[p.line_route[member], t] |= NOT_SET_UP
        for position in range(choices.setup_start[slot], choices.setup_start[slot + 1]):
            route = choices.setups[position]
            if not faults[route, t] & NOT_SET_UP:
                faults[route, t] |= SET_UP_TWICE
            faults[route, t] &= ~NOT_SET_UP
            price, time = changeover(p, state, route, t)
            if route != state:
                for use in range(p.use_start[route], p.use_start[route + 1]):
                    taken = time if use == p.line_use[route] else p.setup_time[use, t]
                    ledger.own_load[p.use_resource[use], t] += taken
            cost, state = cost + price, route
        for member in members:
            route = p.line_route[member]
            if route == carried or lots[route, t] == 0:
                faults[route, t] &= ~NOT_SET_UP
            if faults[route, t] & (NOT_SET_UP | SET_UP_TWICE):
                faulty += 1
    return cost, faulty


@helper
def _leaves_unmet(choices: Choices, item: Index) -> bool:
    found = False
    for t in range(choices.lost.shape[1]):
        found |= choices.backlog[item, t] + choices.lost[item, t] > 0
    return found


@helper
def _book_stock(
    p: Plant, item: Index, t: int, stock: float, allowed: float, ledger: Ledger
) -> float:
    """Return the shortage."""
    short = p.stock_floor[item, t] - stock
    short = short if short > allowed else 0.0
    ledger.stock[item, t], ledger.shortage[item, t] = stock, short
    return short


@helper
def _run_plain_stock(
    p: Plant, item: Index, lots: Array, ledger: Ledger
) -> tuple[float, float, float]:
    """`_run_stock` for an item with one route and no rule on its stock. It is quicker."""
    route = np.uint32(p.route_start[item])
    lead_time, share, scale = p.lead_time[route], p.yields[route], float(p.stock_scale[item])
    on_hand, needed, holding, shortage, squared = float(p.initial_stock[item]), 0.0, 0.0, 0.0, 0.0
    for t in range(p.periods):
        arrival = share * lots[route, np.uint64(t - lead_time)] if t >= lead_time else 0.0
        needed += ledger.stock[item, t]
        on_hand += arrival + p.receipts[item, t] - ledger.stock[item, t]
        holding += p.holding_cost[item, t] * max(on_hand, 0.0)
        short = _book_stock(p, item, t, on_hand, TOLERANCE * max(needed, scale), ledger)
        if short:
            shortage, squared = shortage + short, squared + short * short
    return holding, shortage, squared


@helper
def _run_stock(
    p: Plant, item: Index, lots: Array, choices: Choices, ledger: Ledger
) -> tuple[float, float, float, float]:
    """Turn the item's needs in the ledger into its stock.

    Return the cost of holding it, the shortages, their squares, and the other faults.
    """
    on_hand, needed, owed = float(p.initial_stock[item]), 0.0, 0.0
    holding = shortage = squared = faults = 0.0
    for t in range(p.periods):
        unmet = choices.lost[item, t] + choices.backlog[item, t] - owed
        needed, owed = needed + ledger.stock[item, t], choices.backlog[item, t]
        on_hand += arriving(p, item, t, lots) + p.receipts[item, t] - ledger.stock[item, t] + unmet
        holding += p.holding_cost[item, t] * max(on_hand, 0.0)
        allowed = TOLERANCE * max(needed, float(p.stock_scale[item]))
        short = _book_stock(p, item, t, on_hand, allowed, ledger)
        shortage, squared = shortage + short, squared + short * short
        faults += _check_service(p, choices, ledger, item, t, p.demand[item, t] - unmet, allowed)
    return holding, shortage, squared, faults


@helper
def _service_costs(
    p: Plant, item: Index, choices: Choices, ledger: Ledger
) -> tuple[float, float, float]:
    """Of the item's backlog, its lost sales, and its stock below the safety stock."""
    waiting = losing = shortfall = 0.0
    for t in range(p.periods):
        waiting += p.backlog_cost[item, t] * choices.backlog[item, t]
        losing += p.lost_sales_cost[item, t] * choices.lost[item, t]
        below = p.safety_stock[item, t] - max(ledger.stock[item, t], 0.0)
        shortfall += p.shortfall_cost[item, t] * max(below, 0.0)
    return waiting, losing, shortfall


@helper
def total_up(p: Plant, lots: Array, choices: Choices, ledger: Ledger, may_be_unmet: bool) -> Totals:
    stock, load = ledger.stock, ledger.load
    setup = production = holding = overtime = changeovers = 0.0
    waiting = losing = shortfall = shortage = squared = overload = faults = 0.0
    for index in range(len(stock)):  # It holds the gross needs, until the stock is known.
        for t in range(p.periods):
            stock[index, t] = p.demand[index, t]
    fill(ledger.own_load, 0.0)
    for route in range(len(lots)):
        paid, made, faulty = _run_route(p, np.uint32(route), lots, ledger)
        setup, production, faults = setup + paid, production + made, faults + faulty
    for index in range(len(stock)):
        item = np.uint32(index)
        if p.is_plain[item] and not (may_be_unmet and _leaves_unmet(choices, item)):
            held, short, short_squared = _run_plain_stock(p, item, lots, ledger)
        else:
            held, short, short_squared, wrong = _run_stock(p, item, lots, choices, ledger)
            late, dropped, below = _service_costs(p, item, choices, ledger)
            waiting, losing, shortfall = waiting + late, losing + dropped, shortfall + below
            faults += wrong
        holding, shortage, squared = holding + held, shortage + short, squared + short_squared
    if p.is_tied:
        paid, cut = _run_ties(p, lots)
        setup, faults = setup + paid, faults + cut
    families = _run_families(p, lots, ledger.own_load)
    for line in range(len(p.line_resource)):
        paid, faulty = _run_line(p, line, lots, choices, ledger)
        changeovers, faults = changeovers + paid, faults + faulty
    for resource in range(len(load)):
        sum_load(p, resource, ledger.own_load, load)
        for t in range(p.periods):
            above = max(load[resource, t] - p.capacity[resource, t], 0.0)
            overtime += p.overtime_cost[resource, t] * above
            ledger.overload[resource, t] = excess_load(p, resource, t, load[resource, t])
            overload += ledger.overload[resource, t]
    costs = setup, production, holding, overtime, changeovers, families, waiting, losing, shortfall
    return Totals(*costs, shortage, squared, overload, faults)


@kernel
def assess(p: Plant, lots: Array, choices: Choices, ledger: Ledger) -> Totals:
    """Total up a plan, and leave its stock, load and violations in the ledger."""
    return total_up(p, lots, choices, ledger, True)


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
def fitness_of_lots(
    p: Plant, lots: Array, choices: Choices, ledger: Ledger, penalty: Penalty
) -> float:
    """A plan's cost and penalty, for decoders, which let only soft items' demand go unmet."""
    totals = total_up(p, lots, choices, ledger, False)
    cost = totals.setup + totals.production + totals.holding + totals.overtime
    cost += totals.changeover + totals.family_setup
    cost += totals.backlog + totals.lost_sales + totals.shortfall
    return cost + penalty_for(totals, penalty)
