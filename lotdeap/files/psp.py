"""The pigment sequencing files of CSPLib problem 058 (Houndji et al. 2014), as published."""

import re
from pathlib import Path

from lotdeap.core.checks import MAX_CELLS, MAX_PERIODS
from lotdeap.core.errors import printable, require
from lotdeap.core.problem import Problem, located_problem
from lotdeap.files.trigeiro import NumberLines

_MOST_ITEMS = 1_000


def looks_like(text: str) -> bool:
    return bool(re.match(r"\s*\d+[ \t]*[\r\n]\s*\d+[ \t]*[\r\n]", text[:1000]))


def read_problem(path: Path, text: str) -> Problem:
    lines = NumberLines(path, text)
    periods, items = (
        int(lines.take(f"the count of {what}", 1)[0]) for what in ("periods", "items")
    )
    fits = (
        1 <= items <= _MOST_ITEMS and 1 <= periods <= MAX_PERIODS and items * periods <= MAX_CELLS
    )
    limits = f"1 to {_MOST_ITEMS:,} items and 1 to {MAX_PERIODS:,} periods"
    require(fits, f"{path}: line {lines.number}: the limits are {limits}")
    names = [str(item + 1) for item in range(items)]
    demand = [lines.take(f"the demand of item {name}", periods) for name in names]
    holding = lines.take("the holding cost", 1, items)
    costs = [lines.take(f"the changeovers from item {name}", items) for name in names]
    changeovers = [
        {"from": before, "to": after, "cost": cost}
        for before, row in zip(names, costs, strict=True)
        for after, cost in zip(names, row, strict=True)
        if before != after
    ]
    rows = [
        {
            "name": name,
            "demand": demand[item],
            "holding_cost": holding[item % len(holding)],
            "whole_units": True,
            "uses": {"line": {"unit_time": 1}},
        }
        for item, name in enumerate(names)
    ]
    line = {"name": "line", "capacity": 1, "keeps_setup": True, "changeovers": changeovers}
    document = {
        "name": printable(path.stem),
        "periods": periods,
        "resources": [line],
        "items": rows,
    }
    return located_problem(document, lambda _: str(path))
