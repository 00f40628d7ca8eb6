"""One lot in a schedule, and an item's open lots in the order of their arrival."""

import numpy as np

from lotdeap.core.cost import setups_added
from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.solver.annealing.schedule.capacity import add_load
from lotdeap.solver.annealing.schedule.line_orders import (
    cheapest_place,
    is_listed,
    node_of,
    place,
    unlist,
)
from lotdeap.solver.annealing.schedule.state import Schedule, queue

_STEP_NOISE = 1e-7


@helper
def _count_in_family(p: Plant, s: Schedule, family: int, t: int, more: int) -> None:
    before = s.family_lots[family, t]
    s.family_lots[family, t] = before + more
    if before == 0 or before + more == 0:
        s.cost += more * p.family_cost[family, t]
        for use in range(p.family_use_start[family], p.family_use_start[family + 1]):
            add_load(s, p.family_resource[use], t, more * p.family_time[use, t])


@routine
def set_lot(p: Plant, s: Schedule, route: int, t: int, lot: float) -> None:
    """Change one lot, with its costs, loads, components, family and line."""
    more, opened = lot - s.lot[route, t], setups_added(s.lot[route, t], lot)
    s.lot[route, t] = lot
    setups = opened if p.line[route] == NOWHERE else 0
    s.cost += more * s.lot_cost[route, t] + setups * p.setup_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        work = more * p.unit_time[use, t] + setups * p.setup_time[use, t]
        add_load(s, p.use_resource[use], t, work)
    for line in range(p.component_start[route], p.component_start[route + 1]):
        component, need = p.component[line], more * p.component_quantity[line]
        s.gross[component, t] += need
        charge = s.holding_charge[component, t]
        s.expected[component] += need * (s.unit_worth[component, t] + charge)
        s.spared[component] += need * charge
        queue(s, component, t + 1, t)
    if opened and p.is_tied:
        s.cost += opened * p.change_cost[route, t]
    if opened and s.has_fixed_setups:
        s.faults -= opened * s.fixed_setup[route, t]
    if opened and p.family[route] != NOWHERE:
        _count_in_family(p, s, p.family[route], t, opened)
    if opened and p.line[route] != NOWHERE:
        node = node_of(p, route, t)
        if opened > 0 and not is_listed(s, node):
            place(p, s, node, node, cheapest_place(p, s, node, node))
        elif opened < 0 and not s.is_prepared[node]:
            unlist(p, s, node)


@helper
def gather_between(p: Plant, s: Schedule, item: int, first: int, end: int) -> int:
    """List the open lots that arrive in these periods, and then the next. Return their count."""
    first_route, end_route, count = p.route_start[item], p.route_start[item + 1], 0
    for arrival in range(first, p.periods):
        for route in range(first_route, end_route):
            if arrival >= p.lead_time[route]:
                is_open = s.is_open[route, arrival - p.lead_time[route]]
                s.lot_route[count], s.arrival[count] = route, arrival
                if arrival >= end and is_open:
                    return count
                count += is_open  # A branch on it would be unpredictable.
    s.lot_route[count], s.arrival[count] = first_route, p.periods
    return count


@helper
def arrival_before(p: Plant, s: Schedule, item: int, t: int) -> int:
    """The last period before t in which an open lot arrives, or else 0."""
    latest = 0
    for route in range(p.route_start[item], p.route_start[item + 1]):
        start = min(t, p.periods) - 1 - p.lead_time[route]
        while start >= 0 and not s.is_open[route, start]:
            start -= 1
        if start >= 0:
            latest = max(latest, start + p.lead_time[route])
    return latest


@helper
def gather_lots(p: Plant, s: Schedule, item: int) -> int:
    return gather_between(p, s, item, 0, p.periods)


@helper
def start_of(p: Plant, s: Schedule, index: int) -> int:
    """The period in which a gathered lot starts, or the horizon."""
    arrival = s.arrival[index]
    return arrival - p.lead_time[s.lot_route[index]] if arrival < p.periods else arrival


@helper
def ahead_of(p: Plant, s: Schedule, index: int) -> float:
    """How far supply is to be ahead as a gathered lot arrives, or at the horizon."""
    route = s.lot_route[index]
    if s.arrival[index] == p.periods:
        return s.ahead_at_end[p.route_item[route]]
    return s.ahead[route, s.arrival[index] - p.lead_time[route]]


@helper
def set_ahead(p: Plant, s: Schedule, index: int, amount: float) -> None:
    route = s.lot_route[index]
    if s.arrival[index] == p.periods:
        s.ahead_at_end[p.route_item[route]] = amount
    else:
        s.ahead[route, s.arrival[index] - p.lead_time[route]] = amount


@helper
def rounded(p: Plant, route: int, lot: float) -> float:
    """The smallest lot from this size that the route allows, or else its largest."""
    step = p.lot_step[route]
    if step > 0:
        lot = np.ceil(lot / step - _STEP_NOISE) * step
    return min(max(lot, p.smallest_lot[route]), p.largest_lot[route])


@helper
def move_ahead(p: Plant, s: Schedule, index: int, amount: float) -> None:
    """`set_ahead` for a move, after which the item's pass is due."""
    set_ahead(p, s, index, amount)
    queue(s, p.route_item[s.lot_route[index]], s.arrival[index], s.arrival[index])
