"""The built-in example."""

from typing import Any

from lotdeap.instances.paint_shop import paint_shop
from lotdeap.model.problem import Problem
from lotdeap.runtime.errors import require, unknown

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


def example(name: str = "pumps") -> Problem:
    """A small, invented plant: "pumps" has three levels, and "paint" most rules of version 2."""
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
