"""The layouts in which earlier releases stored a problem's numbers and an island's state."""

from collections import namedtuple
from typing import Any

import numpy as np

from lotdeap.core.layout import allowed_lots, lay_out

Rules = namedtuple(
    "Rules",
    """route_start may_wait may_lose may_fall_short backlog_cost max_backlog lost_sales_cost
    shortfall_cost max_stock space_start space_resource unit_space route_item min_lot
    max_lot lot_multiple yields smallest_lot largest_lot lot_step family line line_use
    changeover_row changeover_column family_cost family_use_start family_resource
    family_time line_resource initial_route order_matters changeovers""",
)


_ISLAND_FIELDS = {
    "record": "best_fitness",
    "seeds": "seeds",
    "stale": "children_since_best",
    "rescued": "feasibility_mips",
    "proved": "late_mips",
    "long annealings": "long_annealings",
    "after TSSA": "follows_tssa",
}
_GRID_FIELDS = {"keys": "grid_keys", "fitness": "grid_fitness"}


def problem_state(state: dict[str, Any]) -> dict[str, Any]:
    """A pickled problem's state, with its numbers as `layout` has them."""
    if "format" not in state:
        state = _with_tables(state)
    tables, none = state["tables"], np.zeros(state["tables"]["unit_space"].shape)
    without_caps = {"unit_backlog": none, "unit_lost": none}
    without_caps["over"] = np.ones(len(tables["capacity"]), np.int64)
    return state | {"tables": tables | without_caps}


def _with_tables(state: dict[str, Any]) -> dict[str, Any]:
    arrays = state.get("by_route", state["arrays"])
    if "rules" in state:
        rules = state["rules"]._asdict()
    else:
        routes = [{"whole_units": one, "uses": {}, "components": {}} for one in arrays.whole_units]
        items = [
            {"initial_stock": 0, "space": {}, "routes": [route | {"allowed": allowed_lots(route)}]}
            for route in routes
        ]
        rules = lay_out(len(state["periods"]), items, [], [], {}, arrays.order)
    kept = {
        key: value for key, value in state.items() if key not in ("arrays", "by_route", "rules")
    }
    return kept | {"tables": rules | arrays._asdict()}


def island_state(memory: dict[str, Any]) -> dict[str, Any]:
    """The fields of an island's state, from the one dict that held it up to release 3.0."""
    fields: dict[str, Any] = {"memory": {}, "tallies": {}}
    has_grid = "keys" in memory and "fitness" in memory
    own = _ISLAND_FIELDS | (_GRID_FIELDS if has_grid else {})
    for key, value in memory.items():
        kind, _, operator = key.partition(":")
        if operator and kind in ("calls", "wins"):
            fields["tallies"].setdefault(operator, {})[kind] = int(value)
            continue
        if key in own:
            fields[own[key]] = value
        if not (has_grid and key in _GRID_FIELDS):  # Any other key may have been the user's too.
            fields["memory"][key] = value
    return fields
