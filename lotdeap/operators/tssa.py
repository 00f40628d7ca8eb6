"""TSSA as a memetic step."""

from lotdeap.model.plan import Plan
from lotdeap.operators.plans import plan_improvement
from lotdeap.search.context import current
from lotdeap.search.tssa.control import new_control
from lotdeap.search.tssa.every_rule import tssa_under_rules
from lotdeap.search.tssa.papers_model import tssa_on_papers_model


@plan_improvement
def improve_tssa(
    plan: Plan,
    moves: int = 20_000,
    stay_feasible: bool = False,
    tabu: bool = True,
    temperature: float = 1.0,
    skip_idle: bool = False,
) -> Plan:
    """TSSA, which shifts amounts between neighbouring periods.

    With `stay_feasible` it is TSSA*, which never adds overload; without `tabu` as well, PSA.
    `temperature` is relative to the plan's cost: the paper's 1 starts with a random walk.
    `skip_idle` goes beyond the paper: a move may pass the periods in which the item is not made.
    Under the rules of version 2 an amount may also change its route, components follow it, and the
    temperature is relative to the cost of one route and period.
    """
    if plan.problem.shape[1] < 2 and not plan.problem.used_rules:
        return plan
    search = new_control(plan, stay_feasible, tabu, temperature, skip_idle)
    walk = tssa_under_rules if plan.problem.used_rules else tssa_on_papers_model
    return walk(plan, search, moves, current().deadline)
