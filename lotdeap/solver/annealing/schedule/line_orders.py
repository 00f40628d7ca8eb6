"""Each line's order over the whole horizon, as one linked list.

A node is a route in a period, and each period begins with a head node. A node pays for the
changeover from the node before it, so a setup that carries over is just a node that costs nothing.
A route is listed while it has a lot, or while it is prepared for a later one.
"""

from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.lines import changeover
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.solver.annealing.schedule.capacity import add_load, marginal_charge
from lotdeap.solver.annealing.schedule.state import Schedule


@helper
def node_of(p: Plant, route: int, t: int) -> int:
    return route * p.periods + t


@helper
def head_of(p: Plant, line: int, t: int) -> int:
    return len(p.route_item) * p.periods + line * (p.periods + 1) + t


@helper
def is_listed(s: Schedule, node: int) -> bool:
    return s.next_node[node] != NOWHERE


@helper
def is_head(s: Schedule, node: int) -> bool:
    return s.node_route[node] == NOWHERE


@helper
def last_setup(s: Schedule, node: int) -> int:
    """The node itself, or the nearest one before it that is no head."""
    while node != NOWHERE and is_head(s, node):
        node = s.previous_node[node]
    return node


@helper
def next_setup(s: Schedule, node: int) -> int:
    while node != NOWHERE and is_head(s, node):
        node = s.next_node[node]
    return node


@helper
def state_after(p: Plant, s: Schedule, line: int, node: int) -> int:
    node = last_setup(s, node)
    return p.initial_route[line] if node == NOWHERE else s.node_route[node]


@routine
def reprice(p: Plant, s: Schedule, node: int) -> None:
    """Book the changeover into a node, or nothing if it is no longer listed."""
    if node == NOWHERE:
        return
    route, t = s.node_route[node], s.node_period[node]
    before = route
    if is_listed(s, node):
        before = state_after(p, s, p.line[route], s.previous_node[node])
    cost, time = changeover(p, before, route, t)
    more_setups = int(before != route) - s.entry_is_paid[node]
    s.cost += cost - s.entry_cost[node]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        is_line = use == p.line_use[route]
        more = time - s.entry_time[node] if is_line else more_setups * p.setup_time[use, t]
        add_load(s, p.use_resource[use], t, more)
    s.entry_cost[node], s.entry_time[node], s.entry_is_paid[node] = cost, time, before != route


@helper
def _join(s: Schedule, first: int, second: int) -> None:
    s.next_node[first], s.previous_node[second] = second, first


@routine
def place(p: Plant, s: Schedule, first: int, last: int, after: int) -> None:
    """Put a block of listed nodes, or one new node, behind a node outside it."""
    left_behind = NOWHERE
    if is_listed(s, last):
        left_behind = s.next_node[last]
        _join(s, s.previous_node[first], left_behind)
    following = s.next_node[after]
    _join(s, after, first)
    _join(s, last, following)
    reprice(p, s, first)
    reprice(p, s, next_setup(s, following))
    reprice(p, s, next_setup(s, left_behind))


@routine
def unlist(p: Plant, s: Schedule, node: int) -> None:
    """Take a node out, and with it a setup that was only prepared for it."""
    route, following = s.node_route[node], s.next_node[node]
    while True:
        before = last_setup(s, s.previous_node[node])
        _join(s, s.previous_node[node], s.next_node[node])
        s.next_node[node], s.is_prepared[node] = NOWHERE, 0
        reprice(p, s, node)
        if before == NOWHERE or s.node_route[before] != route:
            break
        if s.lot[route, s.node_period[before]] > 0:
            break
        node = before
    reprice(p, s, next_setup(s, following))


@helper
def _priced(p: Plant, before: int, route: int, t: int, time_price: float) -> float:
    cost, time = changeover(p, before, route, t)
    return cost + time_price * time


@routine
def cheapest_place(p: Plant, s: Schedule, first: int, last: int) -> int:
    """The node of its period behind which a block costs least, other than where it stands."""
    route, t, end_route = s.node_route[first], s.node_period[first], s.node_route[last]
    line = p.line[route]
    price, end = marginal_charge(p, s, p.line_resource[line], t), head_of(p, line, t + 1)
    node, best, least = head_of(p, line, t), NOWHERE, 1e300
    state, tried = state_after(p, s, line, node), 0
    while node != end:
        following = s.next_node[node]
        if following == first:
            following = s.next_node[last]
        else:
            added, successor = _priced(p, state, route, t, price), next_setup(s, following)
            if successor != NOWHERE:
                other, then = s.node_route[successor], s.node_period[successor]
                added += _priced(p, end_route, other, then, price)
                added -= _priced(p, state, other, then, price)
            if added < least:
                best, least = node, added
        tried += 1
        # Without changeovers, all places but the first and the last are alike.
        if tried == 2 and following != end and not p.order_matters[line] and not is_listed(s, last):
            following = s.previous_node[end]
        node, state = following, s.node_route[following]
    return best
