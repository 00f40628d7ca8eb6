"""The built-in plants."""

from typing import Any

from lotdeap.core.errors import require, unknown
from lotdeap.core.problem import Problem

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
# Setup cost, holding cost and stock on hand; then the work centre, unit time and setup time.
_MASTER: dict[str, tuple[Any, ...]] = {
    "garden pump": (320, 3.2, 25, "assembly", 0.5, 4),
    "well pump": (450, 5.5, 14, "assembly", 1, 6),
    "small housing": (260, 0.7, 40, "machining", 0.25, 5),
    "large housing": (380, 1.3, 0, "machining", 0.5, 7),
    "motor": (150, 1.4, 70),
    "casting": (120, 0.25, 120),
}
_MORE: dict[str, dict[str, Any]] = {
    "garden pump": {
        "demand": [30, 42, 55, 38, 64, 70, 48, 52],
        "safety_stock": 10,
        "components": {"small housing": 1, "motor": 1},
    },
    "well pump": {
        "demand": [12, 0, 28, 20, 0, 35, 24, 30],
        "components": {"large housing": 1, "motor": 1},
    },
    "small housing": {"components": {"casting": 1}},
    "large housing": {"components": {"casting": 2}},
    "motor": {"lead_time": 2, "receipts": [0, 80, 0, 0, 0, 0, 0, 0], "safety_stock": 5},
    "casting": {"lead_time": 1},
}
_ASSEMBLY_HOURS = [56, 56, 56, 40, 56, 56, 56, 56]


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


def example(name: str = "pumps") -> Problem:
    """A small, invented plant by its `name`.

    "pumps" has three levels, and "paint" most rules of version 2.
    """
    plants = {"pumps": _pump_plant, "paint": paint_shop}
    require(name in plants, unknown("example", name, plants))
    return plants[name]()


def _pump_plant() -> Problem:
    items = [
        {
            "name": name,
            "setup_cost": setup_cost,
            "holding_cost": holding_cost,
            "initial_stock": stock,
            "whole_units": True,
            "uses": {route[0]: {"unit_time": route[1], "setup_time": route[2]}} if route else {},
            **_MORE[name],
        }
        for name, (setup_cost, holding_cost, stock, *route) in _MASTER.items()
    ]
    resources: list[dict[str, Any]] = [
        {"name": "assembly", "capacity": _ASSEMBLY_HOURS, "max_overtime": 8, "overtime_cost": 25},
        {"name": "machining", "capacity": 40, "max_overtime": 8, "overtime_cost": 30},
    ]
    return Problem([f"W{week}" for week in range(10, 18)], items, resources, "Pump plant")
