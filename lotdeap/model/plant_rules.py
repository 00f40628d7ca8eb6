"""The rules of version 2 as arrays.

They are few ideas. Every item has routes, a line is a resource with an order, a warehouse is a
resource that stock loads, and demand or safety stock may give way at a price.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from lotdeap.model.arrays import Arrays, owners, series_table, starts_of
from lotdeap.model.lines import NO_ROUTE, Line, changeover_table
from lotdeap.runtime.jit import Array

STOCK_SERIES = ("demand", "holding_cost", "receipts", "safety_stock")
RULE_SERIES = ("backlog_cost", "max_backlog", "lost_sales_cost", "shortfall_cost", "max_stock")
LOT_DEFAULTS = {"min_lot": 0.0, "max_lot": math.inf, "lot_multiple": 0.0, "yield": 1.0}
LOT_KEYS = tuple(LOT_DEFAULTS)
_ROUNDING = 1e-9


class Rules(NamedTuple):
    """What version 2 adds to `Arrays`. Starts index sparse rows, as they do there."""

    # By item, or by item and period.
    route_start: Array
    may_wait: Array
    may_lose: Array
    may_fall_short: Array
    backlog_cost: Array
    max_backlog: Array  # 0 where demand may not wait.
    lost_sales_cost: Array
    shortfall_cost: Array
    max_stock: Array
    space_start: Array
    space_resource: Array
    unit_space: Array
    # By route.
    route_item: Array
    min_lot: Array
    max_lot: Array
    lot_multiple: Array
    yields: Array
    smallest_lot: Array  # These three join the lot rules and whole units.
    largest_lot: Array
    lot_step: Array
    family: Array  # -1 for none.
    line: Array  # -1 for none.
    line_use: Array  # The route's use of its line.
    changeover_row: Array  # One route's row and the next one's column index `changeovers`.
    changeover_column: Array
    # By family.
    family_cost: Array
    family_use_start: Array
    family_resource: Array
    family_time: Array
    # By line.
    line_resource: Array
    initial_route: Array
    order_matters: Array
    changeovers: Array


def allowed_lots(route: dict[str, Any]) -> tuple[float, float, float]:
    """The smallest and the largest lot of a checked route, and their step, which may be 0."""
    least, most, step = (route.get(key, LOT_DEFAULTS[key]) for key in LOT_KEYS[:3])
    if route["whole_units"]:
        step = float(Fraction(step).limit_denominator(10**6).numerator or 1)
    if step and least / step < 2**53:
        least = max(math.ceil(least / step - _ROUNDING), 1) * step
    if step and most / step < 2**53:
        most = math.floor(most / step + _ROUNDING) * step
    return least, most, step


def rules_in_use(items: list[Any], families: list[Any], lines: list[Line]) -> tuple[str, ...]:
    """The keys of version 2 that checked parts give, other than at their defaults."""
    routes = [route for item in items for route in item["routes"]]
    spaces = (use["unit_space"] for item in items for use in item["space"].values())
    used = {key: any(key in item for item in items) for key in RULE_SERIES}
    for key in ("max_backlog", "max_stock"):
        used[key] = any(np.isfinite(item[key]).any() for item in items if key in item)
    used["unit_space"] = any(map(np.any, spaces))
    for key, default in LOT_DEFAULTS.items():
        used[key] = any(route.get(key, default) != default for route in routes)
    used["families"] = bool(families)
    used["routes"] = any(item["names"] for item in items)
    used["keeps_setup"] = bool(lines)
    used["initial_setup"] = any(line.initial >= 0 for line in lines)
    used["changeovers"] = any(line.changeovers for line in lines)
    return tuple(key for key, is_used in used.items() if is_used)


def _line_arrays(p: Arrays, route_item: Array, lines: dict[int, Line]) -> dict[str, Array]:
    line_of, line_use, row, column = np.full((4, len(route_item)), -1)
    initial, tables, user = np.full(len(lines), NO_ROUTE), [np.zeros((0, 2))], owners(p.use_start)
    start = 0
    for index, (resource, line) in enumerate(lines.items()):
        uses = np.flatnonzero(p.use_resource == resource)
        routes = user[uses]
        kind = np.array([line.kind_of[item] for item in route_item[routes].tolist()], np.int64)
        line_of[routes], line_use[routes] = index, uses
        row[routes], column[routes] = start + kind * len(line.kinds), kind
        initial[index] = routes[route_item[routes] == line.initial].max(initial=NO_ROUTE)
        tables.append(changeover_table(line))
        start += len(tables[-1])
    return {
        "line": line_of,
        "line_use": line_use,
        "changeover_row": row,
        "changeover_column": column,
        "line_resource": np.array(list(lines), np.int64),
        "initial_route": initial,
        "order_matters": np.array([not np.isnan(table).all() for table in tables[1:]], bool),
        "changeovers": np.concatenate(tables),
    }


def build_rules(p: Arrays, items: list[Any], families: list[Any], lines: dict[int, Line]) -> Rules:
    """Lay out the checked parts. `p` has a row for each route."""
    periods, routes = p.demand.shape[1], [route for item in items for route in item["routes"]]
    route_start = starts_of(item["routes"] for item in items)
    spaces = [use for item in items for use in item["space"].values()]
    family_uses = [use for family in families for use in family["uses"].values()]
    least, most, multiple, yields = (
        np.array([route.get(key, default) for route in routes], float)
        for key, default in LOT_DEFAULTS.items()
    )
    smallest, largest, step = np.array([route["allowed"] for route in routes], float).T.copy()
    costs = ("backlog_cost", "lost_sales_cost", "shortfall_cost")
    may_wait, may_lose, may_fall_short = (np.array([k in item for item in items]) for k in costs)
    max_backlog = series_table(items, "max_backlog", periods, math.inf)
    return Rules(
        route_start=route_start,
        may_wait=may_wait,
        may_lose=may_lose,
        may_fall_short=may_fall_short,
        **{key: series_table(items, key, periods) for key in costs},
        max_backlog=np.where(may_wait[:, None], max_backlog, 0.0),
        max_stock=series_table(items, "max_stock", periods, math.inf),
        space_start=starts_of(item["space"] for item in items),
        space_resource=np.array([k for item in items for k in item["space"]], np.int64),
        unit_space=series_table(spaces, "unit_space", periods),
        route_item=owners(route_start),
        min_lot=least,
        max_lot=most,
        lot_multiple=multiple,
        yields=yields,
        smallest_lot=smallest,
        largest_lot=largest,
        lot_step=step,
        family=np.array([route.get("family", -1) for route in routes], np.int64),
        family_cost=series_table(families, "setup_cost", periods),
        family_use_start=starts_of(family["uses"] for family in families),
        family_resource=np.array([k for family in families for k in family["uses"]], np.int64),
        family_time=series_table(family_uses, "setup_time", periods),
        **_line_arrays(p, owners(route_start), lines),
    )


def default_rules(p: Arrays) -> Rules:
    """The rules of a version 1 problem: one route for each item, and nothing more."""
    routes = [{"whole_units": whole} for whole in (False, True)]
    items = [{"space": {}, "routes": [{"allowed": allowed_lots(route)}]} for route in routes]
    return build_rules(p, [items[whole] for whole in p.whole_units.tolist()], [], {})
