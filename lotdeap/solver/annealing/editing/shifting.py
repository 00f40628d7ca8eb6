"""Xie and Dong's shifting of overload to earlier periods, extended to every rule."""

import numpy as np

from lotdeap.core.cost import NOISE
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.solver.annealing.editing.editor import (
    MOVE,
    Editor,
    edit,
    edited_plan,
    editor_on,
    keep_edits,
    undo_edits,
)
from lotdeap.solver.annealing.moves.transfers import unit_time_on
from lotdeap.solver.annealing.schedule.state import Schedule
from lotdeap.solver.construction.cutting import cut_to_fit


@helper
def _earlier(s: Schedule, route: int, t: int, to_previous_setup: bool) -> int:
    earlier = t - 1
    while to_previous_setup and earlier >= 0 and s.lot[route, earlier] == 0:
        earlier -= 1
    return earlier if earlier >= 0 else t - 1


@helper
def _shift_overload(e: Editor, k: int, t: int, limit: float, to_previous_setup: bool) -> None:
    p, s = e._plant, e._schedule
    for user in range(p.user_start[k + 1] - 1, p.user_start[k] - 1, -1):
        route, excess = p.user_route[user], s.load[k, t] - limit
        if excess <= NOISE * limit:
            return
        if s.lot[route, t] == 0:
            continue
        amount = excess / (unit_time_on(p, route, k, t) * p.yields[route])
        if p.lot_step[route] > 0:
            amount = np.ceil(amount / p.lot_step[route]) * p.lot_step[route]
        if s.lot[route, t] - amount < p.smallest_lot[route]:
            amount = s.lot[route, t]
        faults = e.faults
        edit(e, MOVE, route, t, route, _earlier(s, route, t, to_previous_setup), amount)
        if e.faults > faults:  # Its components cannot come that early, or its stock has a limit.
            undo_edits(e)
        keep_edits(e)


@kernel
def _shift_back(e: Editor, limit: Array, to_previous_setup: bool) -> None:
    for t in range(e.periods - 1, 0, -1):
        for k in range(len(limit)):
            _shift_overload(e, k, t, limit[k, t], to_previous_setup)


def shifted_back(problem: Problem, s: Schedule, overtime: bool, to_previous_setup: bool) -> Plan:
    """The schedule's plan, with load above capacity, or above `overtime` too, made earlier.

    The paper loses what the first period cannot hold. Here that is cut only where demand may go
    unmet.
    """
    p, e = problem.plant, editor_on(problem, s)
    limit = p.capacity + (p.max_overtime if overtime else 0)
    limit[p.is_cap] = np.inf  # Making things earlier frees no cap.
    _shift_back(e, limit, bool(to_previous_setup))
    plan = edited_plan(problem, e)
    return plan if plan.feasible else better(plan, cut_to_fit(plan))
