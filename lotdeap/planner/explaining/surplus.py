"""What is made although nothing needs it, why, and what to change."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.plan import Plan
from lotdeap.core.scales import arrival_periods, lot_cost
from lotdeap.core.sparse import sum_by
from lotdeap.core.wording import listed
from lotdeap.planner.explaining.pegging import LEFT_OVER, Pegs, pegs_of

USES_UP, NO_ROOM, LOT_RULE, DECIDED = "uses up parts", "no room for parts", "lot rule", "decided so"


class Surplus(NamedTuple):
    """So much of an item's lots serves no need."""

    item: str
    quantity: float
    cause: str
    why: str


def _cause(plan: Plan, pegs: Pegs, quantity: float) -> tuple[str, str]:
    problem, p = plan.problem, plan.problem.plant
    largest = np.where(pegs.user == LEFT_OVER, pegs.quantity, 0).argmax()
    route, t = pegs.route[largest], pegs.start[largest]
    parts = p.component[p.component_start[route] : p.component_start[route + 1]]
    lot, step, arrives = plan.route_lots[route, t], p.lot_step[route], p.yields[route]
    is_smallest = lot <= p.smallest_lot[route] * (1 + TOLERANCE) and quantity < lot * arrives
    if is_smallest or quantity < step * arrives:
        rule = "min_lot" if is_smallest and p.min_lot[route] else "lot_multiple or whole_units"
        return LOT_RULE, f"Its last lot is rounded up. To avoid that, change its {rule}."
    if lot_cost(problem)[route, t] < 0:
        names = listed([problem.items[part] for part in parts[p.holding_cost[parts].any(axis=1)]])
        return USES_UP, (
            f"It is made only to use up {names}, since it is cheaper to hold than its parts. Give "
            "it a holding cost above its parts', as holding_cost=25% of true unit costs does."
        )
    if (cramped := parts[p.is_cramped[parts]]).size:
        names = listed([problem.items[part] for part in cramped])
        return (
            NO_ROOM,
            f"It uses up {names}, whose stock is limited. Raise that limit, or cut the receipts.",
        )
    return DECIDED, (
        "No cost or rule asks for it. If the order is firm, kept or spared by a cost of changes, "
        "free it. If not, search for longer."
    )


def surplus_of(plan: Plan) -> list[Surplus]:
    """The largest first, and what a lot rule rounds up last."""
    p, found = plan.problem.plant, []
    too_late = np.where(arrival_periods(p) == p.periods, plan.route_lots, 0).sum(axis=1)
    spare = (
        plan.stock[:, -1] - p.safety_stock[:, -1] + sum_by(p.route_item, len(p.demand), too_late)
    )
    made = plan.production.sum(axis=1)
    for item in np.flatnonzero((made > 0) & (spare > TOLERANCE * made)).tolist():
        pegs = pegs_of(plan, item, np.flatnonzero(p.component == item))
        quantity = float(pegs.quantity[pegs.user == LEFT_OVER].sum())
        # What once was safety stock has served a need.
        if (
            quantity
            > TOLERANCE * made[item] + p.safety_stock[item].max() - p.safety_stock[item, -1]
        ):
            found.append(Surplus(plan.problem.items[item], quantity, *_cause(plan, pegs, quantity)))
    return sorted(found, key=lambda one: (one.cause == LOT_RULE, -one.quantity))
