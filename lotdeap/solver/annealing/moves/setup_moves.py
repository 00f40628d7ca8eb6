"""Moves that open and close lots: of an item and its relatives, of a family, or by route."""

import numpy as np

from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.randomness import below, chance, uniform
from lotdeap.solver.annealing.moves.rows import Move, draw_move, new_move, one_for_one
from lotdeap.solver.annealing.schedule.capacity import added_charge, unit_charge
from lotdeap.solver.annealing.schedule.lots import gather_lots, move_ahead, set_lot, start_of
from lotdeap.solver.annealing.schedule.state import Schedule, queue


@helper
def open_route(p: Plant, s: Schedule, item: int, t: int) -> int:
    """A route on which the item starts a lot in the period, if there is one."""
    found = NOWHERE
    for route in range(p.route_start[item], p.route_start[item + 1]):
        found = route if s.is_open[route, t] else found
    return found


@helper
def _queue_lot(p: Plant, s: Schedule, route: int, t: int) -> None:
    queue(s, p.route_item[route], t + p.lead_time[route], t + p.lead_time[route])


@helper
def open_lot(p: Plant, s: Schedule, route: int, t: int, ahead: float) -> None:
    if 0 <= t < p.periods - p.lead_time[route] and not s.is_open[route, t]:
        s.is_open[route, t], s.ahead[route, t] = 1, ahead
        _queue_lot(p, s, route, t)


@helper
def close_lot(p: Plant, s: Schedule, route: int, t: int) -> None:
    s.is_open[route, t] = 0
    set_lot(p, s, route, t, 0.0)
    _queue_lot(p, s, route, t)


@helper
def likely_route(p: Plant, s: Schedule, item: int, t: int) -> int:
    """A route for a new lot: mostly the cheapest for a usual one, at the loads of the moment."""
    first, routes = p.route_start[item], p.route_start[item + 1] - p.route_start[item]
    if routes == 1 or chance(s.rng, s.moves.any_route):
        return first + below(s.rng, routes)
    lot, best, least = (
        s.moves.usual_lot * uniform(s.rng) * s.volume[item] / p.periods,
        first,
        np.inf,
    )
    for route in range(first, first + routes):
        started = lot / p.yields[route]
        cost = p.setup_cost[route, t] + p.unit_cost[route, t] * started
        for use in range(p.use_start[route], p.use_start[route + 1]):
            k, work = p.use_resource[use], p.unit_time[use, t] * started + p.setup_time[use, t]
            cost += added_charge(p, s, k, t, work)
        if cost < least:
            best, least = route, cost
    return best


@helper
def _need_before(p: Plant, s: Schedule, route: int, first: int, end: int) -> float:
    """The need between the arrivals of two lots of a route."""
    item, need = p.route_item[route], 0.0
    for t in range(first + p.lead_time[route], min(end + p.lead_time[route], p.periods)):
        need += p.demand[item, t] + s.gross[item, t]
    return need


@helper
def _next_ahead(p: Plant, s: Schedule, route: int, t: int) -> float:
    while t < p.periods and not s.is_open[route, t]:
        t += 1
    return s.ahead[route, t] if t < p.periods else s.ahead_at_end[p.route_item[route]]


@routine
def _let_wait(p: Plant, s: Schedule, item: int, first: int, last: int) -> None:
    """Between these periods, leave to later lots the demand that is cheaper late or lost."""
    count = gather_lots(p, s, item)
    for index in range(1, count + 1):
        begins, end = s.arrival[index - 1], s.arrival[index]
        if start_of(p, s, index) < first or start_of(p, s, index - 1) > last:
            continue
        earlier, route, start = s.lot_route[index - 1], s.lot_route[index], start_of(p, s, index)
        started = start_of(p, s, index - 1)
        early = p.unit_cost[earlier, started] + unit_charge(p, s, earlier, started)
        late, unmet = 0.0, 0.0
        if index < count:
            late = p.unit_cost[route, start] + unit_charge(p, s, route, start)
        for t in range(begins, end - 1):
            early += p.holding_cost[item, t]
        for t in range(end - 1, begins, -1):
            late += p.backlog_cost[item, t] if p.max_backlog[item, t] > 0 else np.inf
            lost = p.lost_sales_cost[item, t] if p.may_lose[item] else np.inf
            if min(late, lost) >= early:
                break
            unmet += p.demand[item, t]
            early -= p.holding_cost[item, t - 1]
        move_ahead(p, s, index, -unmet)


@helper
def _period(p: Plant, moved: int, delay: int) -> int:
    """A period of a move, for an item that lags by so much."""
    return moved + delay if moved != NOWHERE and 0 <= moved + delay < p.periods else NOWHERE


@helper
def _kept_ahead(p: Plant, s: Schedule, route: int, t: int, closed: int, ahead: float) -> float:
    """What a new lot finds of the stock that the closed one found."""
    if len(p.own_code) and chance(s.rng, s.moves.like_neighbour):
        return _next_ahead(p, s, route, t) if closed == NOWHERE else ahead
    if ahead > 0 and t > closed:
        return max(ahead - _need_before(p, s, route, closed, t), 0.0)
    return ahead if ahead > 0 and chance(s.rng, s.moves.keeps_stock) else 0.0


@routine
def _change_item(p: Plant, s: Schedule, item: int, move: Move, delay: int, route: int) -> None:
    """Close and open an item's lots. New lots run on `route`, or else as the closed ones did."""
    ahead, closed, first, last = 0.0, NOWHERE, p.periods, 0
    for t in (_period(p, move.closed, delay), _period(p, move.closed_too, delay)):
        if t == NOWHERE:
            continue
        first, last, running = min(first, t), max(last, t), open_route(p, s, item, t)
        if running != NOWHERE:
            if closed == NOWHERE:
                ahead, closed = s.ahead[running, t], t
                route = running if route == NOWHERE else route
            close_lot(p, s, running, t)
    if closed != NOWHERE and not chance(s.rng, s.moves.keeps_route):
        route = NOWHERE
    for t in (_period(p, move.opened, delay), _period(p, move.opened_too, delay)):
        if t == NOWHERE:
            continue
        first, last = min(first, t), max(last, t)
        if open_route(p, s, item, t) == NOWHERE:
            route = likely_route(p, s, item, t) if route == NOWHERE else route
            open_lot(p, s, route, t, _kept_ahead(p, s, route, t, closed, ahead))
    lets_wait = (
        s.moves.lets_wait * (1 - s.moves.like_neighbour) if len(p.own_code) else s.moves.lets_wait
    )
    if (p.may_wait[item] or p.may_lose[item]) and chance(s.rng, lets_wait):
        _let_wait(p, s, item, first, last)


@helper
def _follows(p: Plant, s: Schedule, item: int, t: int, closes: bool) -> bool:
    """Whether a relative is placed as the moved item was, so that the same move suits it."""
    if s.is_reached[item] or t < 0 or t >= p.periods or s.is_free[p.route_start[item]]:
        return False
    return (open_route(p, s, item, t) != NOWHERE) == closes


@helper
def _reach(s: Schedule, count: int, item: int, lag: int) -> int:
    if count == s.moves.most_reached:
        return count
    s.reached[count], s.delay[count], s.is_reached[item] = item, lag, True
    return count + 1


@routine
def _spread(p: Plant, s: Schedule, route: int, move: Move) -> None:
    """Apply a move to a route's item and, by chance, to the relatives that share its setup."""
    kind, closes, first = uniform(s.rng), move.closed != NOWHERE, p.route_item[route]
    period = move.closed if closes else move.opened
    reaches_all = kind > 1 - s.moves.reaches_all
    descends, rises = kind > s.moves.stays_alone, chance(s.rng, s.moves.rises)
    down = 1.0 if reaches_all else s.moves.component_follows
    s.reached[0], s.delay[0], s.is_reached[first] = first, 0, True
    done, count = 0, 1
    while done < count:
        item, delay = s.reached[done], s.delay[done]
        _change_item(p, s, item, move, delay, route if done == 0 and not closes else NOWHERE)
        recipe = route if done == 0 else p.route_start[item]
        done += 1
        if descends:
            for part in range(p.component_start[recipe], p.component_start[recipe + 1]):
                other = p.component[part]
                lag = delay - p.lead_time[p.route_start[other]]
                # A new setup also reaches through components that have one already.
                follows = _follows(p, s, other, period + lag, closes) or (
                    reaches_all and not closes and _follows(p, s, other, period + lag, True)
                )
                if follows and chance(s.rng, down):
                    count = _reach(s, count, other, lag)
        if rises:
            for part in range(p.parent_start[item], p.parent_start[item + 1]):
                other, lag = p.route_item[p.parent_route[part]], delay + p.lead_time[recipe]
                if _follows(p, s, other, period + lag, closes) and chance(
                    s.rng, s.moves.parent_follows
                ):
                    count = _reach(s, count, other, lag)
    for index in range(count):
        s.is_reached[s.reached[index]] = False


@routine
def open_components(p: Plant, s: Schedule, route: int, t: int) -> None:
    """Open the lots that would supply a route's lot just in time, all the way down."""
    s.reached[0], s.delay[0], done, count = route, 0, 0, 1
    while done < count:
        recipe, delay = s.reached[done], s.delay[done]
        done += 1
        for part in range(p.component_start[recipe], p.component_start[recipe + 1]):
            item = p.component[part]
            lag = delay - p.lead_time[p.route_start[item]]
            is_closed = t + lag >= 0 and open_route(p, s, item, t + lag) == NOWHERE
            if is_closed and count < min(s.moves.most_reached, len(s.reached)):
                s.reached[count], s.delay[count] = likely_route(p, s, item, t + lag), lag
                open_lot(p, s, s.reached[count], t + lag, 0.0)
                count += 1


@helper
def rival_of(p: Plant, s: Schedule, resource: int) -> int:
    """A random route that uses the resource."""
    first = p.user_start[resource]
    return p.user_route[first + below(s.rng, p.user_start[resource + 1] - first)]


@helper
def _partner_tries(s: Schedule, route: int, with_partner: bool) -> int:
    return s.moves.partner_tries if with_partner and s.main_resource[route] != NOWHERE else 0


@routine
def move_setups(p: Plant, s: Schedule, route: int, t: int, with_partner: bool) -> None:
    """Add, drop, shift, merge or split lots. A partner takes the room that the item leaves."""
    item, partner = p.route_item[route], NOWHERE
    for u in range(p.periods):
        s.row[u] = open_route(p, s, item, u) != NOWHERE
    move = draw_move(s.row, t, s.rng, s.row_chances)
    closed, _, opened, _ = move
    if closed != NOWHERE:
        route = open_route(p, s, item, closed)
    for _ in range(_partner_tries(s, route, with_partner)):
        other = rival_of(p, s, s.main_resource[route])
        has_room = closed == NOWHERE or open_route(p, s, p.route_item[other], closed) == NOWHERE
        if has_room and (opened == NOWHERE or s.is_open[other, opened]) and other != route:
            partner = other
            break
    _spread(p, s, route, move)
    if partner != NOWHERE:
        _spread(p, s, partner, one_for_one(opened, closed))


@helper
def _switch(p: Plant, s: Schedule, route: int, t: int, other: int) -> None:
    ahead = s.ahead[route, t]
    close_lot(p, s, route, t)
    open_lot(p, s, other, t + p.lead_time[route] - p.lead_time[other], ahead)


@routine
def change_route(p: Plant, s: Schedule, route: int, t: int, with_partner: bool) -> None:
    """Move a lot, or a part of it, to another route. A partner moves the opposite way."""
    item = p.route_item[route]
    count = gather_lots(p, s, item)
    if count == 0:
        return
    index = 0
    while index + 1 < count and start_of(p, s, index) < t:
        index += 1
    route, t = s.lot_route[index], start_of(p, s, index)
    first, routes = p.route_start[item], p.route_start[item + 1] - p.route_start[item]
    other = first + (route - first + 1 + below(s.rng, routes - 1)) % routes
    if chance(
        s.rng, s.moves.splits_lot
    ):  # Of two lots that arrive together, the second finds the first.
        ahead = s.ahead[route, t]
        both = ahead + uniform(s.rng) * s.lot[route, t] * p.yields[route]
        open_lot(
            p,
            s,
            other,
            t + p.lead_time[route] - p.lead_time[other],
            max(ahead, both) if other > route else max(ahead, 0.0),
        )
        s.ahead[route, t] = ahead if other > route else both
        _queue_lot(p, s, route, t)
        return
    _switch(p, s, route, t, other)
    left, entered = s.main_resource[route], s.main_resource[other]
    if not with_partner or entered == NOWHERE:
        return
    for _ in range(4 * s.moves.partner_tries):
        rival = rival_of(p, s, entered)
        rivals_item = p.route_item[rival]
        if s.is_open[rival, t] and rivals_item != item:
            for way_back in range(p.route_start[rivals_item], p.route_start[rivals_item + 1]):
                if s.main_resource[way_back] == left and way_back != rival:
                    _switch(p, s, rival, t, way_back)
                    return


@routine
def _change_family(p: Plant, s: Schedule, family: int, move: Move) -> None:
    closed, closed_too, opened, opened_too = move
    joins = uniform(s.rng)
    for member in range(p.family_start[family], p.family_start[family + 1]):
        route = p.family_route[member]
        leaves = closed != NOWHERE and s.is_open[route, closed] > 0
        leaves |= closed_too != NOWHERE and s.is_open[route, closed_too] > 0
        own = move
        if closed == NOWHERE and not s.is_free[route]:  # A member adds a lot, or brings one near.
            near = opened + 2 * below(s.rng, 2) - 1
            leaves = chance(s.rng, joins)
            if 0 <= near < p.periods and s.is_open[route, near] and chance(s.rng, 0.5):
                own = new_move(near, NOWHERE, opened, opened_too)
        if leaves or s.is_free[route]:
            _change_item(p, s, p.route_item[route], own, 0, route)


@helper
def _related_family(p: Plant, s: Schedule, family: int) -> int:
    """The family of a random component or parent of a random member."""
    first = p.family_start[family]
    route = p.family_route[first + below(s.rng, p.family_start[family + 1] - first)]
    item, components = p.route_item[route], p.component_start[route + 1] - p.component_start[route]
    relatives = components + p.parent_start[item + 1] - p.parent_start[item]
    if relatives == 0:
        return NOWHERE
    drawn = below(s.rng, relatives)
    if drawn < components:
        return p.family[p.route_start[p.component[p.component_start[route] + drawn]]]
    return p.family[p.parent_route[p.parent_start[item] + drawn - components]]


@routine
def move_family(p: Plant, s: Schedule, route: int, t: int, with_partner: bool) -> None:
    """Add, drop, shift, merge or split a family's shared setups, with its members' lots."""
    family = p.family[route]
    for u in range(p.periods):
        s.row[u] = s.family_lots[family, u] > 0
    move = draw_move(s.row, t, s.rng, s.row_chances)
    closed, _, opened, _ = move
    for _ in range(_partner_tries(s, route, with_partner)):
        other = p.family[rival_of(p, s, s.main_resource[route])]
        if other == NOWHERE or other == family:  # noqa: SIM109
            continue
        has_room = closed == NOWHERE or s.family_lots[other, closed] == 0
        if has_room and (opened == NOWHERE or s.family_lots[other, opened] > 0):
            _change_family(p, s, other, one_for_one(opened, closed))
            break
    while family != NOWHERE:
        _change_family(p, s, family, move)
        family = _related_family(p, s, family) if chance(s.rng, s.moves.family_spreads) else NOWHERE
