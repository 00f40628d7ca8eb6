"""The layouts in which releases 1.0 and 2.0 pickled a problem's numbers."""

from collections import namedtuple
from typing import Any

from lotdeap.model.layout import allowed_lots, lay_out

Rules = namedtuple(
    "Rules",
    """route_start may_wait may_lose may_fall_short backlog_cost max_backlog lost_sales_cost
    shortfall_cost max_stock space_start space_resource unit_space route_item min_lot
    max_lot lot_multiple yields smallest_lot largest_lot lot_step family line line_use
    changeover_row changeover_column family_cost family_use_start family_resource
    family_time line_resource initial_route order_matters changeovers""",
)


def current_state(state: dict[str, Any]) -> dict[str, Any]:
    """A pickled problem's state, with its numbers as `layout` has them."""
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
