"""The built-in example."""

from typing import Any

from lotdeap.model.problem import Problem


def _item(
    name: str, costs: tuple[float, float], route: tuple[str, float, float] | None, **more: Any
) -> Any:
    uses = {route[0]: {"unit_time": route[1], "setup_time": route[2]}} if route else {}
    return {"name": name, "setup_cost": costs[0], "holding_cost": costs[1], "uses": uses, **more}


def example() -> Problem:
    """A small, invented pump plant: eight weeks, two levels below the pumps, three work centres."""
    pump = {"whole_units": True}
    items = [
        _item(
            "garden pump", (320, 3.2), ("assembly", 0.5, 4),
            demand=[30, 42, 55, 38, 64, 70, 48, 52], initial_stock=25, safety_stock=10,
            components={"small housing": 1, "impeller": 1, "motor": 1}, **pump,
        ),
        _item(
            "well pump", (450, 5.5), ("assembly", 0.8, 6),
            demand=[12, 0, 28, 20, 0, 35, 24, 30], initial_stock=14,
            components={"large housing": 1, "impeller": 3, "motor": 1}, **pump,
        ),
        _item("small housing", (260, 0.7), ("machining", 0.3, 5), initial_stock=40, components={"casting": 1}),
        _item("large housing", (380, 1.3), ("machining", 0.55, 7), components={"casting": 2}),
        _item("impeller", (180, 0.35), ("moulding", 0.12, 3), demand=[10, 0, 0, 25, 0, 0, 15, 0], initial_stock=60),
        _item(
            "motor", (150, 1.4), None,
            lead_time=2, initial_stock=70, receipts=[0, 80, 0, 0, 0, 0, 0, 0], safety_stock=5, **pump,
        ),
        _item("casting", (120, 0.25), None, lead_time=1, initial_stock=120),
    ]  # fmt: skip
    resources = [
        {"name": "assembly", "capacity": [64, 64, 64, 48, 64, 64, 64, 64], "max_overtime": 8, "overtime_cost": 45},
        {"name": "machining", "capacity": 48, "max_overtime": 8, "overtime_cost": 60},
        {"name": "moulding", "capacity": 36},
    ]  # fmt: skip
    return Problem([f"W{week}" for week in range(10, 18)], items, resources, "Pump plant")
