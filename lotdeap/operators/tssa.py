"""TSSA as a memetic step."""

from lotdeap.model.plan import Plan
from lotdeap.model.problem import refuse_rules
from lotdeap.operators.plans import plan_improvement
from lotdeap.search.context import current
from lotdeap.search.tssa import tssa_lots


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
    """
    refuse_rules(plan.problem, "improve_tssa", "improve_anneal")
    lots = tssa_lots(plan, moves, stay_feasible, tabu, temperature, skip_idle, current().deadline)
    return Plan(plan.problem, lots)
