"""Steps that hand HiGHS the whole model, or a part of it with the other setups fixed."""

import math

import numpy as np

from lotdeap.core import clock
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import generator
from lotdeap.core.sparse import owners
from lotdeap.framework.operators.plans import plan_improvement
from lotdeap.framework.run import job_for
from lotdeap.solver.annealing.anneal import periods_around, trouble_by_period
from lotdeap.solver.exact.mip import optimise_setups
from lotdeap.solver.first_plans import prove_by_mip

WIDTHS = 3, 8  # Of a window of periods.
ORDERED_WIDTH = 2
PREPARING_SECONDS = 6e-5  # For each route and period. HiGHS cannot be stopped in that time.
BY_RESOURCE = 0.3  # The chance that the next item shares a resource, and no bill of materials.


def _related_items(problem: Problem, count: int) -> Array:
    """A random item's relatives in the bill of materials, then others on their resources.

    Members that share all their setup with their family count as one.
    """
    p, chosen = problem.plant, np.zeros(len(problem.items), bool)
    parent, user = (p.route_item[owners(start)] for start in (p.component_start, p.use_start))
    first = p.route_start[:-1]
    shared = np.where(problem.plant.needs_no_setup[first], p.family[first], -1)
    for _ in range(count):
        if chosen.all():
            break
        relatives = np.concatenate([p.component[chosen[parent]], parent[chosen[p.component]]])
        neighbours = user[np.isin(p.use_resource, p.use_resource[chosen[user]])]
        groups = [neighbours, np.arange(len(chosen))]
        if generator().random() >= BY_RESOURCE:
            groups.insert(0, relatives)
        candidates = next(group[~chosen[group]] for group in groups if not chosen[group].all())
        item = generator().choice(candidates.tolist())
        chosen[item] = True
        chosen |= (shared == shared[item]) & (shared >= 0)
    return chosen


def _free_part(plan: Plan, setups: int) -> Array:
    items, periods = plan.problem.shape
    width = min(periods, max(generator().randint(*WIDTHS), setups // items))
    if plan.problem.plant.order_matters.any():  # There each period is a tour to choose.
        width, setups = min(width, ORDERED_WIDTH), setups // ORDERED_WIDTH
    first, overload = generator().randint(0, periods - width), trouble_by_period(plan, generator())
    if overload.any():
        troubled = generator().choices(range(periods), overload.tolist())[0]
        first = max(troubled - generator().randrange(width), 0)
    routes_each = len(plan.route_lots) / items
    related = _related_items(plan.problem, math.ceil(setups // width / routes_each) or 1)
    return periods_around(plan, first + width // 2, width) & related[:, None]


@plan_improvement
def improve_fix_and_optimize(
    plan: Plan, setups: int = 60, nodes: int = 100, seconds: float | None = None
) -> Plan:
    """Let HiGHS choose about `setups` setups anew: related items in a window of periods.

    It stops after so many `nodes` of its search tree, or after `seconds`.
    """
    job, preparing = job_for(plan.problem), PREPARING_SECONDS * plan.route_lots.size
    deadline = job.deadline_in(seconds)
    if clock.expired(deadline) or clock.expired(job.deadline - preparing):
        return plan
    return optimise_setups(plan, _free_part(plan, setups), deadline, nodes)


@plan_improvement
def improve_mip(plan: Plan, nodes: int = 50, seconds: float | None = None) -> Plan:
    """Give HiGHS the whole model, starting from the plan, and offer the run its bound.

    It stops after `seconds`, or without those after so many `nodes` of its search tree.
    """
    job = job_for(plan.problem)
    return prove_by_mip(plan, job.deadline_in(seconds), None if seconds else nodes, job)
