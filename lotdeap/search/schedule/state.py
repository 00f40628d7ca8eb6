"""The state of the general search: a plan that changes cheaply, and can be changed back.

A schedule holds which lots are open, the stock that enters each lot's period, and each line's
order. All else follows from those, one item at a time.
"""

import numpy as np

from lotdeap.heuristics.netting import NOISE
from lotdeap.model.arrays import by_resource, owners
from lotdeap.model.completion import serving_rows
from lotdeap.model.plant import Plant, plant_of
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.volumes import least_lots, lot_cost, needs_no_setup, surplus, volumes
from lotdeap.runtime.bundles import Bundle, new_undo_log, roll_back, savepoint
from lotdeap.runtime.jit import Array, helper

NOWHERE = -1
_WRITES_PER_NUMBER = 8  # The undo log has room for each number of the state to change this often.
_SAMPLES = 4096
Mark = tuple[int, float, float, float]


class Schedule(Bundle):
    """See `new_schedule` for the fields."""

    logged = (
        *("is_open", "ahead", "lot", "gross", "held", "item_cost", "item_faults", "load"),
        *("family_lots", "next_node", "previous_node", "is_prepared"),
        *("entry_cost", "entry_time", "entry_is_paid"),
    )


@per_problem
def _look_ups(problem: Problem) -> dict[str, Array]:
    p, rules, periods = problem.by_route, problem.rules, len(problem.periods)
    demanded = p.demand.cumsum(axis=1)
    supplied = p.receipts.cumsum(axis=1) + p.initial_stock[:, None]
    must_ship = np.maximum.accumulate(np.maximum(demanded - rules.max_backlog, 0), axis=1)
    must_ship *= ~rules.may_lose[:, None]
    routes, user = len(rules.route_item), owners(p.use_start)
    has_limits = np.isfinite(rules.max_stock).any(axis=1) | (np.diff(rules.space_start) > 0)
    is_soft = rules.may_wait | rules.may_lose | rules.may_fall_short
    work = (p.unit_time * least_lots(problem)[rules.route_item[user]] + p.setup_time).sum(axis=1)
    busy = by_resource(p, work) / np.maximum(p.capacity.sum(axis=1), 1e-200)
    main_resource, rising = (
        np.full(routes, NOWHERE),
        np.argsort(busy[p.use_resource], kind="stable"),
    )
    main_resource[user[rising]] = p.use_resource[rising]
    heads = np.full(len(problem.lines) * (periods + 1), NOWHERE)
    nodes = routes if problem.lines else 0
    return {
        "rank": np.argsort(p.order),
        "noise": NOISE / 10 * volumes(problem),
        "volume": volumes(problem),
        "lot_cost": lot_cost(problem),
        # Up to each period, what outside demand takes beyond stock and receipts; and its hard part.
        "net_demand": demanded - supplied,
        "hard_demand": must_ship - supplied + plant_of(problem).stock_floor,
        "is_soft": is_soft,
        "may_end_high": (surplus(problem) > 0) | bool(problem.item_functions),
        "has_stock_rules": has_limits | rules.may_fall_short,
        "has_max_lot": np.bincount(rules.route_item, np.isfinite(rules.largest_lot)) > 0,
        "is_free": needs_no_setup(problem) & (np.diff(rules.route_start) == 1)[rules.route_item],
        "main_resource": main_resource,
        "node_route": np.append(np.repeat(np.arange(nodes), periods), heads).astype(np.int32),
        "node_period": np.append(np.tile(np.arange(periods), nodes), heads).astype(np.int32),
    }


def _state(problem: Problem) -> dict[str, Array]:
    p, (items, periods) = problem.by_route, problem.shape
    routes, nodes = len(p.setup_cost), len(_look_ups(problem)["node_route"])
    return {
        # What the search decides.
        "is_open": np.zeros((routes, periods), np.int64),
        # The stock that a lot finds on arrival, beyond the safety stock; below 0 what is owed or
        # lost. The last column, of an item's first route, is the same at the horizon.
        "ahead": np.zeros((routes, periods + 1)),
        "next_node": np.full(nodes, NOWHERE),  # The lines' orders: see `line_orders`.
        "previous_node": np.full(nodes, NOWHERE),
        "is_prepared": np.zeros(nodes, np.int64),
        # What follows from it.
        "lot": np.zeros((routes, periods)),
        "gross": np.zeros((items, periods)),  # What parents' lots consume.
        "held": np.zeros((items, periods)),  # The stock, of items that take space.
        "item_cost": np.zeros(items),
        "item_faults": np.zeros(items),
        "load": np.zeros(p.capacity.shape),
        "family_lots": np.zeros((len(problem.families), periods), np.int64),
        "entry_cost": np.zeros(nodes),
        "entry_time": np.zeros(nodes),
        "entry_is_paid": np.zeros(nodes),
    }


def _workspace(problem: Problem) -> dict[str, Array]:
    p, (items, periods) = problem.by_route, problem.shape
    lots = periods * int(np.diff(problem.rules.route_start).max()) + 1
    return {
        # Items whose pass is due, the next one last.
        "pending": np.zeros(items, np.int64),
        "is_pending": np.zeros(items, bool),
        # The loads that a change has touched, with what they were.
        "touched_resource": np.zeros(p.capacity.size, np.int64),
        "touched_period": np.zeros(p.capacity.size, np.int64),
        "old_load": np.zeros(p.capacity.size),
        "touched_by": np.zeros(p.capacity.shape, np.int64),
        # One item's open lots in the order of their arrival, and its rows by period.
        **{name: np.zeros(lots, np.int64) for name in ("lot_route", "arrival")},
        **{name: np.zeros(lots) for name in ("size", "entering", "target", "least")},
        **{name: np.zeros(periods + 1) for name in ("needed", "wished", "required")},
        **{name: np.zeros(periods) for name in ("stock", "own_lots", "own_stock")},
        **serving_rows(periods),
        "row": np.zeros(periods, np.int64),
        # The items that a move has spread to, and by how many periods each one lags.
        "reached": np.zeros(items, np.int64),
        "delay": np.zeros(items, np.int64),
        "is_reached": np.zeros(items, bool),
    }


def new_schedule(problem: Problem) -> Schedule:
    """A schedule with no lots, which `loading.load` fills."""
    p, state = problem.by_route, _state(problem)
    numbers = sum(array.size for array in state.values())
    numbers += (len(p.component) + len(p.use_resource)) * len(problem.periods)
    return Schedule(
        undo_log=new_undo_log(_WRITES_PER_NUMBER * numbers),
        **_look_ups(problem),
        **state,
        **_workspace(problem),
        rng=np.zeros(1, np.uint64),
        # Capacities are soft: see `capacity`.
        price=np.zeros(p.capacity.shape),
        stiffness=np.ones(p.capacity.shape),
        margin=np.zeros(len(p.capacity)),
        fault_price=1.0,
        # The energy is the cost without overtime, the charge for capacity, and the faults.
        cost=0.0,
        charge=0.0,
        faults=0.0,
        first_order_charge=0.0,  # What the last change would add to the charge at fixed prices.
        pending_count=0,
        touched_count=0,
        change=1,
        has_failed=0,  # Whether a user's function has given no number.
        # While a plan is loaded, lots keep the sizes that are `given`.
        keeps_lots=0,
        given=np.zeros(p.setup_cost.shape),
        # What sampled moves have done to the energy and to the loads.
        sampled_change=np.zeros(_SAMPLES),
        sample_count=0,
        sampled_load=np.zeros((len(p.capacity), 2)),
    )


@helper
def energy(s: Schedule) -> float:
    return s.cost + s.charge + s.fault_price * s.faults


@helper
def begin(s: Schedule) -> Mark:
    """Start a change. Changes may nest, and each can be undone."""
    s.touched_count = 0
    s.change += 1
    return savepoint(s), s.cost, s.charge, s.faults


@helper
def undo(s: Schedule, mark: Mark) -> None:
    if roll_back(s, mark[0]):
        s.cost, s.charge, s.faults = mark[1], mark[2], mark[3]


@helper
def queue(p: Plant, s: Schedule, item: int) -> None:
    """Make the item's pass due. Parents come before their components."""
    if not s.is_pending[item]:
        place = s.pending_count
        while place > 0 and s.rank[s.pending[place - 1]] < s.rank[item]:
            s.pending[place] = s.pending[place - 1]
            place -= 1
        s.pending[place], s.is_pending[item] = item, True
        s.pending_count += 1
