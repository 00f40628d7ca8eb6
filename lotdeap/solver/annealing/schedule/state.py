"""The state of the general search: a plan that changes cheaply, and can be changed back.

A schedule holds which lots are open, the stock that enters each lot's period, and each line's
order. All else follows from those, one item at a time.
"""

from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import NOISE
from lotdeap.core.features import CAPS, OWN_CODE, PAPERS_MODEL, PLANT_RULES, TIES
from lotdeap.core.kernels.bundles import (
    Bundle,
    as_bundle,
    new_undo_log,
    numbers_of,
    roll_back,
    savepoint,
    table,
)
from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.netting import hard_demand, least_lots, must_ship, net_demand
from lotdeap.core.plant import NOWHERE, busiest_resources
from lotdeap.core.problem import Problem, per_problem, require_support
from lotdeap.core.scales import lot_cost, to_horizon, volumes
from lotdeap.solver.exact.least import links_of
from lotdeap.solver.exact.limits import lot_limits
from lotdeap.solver.parameters import MoveTuning, RowChances, Tuning, tuning_for

SUPPORTS = PAPERS_MODEL | PLANT_RULES | CAPS | TIES | OWN_CODE
EVERY_ITEM = -2
NO_FAULTS = 1e-6  # What rounding leaves of them.
_WRITES_PER_CELL = 16  # The undo log's room.


class Schedule(Bundle):
    """A node is a route in a period, or the head of a line's period: see `line_orders`."""

    undo_log: Array = table("log_word", int)
    rng: Array = table("one", np.uint64)
    moves: MoveTuning = numbers_of(MoveTuning)
    row_chances: RowChances = numbers_of(RowChances)
    # What the search decides.
    is_open: Array = table("route period", int, logged=True)
    # How far supply is ahead of the need as a lot arrives. It is behind where demand is unmet.
    ahead: Array = table("route period", logged=True)
    ahead_at_end: Array = table("item", logged=True)
    next_node: Array = table("node", int, fill=NOWHERE, logged=True)
    previous_node: Array = table("node", int, fill=NOWHERE, logged=True)
    is_prepared: Array = table("node", int, logged=True)  # It is listed even without a lot.

    # With these, a move that adds a lot where one is barred, or drops a wanted one, is a fault.
    has_fixed_setups: int = 0
    fixed_setup: Array = table("route period", int)  # Above 0 if wanted, below if barred.
    # What follows from that.
    lot: Array = table("route period", logged=True)
    gross: Array = table("item period", logged=True)  # What parents' lots consume.
    # Before each period: what parents have consumed, and what lots have supplied. And what they
    # should have, to meet every need so far, and must have, to meet the hard ones.
    consumed: Array = table("item period+1", logged=True)
    supplied: Array = table("item period+1", logged=True)
    wished: Array = table("item period+1", logged=True)
    required: Array = table("item period+1", logged=True)
    shippable: Array = table("item period", logged=True)  # So far, and parents never wait.
    space_load: Array = table("space period", logged=True)  # Of the item's stock and unmet demand.
    # What unmet needs cost beyond `lot_cost`, which counts them as stock below 0.
    unmet_cost: Array = table("item period", logged=True)
    stock_fault: Array = table("item period", logged=True)  # Stock that is short or too high.
    stock_faults: Array = table("item", logged=True)  # Their sum.
    has_given_service: Array = table("item", int, logged=True)  # See `book_given_service`.
    own_cost: Array = table("item", logged=True)
    item_faults: Array = table("item", logged=True)  # Its part of `faults`.
    load: Array = table("resource period", logged=True)
    family_lots: Array = table("family period", int, logged=True)  # How many members have one.
    entry_cost: Array = table("node", logged=True)  # Of the changeover into the node.
    entry_time: Array = table("node", logged=True)
    entry_is_paid: Array = table("node", int, logged=True)

    # The energy is the cost without overtime, the charge for capacity, and the faults.
    cost: float = 0.0
    charge: float = 0.0
    faults: float = 0.0
    fault_price: float = 1.0
    has_failed: int = 0  # Whether a user's function has given no number.

    # Capacities are soft: see `capacity`.
    price: Array = table("resource period")
    stiffness: Array = table("resource period", fill=1)
    margin: Array = table("resource")  # What is kept free below each capacity.
    # At the prices: the charge for holding a unit up to the horizon, and what a lot's unit adds to
    # such charges. They only guide the moves, so they may lag behind the prices.
    holding_charge: Array = table("item period")
    stock_charge: Array = table("route period")

    # The current change, and the loads that it has touched.
    change: int = 1
    touched_by: Array = table("resource period", int)
    touched_count: int = 0
    touched_resource: Array = table("load_cell", int)
    touched_period: Array = table("load_cell", int)
    old_load: Array = table("load_cell")
    first_order_charge: float = 0.0  # What it would add to the charge at fixed prices.
    pending: Array = table("item", int)  # Items whose pass is due, the next one last.
    pending_count: int = 0
    is_pending: Array = table("item", bool)
    changed_from: Array = table("item", int)  # The periods in which a pending item has changed.
    changed_until: Array = table("item", int)
    expected: Array = table("item")  # What its pass will add to the energy by its lots, roughly,
    spared: Array = table("item")  # and take off the charge, for the stock that parents consume.
    passes: int = 0  # So far. They measure the work of moves.

    # The item whose lots keep their sizes as far as the rules allow, or EVERY_ITEM.
    kept_item: int = NOWHERE
    full_lot: Array = table("item")  # Above 0 where the pass chooses the lots: see `full_lots`.

    # One item's pass: its open lots by arrival, and then the next lot or the horizon.
    lot_route: Array = table("arrival", int)
    arrival: Array = table("arrival", int)
    new_arrival: Array = table("arrival", int)
    target: Array = table("arrival")  # How much should have arrived with the lot.
    least: Array = table("arrival")  # How much must have.
    size: Array = table("arrival")
    entering: Array = table("arrival")  # How far supply is truly ahead before it.
    net_stock: Array = table("period")  # Less the backlog.
    supply: Array = table("period")  # These five are as `serve` takes them.
    reserve: Array = table("period")
    waiting_cost: Array = table("period")
    backlog: Array = table("period")
    lost: Array = table("period")
    own_lots: Array = table("period")  # These three are as `own_value` takes them.
    own_stock: Array = table("period")
    own_row: Array = table("datum")

    # One move: a row of setups, and the items that it has spread to, each with its lag.
    row: Array = table("period", int)
    reached: Array = table("item", int)
    delay: Array = table("item", int)
    is_reached: Array = table("item", bool)

    # One item's replanning. The first is what a unit costs that a parent takes in the period.
    supply_price: Array = table("item period")
    space_price: Array = table("period")  # The marginal charge for holding up to the horizon.
    unit_price: Array = table("period+1")
    needed: Array = table("period+1")  # So far, from the lots before the period.
    cheapest: Array = table("period+1")  # Of all needs from the period on,
    following_lot: Array = table("period", int)  # and the next lot on that way, if it has one.

    # Look-ups.
    rank: Array = table("item", int)  # Its place among the items, parents first.
    volume: Array = table("item")
    noise: Array = table("item")  # A smaller amount is rounding error.
    net_demand: Array = table("item period")  # So far, beyond stock and receipts.
    hard_demand: Array = table("item period")  # The same without what may wait or be lost.
    demanded: Array = table("item period")  # So far.
    must_ship: Array = table("item period")  # So far.
    looks_far: Array = table("item", bool)  # A change anywhere may change all its lots.
    may_end_high: Array = table("item", bool)
    has_stock_rules: Array = table("item", bool)
    has_max_lot: Array = table("item", bool)
    lot_cost: Array = table("route period")
    # The least that a unit adds to `lot_cost`, with its components.
    unit_worth: Array = table("item period")
    is_free: Array = table("route", bool)  # See `free_routes`.
    counts_from: Array = table("resource period", int)  # These two are the plant's.
    counts_until: Array = table("resource period", int)
    main_resource: Array = table("route", int)
    node_route: Array = table("node", int)
    node_period: Array = table("node", int)


class Mark(NamedTuple):
    """Where a schedule stood before a change."""

    writes: int
    cost: float
    charge: float
    faults: float


def free_routes(problem: Problem) -> Array:
    """The routes whose lots can all be open. A cost of the user's may act as a setup."""
    p = problem.plant
    is_alone = (np.diff(p.route_start) == 1)[p.route_item]
    return p.needs_no_setup & is_alone & (not problem.item_functions)


def _unit_worth(problem: Problem) -> Array:
    p = problem.plant
    made = np.minimum.reduceat(p.unit_cost.min(axis=1) / p.yields, p.route_start[:-1])
    for level in reversed(links_of(problem)):
        rate = np.where(level.is_always_used, level.lowest_rate, 0)
        np.add.at(made, level.parent, rate * made[level.component])
    return to_horizon(p.holding_cost)[:, :-1] + made[:, None]


@per_problem
def _look_ups(problem: Problem) -> dict[str, Array]:
    p, periods = problem.plant, len(problem.periods)
    demanded = p.demand.cumsum(axis=1)
    routes = len(p.route_item)
    heads = np.full(len(problem.lines) * (periods + 1), NOWHERE)
    nodes = routes if problem.lines else 0
    has_max_lot = np.bincount(p.route_item, np.isfinite(p.largest_lot)) > 0
    return {
        "rank": np.argsort(p.order),
        "noise": NOISE / 10 * volumes(problem),
        "volume": volumes(problem),
        "lot_cost": lot_cost(problem),
        "unit_worth": _unit_worth(problem),
        "net_demand": net_demand(p),
        "demanded": demanded,
        "must_ship": must_ship(p),
        "looks_far": has_max_lot | p.may_lose,
        "hard_demand": hard_demand(p),
        "may_end_high": lot_limits(problem).may_pay | bool(problem.item_functions),
        "has_stock_rules": p.is_cramped | p.may_fall_short,
        "has_max_lot": has_max_lot,
        "is_free": free_routes(problem),
        "counts_from": p.counts_from,
        "counts_until": p.counts_until,
        "main_resource": busiest_resources(p, least_lots(problem)[p.route_item]),
        "node_route": np.append(np.repeat(np.arange(nodes), periods), heads),
        "node_period": np.append(np.tile(np.arange(periods), nodes), heads),
    }


def new_schedule(
    problem: Problem, tuning: Tuning | None = None, forgiven: Array | None = None
) -> Schedule:
    """A schedule with no lots, which `loading` fills. Each item may be short by `forgiven`."""
    require_support(problem, SUPPORTS, "the general search")
    p, look_ups = problem.plant, _look_ups(problem)
    if forgiven is not None:
        needs = ("net_demand", "hard_demand")
        look_ups = look_ups | {name: look_ups[name] - forgiven[:, None] for name in needs}
    rows = sum(p.sizes[axis] for axis in ("item", "route", "use", "part", "resource", "family"))
    counted = (p.counts_until - p.counts_from).max(axis=1, initial=1) - 1  # Further cells.
    rows += counted[p.use_resource].sum() + counted[p.space_resource].sum() + p.sizes["space"]
    writes = _WRITES_PER_CELL * (rows * p.periods + 2 * len(look_ups["node_route"]))
    arrivals = p.periods * int(np.diff(p.route_start).max()) + 1
    sizes = {"one": 1, "load_cell": p.capacity.size, "arrival": arrivals}
    tuning = tuning or tuning_for(problem)
    chances = {"moves": as_bundle(tuning.moves), "row_chances": as_bundle(tuning.rows)}
    return Schedule(p.sizes | sizes, undo_log=new_undo_log(writes), **chances, **look_ups)


@helper
def energy(s: Schedule) -> float:
    return s.cost + s.charge + s.fault_price * s.faults


@helper
def begin(s: Schedule) -> Mark:
    """Start a change. Changes may nest, and each can be undone."""
    s.touched_count = 0
    s.change += 1
    return Mark(savepoint(s), s.cost, s.charge, s.faults)


@helper
def undo(s: Schedule, mark: Mark) -> None:
    if roll_back(s, mark.writes):
        s.cost, s.charge, s.faults = mark.cost, mark.charge, mark.faults


@helper
def queue(s: Schedule, item: int, first: int, last: int) -> None:
    """Make the item's pass due, for the lots that arrive in these periods and the one before.

    Parents come before their components.
    """
    if s.is_pending[item]:
        s.changed_from[item] = min(s.changed_from[item], first)
        s.changed_until[item] = max(s.changed_until[item], last)
        return
    place = s.pending_count
    while place > 0 and s.rank[s.pending[place - 1]] < s.rank[item]:
        s.pending[place] = s.pending[place - 1]
        place -= 1
    s.pending[place], s.is_pending[item] = item, True
    s.changed_from[item], s.changed_until[item] = first, last
    s.pending_count += 1
