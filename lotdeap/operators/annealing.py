"""Annealing on setups, as a memetic step. Temperatures and penalties follow the problem's scale."""

import math
import random
from typing import NamedTuple

import numpy as np

from lotdeap.exact.best_lots import LP_CELLS
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.lagrangian import Relaxation, relaxation
from lotdeap.exact.mip import lots_by_lp
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.model.repair import repaired
from lotdeap.model.volumes import default_penalty, least_lots
from lotdeap.moves.backward_annealing import BackwardAnnealer
from lotdeap.moves.flow_annealing import FlowAnnealer
from lotdeap.operators.plans import plan_improvement, plan_mutation
from lotdeap.running.context import current
from lotdeap.runtime import clock
from lotdeap.runtime.errors import require
from lotdeap.runtime.jit import Array


class Tuning(NamedTuple):
    """An annealer's settings, in units of a typical setup's cost and the highest capacity price."""

    hot: float
    cold: float
    repair_heat: float  # The most heat for a window with an overload, in multiples of `hot`.
    gap_share: float  # The hottest useful temperature, in gaps of one resource and period.
    overload_price: tuple[float, float]  # Its range; a full reheat takes the top.
    widths: tuple[int, int]  # Of a window of periods.
    move_seconds: float  # Roughly.
    seed_sweeps: int
    child_sweeps: int


FLOW = Tuning(0.12, 0.025, 6, 1.5, (3.5, 3.5), (3, 10), 9e-7, 500, 60)
# The backward pass piles overload up in the first period, from where there is often no way back.
BACKWARD = Tuning(2.0, 0.07, 1, 15, (6, 40), (4, 14), 3.5e-6, 400, 50)
_STEPS = 50  # Of temperature, and of the price of overload.
_LONGEST_CALL = 0.02  # Seconds, so that a kernel returns in time for deadlines and Ctrl-C.
_FEW_ITEMS = 40
_FULL_HEAT_SWEEPS = 100  # Fewer could not undo the full heat.


def tuning_for(problem: Problem) -> Tuning:
    return FLOW if fits_flow(problem) else BACKWARD


def _setup_scale(problem: Problem, relaxed: Relaxation) -> float:
    """What a typical setup costs, its time included. Without setups: what a typical move does."""
    p = problem.arrays
    priced = p.setup_cost.sum() + (relaxed.capacity_price[p.use_resource] * p.setup_time).sum()
    held = (p.holding_cost * least_lots(problem)).sum()
    return max(priced, 0.01 * held) / p.demand.size or 1e-6 * default_penalty(problem).ceiling


def _temperatures(problem: Problem, relaxed: Relaxation, sweeps: float, heat: float) -> Array:
    tuning, scale, best = tuning_for(problem), _setup_scale(problem, relaxed), current().best
    if tuning is FLOW:  # Many items offer many cheap ways to fill a period, so less heat will do.
        scale *= min(1, _FEW_ITEMS / len(problem.items))
    hot = tuning.hot * scale
    if best and best.feasible and problem.resources:
        gap = max(best.cost - relaxed.bound, 0) / problem.arrays.capacity.size
        hot = min(hot, tuning.gap_share * gap + 1e-6 * scale)
    hot *= min(1, sweeps / _FULL_HEAT_SWEEPS)
    cold = min(tuning.cold * scale, hot / 6)
    temperatures = np.geomspace(max(hot * heat, cold), cold, _STEPS + 1)
    temperatures[-4:] /= 5  # A last quench.
    return temperatures


def _favouring_doubtful(plan: Plan, relaxed: Relaxation, free: Array) -> Array:
    """Among many items, prices settle most setups. Most moves should go to the others."""
    doubtful = np.flatnonzero(free & (abs(plan.setups - relaxed.setup_share) > 0.01))
    cells = np.flatnonzero(free)
    return np.append(cells, np.resize(doubtful, 2 * len(cells))) if len(doubtful) else cells


def anneal(plan: Plan, free: Array, sweeps: float | None, heat: float) -> Plan:
    """The best plan met while moves start at the `free` setups. It may be worse than `plan`.

    In a run that is paced by the clock, the step's time takes the place of `sweeps`.
    """
    problem, context, cells = plan.problem, current(), np.flatnonzero(free)
    began, deadline, tuning = clock.now(), context.step_deadline(), tuning_for(problem)
    require(sweeps is not None or deadline < math.inf, "annealing needs sweeps or a time limit")
    if not len(cells) or sweeps == 0 or clock.expired(deadline):
        return plan
    is_timed = sweeps is None or context.step_seconds is not None
    moves = (deadline - began) / tuning.move_seconds if is_timed else (sweeps or 0) * len(cells)
    relaxed = relaxation(problem, context.deadline)
    temperatures = _temperatures(problem, relaxed, moves / len(cells), heat)

    if tuning is FLOW and len(problem.items) > _FEW_ITEMS:
        cells = _favouring_doubtful(plan, relaxed, free)

    low, high = tuning.overload_price
    price = max(relaxed.capacity_price.max(initial=0), default_penalty(problem).overload / 350)
    price = first_price = price * high * (low / high) ** (random.random() * (heat < 1))
    annealer: FlowAnnealer | BackwardAnnealer
    if tuning is FLOW:
        annealer = FlowAnnealer(plan, cells, relaxed.capacity_price, price, context.deadline)
    else:
        annealer = BackwardAnnealer(plan, cells, price, 2 * _setup_scale(problem, relaxed))

    batch = 20 if is_timed else int(max(10, min(moves / _STEPS, 1e7 / free.size)))
    drawn, step, began = 0, 0, clock.now()
    while step < _STEPS and not clock.expired(context.deadline):
        called = clock.now()
        underpaid = annealer.walk(temperatures[step], batch)
        drawn, now, seconds = drawn + batch, clock.now(), max(deadline - began, 1e-3)
        previous, step = (
            step,
            int(_STEPS * ((now - began) / seconds if is_timed else drawn / moves)),
        )
        if is_timed:
            pace = min(seconds / _STEPS, _LONGEST_CALL) / max(now - called, 1e-6)
            batch = max(5, int(batch * min(pace, 3)))
        if previous < step < _STEPS:
            # Overload should be cheap enough to pass through, and too dear to stay in.
            change = 1.15 if underpaid > 0.5 else 1 / 1.07 if underpaid < 0.25 else 1
            price = max(price * change ** min(step - previous, 10), first_price / 2)
            annealer.set_overload_price(price)
    return Plan(problem, repaired(problem, annealer.best_lots()))


def with_best_lots(plan: Plan, rival: Plan | None = None) -> Plan:
    """Let an LP improve on the backward pass's lots, unless the plan is far behind its rival."""
    problem = plan.problem
    if fits_flow(problem) or plan.production.size > LP_CELLS or problem.arrays.whole_units.any():
        return plan
    if rival and np.array_equal(plan.setups, rival.setups):
        return plan
    if rival and rival.feasible and plan.cost > 1.002 * rival.cost:
        return plan
    return better(plan, lots_by_lp(problem, plan.setups, current().deadline) or plan)


def periods_around(plan: Plan, centre: int, width: int) -> Array:
    free = np.zeros(plan.problem.shape, bool)
    free[:, max(centre - width // 2, 0) : centre + (width + 1) // 2] = True
    return free


@plan_improvement
def improve_anneal(plan: Plan, sweeps: float | None = 200, heat: float = 1.0) -> Plan:
    """Anneal all setups, drawing `sweeps` moves for each. `heat` scales the first temperature.

    Lots are exact at every move on one level and one resource. Elsewhere they come from an
    incremental backward pass, and from an LP at the end. With `sweeps` None it takes all the
    time that the run has left.
    """
    return with_best_lots(anneal(plan, np.ones(plan.problem.shape, bool), sweeps, heat))


@plan_improvement
def improve_window(plan: Plan, sweeps: float = 300) -> Plan:
    """Reheat and anneal the setups in a random window of periods, at an overload if any."""
    tuning = tuning_for(plan.problem)
    width = random.randint(*tuning.widths)
    overload = plan.ledger.overload.sum(axis=0)
    if overload.any():  # A last, small one can take several changes at once to clear.
        centre = max(random.choices(range(len(overload)), overload)[0], width // 2)
        heat = random.uniform(1, tuning.repair_heat)
    else:
        centre, heat = random.randrange(len(overload)), random.uniform(0.4, 1)
    return with_best_lots(anneal(plan, periods_around(plan, centre, width), sweeps, heat), plan)


@plan_mutation
def mutate_reheat(plan: Plan, sweeps: float = 500) -> Plan:
    """`improve_anneal`, whose result stands even if it is worse: a new, good starting point."""
    return with_best_lots(anneal(plan, np.ones(plan.problem.shape, bool), sweeps, 1.0))
