"""What more capacity would save. Each figure is that of a plan, so it can really be had."""

import copy
from typing import NamedTuple

import numpy as np

from lotdeap.exact.mip import lots_by_lp, solve_whole, whole_model_size
from lotdeap.model.cost import TOLERANCE
from lotdeap.model.plan import Plan, better, plan_of
from lotdeap.model.problem import Problem
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array

MORE = 0.1  # Of a resource's capacity, in each period.
FULL = 0.98  # Of its capacity.
_SOLVED_SIZE, _LP_SIZE = 60, 15_000  # In setups and changeovers.
_SECONDS_IN_ALL = 3.0
_SOLVED = "solved again with 10% more, to a proven optimum"
_RESOLVED = "at least: the lots were sized again with 10% more, with the plan's setups"
_SAME_LOTS = "at least: the overtime that 10% more would replace, with the plan's lots"


class Worth(NamedTuple):
    """What 10% more of a resource would save, and the `extra` time that it takes in `periods`."""

    resource: str
    saving: float
    extra: float
    periods: tuple[str, ...]
    method: str


def full_periods(plan: Plan) -> Array:
    """By resource and period."""
    return (plan.load > 0) & (plan.load >= FULL * plan.problem.plant.capacity)


def widened(problem: Problem, resource: int) -> Problem:
    wider, capacity = copy.copy(problem), problem.plant.capacity.copy()
    capacity[resource] *= 1 + MORE
    wider.tables = problem.tables | {"capacity": capacity}
    return wider


def _optimum(plan: Plan, deadline: float) -> Plan | None:
    best, bound = solve_whole(plan.problem, deadline, start=plan)
    is_proven = best is not None and best.feasible and best.cost <= bound * (1 + TOLERANCE)
    return best if is_proven else None


def _resized(plan: Plan, deadline: float) -> Plan | None:
    found = lots_by_lp(plan, deadline=deadline)
    return None if found is None or clock.expired(deadline) else better(plan, found)


def _worth(plan: Plan, resource: int, without: Plan, with_more: Plan, method: str) -> Worth:
    p, problem = plan.problem.plant, plan.problem
    saving = without.cost - with_more.cost
    if saving <= TOLERANCE * without.cost / p.demand.size:
        return Worth(problem.resources[resource], 0.0, 0.0, (), method)
    used = np.clip(with_more.load[resource] - p.capacity[resource], 0, MORE * p.capacity[resource])
    periods = tuple(problem.periods[t] for t in np.flatnonzero(used > TOLERANCE * used.max()))
    return Worth(problem.resources[resource], saving, float(used.sum()), periods, method)


def _by_overtime(plan: Plan, resource: int) -> Worth:
    p, problem = plan.problem.plant, plan.problem
    used = np.minimum(plan.overtime[resource], MORE * p.capacity[resource])
    used[used * p.overtime_cost[resource] <= TOLERANCE * plan.cost / p.demand.size] = 0
    periods = tuple(problem.periods[t] for t in np.flatnonzero(used))
    saving = float(used @ p.overtime_cost[resource])
    return Worth(problem.resources[resource], saving, float(used.sum()), periods, _SAME_LOTS)


def worth_of_capacity(plan: Plan) -> list[Worth]:
    """The best method that the size allows. The fullest resources get its time first.

    The plan without more capacity gets the same treatment, so that no other gain is counted.
    """
    problem, found = plan.problem, {}
    if not plan.feasible:
        return []
    fullness, deadline = full_periods(plan).sum(axis=1), clock.now() + _SECONDS_IN_ALL
    can_be_solved = whole_model_size(problem) <= _SOLVED_SIZE
    methods = [(_optimum, _SOLVED, deadline - _SECONDS_IN_ALL / 4)] if can_be_solved else []
    methods += [(_resized, _RESOLVED, deadline)] if plan.route_lots.size <= _LP_SIZE else []
    for improved, method, ends in methods if problem.resources else ():
        without = improved(plan, ends)
        for resource in np.argsort(-fullness, kind="stable").tolist():
            if without is not None and resource not in found and not clock.expired(ends):
                start = plan_of(widened(problem, resource), without.route_lots, without.choices)
                if (with_more := improved(start, ends)) is not None:
                    found[resource] = _worth(plan, resource, without, with_more, method)
    return [found.get(k) or _by_overtime(plan, k) for k in range(len(problem.resources))]
