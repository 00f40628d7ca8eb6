"""Random plants in the shape that an ERP holds them.

Products are assembled over three levels from bought parts, in whole units. Volumes and values
differ by up to 10,000 times, some weeks are short, and customers can wait. Whether machines can
work overtime, and how many items have lot steps, varies from plant to plant.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotdeap.core.kernels.jit import Array

Random = np.random.Generator
_LEVEL_ENDS = (0.2, 0.4, 0.6)  # Shares of the items. Those after the last level are bought.
_ITEMS_PER_MACHINE = 12
_WEEK, _SHORT_WEEK, _SHORT_WEEKS = 80, 0.6, 0.08  # Hours, a share of them, and a chance.
_SETUPS_SHARE = 0.2  # Of a machine's hours, if every item is made in every second week.
_WEEKLY_INTEREST = 0.005
_HAS_OTHER_MACHINE = 0.25


@dataclass
class _Item:
    entry: dict[str, Any]
    need: Array
    value: float
    components: list["_Item"] = field(default_factory=list)


def _spread(rng: Random, least: float, decades: float) -> float:
    return least * 10 ** rng.uniform(0, decades)


def _structure(rng: Random, count: int, periods: int) -> list[list[_Item]]:
    """The items by level, with their needs and their values."""
    decades = rng.uniform(1, 4)
    items = [
        _Item({"name": f"P{1000 + index}", "whole_units": True}, np.zeros(periods), value)
        for index, value in enumerate(_spread(rng, 0.1, decades) for _ in range(count))
    ]
    ends = [0, *(math.ceil(share * count) for share in _LEVEL_ENDS), count]
    levels = [items[a:b] for a, b in zip(ends, ends[1:], strict=False) if a < b]
    for product in levels[0]:
        is_ordered = rng.random(periods) < rng.uniform(0.4, 1)
        orders = np.ceil(rng.gamma(4, _spread(rng, 0.5, decades), periods))
        product.need = np.where(is_ordered, orders, 0)
        product.entry["demand"] = product.need.tolist()
    for parents, components in zip(levels, levels[1:], strict=False):
        for component in components:
            for index in set(rng.integers(len(parents), size=rng.integers(1, 4)).tolist()):
                parent, quantity = parents[index], int(rng.choice([1, 1, 2, 4]))
                parent.entry.setdefault("components", {})[component.entry["name"]] = quantity
                parent.components.append(component)
                component.need += quantity * parent.need
    for item in reversed(items):
        quantities = item.entry.get("components", {})
        item.value += sum(quantities[part.entry["name"]] * part.value for part in item.components)
    return levels


def _costs_and_lots(rng: Random, item: _Item, is_bought: bool, step_chance: float) -> None:
    entry, usual = item.entry, max(item.need.mean(), 1)
    holding = entry["holding_cost"] = round(_WEEKLY_INTEREST * item.value, 5)
    entry["setup_cost"] = round(0.5 * rng.uniform(1, 5) ** 2 * holding * usual, 2)
    entry["lead_time"] = int(rng.integers(1, 4) if is_bought else rng.integers(2))
    entry["initial_stock"] = math.ceil(usual * (entry["lead_time"] + rng.uniform(0.5, 2)))
    if "demand" in entry:
        entry["backlog_cost"] = round(holding * rng.uniform(10, 40), 4)
    if rng.random() < step_chance:
        entry["lot_multiple"] = step = math.ceil(usual * rng.uniform(0.1, 1))
        entry["min_lot"] = step * int(rng.integers(1, 4))


def _machines(rng: Random, level: list[_Item], depth: int, utilisation: float) -> list[str]:
    """Put a level's items on machines of its own, and return their names."""
    count = math.ceil(len(level) / _ITEMS_PER_MACHINE)
    names = [f"M{depth + 1}.{index + 1}" for index in range(count)]
    for index, name in enumerate(names):
        members, hours = level[index::count], utilisation * _WEEK
        for item, share in zip(members, rng.dirichlet(np.full(len(members), 2)), strict=True):
            use = {
                "unit_time": float(
                    f"{(1 - _SETUPS_SHARE) * hours * share / max(item.need.mean(), 1):.3g}"
                ),
                "setup_time": round(2 * _SETUPS_SHARE * hours / max(len(members), 4), 2),
            }
            if count > 1 and rng.random() < _HAS_OTHER_MACHINE:
                slower = use | {"unit_time": 1.25 * use["unit_time"]}
                item.entry["routes"] = [
                    {"name": "usual", "uses": {name: use}},
                    {"name": "other", "uses": {names[index - 1]: slower}},
                ]
            else:
                item.entry["uses"] = {name: use}
    return names


def erp_plant(
    rng: Random, items: int, periods: int, utilisation: float
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The items and the resources."""
    levels, step_chance = _structure(rng, items, periods), rng.choice([0, 0.3, 0.8])
    has_overtime, resources = rng.random() < 0.5, []
    week = np.where(rng.random(periods) < _SHORT_WEEKS, _SHORT_WEEK * _WEEK, _WEEK)
    for depth, level in enumerate(levels):
        is_bought = depth == len(_LEVEL_ENDS)
        for item in level:
            _costs_and_lots(rng, item, is_bought, step_chance)
        for name in [] if is_bought else _machines(rng, level, depth, utilisation):
            resources.append({"name": name, "capacity": week.tolist()})
            if has_overtime:
                price = np.mean([item.entry["setup_cost"] for item in level])
                resources[-1] |= {"max_overtime": _WEEK / 4, "overtime_cost": round(price, 2)}
    return [item.entry for level in levels for item in level], resources
