"""LPs that set a plan's lots, and rid it of overload."""

import math

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better, completed, open_setups, places_of
from lotdeap.core.scales import typical_needs
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.formulation import Formulation, formulate, textbook
from lotdeap.solver.exact.limits import lot_limits
from lotdeap.solver.exact.solutions import (
    as_solved,
    fixing_setups,
    plan_from,
    pricing_overload,
    rough_cost,
    start_values,
)

_ROUNDING_MIP = {**highs.WITHOUT_HEURISTICS, "mip_heuristic_run_rens": True, "mip_rel_gap": 1e-6}
_ROUNDING_NODES, _DIAGNOSIS_NODES = 50, 200
GRACE_SECONDS = 0.2  # For the LP that turns a solution into a plan.
_OPENING_ROUNDS = 4
_SMALL_LOT = 0.2  # Of the need of one period.
_NEGLIGIBLE_OVERTIME = 3e-5  # Of the cost.


def _for_orders_of(plan: Plan) -> Formulation:
    problem = plan.problem
    return (
        formulate(problem, True, orders_of=plan)
        if problem.lines
        else textbook(problem, elastic=True)
    )


def lots_by_lp(plan: Plan, setups: Array | None = None, deadline: float = math.inf) -> Plan | None:
    """The best lots for a plan's setups, or for these by route, with the least overload."""
    problem, p = plan.problem, plan.problem.plant
    model = _for_orders_of(plan)
    setups = open_setups(plan) if setups is None else setups
    is_free = (p.line >= 0) & (p.min_lot == 0) & (p.family < 0)
    program = fixing_setups(model, setups, np.zeros_like(setups), is_free)
    is_counted = np.zeros(len(program.integer), np.int32)
    is_counted[model.lots] = program.integer[model.lots]
    program = pricing_overload(problem, model, program._replace(integer=is_counted))
    objective = rough_cost(problem, plan)

    def solved() -> Plan | None:
        outcome = highs.run(program, objective, deadline, _ROUNDING_NODES, None, _ROUNDING_MIP)
        if (values := outcome.columns) is None:
            return None
        values[model.setups] = 1
        return plan_from(problem, model, values, plan)

    found = solved()
    if found and not found.feasible and plan.feasible and (setups >= open_setups(plan)).all():
        program.upper[model.overload] = 0  # It was cheaper than a very dear route or backlog.
        return solved() or found
    return found


def with_more_setups(plan: Plan, deadline: float) -> Plan:
    """Open the setups that an LP wants against overload and overtime, if that gives a better plan.

    The LP may use closed setups, at a price for each unit that stands in for their cost.
    """
    problem, p, best = plan.problem, plan.problem.plant, plan
    small_lot = _SMALL_LOT * typical_needs(problem)[p.route_item]
    setup_cost = problem.plant.setup_cost + np.vstack([p.family_cost, 0 * plan.stock[:1]])[p.family]
    for _ in range(_OPENING_ROUNDS):
        if plan.feasible and plan.costs["overtime"] <= _NEGLIGIBLE_OVERTIME * plan.cost:
            break
        model, is_open = _for_orders_of(plan), open_setups(plan)
        program = fixing_setups(model, is_open, ~is_open, np.zeros(len(is_open), bool))
        program.upper[model.setups], program.integer[:] = 1, 0
        program.upper[model.lots] = lot_limits(problem).lots / program.unit[model.lots]
        program = pricing_overload(problem, model, program)
        objective = rough_cost(problem, plan)
        price = (setup_cost + objective / is_open.size) / small_lot
        program.cost[model.lots] += np.where(is_open, 0, price * program.unit[model.lots])
        values = highs.run(program, objective, deadline).columns
        if values is None:
            break
        values[model.setups] = 1
        lots = as_solved(problem, model, values, plan).route_lots
        if not (lots > 0)[~is_open].any():
            break
        plan = completed(problem, lots, places_of(plan))
        plan = lots_by_lp(plan, None, deadline) or plan
        best = better(best, plan)
    return best


def least_overloaded(start: Plan, deadline: float) -> Plan | None:
    """The plan found that needs the least extra capacity, whatever it costs."""
    model = textbook(start.problem, elastic=True)
    cost, unit = np.zeros(len(model.program.cost)), model.program.unit[model.overload]
    cost[model.overload] = unit / unit.max(initial=1e-99)
    program = model.program._replace(cost=cost)
    values = highs.run(program, 0.0, deadline, _DIAGNOSIS_NODES, start_values(model, start)).columns
    if values is None:
        return None
    found = plan_from(start.problem, model, values)
    return better(lots_by_lp(found, None, deadline + GRACE_SECONDS), found)
