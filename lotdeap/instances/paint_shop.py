"""The built-in example of version 2."""

from typing import Any

from lotdeap.model.problem import Problem

# Family, holding cost, stock on hand, and the demand of six weeks, in drums.
_PAINTS: dict[str, tuple[str, float, int, list[int]]] = {
    "white": ("light", 1.0, 30, [60, 75, 90, 110, 85, 70]),
    "cream": ("light", 1.1, 25, [20, 30, 25, 45, 35, 20]),
    "sky blue": ("light", 1.3, 10, [10, 0, 25, 30, 15, 20]),
    "brick red": ("dark", 1.4, 20, [15, 25, 20, 40, 25, 10]),
    "black": ("dark", 1.2, 35, [30, 20, 45, 50, 20, 40]),
}
_CHANGEOVERS = [
    {"from": "dark", "to": "light", "cost": 260, "time": 5},
    {"from": "light", "to": "dark", "cost": 70, "time": 1.5},
    {"from": "black", "to": "white", "cost": 380, "time": 7},
]


def paint_shop() -> Problem:
    """A small, invented paint plant: a line, a toll mixer, a yard, and customers who wait."""
    items: list[dict[str, Any]] = [
        {
            "name": name,
            "demand": demand,
            "holding_cost": holding_cost,
            "initial_stock": stock,
            "backlog_cost": 6,
            "max_backlog": [30, 30, 30, 30, 30, 0],
            "setup_cost": 50,
            "family": family,
            "components": {"resin": 0.4},
            "uses": {"mixer": {"unit_time": 0.18, "setup_time": 1}, "yard": {"unit_space": 0.25}},
        }
        for name, (family, holding_cost, stock, demand) in _PAINTS.items()
    ]
    bought = {"name": "toll mixer", "unit_cost": 5.5, "lead_time": 1, "lot_multiple": 20}
    items[0]["routes"] = [
        {"name": "mix", "yield": 0.95, "min_lot": 40},
        {**bought, "uses": {}, "components": {}},
    ]
    items[0] |= {"safety_stock": 15, "shortfall_cost": 3}
    items[2] |= {"lost_sales_cost": 14}
    resin = {"setup_cost": 120, "holding_cost": 0.5, "unit_cost": 9, "initial_stock": 70}
    items.append({"name": "resin", **resin, "lead_time": 1, "min_lot": 50, "max_stock": 150})
    mixer = {"capacity": [40, 40, 40, 24, 40, 40], "max_overtime": 4, "overtime_cost": 45}
    line = {"keeps_setup": True, "initial_setup": "black", "changeovers": _CHANGEOVERS}
    resources = [{"name": "mixer", **mixer, **line}, {"name": "yard", "capacity": 40}]
    families = [{"name": "light", "setup_cost": 30}, {"name": "dark", "setup_cost": 30}]
    weeks = [f"W{week}" for week in range(14, 20)]
    return Problem(weeks, items, resources, "Paint shop", families=families)
