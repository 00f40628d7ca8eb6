"""A plan's broken rules, in the planner's words."""

from typing import NamedTuple

import numpy as np

from lotdeap.core import cost
from lotdeap.core.kernels.jit import Array
from lotdeap.core.problem import Problem

_WORDS = {
    "shortage": "is short by",
    "overload": "is overloaded by",
    "fraction": "comes in whole units, but has a lot of",
    "constraint": "is exceeded by",
    "max_stock": "is above its max_stock by",
    "backlog": "has more backlog than is allowed, by",
    "lost_sales": "has more lost sales than are allowed, by",
    "min_lot": "is below its min_lot, with a lot of",
    "max_lot": "is above its max_lot, with a lot of",
    "lot_multiple": "is off its lot_multiple, with a lot of",
    "no_setup": "has no setup on its line for a lot of",
    "setup_twice": "is set up twice on its line, for a lot of",
}
_LOT_FAULTS = {
    "fraction": cost.FRACTION,
    "min_lot": cost.TOO_SMALL,
    "max_lot": cost.TOO_LARGE,
    "lot_multiple": cost.OFF_MULTIPLE,
    "no_setup": cost.NOT_SET_UP,
    "setup_twice": cost.SET_UP_TWICE,
}


class Violation(NamedTuple):
    """One broken rule: of the item, route or resource `name`, in a `period`, by an `amount`.

    `kind` is "shortage", "overload", "fraction", "constraint", "max_stock", "backlog",
    "lost_sales", "min_lot", "max_lot", "lot_multiple", "no_setup" or "setup_twice".
    """

    kind: str
    name: str
    period: str | None
    amount: float

    def __str__(self) -> str:
        when = "" if self.period is None else f" in period {self.period}"
        return f"{self.name} {_WORDS[self.kind]} {self.amount:,.8g}{when}"


def route_labels(problem: Problem) -> list[str]:
    """Each route as its item, with its own name if it has one."""
    return [
        f"{item} ({route})" if route else item
        for item, routes in zip(problem.items, problem.routes, strict=True)
        for route in routes or [""]
    ]


def violations_in(problem: Problem, lots: Array, ledger: cost.Ledger) -> list[Violation]:
    found = [
        Violation(kind, names[row], problem.periods[t], float(amounts[row, t]))
        for kind, names, amounts in (
            ("shortage", problem.items, ledger.shortage),
            ("overload", problem.resources, ledger.overload),
            ("max_stock", problem.items, ledger.overstock),
            ("backlog", problem.items, ledger.wrong_backlog),
            ("lost_sales", problem.items, ledger.wrong_loss),
        )
        for row, t in np.argwhere(amounts)
    ]
    routes = route_labels(problem) if ledger.lot_faults.any() else []
    return found + [
        Violation(kind, routes[route], problem.periods[t], float(lots[route, t]))
        for kind, bit in _LOT_FAULTS.items()
        for route, t in np.argwhere(ledger.lot_faults & bit)
    ]
