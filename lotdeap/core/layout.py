"""The keys of a problem document, and their way into the arrays of a `Plant`."""

import math
import types
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.lines import Line, changeover_table
from lotdeap.core.plant import HORIZON, NOWHERE, SO_FAR, by_resource, explode
from lotdeap.core.sparse import owners, starts_of

FORMATS = ("lotdeap-problem/1", "lotdeap-problem/2", "lotdeap-problem/3")
ITEM_SERIES = ("demand", "setup_cost", "holding_cost", "unit_cost", "receipts", "safety_stock")
ROUTE_SERIES = ("setup_cost", "unit_cost")
RESOURCE_SERIES = ("capacity", "max_overtime", "overtime_cost")
USE_SERIES = ("unit_time", "setup_time")
STOCK_SERIES = ("demand", "holding_cost", "receipts", "safety_stock")
RULE_SERIES = ("backlog_cost", "max_backlog", "lost_sales_cost", "shortfall_cost", "max_stock")
STOCK_USE_SERIES = ("unit_space", "unit_backlog", "unit_lost")  # Only in an item's own `uses`.
OVER_WORDS = {"period": 1, "so far": SO_FAR, "horizon": HORIZON}
LOT_DEFAULTS = {"min_lot": 0.0, "max_lot": math.inf, "lot_multiple": 0.0, "yield": 1.0}
LOT_KEYS = tuple(LOT_DEFAULTS)
Record = dict[str, Any]
Tables = dict[str, Array]
_ROUNDING = 1e-9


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


def rules_in_use(
    items: list[Any], resources: list[Any], families: list[Any], lines: list[Line]
) -> tuple[str, ...]:
    """The keys of versions 2 and 3 that checked parts give, other than at their defaults."""
    routes = [route for item in items for route in item["routes"]]
    spaces = [use for item in items for use in item["space"].values()]
    used = {key: any(key in item for item in items) for key in RULE_SERIES}
    for key in ("max_backlog", "max_stock"):
        used[key] = any(np.isfinite(item[key]).any() for item in items if key in item)
    used |= {key: any(np.any(use.get(key, 0)) for use in spaces) for key in STOCK_USE_SERIES}
    for key, default in LOT_DEFAULTS.items():
        used[key] = any(route.get(key, default) != default for route in routes)
    used["families"] = bool(families)
    used["routes"] = any(item["names"] for item in items)
    used["keeps_setup"] = bool(lines)
    used["initial_setup"] = any(line.initial >= 0 for line in lines)
    used["changeovers"] = any(line.changeovers for line in lines)
    used["over"] = any(resource["over"] != 1 for resource in resources)
    return tuple(key for key, is_used in used.items() if is_used)


def _series(rows: list[Record], key: str, periods: int, default: float = 0.0) -> Array:
    """Each row's value or list of values for a key, by period."""
    values = np.full((len(rows), periods), default)
    for index, row in enumerate(rows):
        if key in row:
            values[index] = row[key]
    return values


def _keys_of(parts: Iterable[Iterable[int]]) -> Array:
    return np.array([key for part in parts for key in part], np.int64)


def _item_tables(items: list[Record], periods: int) -> Tables:
    spaces = [use for item in items for use in item["space"].values()]
    costs = ("backlog_cost", "lost_sales_cost", "shortfall_cost")
    may_wait, may_lose, may_fall_short = (np.array([k in item for item in items]) for k in costs)
    max_backlog = _series(items, "max_backlog", periods, math.inf)
    return {
        **{key: _series(items, key, periods) for key in (*STOCK_SERIES, *costs)},
        "initial_stock": np.array([item["initial_stock"] for item in items], float),
        "max_stock": _series(items, "max_stock", periods, math.inf),
        "may_wait": may_wait,
        "max_backlog": np.where(may_wait[:, None], max_backlog, 0.0),
        "may_lose": may_lose,
        "may_fall_short": may_fall_short,
        "space_start": starts_of(item["space"] for item in items),
        "space_resource": _keys_of(item["space"] for item in items),
        **{key: _series(spaces, key, periods) for key in STOCK_USE_SERIES},
        "route_start": starts_of(item["routes"] for item in items),
    }


def _route_tables(routes: list[Record], periods: int) -> Tables:
    def column(key: str, default: Any) -> Array:
        return np.array([route.get(key, default) for route in routes], type(default))

    uses = [use for route in routes for use in route["uses"].values()]
    recipes = [route["components"] for route in routes]
    smallest, largest, step = np.array([route["allowed"] for route in routes], float).T.copy()
    return {
        **{key: _series(routes, key, periods) for key in ROUTE_SERIES},
        **{key: column(key, LOT_DEFAULTS[key]) for key in ("min_lot", "max_lot", "lot_multiple")},
        "yields": column("yield", 1.0),
        "lead_time": column("lead_time", 0),
        "whole_units": column("whole_units", False),
        "family": column("family", NOWHERE),
        "smallest_lot": smallest,
        "largest_lot": largest,
        "lot_step": step,
        "use_start": starts_of(route["uses"] for route in routes),
        "use_resource": _keys_of(route["uses"] for route in routes),
        **{key: _series(uses, key, periods) for key in USE_SERIES},
        "component_start": starts_of(recipes),
        "component": _keys_of(recipes),
        "component_quantity": np.array([q for recipe in recipes for q in recipe.values()], float),
    }


def _family_tables(families: list[Record], periods: int) -> Tables:
    uses = [use for family in families for use in family["uses"].values()]
    return {
        "family_cost": _series(families, "setup_cost", periods),
        "family_use_start": starts_of(family["uses"] for family in families),
        "family_resource": _keys_of(family["uses"] for family in families),
        "family_time": _series(uses, "setup_time", periods),
    }


def _line_tables(p: Any, lines: dict[int, Line]) -> Tables:
    line_of, line_use, row, column = np.full((4, len(p.route_item)), NOWHERE)
    initial, tables, user = np.full(len(lines), NOWHERE), [np.zeros((0, 2))], owners(p.use_start)
    start = 0
    for index, (resource, line) in enumerate(lines.items()):
        uses = np.flatnonzero(p.use_resource == resource)
        routes = user[uses]
        kind = np.array([line.kind_of[item] for item in p.route_item[routes].tolist()], np.int64)
        line_of[routes], line_use[routes] = index, uses
        row[routes], column[routes] = start + kind * len(line.kinds), kind
        initial[index] = routes[p.route_item[routes] == line.initial].max(initial=NOWHERE)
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


def _scales(p: Any) -> Tables:
    """Tolerances shrink with the data, so that a problem in millionths is checked as strictly."""
    volume = explode(p, p.demand.sum(axis=1) + p.safety_stock.max(axis=1), p.component_quantity)
    with np.errstate(all="ignore"):
        made = volume[p.route_item[owners(p.use_start)]]
        work = by_resource(p, p.unit_time.max(axis=1) * made + p.setup_time.max(axis=1))
    return {
        "stock_scale": np.where(volume > 0, np.minimum(volume, 1), 1),
        "load_scale": np.where(work > 0, np.minimum(work, 1), 1),
    }


def lay_out(
    periods: int,
    items: list[Record],
    resources: list[Record],
    families: list[Record],
    lines: dict[int, Line],
    order: list[int],
) -> Tables:
    """The arrays of checked records, whose uses and components go by index."""
    tables = {
        **_item_tables(items, periods),
        **_route_tables([route for item in items for route in item["routes"]], periods),
        **{key: _series(resources, key, periods) for key in RESOURCE_SERIES},
        "over": np.array([resource["over"] for resource in resources], np.int64),
        **_family_tables(families, periods),
        "order": np.array(order, np.int64),
    }
    tables["route_item"] = owners(tables["route_start"])
    so_far = types.SimpleNamespace(**tables)
    return tables | _line_tables(so_far, lines) | _scales(so_far)
