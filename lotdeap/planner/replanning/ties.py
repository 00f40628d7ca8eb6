"""Kept orders and a cost of changes, which tie the search to the plan that it starts from."""

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.errors import InputError
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, completed, marks_of, places_of, plan_of
from lotdeap.core.problem import Problem, with_tables
from lotdeap.core.wording import amount
from lotdeap.planner.replanning.obstacles import order_in_words


def kept_lots(start: Plan, periods: int) -> Array:
    """The orders of the first periods, and those that are marked in any."""
    kept = marks_of(start).kept.copy()
    kept[:, :periods] = start.route_lots[:, :periods]
    return kept


def _allowed(start: Plan, kept: Array) -> Array:
    """The least lots that hold the kept orders and obey the lot rules."""
    p = start.problem.plant
    step = np.where(p.lot_step > 0, p.lot_step, 1)[:, None]
    stepped = np.where(p.lot_step[:, None] > 0, np.ceil(kept / step - TOLERANCE) * step, kept)
    least = np.where(kept > 0, np.maximum(stepped, p.smallest_lot[:, None]), 0)
    if too_large := np.argwhere(least > p.largest_lot[:, None] * (1 + TOLERANCE)).tolist():
        raise InputError(
            *(
                f"the kept order for {order_in_words(start.problem, kept, route, t)} is above its "
                f"maximum lot of {amount(p.largest_lot[route])}"
                for route, t in too_large
            )
        )
    return least


def _with_lots(plan: Plan, problem: Problem, least: Array) -> Plan:
    if (plan.route_lots >= least * (1 - TOLERANCE)).all():
        return plan_of(problem, plan.route_lots, plan.choices)
    return completed(problem, np.maximum(plan.route_lots, least), places_of(plan))


def tied(start: Plan, kept: Array, change_cost: float) -> Plan:
    """The start, in a problem that holds its kept orders and prices any change from it."""
    prices = np.where(start.route_lots > 0, -change_cost, change_cost)
    prices[:, marks_of(start).covers :] = 0
    least = _allowed(start, kept)
    tables = {"kept_lot": least, "change_cost": prices.astype(float)}
    return _with_lots(start, with_tables(start.problem, tables), least)


def untied(plan: Plan, problem: Problem) -> Plan:
    """The reverse of `tied`. Even the plan nearest to feasible has the kept orders."""
    return _with_lots(plan, problem, plan.problem.plant.kept_lot)


def count_changes(start: Plan, plan: Plan) -> int:
    """The routes and periods that have a lot in only one of the two, as far as the start goes."""
    differs = (start.route_lots > 0) != (plan.route_lots > 0)
    return int(differs[:, : marks_of(start).covers].sum())
