"""The Lagrangian subproblem under every rule: one item at a time, by dynamic programming.

The state is the amount that has arrived so far. Lots cost a setup and a rate, and stock is convex,
so some optimum only takes the *levels* at which the cost of a period's stock has a kink.

It is a relaxation in these ways. Lot rules are dropped. Lost demand is a supply without a limit.
A setup on a line pays its cheapest changeover, or the price of being carried over. For an item
with one route on a line, the state also holds whether that is set up: only then can it carry over.
"""

import numpy as np

from lotdeap.model.arrays import owners, starts_of
from lotdeap.model.cost import TOLERANCE
from lotdeap.model.plant import Plant
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.volumes import largest_lots, most_output, volumes
from lotdeap.runtime.bundles import Bundle
from lotdeap.runtime.jit import Array, helper, kernel

_NO_SUPPLY, _LOST, _NO_ROUTE = -2, -1, -1
MOST_STATES = 20_000_000  # Of one item: periods by levels.


@per_problem
def least_consumed(problem: Problem) -> tuple[Array, Array]:
    """Up to each period, in any plan: what parents consume of each item, and what has arrived."""
    p, rules, periods = problem.by_route, problem.rules, len(problem.periods)
    shipped = np.maximum(p.demand.cumsum(axis=1) - rules.max_backlog, 0) * ~rules.may_lose[:, None]
    own = np.maximum.accumulate(shipped, axis=1) + p.safety_stock * ~rules.may_fall_short[:, None]
    own -= p.receipts.cumsum(axis=1) + p.initial_stock[:, None]
    consumed = np.zeros(problem.shape)
    has_components = np.diff(p.component_start[rules.route_start]) > 0
    for item in p.order[has_components[p.order]].tolist():
        routes = range(*rules.route_start[item : item + 2])
        arrived = np.maximum.accumulate(np.maximum(own[item] + consumed[item], 0))
        due = np.minimum(np.arange(periods) + p.lead_time[routes].min(), periods - 1)
        recipes = [
            {
                p.component[line]: p.component_quantity[line] / rules.yields[route]
                for line in range(*p.component_start[route : route + 2])
            }
            for route in routes
        ]
        for component in recipes[0]:
            consumed[component] += min(one.get(component, 0) for one in recipes) * arrived[due]
    return consumed, np.maximum.accumulate(np.maximum(own + consumed, 0), axis=1)


def _cheapest_entries(problem: Problem) -> tuple[Array, Array]:
    """Each route's least setup cost, and each use's least setup time."""
    p, rules = problem.by_route, problem.rules
    cost, time = p.setup_cost.copy(), p.setup_time.copy()
    for line in np.flatnonzero(rules.order_matters):
        routes = np.flatnonzero(rules.line == line)
        rows, kind, counts = np.unique(
            rules.changeover_row[routes], return_inverse=True, return_counts=True
        )
        table = rules.changeovers[rows[:, None] + np.arange(len(rows))]
        table[np.diag(counts == 1)] = np.inf  # No route follows itself.
        # The one setup that may follow no other is counted as carried over.
        falls_back = np.isnan(table).any(axis=0)[kind]
        listed = np.where(np.isnan(table), np.inf, table).min(axis=0)[kind]
        for side, (values, at) in enumerate(((cost, routes), (time, rules.line_use[routes]))):
            keeps_own = falls_back[:, [side]] | np.isinf(listed[:, [side]])
            values[at] = np.minimum(np.where(keeps_own, values[at], np.inf), listed[:, [side]])
    return cost, time


def new_workspace(problem: Problem, prices: Array, slack: Array, lots: Array) -> Bundle | None:
    """What `relaxed_cost` needs; None if an item has too many states.

    `prices` and `slack` have a row for each resource, then each item, route and line.
    """
    p, rules, (items, periods) = problem.by_route, problem.rules, problem.shape
    demanded = p.demand.cumsum(axis=1)
    base = demanded - p.receipts.cumsum(axis=1) - p.initial_stock[:, None]
    owed = np.minimum(rules.max_backlog, demanded)
    floor = p.safety_stock * ~rules.may_fall_short[:, None]
    lowest = base + floor - owed + least_consumed(problem)[0]
    top = np.maximum(most_output(problem) + demanded[:, -1] * rules.may_lose, lowest.max(axis=1))
    wished = base + p.safety_stock
    kinks = np.hstack([lowest, base + floor, wished, wished - owed, base + rules.max_stock])
    levels = [
        np.unique(np.append(np.clip(row, 0, most), (0, most)))
        for row, most in zip(kinks, top, strict=True)
    ]
    on_lines = np.flatnonzero(rules.line >= 0)
    line_route = np.full(items, _NO_ROUTE)
    line_route[rules.route_item[on_lines]] = on_lines
    line_route[np.bincount(rules.route_item[on_lines], minlength=items) > 1] = _NO_ROUTE
    widest = max(map(len, levels)) * (2 if problem.lines else 1)
    if widest * periods > MOST_STATES:
        return None
    setup_cost, setup_time = _cheapest_entries(problem)
    return Bundle(
        prices=prices,
        slack=slack,
        lots=lots,
        base=base,
        owed=owed,
        lowest=lowest - 2 * TOLERANCE * np.maximum(volumes(problem), p.stock_scale)[:, None],
        tolerance=2 * TOLERANCE * np.maximum(volumes(problem), p.stock_scale),
        is_component=np.isin(np.arange(items), p.component),
        largest=largest_lots(problem).copy(),
        level=np.concatenate(levels),
        level_start=starts_of(levels),
        setup_cost=setup_cost,
        setup_time=setup_time,
        only_line_route=line_route,
        holding=np.zeros((items, periods)),
        to_horizon=np.zeros((items, periods + 1)),
        gross=np.zeros((items, periods)),
        cheapest=np.zeros(widest),
        following=np.zeros(widest),
        source=np.zeros((periods, widest), np.int32),
        supply=np.zeros((periods, widest), np.int32),
        was_set_up=np.zeros((periods, widest), bool),
    )


def row_spreads(problem: Problem, typical_lot: Array) -> Array:
    """For the routes' and the lines' rows, and for what stock adds to the resources' rows."""
    rules, spread = problem.rules, np.zeros(len(problem.resources))
    space = rules.unit_space.mean(axis=1) * typical_lot[owners(rules.space_start)]
    np.add.at(spread, rules.space_resource, space**2)
    np.add.at(spread, rules.family_resource, rules.family_time.mean(axis=1) ** 2)
    members = np.bincount(rules.line + 1, minlength=len(problem.lines) + 1)[1:]
    return np.concatenate([spread, np.zeros(len(typical_lot)), rules.family >= 0, members])


@helper
def _route_row(p: Plant, route: int) -> int:
    return len(p.capacity) + len(p.demand) + route


@helper
def _starts_set_up(p: Plant, route: int) -> bool:
    initial = p.initial_route[p.line[route]]
    return initial == route or (initial < 0 and p.order_matters[p.line[route]])


@helper
def _priced_setup(p: Plant, w: Bundle, route: int, t: int, may_carry: bool) -> tuple[float, bool]:
    """The price of a setup, and whether it is carried over."""
    setup = w.setup_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        setup += w.prices[p.use_resource[use], t] * w.setup_time[use, t]
    if may_carry and p.line[route] >= 0 and (t > 0 or _starts_set_up(p, route)):
        carrying = w.prices[_route_row(p, len(p.route_item) + p.line[route]), t]
        return min(carrying, setup), carrying < setup
    return setup, False


@helper
def _priced_unit(p: Plant, w: Bundle, route: int, t: int) -> float:
    unit = p.unit_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        unit += w.prices[p.use_resource[use], t] * p.unit_time[use, t]
    for line in range(p.component_start[route], p.component_start[route + 1]):
        unit -= p.component_quantity[line] * w.to_horizon[p.component[line], t]
    return unit


@helper
def _book_setup(p: Plant, w: Bundle, route: int, t: int, may_carry: bool) -> None:
    if _priced_setup(p, w, route, t, may_carry)[1]:
        w.slack[_route_row(p, len(p.route_item) + p.line[route]), t] += 1
    else:
        for use in range(p.use_start[route], p.use_start[route + 1]):
            w.slack[p.use_resource[use], t] += w.setup_time[use, t]


@helper
def _book_lot(p: Plant, w: Bundle, route: int, t: int, lot: float) -> None:
    w.lots[route, t] = lot
    for use in range(p.use_start[route], p.use_start[route + 1]):
        w.slack[p.use_resource[use], t] += lot * p.unit_time[use, t]
    for line in range(p.component_start[route], p.component_start[route + 1]):
        w.gross[p.component[line], t] += lot * p.component_quantity[line]
    w.slack[_route_row(p, route), t] += 1


@helper
def _stock_cost(p: Plant, w: Bundle, item: int, t: int, level: float) -> tuple[float, float]:
    """The least cost of a period's stock and backlog at a level, and that stock.

    A component's is linear, and leaves out what parents consume: their lots are charged for it.
    """
    net, holding, waiting = level - w.base[item, t], w.holding[item, t], p.backlog_cost[item, t]
    if level < w.lowest[item, t]:
        return np.inf, 0.0
    if w.is_component[item]:
        owed = w.owed[item, t] * (holding + waiting < 0)
        return holding * (net + owed) + waiting * owed, net + owed
    if net > p.max_stock[item, t] + w.tolerance[item]:
        return np.inf, 0.0
    safety, shortfall = p.safety_stock[item, t], p.shortfall_cost[item, t]
    wanted = safety if holding + waiting < shortfall else p.stock_floor[item, t]
    stock = max(net, min(wanted, net + w.owed[item, t]))
    return holding * stock + waiting * (stock - net) + shortfall * max(safety - stock, 0.0), stock


@helper
def _supply_at(
    w: Bundle, item: int, layer: int, t: int, supply: int, setup: float, unit: float
) -> None:
    """Let each level be reached from the best lower one. Layer 1 has the states that are set up."""
    first, count = w.level_start[item], w.level_start[item + 1] - w.level_start[item]
    best, source = np.inf, 0
    for k in range(count):
        state, level = layer * count + k, w.level[first + k]
        cost = best + setup + unit * level
        if cost < w.following[state]:
            w.following[state], w.source[t, state], w.supply[t, state] = cost, source, supply
        if w.cheapest[state] - unit * level < best:
            best, source = w.cheapest[state] - unit * level, k


@helper
def _change_line(p: Plant, w: Bundle, route: int, t: int, count: int) -> None:
    """Let the line be set up for the route, stay so, or leave it, for the lot that arrives in t."""
    start = t - p.lead_time[route]
    anew = _priced_setup(p, w, route, start, False)[0]
    staying = _priced_setup(p, w, route, start, True)[0]
    for k in range(count):
        without, set_up = w.cheapest[k], w.cheapest[count + k]
        w.cheapest[k], w.was_set_up[t, k] = min(without, set_up), set_up < without
        w.cheapest[count + k] = min(without + anew, set_up + staying)
        w.was_set_up[t, count + k] = set_up + staying < without + anew


@helper
def _supply_by_routes(p: Plant, w: Bundle, item: int, t: int) -> float:
    """Let lots arrive in the period. Return the cost of those that pay without ever arriving."""
    line_route, beyond = w.only_line_route[item], 0.0
    for route in range(p.route_start[item], p.route_start[item + 1]):
        arrives, start = t >= p.lead_time[route], (t - p.lead_time[route]) % p.periods
        unit, joining = _priced_unit(p, w, route, start), w.prices[_route_row(p, route), start]
        setup = joining + _priced_setup(p, w, route, start, True)[0]
        if not arrives and setup + unit * w.largest[route, start] < 0:  # It uses up components.
            beyond += setup + unit * w.largest[route, start]
            _book_setup(p, w, route, start, True)
            _book_lot(p, w, route, start, w.largest[route, start])
        elif arrives and p.largest_lot[route] > 0 and route == line_route:
            _supply_at(w, item, 1, t, route, joining, unit / p.yields[route])
        elif arrives and p.largest_lot[route] > 0:
            for layer in range(1 + (line_route != _NO_ROUTE)):
                _supply_at(w, item, layer, t, route, setup, unit / p.yields[route])
    return beyond


@helper
def _trace_back(p: Plant, w: Bundle, item: int, state: int) -> None:
    """Book the lots, setups and stock on the cheapest way to a state at the horizon."""
    first, count = w.level_start[item], w.level_start[item + 1] - w.level_start[item]
    line_route, layer, k = w.only_line_route[item], state // count, state % count
    for t in range(p.periods - 1, -1, -1):
        level, route = w.level[first + k], w.supply[t, layer * count + k]
        w.slack[len(p.capacity) + item, t] = _stock_cost(p, w, item, t, level)[1]
        k = w.source[t, layer * count + k]
        if route >= 0:
            lot = (level - w.level[first + k]) / p.yields[route]
            _book_lot(p, w, route, t - p.lead_time[route], lot)
        if route >= 0 and route != line_route:
            _book_setup(p, w, route, t - p.lead_time[route], True)
        if line_route != _NO_ROUTE and t >= p.lead_time[line_route]:
            was_set_up = w.was_set_up[t, layer * count + k]
            if layer:
                _book_setup(p, w, line_route, t - p.lead_time[line_route], was_set_up)
            layer = int(was_set_up)


@helper
def _solve_item(p: Plant, w: Bundle, item: int) -> float:
    first, count = w.level_start[item], w.level_start[item + 1] - w.level_start[item]
    line_route, beyond = w.only_line_route[item], 0.0
    layers = 1 + (line_route != _NO_ROUTE)
    for state in range(layers * count):
        w.cheapest[state] = np.inf if state else 0.0
    if line_route != _NO_ROUTE and _starts_set_up(p, line_route):
        w.cheapest[count] = 0.0
    for t in range(p.periods):
        if line_route != _NO_ROUTE and t >= p.lead_time[line_route]:
            _change_line(p, w, line_route, t, count)
        for layer in range(layers):
            for k in range(count):
                state = layer * count + k
                w.following[state] = w.cheapest[state]
                w.source[t, state], w.supply[t, state] = k, _NO_SUPPLY
            if p.may_lose[item] and p.demand[item, t] > 0:
                _supply_at(w, item, layer, t, _LOST, 0.0, p.lost_sales_cost[item, t])
        beyond += _supply_by_routes(p, w, item, t)
        for k in range(count):
            stock_cost = _stock_cost(p, w, item, t, w.level[first + k])[0]
            for layer in range(layers):
                w.cheapest[layer * count + k] = w.following[layer * count + k] + stock_cost
    best = 0
    for state in range(layers * count):
        best = state if w.cheapest[state] < w.cheapest[best] else best
    _trace_back(p, w, item, best)
    return w.cheapest[best] + beyond


@helper
def _price_stock(p: Plant, w: Bundle, item: int) -> float:
    constant = 0.0
    for t in range(p.periods - 1, -1, -1):
        price = w.prices[len(p.capacity) + item, t]
        holding = p.holding_cost[item, t] - price
        for space in range(p.space_start[item], p.space_start[item + 1]):
            holding += p.unit_space[space, t] * w.prices[p.space_resource[space], t]
        w.holding[item, t], w.to_horizon[item, t] = holding, w.to_horizon[item, t + 1] + holding
        w.gross[item, t] = 0.0
        constant += price * p.stock_floor[item, t]
    return constant


@helper
def _book_stock(p: Plant, w: Bundle, item: int) -> None:
    consumed, row = 0.0, len(p.capacity) + item
    for t in range(p.periods):
        consumed += w.gross[item, t]
        stock = w.slack[row, t] - consumed
        w.slack[row, t] = p.stock_floor[item, t] - stock
        for space in range(p.space_start[item], p.space_start[item + 1]):
            w.slack[p.space_resource[space], t] += p.unit_space[space, t] * stock


@helper
def _solve_family(p: Plant, w: Bundle, family: int, t: int) -> float:
    cost = p.family_cost[family, t]
    uses = range(p.family_use_start[family], p.family_use_start[family + 1])
    members = range(p.family_start[family], p.family_start[family + 1])
    for use in uses:
        cost += w.prices[p.family_resource[use], t] * p.family_time[use, t]
    for member in members:
        cost -= w.prices[_route_row(p, p.family_route[member]), t]
    if cost < 0:
        for use in uses:
            w.slack[p.family_resource[use], t] += p.family_time[use, t]
        for member in members:
            w.slack[_route_row(p, p.family_route[member]), t] -= 1
    return min(cost, 0.0)


@kernel
def relaxed_cost(p: Plant, w: Bundle) -> float:
    """Solve the relaxation at the prices, but for capacity's worth. Leave lots and subgradient."""
    total, first_line = 0.0, _route_row(p, len(p.route_item))
    for t in range(p.periods):
        for row in range(len(w.slack)):
            w.slack[row, t] = -1.0 * (row >= first_line)
            total -= w.prices[row, t] * (row >= first_line)
        for route in range(len(w.lots)):
            w.lots[route, t] = 0.0
    for item in range(len(p.demand)):
        total += _price_stock(p, w, item)
    for position in range(len(p.order)):
        total += _solve_item(p, w, p.order[position])
        _book_stock(p, w, p.order[position])
    for family in range(len(p.family_cost)):
        for t in range(p.periods):
            total += _solve_family(p, w, family, t)
    return total
