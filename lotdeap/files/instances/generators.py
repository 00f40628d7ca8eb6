"""Seeded random problems of the kinds that the four papers study, and with each rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lotdeap.core.errors import require, unknown
from lotdeap.core.kernels.jit import Array
from lotdeap.core.problem import Problem
from lotdeap.files.instances.erp_generator import erp_plant
from lotdeap.files.instances.rule_generators import RULE_KINDS

Parts = tuple[list[dict[str, Any]], list[dict[str, Any]]]


def _demand(rng: np.random.Generator, items: int, periods: int, gaps: float) -> Array:
    mean = rng.uniform(40, 160, (items, 1))
    demand = np.maximum(rng.normal(mean, 0.35 * mean, (items, periods)), 0).round()
    return np.where(rng.random(demand.shape) >= gaps, demand, 0)


def _capacity(work: Array, utilisation: float) -> float:
    """Enough for the mean load at this utilisation, and for the load due by every period."""
    due = work.cumsum() / np.arange(1, len(work) + 1)
    return float(np.ceil(max(work.mean() / utilisation, 1.01 * due.max(), 1)))


def _one_machine(rng: np.random.Generator, items: int, periods: int, setup_time: float) -> Any:
    demand, unit_time = _demand(rng, items, periods, 0.1), rng.uniform(0.5, 2, items).round(2)
    demand[rng.random(items) >= 0.7, 0] = 0  # Leaves room to build ahead.
    holding, times = rng.uniform(0.5, 3, items).round(2), rng.uniform(0.3, 1.7, items) * setup_time
    rows = [
        {
            "name": str(item + 1),
            "demand": demand[item],
            "holding_cost": holding[item],
            "uses": {"machine": {"unit_time": unit_time[item], "setup_time": round(times[item])}},
        }
        for item in range(items)
    ]
    return rows, unit_time @ demand + times.round() @ (demand > 0)


def _with_setup_costs(rng: np.random.Generator, rows: list[dict[str, Any]]) -> None:
    """Setup costs that make each item's economic lot last one to four periods."""
    for row in rows:
        lasts = rng.uniform(1, 4)
        row["setup_cost"] = round(0.5 * lasts**2 * row["holding_cost"] * np.mean(row["demand"]))


def _capacitated(setup_time: float) -> Callable[..., Parts]:
    def parts(rng: np.random.Generator, items: int, periods: int, utilisation: float) -> Parts:
        rows, work = _one_machine(rng, items, periods, setup_time)
        _with_setup_costs(rng, rows)
        return rows, [{"name": "machine", "capacity": _capacity(work, utilisation)}]

    return parts


def _overtime(rng: np.random.Generator, items: int, periods: int, utilisation: float) -> Parts:
    rows, work = _one_machine(rng, items, periods, 40)
    capacity = round(0.85 * work.mean() / utilisation)
    overtime = max(round(0.3 * capacity), _capacity(work, 1) - capacity)
    return rows, [
        {"name": "machine", "capacity": capacity, "max_overtime": overtime, "overtime_cost": 3}
    ]


def _single_item(rng: np.random.Generator, items: int, periods: int, _: float) -> Parts:
    rows = _one_machine(rng, items, periods, 0)[0]
    _with_setup_costs(rng, rows)
    return [{**row, "uses": {}} for row in rows], []


def _multi_level(rng: np.random.Generator, items: int, periods: int, utilisation: float) -> Parts:
    levels = np.array_split(np.arange(items), min(items, 4))
    rows: list[dict[str, Any]] = [
        {"name": str(item + 1), "components": {}} for item in range(items)
    ]
    for row, demand in zip(rows, _demand(rng, len(levels[0]), periods, 0.1), strict=False):
        row["demand"] = demand
    for parents, components in zip(levels, levels[1:], strict=False):
        for component in components:
            for parent in rng.choice(parents, rng.integers(1, 3)):
                rows[parent]["components"][str(component + 1)] = 1
    need, resources = np.zeros((items, periods)), list[dict[str, Any]]()
    for item, row in enumerate(rows):  # Parents come first.
        need[item] += row.get("demand", 0)
        need[[int(part) - 1 for part in row["components"]]] += need[item]
    for depth, level in reversed(list(enumerate(levels))):
        name, setup_time = (
            f"level {depth + 1}",
            (rng.uniform(0, 0.3) * need[level].mean(axis=1)).round(),
        )
        for item, time in zip(level, setup_time, strict=True):
            row, added = rows[item], round(rng.uniform(0.3, 1.5), 2)
            inside = sum(rows[int(part) - 1]["holding_cost"] for part in row["components"])
            row["holding_cost"] = round(added + inside, 2)
            row["setup_cost"] = round(0.5 * rng.uniform(1, 4) ** 2 * added * need[item].mean())
            row["uses"] = {name: {"unit_time": 1, "setup_time": time}}
        work = need[level].sum(axis=0) + setup_time @ (need[level] > 0)
        resources.insert(0, {"name": name, "capacity": _capacity(work, utilisation)})
    return rows, resources


KINDS: dict[str, Callable[..., Parts]] = {
    "multi-level": _multi_level,
    "overtime": _overtime,
    "capacitated": _capacitated(0),
    "setup-times": _capacitated(40),
    "uncapacitated": _single_item,
    "erp": erp_plant,
}


def generate(
    kind: str, items: int, periods: int, seed: int = 0, utilisation: float = 0.9
) -> Problem:
    """A random problem of a `kind`, with so many `items` and `periods`, by this `seed`.

    `utilisation` is that of lot for lot. The kinds are "multi-level" (Xie and Dong), "overtime"
    (Özdamar and others), "capacitated" (Haase and Kohlmorgen), "setup-times" (Trigeiro and others)
    and "uncapacitated" (Zenon and others). Capacity covers the lot-for-lot load due by every
    period.

    The kinds of version 2 are "backlog", "warehouse", "batches", "families", "machines",
    "carry-over", "sequence" and "every-rule". "erp" is an assembly plant as an ERP holds it, whose
    customers can wait; there `utilisation` is that of a lot in every second period.
    """
    base, additions = RULE_KINDS.get(kind, (kind, ()))
    require(base in KINDS, unknown("kind", kind, [*KINDS, *RULE_KINDS]))
    require(
        items >= 1 and periods >= 1 and utilisation > 0, "sizes and utilisation must be positive"
    )
    rng = np.random.default_rng(seed)
    rows, resources = KINDS[base](rng, items, periods, utilisation)
    name = f"{kind}-{items}x{periods}-{seed}"
    document = {"name": name, "periods": periods, "resources": resources, "items": rows}
    for add_rules in additions:
        add_rules(rng, document)
    return Problem.from_dict(document)
