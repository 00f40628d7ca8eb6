"""A problem's numbers, in the one layout that all of lotdeap reads.

The rules are few ideas. Every item has routes, a line is a resource with an order, a warehouse is
a resource that stock loads, a cap is a resource whose load is summed over periods, and demand or
safety stock may give way at a price. A problem of version 1 is the plain case: one route for each
item, and every rule at its default.
"""

import types
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array
from lotdeap.core.own_costs import ItemFunction
from lotdeap.core.sparse import grouped, owners, sum_by

NOWHERE = -1  # In place of a route, family, line or period.
SO_FAR, HORIZON = 0, -1  # In place of the count of periods over which a load is summed.


class Plant(Bundle):
    """Read-only arrays. Each `..._start` indexes sparse rows: see `sparse`."""

    periods: int = 0
    is_basic: int = 0  # Whether it has the structure of the papers' model, and nothing more.

    # Items.
    demand: Array = table("item period")
    receipts: Array = table("item period")
    initial_stock: Array = table("item")
    safety_stock: Array = table("item period")
    max_stock: Array = table("item period")
    holding_cost: Array = table("item period")
    may_wait: Array = table("item", bool)
    backlog_cost: Array = table("item period")
    max_backlog: Array = table("item period")  # 0 where demand may not wait.
    may_lose: Array = table("item", bool)
    lost_sales_cost: Array = table("item period")
    may_fall_short: Array = table("item", bool)
    shortfall_cost: Array = table("item period")
    stock_scale: Array = table("item")  # The least quantity that its tolerance is relative to.
    order: Array = table("item", int)  # Every parent before its components.
    space_start: Array = table("item+1", int)
    space_resource: Array = table("space", int)
    unit_space: Array = table("space period")  # A space is a resource that an item's state loads.
    unit_backlog: Array = table("space period")
    unit_lost: Array = table("space period")
    # Routes.
    route_start: Array = table("item+1", int)
    route_item: Array = table("route", int)
    setup_cost: Array = table("route period")
    unit_cost: Array = table("route period")
    lead_time: Array = table("route", int)
    yields: Array = table("route")
    whole_units: Array = table("route", bool)
    min_lot: Array = table("route")
    max_lot: Array = table("route")
    lot_multiple: Array = table("route")
    smallest_lot: Array = table("route")  # These three join the lot rules and whole units.
    largest_lot: Array = table("route")
    lot_step: Array = table("route")  # 0 for none.
    use_start: Array = table("route+1", int)
    use_resource: Array = table("use", int)
    unit_time: Array = table("use period")
    setup_time: Array = table("use period")
    component_start: Array = table("route+1", int)
    component: Array = table("part", int)  # A part is a line of the bill of materials.
    component_quantity: Array = table("part")

    # Resources.
    capacity: Array = table("resource period")
    max_overtime: Array = table("resource period")
    overtime_cost: Array = table("resource period")
    over: Array = table("resource", int)  # A capacity holds for the load of so many periods.
    load_scale: Array = table("resource")  # The least load that its tolerance is relative to.

    # Families.
    family: Array = table("route", int)
    family_cost: Array = table("family period")
    family_use_start: Array = table("family+1", int)
    family_resource: Array = table("family_use", int)
    family_time: Array = table("family_use period")

    # Lines.
    line: Array = table("route", int)
    line_use: Array = table("route", int)  # The route's use of its line.
    line_resource: Array = table("line", int)
    initial_route: Array = table("line", int)
    order_matters: Array = table("line", bool)
    # One route's row plus the next one's column is their pair.
    changeover_row: Array = table("route", int)
    changeover_column: Array = table("route", int)
    changeovers: Array = table("pair cost_and_time")  # NaN where the route's own setup holds.

    # What ties a plan to an earlier one. No file holds these: see `planner/replanning`.
    is_tied: int = 0
    kept_lot: Array = table("route period")  # The least that a lot may be.
    change_cost: Array = table("route period")  # Paid for a lot, or if negative for having none.

    # Look-ups, which follow from the above.
    stock_floor: Array = table("item period")  # The safety stock, where it is a rule.
    is_soft: Array = table("item", bool)  # Its demand or safety stock may give way.
    is_cramped: Array = table("item", bool)  # Its stock has a limit, or takes space.
    is_component: Array = table("item", bool)
    is_plain: Array = table("item", bool)  # It has one route, and is neither soft nor cramped.
    has_lot_rules: Array = table("route", bool)  # Other than whole units.
    needs_no_setup: Array = table("route", bool)  # But for its family's, however small the lot.
    is_cap: Array = table("resource", bool)  # Its load is summed over several periods.
    # A period's own load counts against the capacities from the first of these, up to the second.
    counts_from: Array = table("resource period", int)
    counts_until: Array = table("resource period", int)
    use_route: Array = table("use", int)
    part_route: Array = table("part", int)
    user_start: Array = table("resource+1", int)
    user_route: Array = table("use", int)
    parent_start: Array = table("item+1", int)
    parent_route: Array = table("part", int)
    family_start: Array = table("family+1", int)
    family_route: Array = table("route", int)
    line_start: Array = table("line+1", int)
    line_route: Array = table("route", int)

    # The user's costs and constraints on items.
    own_code: Array = table("function", int)  # The address of a C function.
    own_is_constraint: Array = table("function", bool)
    own_least: Array = table("function")  # A lower value is an error.
    own_width: Array = table("function", int)
    own_data: Array = table("function_and_item datum")


def _look_ups(given: Mapping[str, Array], has_rules: bool) -> dict[str, Any]:
    p = types.SimpleNamespace(**given)
    items = len(p.demand)
    use_route, part_route = owners(p.use_start), owners(p.component_start)
    is_soft = p.may_wait | p.may_lose | p.may_fall_short
    is_cramped = np.isfinite(p.max_stock).any(axis=1)
    is_cramped[owners(p.space_start)[p.unit_space.any(axis=1)]] = True
    periods, over = p.demand.shape[1], p.over[:, None]
    is_plain = (np.diff(p.route_start) == 1) & ~is_soft & ~is_cramped
    has_lot_rules = (p.min_lot > 0) | np.isfinite(p.max_lot) | (p.lot_multiple > 0)
    has_setup = p.setup_cost.any(axis=1) | (p.line != NOWHERE) | (p.min_lot > 0)
    has_setup[use_route[p.setup_time.any(axis=1)]] = True
    has_setup |= p.change_cost.any(axis=1)
    is_tied = p.kept_lot.any() or p.change_cost.any()
    user_start, uses = grouped(p.use_resource, len(p.capacity))
    parent_start, parts = grouped(p.component, items)
    family_start, family_route = grouped(p.family, len(p.family_cost))
    line_start, line_route = grouped(p.line, len(p.line_resource))
    return {
        "periods": periods,
        "is_cap": p.over != 1,
        "counts_from": np.where(over == HORIZON, periods - 1, np.arange(periods)),
        "counts_until": np.where(over > 0, np.minimum(np.arange(periods) + over, periods), periods),
        "is_tied": is_tied,
        "is_basic": not has_rules and not is_tied and is_plain.all(),
        "stock_floor": np.where(p.may_fall_short[:, None], 0.0, p.safety_stock),
        "is_soft": is_soft,
        "is_cramped": is_cramped,
        "is_component": np.diff(parent_start) > 0,
        "is_plain": is_plain,
        "has_lot_rules": has_lot_rules,
        "needs_no_setup": ~has_setup,
        "use_route": use_route,
        "part_route": part_route,
        "user_start": user_start,
        "user_route": use_route[uses],
        "parent_start": parent_start,
        "parent_route": part_route[parts],
        "family_start": family_start,
        "family_route": family_route,
        "line_start": line_start,
        "line_route": line_route,
    }


def _own_tables(functions: Sequence[ItemFunction], items: int) -> dict[str, Any]:
    widths = [own.data.shape[1] for own in functions]
    data = np.zeros((len(functions) * items, max(widths, default=0)))
    for number, own in enumerate(functions):
        data[number * items : (number + 1) * items, : widths[number]] = own.data
    return {
        "own_code": [own.address for own in functions],
        "own_is_constraint": [own.is_constraint for own in functions],
        "own_least": [0.0 if own.vouched else -np.inf for own in functions],
        "own_width": widths,
        "own_data": data,
    }


def new_plant(
    given: Mapping[str, Array], functions: Sequence[ItemFunction], has_rules: bool
) -> Plant:
    """The plant of the arrays that `layout` makes, with its look-ups."""
    untied = np.zeros(given["setup_cost"].shape)
    given = {"kept_lot": untied, "change_cost": untied, **given}
    plant = Plant(
        **given, **_look_ups(given, has_rules), **_own_tables(functions, len(given["demand"]))
    )
    freeze(
        array
        for name, array in vars(plant).items()
        if isinstance(array, np.ndarray) and name != "_words"
    )
    return plant


def freeze(arrays: Iterable[Array]) -> None:
    for array in arrays:
        array.setflags(write=False)


def by_resource(p: Any, per_use: Array) -> Array:
    return sum_by(p.use_resource, len(p.capacity), per_use)


def parts_in_order(p: Any) -> list[tuple[int, int, int]]:
    """Each part's parent item, its component and its index, from the top of the bills down."""
    parent = p.route_item[owners(p.component_start)]
    parts = np.argsort(np.argsort(p.order)[parent], kind="stable")
    columns = parent[parts], p.component[parts], parts
    return list(zip(*(column.tolist() for column in columns), strict=True))


def depths(p: Any) -> Array:
    """For each item, the most levels of parents above it."""
    depth = [0] * len(p.demand)
    for parent, component, _ in parts_in_order(p):
        depth[component] = max(depth[component], depth[parent] + 1)
    return np.array(depth)


def explode(p: Any, quantity: Array, per_parent: Array) -> Array:
    """Add to each item's quantity what its parents' quantities take, at these rates by part."""
    total, rates = quantity.tolist(), per_parent.tolist()
    for parent, component, part in parts_in_order(p):
        total[component] += rates[part] * total[parent]
    return np.array(total)


def busiest_resources(p: Plant, lots: Array) -> Array:
    """By route: the resource, and no cap, that it uses and these lots fill most, or NOWHERE."""
    work = by_resource(p, (p.unit_time * lots[p.use_route] + p.setup_time).sum(axis=1))
    busy = work / np.maximum(p.capacity.sum(axis=1), 1e-9 * work + 1e-200)
    rising = np.argsort(busy[p.use_resource], kind="stable")
    rising = rising[~p.is_cap[p.use_resource[rising]]]
    busiest = np.full(len(p.route_item), NOWHERE)
    busiest[p.use_route[rising]] = p.use_resource[rising]
    return busiest
