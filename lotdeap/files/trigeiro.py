"""The benchmark files of Trigeiro, Thomas and McClain (1989), as published."""

import re
from pathlib import Path

import numpy as np

from lotdeap.core.checks import MAX_CELLS, MAX_ITEMS, MAX_PERIODS, number_fault
from lotdeap.core.errors import InputError, printable, quoted, require
from lotdeap.core.problem import Problem, located_problem

_BLOCK = 15  # Columns of demand, after which the F and G files go on in further lines.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def looks_like(text: str) -> bool:
    return bool(re.match(r"\s*\d+\.?[ \t]+\d+\.?[ \t]*([\r\n]|$)", text[:1000]))


class NumberLines:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.number = path, 0
        lines = enumerate(text.splitlines(), 1)
        self.rest = ((number, line.split()) for number, line in lines if line.strip())

    def take(self, what: str, *counts: int) -> list[float]:
        self.number, words = next(self.rest, (self.number + 1, []))
        place = f"{self.path}: line {self.number}"
        require(bool(words), f"{place}: the file ends before {what}; is it cut off?")
        for word in words:
            if fault := number_fault(float(word) if _NUMBER.fullmatch(word) else word):
                raise InputError(f"{place}: in {what}: {fault}")
        require(
            len(words) in counts, f"{place}: {what} takes {counts[0]} numbers, not {len(words)}"
        )
        return [float(word) for word in words]

    def expect_end(self) -> None:
        number, words = next(self.rest, (0, ["legend"]))
        cause = f"more numbers than the first line announces: {quoted(' '.join(words))}"
        require(not all(map(_NUMBER.fullmatch, words)), f"{self.path}: line {number}: {cause}")


def read_problem(path: Path, text: str) -> Problem:
    lines = NumberLines(path, text)
    sizes = lines.take("the counts of items and periods", 2)
    items, periods = int(sizes[0]), int(sizes[1])
    fits = 1 <= items <= MAX_ITEMS and 1 <= periods <= MAX_PERIODS and items * periods <= MAX_CELLS
    limits = f"1 to {MAX_ITEMS:,} items, 1 to {MAX_PERIODS:,} periods and {MAX_CELLS:,} cells"
    require(fits, f"{path}: line {lines.number}: the limits are {limits}")
    lines.take("the count of resources", 1)
    (capacity,) = lines.take("the capacity", 1)
    costs = [lines.take(f"the times and costs of item {item + 1}", 4) for item in range(items)]
    blocks: list[list[list[float]]] = []
    left = items
    while left:
        first = lines.take("the demand of period 1", left, min(left, _BLOCK))
        others = [
            lines.take(f"the demand of period {t + 1}", len(first)) for t in range(1, periods)
        ]
        blocks.append([first, *others])
        left -= len(first)
    lines.expect_end()
    rows = [
        {
            "name": str(item + 1),
            "demand": demand,
            "setup_cost": setup_cost,
            "holding_cost": holding_cost,
            "uses": {"machine": {"unit_time": unit_time, "setup_time": setup_time}},
        }
        for item, ((unit_time, holding_cost, setup_time, setup_cost), demand) in enumerate(
            zip(costs, np.hstack(blocks).T, strict=True)
        )
    ]
    resources = [{"name": "machine", "capacity": capacity}]
    document = {
        "name": printable(path.stem),
        "periods": periods,
        "resources": resources,
        "items": rows,
    }
    return located_problem(document, lambda _: str(path))
