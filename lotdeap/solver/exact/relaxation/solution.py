"""The relaxation's optimum at given prices: of each item, each family and each resource."""

from lotdeap.core.cost import sum_load
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plant import Plant
from lotdeap.solver.construction.single_item import OneItem, cheapest_lots
from lotdeap.solver.exact.relaxation.levels import solve_by_levels
from lotdeap.solver.exact.relaxation.subproblem import (
    Subproblem,
    book_lot,
    book_setup,
    joining,
    priced_setup,
    priced_unit,
)


@helper
def _solve_simply(p: Plant, w: Subproblem, item: int, one: OneItem, net: Array) -> float:
    route = p.route_start[item]
    lead_time, share = p.lead_time[route], p.yields[route]
    starts = max(p.periods - lead_time, 0)
    for t in range(starts):
        net[t] = w.net[item, t]
        one.setup_cost[t] = joining(w, route, t) + priced_setup(p, w, route, t, False)[0]
        one.lot_cost[t] = priced_unit(p, w, route, t) / share + w.to_horizon[item, t + lead_time]
    total, level = cheapest_lots(one, net[:starts], w.surplus[item]), 0.0
    for t in range(p.periods):
        start = t - lead_time
        if start >= 0 and one.lots[start] > 0:
            level += one.lots[start]
            book_setup(p, w, route, start, False)
            book_lot(p, w, route, start, one.lots[start] / share)
        w.slack[len(p.capacity) + item, t] = level - w.base[item, t]
        total -= w.holding[item, t] * w.base[item, t]
    return total


@helper
def _solve_late_lots(p: Plant, w: Subproblem, route: int) -> float:
    """Lots that never arrive can pay by using up components."""
    total = 0.0
    for t in range(max(p.periods - p.lead_time[route], 0), p.periods):
        cost = joining(w, route, t) + priced_setup(p, w, route, t, True)[0]
        cost += priced_unit(p, w, route, t) * w.largest[route, t]
        if cost < 0:
            total += cost
            book_setup(p, w, route, t, True)
            book_lot(p, w, route, t, w.largest[route, t])
    return total


@helper
def _price_stock(p: Plant, w: Subproblem, item: int) -> float:
    constant = 0.0
    for t in range(p.periods - 1, -1, -1):
        price = w.prices[len(p.capacity) + item, t]
        holding = p.holding_cost[item, t] - price
        waiting, losing = p.backlog_cost[item, t], p.lost_sales_cost[item, t]
        for space in range(p.space_start[item], p.space_start[item + 1]):
            paid = w.own_price[p.space_resource[space], t]
            holding += p.unit_space[space, t] * paid
            waiting += p.unit_backlog[space, t] * paid
            losing += p.unit_lost[space, t] * paid
        w.waiting[item, t], w.losing[item, t] = waiting, losing
        w.holding[item, t], w.to_horizon[item, t] = holding, w.to_horizon[item, t + 1] + holding
        w.gross[item, t] = 0.0
        constant += price * p.stock_floor[item, t]
    return constant


@helper
def _book_stock(p: Plant, w: Subproblem, item: int) -> None:
    consumed, row = 0.0, len(p.capacity) + item
    for t in range(p.periods):
        consumed += w.gross[item, t]
        stock = w.slack[row, t] - consumed
        w.slack[row, t] = p.stock_floor[item, t] - stock
        for space in range(p.space_start[item], p.space_start[item + 1]):
            w.own_load[p.space_resource[space], t] += p.unit_space[space, t] * stock


@helper
def _solve_family(p: Plant, w: Subproblem, family: int, t: int) -> float:
    cost = p.family_cost[family, t]
    uses = range(p.family_use_start[family], p.family_use_start[family + 1])
    members = range(p.family_start[family], p.family_start[family + 1])
    for use in uses:
        cost += w.own_price[p.family_resource[use], t] * p.family_time[use, t]
    for member in members:
        cost -= w.prices[w.member_row[p.family_route[member]], t]
    if cost < 0:
        for use in uses:
            w.own_load[p.family_resource[use], t] += p.family_time[use, t]
        for member in members:
            w.slack[w.member_row[p.family_route[member]], t] -= 1
    return min(cost, 0.0)


@helper
def _solve_capacity(p: Plant, w: Subproblem, k: int, t: int) -> float:
    """What capacity and overtime earn at their price."""
    gain = w.prices[k, t] - p.overtime_cost[k, t]
    overtime = p.max_overtime[k, t] if gain > 0 else 0.0
    w.slack[k, t] = -p.capacity[k, t] - overtime
    w.own_load[k, t] = w.own_price[k, t] = 0.0
    for counted in range(p.counts_from[k, t], p.counts_until[k, t]):
        w.own_price[k, t] += w.prices[k, counted]
    return w.prices[k, t] * p.capacity[k, t] + max(gain, 0.0) * overtime


@kernel
def relaxed_cost(p: Plant, w: Subproblem, one: OneItem, net: Array) -> float:
    """Solve the relaxation at its prices. Leave its lots and subgradient."""
    total = 0.0
    for row in range(len(w.slack)):
        for t in range(p.periods):
            if row < len(p.capacity):
                total -= _solve_capacity(p, w, row, t)
            elif row < w.first_line_row:
                w.slack[row, t] = 0.0
            else:  # A line carries one setup over.
                w.slack[row, t] = -1.0
                total -= w.prices[row, t]
    for item in range(len(p.demand)):
        total += _price_stock(p, w, item)
    for position in range(len(p.order)):
        item = p.order[position]
        for route in range(p.route_start[item], p.route_start[item + 1]):
            for t in range(p.periods):
                w.lots[route, t] = 0.0
            total += _solve_late_lots(p, w, route)
        if w.is_simple[item]:
            total += _solve_simply(p, w, item, one, net)
        else:
            total += solve_by_levels(p, w, item)
        _book_stock(p, w, item)
    for family in range(len(p.family_cost)):
        for t in range(p.periods):
            total += _solve_family(p, w, family, t)
    for k in range(len(p.capacity)):
        sum_load(p, k, w.own_load, w.load)
        for t in range(p.periods):
            w.slack[k, t] += w.load[k, t]
    return total
