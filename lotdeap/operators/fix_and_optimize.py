"""Steps that fix most setups and optimise the rest."""

import random

import numpy as np

from lotdeap.exact.mip import optimise_setups
from lotdeap.model.arrays import owners
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.operators.annealing import anneal, periods_around, with_best_lots
from lotdeap.operators.plans import plan_crossover, plan_improvement
from lotdeap.running.context import current
from lotdeap.runtime.jit import Array


def _related_items(problem: Problem, count: int) -> Array:
    """A random item's relatives in the bill of materials, then others on their resources."""
    p, chosen = problem.arrays, np.zeros(len(problem.items), bool)
    parent, user = owners(p.component_start), owners(p.use_start)
    while chosen.sum() < min(count, len(chosen)):
        relatives = np.concatenate([p.component[chosen[parent]], parent[chosen[p.component]]])
        neighbours = user[np.isin(p.use_resource, p.use_resource[chosen[user]])]
        groups = [relatives, neighbours, np.arange(len(chosen))][random.random() < 0.3 :]
        candidates = next(group[~chosen[group]] for group in groups if not chosen[group].all())
        chosen[random.choice(candidates.tolist())] = True
    return chosen


@plan_improvement
def improve_fix_and_optimize(plan: Plan, setups: int = 60, nodes: int = 100) -> Plan:
    """Let HiGHS choose about `setups` setups anew: related items in a window of periods."""
    items, periods = plan.problem.shape
    width = min(periods, max(random.randint(3, 8), setups // items))
    free = periods_around(plan, random.randint(0, periods - width) + width // 2, width)
    free &= _related_items(plan.problem, max(setups // width, 1))[:, None]
    return optimise_setups(plan, free, current().step_deadline(), nodes)


@plan_crossover
def cross_agreement(
    first: Plan, second: Plan, nodes: int | None = None, sweeps: float = 300
) -> tuple[Plan, Plan]:
    """Keep the setups on which both plans agree, and optimise the rest for the first child.

    They are annealed, or with `nodes` solved by HiGHS. The second parent is left as it is.
    """
    disputed = first.setups != second.setups
    if nodes is not None and disputed.any():
        start = better(first, second)
        return optimise_setups(start, disputed, current().step_deadline(), nodes), second
    return with_best_lots(anneal(first, disputed, sweeps, random.uniform(0.2, 0.6)), first), second


@plan_crossover
def cross_splice(first: Plan, second: Plan, sweeps: float = 300) -> tuple[Plan, Plan]:
    """Join one plan's early periods to the other's late ones, and anneal around the seam.

    That is the first child. The second parent is left as it is.
    """
    periods = first.problem.shape[1]
    # A seam holds best where the plans have like stock.
    mismatch = (abs(first.stock - second.stock) * first.problem.arrays.holding_cost).sum(axis=0)
    seam = 1 + min(random.choices(range(max(periods - 1, 1)), k=2), key=mismatch.__getitem__)
    early, late = (first, second) if random.random() < 0.5 else (second, first)
    joined = Plan(first.problem, np.hstack([early.production[:, :seam], late.production[:, seam:]]))
    child = anneal(joined, periods_around(first, seam, 6), sweeps, random.uniform(0.15, 0.6))
    return with_best_lots(child, first), second
