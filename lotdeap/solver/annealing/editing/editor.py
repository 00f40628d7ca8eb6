"""A schedule with its true cost and overload, and the edits that can be made to it."""

import numpy as np

from lotdeap.core.cost import NOISE, excess_load
from lotdeap.core.errors import InputError
from lotdeap.core.kernels.bundles import Bundle, commit, part, roll_back
from lotdeap.core.kernels.jit import address_of, call_at, helper, kernel
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.problem import Problem
from lotdeap.solver.annealing.moves.setup_moves import close_lot, open_lot
from lotdeap.solver.annealing.schedule.item_pass import settle
from lotdeap.solver.annealing.schedule.line_orders import head_of, is_listed, node_of, place, unlist
from lotdeap.solver.annealing.schedule.loading import plan_in
from lotdeap.solver.annealing.schedule.lots import rounded, set_lot
from lotdeap.solver.annealing.schedule.state import EVERY_ITEM, NO_FAULTS, Schedule, begin, queue
from lotdeap.solver.annealing.schedule.stock import net_stock

OPEN, CLOSE, RESIZE, MOVE, SHIFT, REORDER = range(6)
FIRST = -1  # In place of the route that a setup is to follow.
_ALL_BUT_NOISE = 1 - 10 * NOISE


class Editor(Bundle, has_methods=True):
    _plant: Plant = part(Plant)
    _schedule: Schedule = part(Schedule)
    routes: int = 0
    periods: int = 0
    cost: float = 0.0
    overload: float = 0.0
    faults: float = 0.0
    _edit_code: int = 0  # The address of `apply_edit`.
    _overtime_cost: float = 0.0
    _overloaded: int = 0  # How many periods of resources are.
    # What `undo_edits` returns to.
    _kept_cost: float = 0.0
    _kept_faults: float = 0.0
    _kept_overtime_cost: float = 0.0
    _kept_overload: float = 0.0
    _kept_overloaded: int = 0


@helper
def _book_load(e: Editor, k: int, t: int, load: float, sign: int) -> None:
    p = e._plant
    e._overtime_cost += sign * p.overtime_cost[k, t] * max(load - p.capacity[k, t], 0.0)
    excess = excess_load(p, k, t, load)
    if excess > 0:
        e.overload += sign * excess
        e._overloaded += sign


@helper
def _publish(e: Editor) -> None:
    s = e._schedule
    e.cost = s.cost + e._overtime_cost
    e.faults = s.faults if s.faults > NO_FAULTS else 0.0
    if e._overloaded == 0:
        e.overload = 0.0


@kernel
def keep_edits(e: Editor) -> None:
    s = e._schedule
    commit(s)
    e._kept_cost, e._kept_faults, e._kept_overtime_cost = s.cost, s.faults, e._overtime_cost
    e._kept_overload, e._kept_overloaded = e.overload, e._overloaded


@kernel
def undo_edits(e: Editor) -> None:
    s = e._schedule
    if not roll_back(s, 0):
        raise InputError("there are too many changes to undo: call keep() more often")
    s.cost, s.faults, e._overtime_cost = e._kept_cost, e._kept_faults, e._kept_overtime_cost
    e.overload, e._overloaded = e._kept_overload, e._kept_overloaded
    _publish(e)


@kernel
def _take_stock(e: Editor) -> None:
    for k in range(len(e._plant.capacity)):
        for t in range(e.periods):
            _book_load(e, k, t, e._schedule.load[k, t], 1)
    _publish(e)
    keep_edits(e)


def attach(e: Editor, problem: Problem, s: Schedule) -> None:
    """Set an editor up on a schedule that is loaded."""
    routes, periods = s.lot.shape
    Editor.__init__(e, _plant=problem.plant, _schedule=s, routes=routes, periods=periods)
    e._edit_code = address_of(apply_edit, e, OPEN, 0, 0, 0, 0, 0.0)
    _take_stock(e)


def editor_on(problem: Problem, s: Schedule) -> Editor:
    attach(e := Editor.__new__(Editor), problem, s)
    return e


def edited_plan(problem: Problem, e: Editor) -> Plan:
    return plan_in(problem, e._schedule, e._schedule.lot, e._schedule.next_node)


@helper
def require_inside(index: int, count: int) -> None:
    if not 0 <= index < count:
        raise InputError("the move's item, route, resource or period lies outside the problem")


@helper
def _resize(p: Plant, s: Schedule, route: int, t: int, lot: float) -> None:
    item = p.route_item[route]
    set_lot(p, s, route, t, rounded(p, route, lot) if lot > s.noise[item] else 0.0)
    arrival = t + p.lead_time[route]
    if arrival < p.periods:
        s.is_open[route, t] = 1
        queue(s, item, arrival, arrival)


@helper
def _move(
    p: Plant, s: Schedule, route: int, t: int, other: int, other_t: int, amount: float
) -> None:
    if p.route_item[route] != p.route_item[other]:
        raise InputError("an amount can move only between the routes of one item")
    if not 0 <= amount <= s.lot[route, t]:
        raise InputError("the amount must lie between 0 and the lot")
    if amount > 0 and (route != other or t != other_t):
        _resize(p, s, route, t, s.lot[route, t] - amount)
        arriving = amount * p.yields[route]
        _resize(p, s, other, other_t, s.lot[other, other_t] + arriving / p.yields[other])


@helper
def _reorder(p: Plant, s: Schedule, route: int, t: int, after: int) -> None:
    line = p.line[route]
    if line == NOWHERE or (after != FIRST and p.line[after] != line):
        raise InputError("only routes on the same line have an order")
    node = node_of(p, route, t)
    before = head_of(p, line, t) if after == FIRST else node_of(p, after, t)
    if before != node and is_listed(s, before) and s.next_node[before] != node:
        if s.lot[route, t] == 0:
            s.is_prepared[node] = 1
        place(p, s, node, node, before)


@kernel
def apply_edit(
    e: Editor, kind: int, route: int, t: int, other: int, other_t: int, amount: float
) -> None:
    """One kernel for all edits, since each copy of the items' pass takes long to compile."""
    p, s = e._plant, e._schedule
    require_inside(route, e.routes)
    require_inside(0 if kind == REORDER and other == FIRST else other, e.routes)
    require_inside(t, e.periods)
    require_inside(other_t, e.periods)
    begin(s)
    if kind == OPEN:
        open_lot(p, s, route, t, 0.0)
    elif kind == CLOSE:
        _close(p, s, route, t)
    elif kind == REORDER:
        _reorder(p, s, route, t, other)
    elif kind == RESIZE:
        if not 0 <= amount < np.inf:
            raise InputError("a lot must be a number from 0 up")
        _resize(p, s, route, t, amount)
        s.kept_item = p.route_item[route]
    else:
        _move(p, s, route, t, other, other_t, amount)
        s.kept_item = p.route_item[route] if kind == MOVE else EVERY_ITEM
    settle(p, s)
    s.kept_item = NOWHERE
    for index in range(s.touched_count):
        k, period = s.touched_resource[index], s.touched_period[index]
        _book_load(e, k, period, s.old_load[index], -1)
        _book_load(e, k, period, s.load[k, period], 1)
    _publish(e)
    if s.has_failed:
        s.has_failed = 0
        raise InputError("a cost or constraint of yours has failed: plan() says how")


@helper
def _close(p: Plant, s: Schedule, route: int, t: int) -> None:
    if t + p.lead_time[route] < p.periods:
        close_lot(p, s, route, t)
    else:
        set_lot(p, s, route, t, 0.0)
    if p.line[route] != NOWHERE and is_listed(s, node_of(p, route, t)):
        unlist(p, s, node_of(p, route, t))


@helper
def edit(e: Editor, kind: int, route: int, t: int, other: int, other_t: int, amount: float) -> None:
    """`apply_edit`, for compiled callers."""
    whole = np.int64(kind), np.int64(route), np.int64(t), np.int64(other), np.int64(other_t)
    call_at(e._edit_code, (e, *whole, np.float64(amount)))


@helper
def spare(p: Plant, s: Schedule, item: int, t: int) -> float:
    return net_stock(s, item, t) - p.safety_stock[item, t]


@helper
def not_yet_needed(p: Plant, s: Schedule, route: int, source: int, target: int) -> float:
    """How much of a lot can move without a shortage of its item."""
    most, lead_time = s.lot[route, source], p.lead_time[route]
    for t in range(source + lead_time, min(target + lead_time, p.periods)):
        most = min(most, spare(p, s, p.route_item[route], t) / p.yields[route])
    return most


@kernel
def most_to_shift(e: Editor, route: int, source: int, target: int) -> float:
    """How much of a lot can move without a shortage of its item or its components."""
    p, s = e._plant, e._schedule
    require_inside(source, e.periods)
    require_inside(target, e.periods)
    lot, most = s.lot[route, source], not_yet_needed(p, s, route, source, target)
    for line in range(p.component_start[route], p.component_start[route + 1]):
        for t in range(target, source):
            most = min(most, spare(p, s, p.component[line], t) / p.component_quantity[line])
    if most >= lot * _ALL_BUT_NOISE:
        return lot
    if p.lot_step[route] > 0:
        most = np.floor(most / p.lot_step[route] / _ALL_BUT_NOISE) * p.lot_step[route]
    return most if most > lot * (1 - _ALL_BUT_NOISE) else 0.0
