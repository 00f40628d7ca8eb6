"""Annealing on setups, as a memetic step. Temperatures and penalties follow the problem's scale."""

import math
import random

import numpy as np

from lotdeap.exact.best_lots import LP_CELLS
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.lagrangian import Relaxation, relaxation
from lotdeap.exact.mip import lots_by_lp
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem, default_penalty, least_lots
from lotdeap.model.repair import repaired
from lotdeap.operators.backward_annealing import BackwardAnnealer
from lotdeap.operators.context import current
from lotdeap.operators.flow_annealing import FlowAnnealer
from lotdeap.operators.plans import plan_improvement
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array

K = dict(
    fhot=0.25,
    fcold=0.01,
    bhot=2,
    bcold=0.07,
    fpm=3.5,
    bpm=40, ratio=15, res=.6,pushmove=.25,pair=.33,d0=.28,d1=.75,up=.93,
    bpmlow=6,
    hope=2,
    gapk=1.5,
    target=0.5,
    full=100,
    wmin=4,
    wmax=14,
)
FLOW_MOVE, BACKWARD_MOVE = 7e-7, 4e-6  # Seconds, roughly.
_STEPS = 50  # Of temperature, and of the price of overload.
_LONGEST_CALL = 0.02  # Seconds, so that a kernel returns in time for deadlines and Ctrl-C.


def _setup_scale(problem: Problem, relaxed: Relaxation) -> float:
    """What a typical setup costs, its time included. Without setups: what a typical move does."""
    p = problem.arrays
    priced = p.setup_cost.sum() + (relaxed.capacity_price[p.use_resource] * p.setup_time).sum()
    held = (p.holding_cost * least_lots(problem)).sum()
    return max(priced, 0.01 * held) / p.demand.size or 1e-6 * default_penalty(problem).ceiling


def anneal(plan: Plan, free: Array, sweeps: float, heat: float) -> Plan:
    """The best plan met while moves start at the `free` setups. It may be worse than `plan`.

    In a run that is paced by the clock, the step's time takes the place of `sweeps`.
    """
    problem, context, began = plan.problem, current(), clock.now()
    relaxed, is_flow = relaxation(problem, context.deadline), fits_flow(problem)
    scale, cells = _setup_scale(problem, relaxed), np.flatnonzero(free)
    if not len(cells) or clock.expired(context.deadline):
        return plan
    hot, cold = scale * np.array((K["fhot"], K["fcold"]) if is_flow else (K["bhot"], K["bcold"]))
    if context.best and context.best.feasible and problem.resources:
        # No move that costs much more than the gap of a period can be part of a better plan.
        gap = max(context.best.cost - relaxed.bound, 0) / problem.arrays.capacity.size
        hot = min(hot, K["gapk"] * gap * (1 if is_flow else 10) + 1e-6 * scale)
    if context.step_seconds:
        sweeps = context.step_seconds / len(cells) / (FLOW_MOVE if is_flow else BACKWARD_MOVE)
    hot *= min(1, sweeps / K["full"])  # Too few moves could not undo the heat.
    cold = min(cold, hot / K["ratio"])
    hot = max(hot * heat, cold)
    price = (K["fpm"] if is_flow else K["bpm"]) * relaxed.capacity_price.max(initial=0)
    if not is_flow and heat < 1:
        price *= (K["bpmlow"] / K["bpm"]) ** random.random()
    price = least_price = max(price, default_penalty(problem).overload / 100)
    annealer: FlowAnnealer | BackwardAnnealer
    if is_flow:
        annealer = FlowAnnealer(plan, cells, relaxed.capacity_price, price, context.deadline)
    else:
        annealer = BackwardAnnealer(plan, cells, price, K["hope"] * scale)

    seconds = context.step_seconds and min(context.step_seconds, context.deadline - began)
    moves = math.inf if seconds else sweeps * len(cells)
    batch = 100 if seconds else int(np.clip(moves / _STEPS, 10, 1e9 / free.size / 100))
    drawn, progress, next_step = 0, 0.0, 0.0
    while progress < 1 and not clock.expired(context.deadline):
        called = clock.now()
        underpaid = annealer.walk(hot * (cold / hot) ** progress * (1 if progress < 0.94 else 0.2), batch)
        drawn += batch
        progress = (clock.now() - began) / seconds if seconds else drawn / moves
        if seconds:
            pace = min(seconds / _STEPS, _LONGEST_CALL) / max(clock.now() - called, 1e-6)
            batch = max(10, int(batch * min(pace, 3)))
        if progress >= next_step:
            next_step = progress + 0.7 / _STEPS
            # Overload should be cheap enough to pass through, and too dear to stay in.
            price *= (
                1.15 if underpaid > K["target"] else 1 / 1.07 if underpaid < K["target"] / 2 else 1
            )
            price = max(price, least_price / 2)
            annealer.set_overload_price(price)
    return Plan(problem, repaired(problem, annealer.best_lots()))


def with_best_lots(plan: Plan, rival: Plan | None = None) -> Plan:
    """Let an LP improve on the backward pass's lots, unless the plan is far behind its rival."""
    problem = plan.problem
    if fits_flow(problem) or plan.production.size > LP_CELLS or problem.arrays.whole_units.any():
        return plan
    if rival and rival.feasible and plan.cost > 1.002 * rival.cost:
        return plan
    return better(plan, lots_by_lp(problem, plan.setups, current().deadline) or plan)


def periods_around(plan: Plan, centre: int, width: int) -> Array:
    free = np.zeros(plan.problem.shape, bool)
    free[:, max(centre - width // 2, 0) : centre + (width + 1) // 2] = True
    return free


@plan_improvement
def improve_anneal(plan: Plan, sweeps: float = 200, heat: float = 1.0) -> Plan:
    """Anneal all setups, drawing `sweeps` moves for each. `heat` scales the first temperature.

    Lots are exact at every move on one level and one resource. Elsewhere they come from an
    incremental backward pass, and from an LP at the end.
    """
    return with_best_lots(anneal(plan, np.ones(plan.problem.shape, bool), sweeps, heat))


@plan_improvement
def improve_window(plan: Plan, sweeps: float = 300) -> Plan:
    """Reheat and anneal the setups in a random window of periods."""
    free = periods_around(
        plan, random.randrange(plan.problem.shape[1]), random.randint(K["wmin"], K["wmax"])
    )
    return with_best_lots(anneal(plan, free, sweeps, random.uniform(0.4, 1)), plan)
