"""Annealing as a memetic step. Temperatures and prices follow the problem's own scale.

Each operator draws `sweeps` moves for each free setup. With `seconds` it takes that long instead.
"""

import numpy as np

from lotdeap.exact.flow import fits_flow
from lotdeap.model.plan import Plan
from lotdeap.operators.plans import plan_improvement, plan_mutation
from lotdeap.runtime.randomness import generator
from lotdeap.search.annealing import Effort, anneal, periods_around, trouble_by_period
from lotdeap.search.context import current
from lotdeap.search.pace import CASCADE, sweep_seconds

WINDOW_WIDTHS = 3, 10
WINDOW_HEAT = 0.4, 1.0
REPAIR_HEAT = 1.0, 6.0  # On the flow, a last overload can take several changes at once to clear.
# The default step. Its moves are capped, so that a call takes a few seconds at most.
BRIEF_SWEEPS, BRIEF_MOVES = 30, 20_000
LONG_SWEEPS, LONG_SWEEPS_PER_CELL, LONG_MOVES, LONG_TIME_SHARE = 1_000, 5, 3_000_000, 0.7


@plan_improvement
def improve_anneal(
    plan: Plan,
    sweeps: float | None = 200,
    heat: float = 1.0,
    seconds: float | None = None,
    general: bool = False,
) -> Plan:
    """Anneal the whole plan, under every rule. `heat` scales the first temperature.

    With neither `sweeps` nor `seconds` it takes all the time that the run has left. With `general`
    it uses the general engine even where a special one suits the problem.
    """
    everywhere = np.ones(plan.problem.shape, bool)
    return anneal(plan, everywhere, Effort(sweeps, seconds), heat, general=general)


def _window(plan: Plan, effort: Effort) -> Plan:
    width, overload = generator().randint(*WINDOW_WIDTHS), trouble_by_period(plan)
    centre, heat = generator().randrange(len(overload)), generator().uniform(*WINDOW_HEAT)
    if overload.any():
        centre = max(generator().choices(range(len(overload)), overload.tolist())[0], width // 2)
        heat = generator().uniform(*REPAIR_HEAT) if fits_flow(plan.problem) else heat
    return anneal(plan, periods_around(plan, centre, width), effort, heat, plan)


@plan_improvement
def improve_window(plan: Plan, sweeps: float = 300, seconds: float | None = None) -> Plan:
    """Reheat and anneal a random window of periods, at an overload if there is one."""
    return _window(plan, Effort(sweeps, seconds))


@plan_mutation
def mutate_reheat(plan: Plan, sweeps: float = 500, seconds: float | None = None) -> Plan:
    """`improve_anneal`, whose result stands even if it is worse: a new, good starting point."""
    return anneal(plan, np.ones(plan.problem.shape, bool), Effort(sweeps, seconds), 1.0)


@plan_improvement
def improve_mixed(plan: Plan, long_share: float = 0.05) -> Plan:
    """The default memetic step: mostly a brief window, and in this share of calls a long annealing.

    Many short annealings end far above one long one, so the long ones get most of the time. Under a
    time limit, the first call is a long one.
    """
    problem, cells, run = plan.problem, plan.route_lots.size, current()
    is_first = bool(run.time_limit and long_share and not run.memory.get("long annealings"))
    if generator().random() >= long_share and not is_first:
        return _window(plan, Effort(min(BRIEF_SWEEPS, BRIEF_MOVES / cells)))
    sweeps = min(LONG_SWEEPS, LONG_SWEEPS_PER_CELL * cells)
    moves = LONG_MOVES / (CASCADE if len(problem.plant.component) else 1)
    effort = Effort(min(sweeps, moves / cells))
    if run.time_limit:
        run.memory["long annealings"] = 1
        longest = LONG_TIME_SHARE * run.time_limit * run.core_share
        effort = Effort(seconds=min(sweeps * sweep_seconds(problem), longest))
    return anneal(plan, np.ones(problem.shape, bool), effort, 1.0)
