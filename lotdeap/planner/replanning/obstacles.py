"""Which firm or kept orders cannot be made any more, and what each of them lacks."""

from collections.abc import Iterator

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.violations import Violation, route_labels
from lotdeap.core.wording import amount, listed

_LOT_RULES = ("fraction", "min_lot", "max_lot", "lot_multiple")


def order_in_words(problem: Problem, lots: Array, route: int, t: int) -> str:
    return f"{amount(lots[route, t])} of {route_labels(problem)[route]} in {problem.periods[t]}"


def _fault_and_routes(problem: Problem, violation: Violation) -> tuple[str, Array]:
    """What is wrong with an order on any of these routes, by this violation."""
    p, (kind, name, period, size) = problem.plant, violation
    if kind == "shortage":
        users = p.part_route[p.component == problem.items.index(name)]
        return f"{amount(size)} of {name} are lacking", users
    if kind == "overload":
        users = p.use_route[p.use_resource == problem.resources.index(name)]
        return f"{amount(size)} of time on {name} is lacking", users
    if kind == "max_stock":
        makers = np.flatnonzero(p.route_item == problem.items.index(name))
        return f"room for {amount(size)} is lacking in {period}, by its max_stock", makers
    routes = [route_labels(problem).index(name)] if kind in _LOT_RULES else []
    return f"the lot breaks its rule {kind.replace('fraction', 'whole_units')}", np.array(
        routes, int
    )


def obstacles(plan: Plan, held: Array, firm: int) -> Iterator[str]:
    """A sentence for each violation that the `held` lots have a part in."""
    problem, told = plan.problem, set[tuple[str, str]]()
    for violation in (one for one in plan.violations if one.period is not None):
        t, (fault, routes) = (
            problem.periods.index(violation.period or ""),
            _fault_and_routes(problem, violation),
        )
        lasts = violation.kind in ("shortage", "max_stock")
        if lasts and violation[:2] in told:
            continue
        orders = [
            (r, u) for u in reversed(range(0 if lasts else t, t + 1)) for r in routes if held[r, u]
        ]
        if orders:
            latest = orders[0][1]
            names = listed([order_in_words(problem, held, r, u) for r, u in orders if u == latest])
            kind = "firm" if latest < firm else "kept"
            yield f"The {kind} order for {names} cannot be made: {fault}."
        elif violation.kind == "shortage" and t < firm:
            yield f"{violation}, and firm periods take no new order. With --keep they would."
        told.add(violation[:2])
