"""The best lots for a setup matrix on one level and one resource, as a min-cost flow.

The nodes are the periods and one node for the world outside. An arc moves an item's work from
one of its setups to another. The node potentials are the prices of capacity: at those prices
each requirement is made in its cheapest setup. Flow and prices stay valid between changes, so
a change of setups costs a few shortest paths.
"""

from typing import NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.features import PLAN_CONSTRAINTS
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import least_lots
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import lot_cost

SUPPORTS = PLAN_CONSTRAINTS | {"setup times", "overtime", "lead times", "costs that vary by period"}
# The rows of `Flow.node`, of `Flow.path` and of `Flow.item`.
PRICE, LOAD, BOUGHT, EXCESS, DISTANCE, CAPACITY, LIMIT, OVERTIME_COST = range(8)
FROM, VIA, SETTLED = range(3)
WORK, CARRIED = range(2)
# The cells of `Flow.scalar`.
OVERLOAD_PRICE, NO_WORK, NO_PRICE = range(3)


class Flow(NamedTuple):
    """Quantities are in the resource's time, or in units for items that take none of it."""

    need: Array
    work_cost: Array
    setup_cost: Array
    setup_time: Array
    unit_time: Array  # Of a unit of work: 1, or 0 for an item that takes none.
    setups: Array  # 0 or 1. Hot loops multiply by it: a branch on it is unpredictable.
    previous_setup: Array
    next_setup: Array
    item: Array  # By item: the work made in each setup, and the stock carried into it.
    node: Array
    path: Array
    scalar: Array
    saved_item: Array  # The rows that the current change has touched, as they were.
    is_touched: Array
    touched: Array  # Their count, then their items.


def fits_flow(problem: Problem) -> bool:
    """Whether the flow is exact for the problem."""
    return problem.features <= SUPPORTS


@per_problem
def work_per_unit(problem: Problem) -> Array:
    p, work = problem.plant, np.ones((len(problem.items), 1))
    work[p.use_route, 0] = np.where(p.unit_time[:, 0] > 0, p.unit_time[:, 0], 1)
    return work


def new_flow(problem: Problem, setups: Array, prices: Array, overload_price: float) -> Flow:
    """A flow yet to be balanced. A need that no setup can serve gets a setup of its own."""
    p, (items, periods) = problem.plant, problem.shape
    need, work_cost = (
        least_lots(problem) * work_per_unit(problem),
        lot_cost(problem) / work_per_unit(problem),
    )
    setups, first_need = np.array(setups, np.int8, order="C"), (need > 0).argmax(axis=1)
    unserved = need.any(axis=1) & (~setups.any(axis=1) | (setups.argmax(axis=1) > first_need))
    setups[unserved, first_need[unserved]] = 1
    setup_time, unit_time = np.zeros((items, periods)), np.zeros(items)
    setup_time[p.use_route] = p.setup_time
    unit_time[p.use_route] = p.unit_time[:, 0] > 0
    node = np.zeros((8, periods + 1))
    if problem.resources:
        node[PRICE, :-1], node[OVERTIME_COST, :-1] = prices[0], p.overtime_cost[0]
        node[CAPACITY, :-1], node[LIMIT, :-1] = p.capacity[0], p.capacity[0] + p.max_overtime[0]
    no_work = 1e-12 * (unit_time @ need.sum(axis=1) + setup_time.sum()) / periods
    no_price = 1e-11 * (unit_time * work_cost.max(axis=1)).max() + 1e-13 * overload_price
    flow = Flow(
        need=need,
        work_cost=work_cost,
        setup_cost=np.array(p.setup_cost),
        setup_time=setup_time,
        unit_time=unit_time,
        setups=setups,
        previous_setup=np.zeros((items, periods), np.int32),
        next_setup=np.zeros((items, periods), np.int32),
        item=np.zeros((items, 2, periods)),
        node=node,
        path=np.zeros((3, periods + 1), np.int64),
        scalar=np.array([overload_price, no_work, no_price]),
        saved_item=np.zeros((items, 2, periods)),
        is_touched=np.zeros(items, bool),
        touched=np.zeros(items + 1, np.int64),
    )
    assign_all(flow)
    return flow


@helper
def touch(flow: Flow, item: int) -> None:
    if not flow.is_touched[item]:
        flow.is_touched[item] = True
        flow.touched[0] += 1
        flow.touched[flow.touched[0]] = item
        for t in range(flow.need.shape[1]):
            flow.saved_item[item, WORK, t] = flow.item[item, WORK, t]
            flow.saved_item[item, CARRIED, t] = flow.item[item, CARRIED, t]


@helper
def link_setups(flow: Flow, item: int) -> None:
    periods = flow.need.shape[1]
    previous, following = -1, periods
    for t in range(periods):
        flow.previous_setup[item, t] = previous
        previous = t if flow.setups[item, t] else previous
    for t in range(periods - 1, -1, -1):
        flow.next_setup[item, t] = following
        following = t if flow.setups[item, t] else following


@helper
def cost_at_prices(flow: Flow, item: int, setups: Array) -> float:
    """What the item costs with these setups when it pays for capacity; huge if it runs short."""
    total, cheapest = 0.0, 1e200
    for t in range(len(setups)):
        price = flow.node[PRICE, t]
        unit = flow.work_cost[item, t] + flow.unit_time[item] * price
        cheapest = min(cheapest, unit + (1 - setups[t]) * 1e200)
        total += setups[t] * (flow.setup_cost[item, t] + price * flow.setup_time[item, t])
        total += cheapest * flow.need[item, t]
    return total


@helper
def add_item_load(flow: Flow, item: int, sign: float) -> None:
    for t in range(flow.need.shape[1]):
        work = flow.unit_time[item] * flow.item[item, WORK, t]
        flow.node[LOAD, t] += sign * (work + flow.setups[item, t] * flow.setup_time[item, t])


@helper
def assign(flow: Flow, item: int) -> None:
    """Make each of the item's requirements in its cheapest setup at the current prices."""
    periods = flow.need.shape[1]
    cheapest, source = np.inf, 0
    for t in range(periods):
        unit = flow.work_cost[item, t] + flow.unit_time[item] * flow.node[PRICE, t]
        if flow.setups[item, t] and unit <= cheapest + flow.scalar[NO_PRICE]:
            cheapest, source = unit, t
        flow.item[item, WORK, t] = 0.0
        flow.item[item, WORK, source] += flow.need[item, t]
    carried = 0.0
    for t in range(periods):
        flow.item[item, CARRIED, t] = carried
        carried += flow.item[item, WORK, t] - flow.need[item, t]
    link_setups(flow, item)
    add_item_load(flow, item, 1.0)


@helper
def overtime_price(flow: Flow, t: int) -> float:
    return min(flow.node[OVERTIME_COST, t], flow.scalar[OVERLOAD_PRICE])


@helper
def buy_at_prices(flow: Flow) -> None:
    """Buy the capacity that each period's price justifies. The load beyond that is its excess."""
    node, no_price = flow.node, flow.scalar[NO_PRICE]
    outside = flow.need.shape[1]
    node[EXCESS, outside] = 0.0
    for t in range(outside):
        price, overtime = node[PRICE, t], overtime_price(flow, t)
        least = node[CAPACITY, t] if price > no_price else -np.inf
        least = node[LIMIT, t] if price > overtime + no_price else least
        most = node[LIMIT, t] if price < flow.scalar[OVERLOAD_PRICE] - no_price else np.inf
        most = node[CAPACITY, t] if price < overtime - no_price else most
        node[BOUGHT, t] = min(max(node[LOAD, t], least), most)
        node[EXCESS, t] = node[LOAD, t] - node[BOUGHT, t]
        node[EXCESS, outside] -= node[EXCESS, t]


@kernel
def assign_all(flow: Flow) -> None:
    for t in range(flow.need.shape[1]):
        highest = flow.scalar[OVERLOAD_PRICE]
        if flow.node[LIMIT, t] == np.inf:
            highest = overtime_price(flow, t)
        flow.node[PRICE, t] = min(flow.node[PRICE, t], highest)
        flow.node[LOAD, t] = 0.0
    for item in range(len(flow.need)):
        assign(flow, item)
    buy_at_prices(flow)


@helper
def _buying_more(flow: Flow, t: int) -> tuple[float, float]:
    """The price of more capacity, and how much there is at that price."""
    node, bought = flow.node, flow.node[BOUGHT, t]
    if bought < node[CAPACITY, t] - flow.scalar[NO_WORK]:
        return 0.0, node[CAPACITY, t] - bought
    if bought < node[LIMIT, t] - flow.scalar[NO_WORK]:
        return overtime_price(flow, t), node[LIMIT, t] - bought
    return flow.scalar[OVERLOAD_PRICE], np.inf


@helper
def _buying_less(flow: Flow, t: int) -> tuple[float, float]:
    node, bought = flow.node, flow.node[BOUGHT, t]
    if bought > node[LIMIT, t] + flow.scalar[NO_WORK]:
        return flow.scalar[OVERLOAD_PRICE], bought - node[LIMIT, t]
    if bought > node[CAPACITY, t] + flow.scalar[NO_WORK]:
        return overtime_price(flow, t), bought - node[CAPACITY, t]
    return 0.0, np.inf


@helper
def _reach(flow: Flow, source: int, target: int, item: int, reduced_cost: float) -> None:
    distance = flow.node[DISTANCE, source] + max(reduced_cost, 0.0)
    if distance < flow.node[DISTANCE, target]:
        flow.node[DISTANCE, target] = distance
        flow.path[FROM, target], flow.path[VIA, target] = source, item


@helper
def _follow_arcs(flow: Flow, source: int) -> None:
    outside, no_work, price = flow.need.shape[1], flow.scalar[NO_WORK], flow.node[PRICE]
    if source == outside:
        for t in range(outside):
            _reach(flow, outside, t, -1, price[t] - _buying_less(flow, t)[0])
        return
    _reach(flow, source, outside, -1, _buying_more(flow, source)[0] - price[source])
    for item in range(len(flow.need)):
        if flow.item[item, WORK, source] * flow.unit_time[item] > no_work:
            here = flow.work_cost[item, source] + price[source]
            # A setup with work of its own has its own arcs, so only empty ones are passed.
            t = flow.previous_setup[item, source]
            while t >= 0:
                _reach(flow, source, t, item, flow.work_cost[item, t] + price[t] - here)
                t = -1 if flow.item[item, WORK, t] > no_work else flow.previous_setup[item, t]
            t = flow.next_setup[item, source]
            while t < outside and flow.item[item, CARRIED, t] > no_work:
                _reach(flow, source, t, item, flow.work_cost[item, t] + price[t] - here)
                t = outside if flow.item[item, WORK, t] > no_work else flow.next_setup[item, t]


@helper
def _nearest_deficit(flow: Flow, start: int, budget: float) -> int:
    """Dijkstra. Return -1 as soon as the excesses met on the way must cost more than `budget`."""
    node, nodes = flow.node, flow.node.shape[1]
    for v in range(nodes):
        node[DISTANCE, v], flow.path[SETTLED, v] = np.inf, 0
    node[DISTANCE, start] = 0.0
    current, excess, radius = start, 0.0, 0.0
    while node[EXCESS, current] >= -flow.scalar[NO_WORK]:
        flow.path[SETTLED, current] = 1
        excess += node[EXCESS, current]
        _follow_arcs(flow, current)
        nearest = 1e250
        for v in range(nodes):
            distance = node[DISTANCE, v] + flow.path[SETTLED, v] * 1e250
            if distance < nearest:
                nearest, current = distance, v
        budget -= (nearest - radius) * excess
        radius = nearest
        if budget < 0 or nearest == 1e250:
            return -1
    return current


@helper
def _augment(flow: Flow, start: int, end: int) -> None:
    """Send as much as the shortest path carries."""
    node, outside = flow.node, flow.need.shape[1]
    amount, target = min(node[EXCESS, start], -node[EXCESS, end]), end
    while target != start:
        source, item = flow.path[FROM, target], flow.path[VIA, target]
        if target == outside:
            amount = min(amount, _buying_more(flow, source)[1])
        elif source == outside:
            amount = min(amount, _buying_less(flow, target)[1])
        else:
            amount = min(amount, flow.item[item, WORK, source])
            amount = min(amount, flow.item[item, CARRIED, target]) if target > source else amount
        target = source
    target = end
    while target != start:
        source, item = flow.path[FROM, target], flow.path[VIA, target]
        if target == outside:
            node[BOUGHT, source] += amount
        elif source == outside:
            node[BOUGHT, target] -= amount
        else:
            touch(flow, item)
            flow.item[item, WORK, source] -= amount
            flow.item[item, WORK, target] += amount
            node[LOAD, source] -= amount
            node[LOAD, target] += amount
            for t in range(min(source, target) + 1, max(source, target) + 1):
                flow.item[item, CARRIED, t] += amount if target < source else -amount
        target = source
    node[EXCESS, start] -= amount
    node[EXCESS, end] += amount


@kernel
def rebalance(flow: Flow, budget: float, paths: int) -> float:
    """Clear all excess by shortest paths. Return the cost, or infinity past `budget` or `paths`."""
    node, outside = flow.node, flow.need.shape[1]
    spent = 0.0
    for _ in range(paths):
        start, lowest = 0, 0.0
        for v in range(outside + 1):
            lowest = min(lowest, node[EXCESS, v])
            if node[EXCESS, v] > node[EXCESS, start]:
                start = v
        if min(node[EXCESS, start], -lowest) <= flow.scalar[NO_WORK]:
            return spent
        end = _nearest_deficit(flow, start, budget - spent)
        if end < 0:
            break
        radius = node[DISTANCE, end]
        for v in range(outside + 1):
            rise = radius - min(node[DISTANCE, v], radius)
            spent += rise * node[EXCESS, v]
            node[PRICE, v] += rise
        for v in range(outside + 1):  # The outside's price stays at zero.
            node[PRICE, v] -= node[PRICE, outside]
        _augment(flow, start, end)
    return np.inf


def balance(flow: Flow, deadline: float = np.inf) -> bool:
    """Finish a new flow. False if the deadline came first."""
    paths = 10 + 200_000 // len(flow.need) // flow.need.shape[1]
    for _ in range(100 + 20 * flow.need.size // paths):
        if rebalance(flow, np.inf, paths) < np.inf:
            flow.is_touched[:], flow.touched[0] = False, 0
            return True
        if clock.expired(deadline):
            break
    return False


def lots_of(problem: Problem, flow: Flow, work: Array) -> Array:
    noise = flow.scalar[NO_WORK] * flow.unit_time[:, None]
    return np.where(work > noise, work, 0) / work_per_unit(problem)
