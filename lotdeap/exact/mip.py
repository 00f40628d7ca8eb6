"""The whole model, or a part of it, solved in HiGHS."""

import math
from collections.abc import Callable

import numpy as np

from lotdeap.exact import highs
from lotdeap.exact.formulation import (
    Formulation,
    elastic_textbook,
    formulate,
    largest_lots,
    textbook,
)
from lotdeap.model.arrays import ITEM_SERIES, Arrays, owners
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem, default_penalty, least_lots
from lotdeap.model.repair import repaired
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array

_SUB_MIP = {**highs.WITHOUT_HEURISTICS, "mip_rel_gap": 1e-5, "mip_pscost_minreliable": 0}
_WHOLE_MODEL_CELLS = 2_500  # In larger problems, a sub-MIP leaves the other items' lots alone.


def _lots(model: Formulation, columns: Array) -> Array:
    return np.where(columns[model.setups] > 0.5, np.maximum(columns[model.lots], 0), 0)


def _plan(problem: Problem, model: Formulation, columns: Array) -> Plan:
    return Plan(problem, repaired(problem, _lots(model, columns)))


def _fixing(model: Formulation, setups: Array, free: Array) -> Formulation:
    lower, upper, integer = model.lower.copy(), model.upper.copy(), model.integer.copy()
    lower[model.setups], upper[model.setups] = setups & ~free, setups | free
    upper[model.lots[~setups & ~free]] = 0
    integer[model.setups] = free
    return model._replace(lower=lower, upper=upper, integer=integer)


def _without_integers(model: Formulation, columns: Array) -> Formulation:
    """The LP that is left when the integer columns keep these values."""
    lower, upper = (np.where(model.integer, columns.round(), b) for b in (model.lower, model.upper))
    return model._replace(lower=lower, upper=upper, integer=0 * model.integer)


def _pricing_overload(problem: Problem, model: Formulation) -> Formulation:
    cost = model.cost.copy()
    price = 100 * default_penalty(problem).overload
    cost[model.overload] += price * model.unit[model.overload] / model.cost_unit
    return model._replace(cost=cost)


def _recovered(problem: Problem, model: Formulation, columns: Array, deadline: float) -> Plan:
    """The plan of columns that the repair spoils.

    They lean on HiGHS's tolerance, or hold a surplus that costs nothing and is dear to cut.
    """
    deadline = max(deadline, clock.now() + 0.2)
    exact = highs.run(_without_integers(model, columns), deadline).columns
    plan = Plan(problem, _lots(model, columns if exact is None else exact))
    return better(lots_by_lp(problem, columns[model.setups] > 0.5, deadline), plan)


def solve_whole(
    problem: Problem,
    deadline: float = math.inf,
    nodes: int | None = None,
    start: Plan | None = None,
    strong: bool = False,
    on_plan: Callable[[Plan], None] | None = None,
) -> tuple[Plan | None, float]:
    """The best plan found and a proven bound, which is infinite if there is no plan at all."""
    model = textbook(problem)
    if strong:
        model = formulate(problem.arrays, least_lots(problem), largest_lots(problem), strong=True)
    started = start is not None and start.feasible
    outcome = highs.run(
        model,
        deadline,
        nodes,
        start.setups if start and started else None,
        highs.WITHOUT_HEURISTICS if started else None,
        (lambda columns: on_plan(_plan(problem, model, columns))) if on_plan else None,
    )
    if outcome.columns is None:
        return None, outcome.bound
    plan = _plan(problem, model, outcome.columns)
    claimed = outcome.columns / model.unit @ model.cost * model.cost_unit
    if not plan.feasible or plan.cost > claimed * (1 + 1e-7):
        plan = better(plan, _recovered(problem, model, outcome.columns, deadline))
    return plan, outcome.bound


def lots_by_lp(problem: Problem, setups: Array, deadline: float = math.inf) -> Plan | None:
    """The best lots for these setups, with as little overload as they allow."""
    model = _fixing(elastic_textbook(problem), setups, np.zeros_like(setups))
    options = {**highs.WITHOUT_HEURISTICS, "mip_heuristic_run_rens": True, "mip_rel_gap": 1e-6}
    columns = highs.run(_pricing_overload(problem, model), deadline, 50, None, options).columns
    return None if columns is None else _plan(problem, model, columns)


def _part(plan: Plan, items: Array) -> tuple[Arrays, Array]:
    """The model of some items, among the others' fixed lots. Their components come along, idle."""
    p, lots = plan.problem.arrays, plan.production
    periods, parent, user = lots.shape[1], owners(p.component_start), owners(p.use_start)
    lines, uses = items[parent], items[user]
    included = items.copy()
    included[p.component[lines]] = True
    demand, receipts, capacity = p.demand.copy(), p.receipts.copy(), p.capacity - plan.load
    others = ~lines & included[p.component]
    np.add.at(
        demand, p.component[others], p.component_quantity[others, None] * lots[parent[others]]
    )
    for item in np.flatnonzero(included & ~items):
        receipts[item] += np.pad(lots[item], (min(p.lead_time[item], periods), 0))[:periods]
    own_load = p.unit_time[uses] * lots[user[uses]] + p.setup_time[uses] * plan.setups[user[uses]]
    np.add.at(capacity, p.use_resource[uses], own_load)
    p = p._replace(demand=demand, receipts=receipts, capacity=capacity)
    by_item = (*ITEM_SERIES, "initial_stock", "lead_time", "whole_units")
    boundaries = np.append(np.flatnonzero(included), len(items))
    part = p._replace(
        **{field: getattr(p, field)[included] for field in by_item},
        **{f: getattr(p, f)[uses] for f in ("use_resource", "unit_time", "setup_time")},
        use_start=np.searchsorted(user[uses], boundaries),
        component_start=np.searchsorted(parent[lines], boundaries),
        component=(included.cumsum() - 1)[p.component[lines]],
        component_quantity=p.component_quantity[lines],
    )
    return part, included


def optimise_setups(plan: Plan, free: Array, deadline: float, nodes: int) -> Plan:
    """The best plan found that differs from `plan` only in the `free` setups, and in its lots."""
    problem, elastic = plan.problem, not plan.feasible
    items = included = np.ones(len(free), bool)
    model = elastic_textbook(problem) if free.size <= _WHOLE_MODEL_CELLS and elastic else None
    if free.size > _WHOLE_MODEL_CELLS:
        items = free.sum(axis=1) > 0
        part, included = _part(plan, items)
        largest = (largest_lots(problem) * items[:, None])[included]
        model = formulate(part, least_lots(problem)[included], largest, elastic)
    setups = (plan.setups & items[:, None])[included]
    model = _fixing(model or textbook(problem), setups, free[included])
    model = _pricing_overload(problem, model) if elastic else model
    columns = highs.run(model, deadline, nodes, setups, _SUB_MIP).columns
    if columns is None:
        return plan
    lots = plan.production.copy()
    lots[items] = _lots(model, columns)[items[included]]
    return better(plan, Plan(problem, repaired(problem, lots)))


def least_overloaded(start: Plan, deadline: float) -> Plan | None:
    """The plan found that needs the least extra capacity, whatever it costs."""
    model = elastic_textbook(start.problem)
    cost = np.zeros(len(model.cost))
    cost[model.overload] = model.unit[model.overload] / model.unit[model.overload].max(
        initial=1e-99
    )
    columns = highs.run(model._replace(cost=cost), deadline, 200, start.setups).columns
    if columns is None:
        return None
    found = _plan(start.problem, model, columns)
    return better(lots_by_lp(start.problem, found.setups, deadline + 0.1), found)
