"""A run's first plans and bounds, and what HiGHS adds to them."""

import math
from collections.abc import Iterator

import numpy as np

from lotdeap.exact.claims import is_settled
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.least import links_of
from lotdeap.exact.mip import least_overloaded, solve_whole, whole_model_size
from lotdeap.exact.relaxation.ascent import ROUGH_ITERATIONS, Relaxation, relax, relaxation
from lotdeap.exact.trust import doubt
from lotdeap.heuristics.backward import lots_by_backward_pass
from lotdeap.heuristics.mrp import lots_by_rule
from lotdeap.heuristics.netting import least_lots
from lotdeap.heuristics.trimming import trimmed
from lotdeap.model.completion import routed
from lotdeap.model.plan import Plan, better, completed
from lotdeap.model.problem import Problem, is_classic, per_problem
from lotdeap.runtime import clock, randomness
from lotdeap.runtime.jit import Array
from lotdeap.search.annealing import Effort, anneal
from lotdeap.search.context import Context, current, entered
from lotdeap.search.pace import sweep_seconds
from lotdeap.search.priced_mrp import priced_plan
from lotdeap.search.schedule.loading import on_first_routes, plan_from_setups
from lotdeap.search.schedule.state import new_schedule
from lotdeap.search.slots.annealer import fits_slots

# Sizes, in routes by periods.
_WIDE = 2_000  # From here annealing needs a good start on several levels.
_DIAGNOSED = 3_000  # Up to here HiGHS seeks the least extra capacity.
_STRONG_SHARES = 12_000  # Times periods again.
_LARGE = 20_000  # From here a first flow takes too long to wait for.
_FIRST_SWEEPS, _FIRST_FLOW_MOVES = 30, 10_000
_FIRST_MOVES, _LEAST_SWEEPS, _FIRST_TRIES = 120_000, 6, 3
_PLAIN_SWEEPS, _MOST_PLAIN_MOVES = (1, 4, 16, 64), 300_000
_ROUGH_SECONDS = 0.1
# Shares of the time limit.
_ROUGH_SHARE, _MOST_FOR_FIRST = 0.02, 0.25
_PRICING_SHARE, _DIAGNOSIS_SHARE = 0.15, 0.3


def _share_of_time(context: Context, share: float) -> float:
    return min(context.deadline, clock.now() + share * (context.time_limit or math.inf))


def _offer_backward_passes(problem: Problem, context: Context) -> None:
    """Feasible plans for a large problem of version 1, far sooner than annealing finds one."""
    need = least_lots(problem)
    context.offer(lots_by_backward_pass(problem, need > 0))
    relaxed = relaxation(problem, context.deadline)
    plan = Plan(problem, relaxed.lots)
    if len(problem.plant.component):
        plan = priced_plan(problem, relaxed, _share_of_time(context, _PRICING_SHARE))
    # Overload piles up in the first period. Going lot for lot in ever more periods clears it.
    for opened in (0, 1, 2, 4, 8, 16):
        if clock.expired(context.deadline):
            break
        setups = plan.setups | (np.arange(need.shape[1]) <= opened)
        context.offer(found := lots_by_backward_pass(problem, setups))
        if found.feasible and found is context.best:
            break


def _supply_times(problem: Problem) -> Array:
    """By item: the first period for which all its components can be had anew."""
    p, waits = problem.plant, np.zeros(len(problem.items), np.int64)
    lead_time = p.lead_time[p.route_start[:-1]]
    for level in reversed(links_of(problem)):
        np.maximum.at(waits, level.parent, (waits + lead_time)[level.component])
    return waits


def plan_like(problem: Problem, lots: Array) -> Plan:
    """The plan under the rules with the setups of these lots by item. Capacity is not heeded."""
    p, setups = problem.plant, routed(problem, lots, is_final=False) > 0
    if not (len(p.component) and p.is_soft.any()):
        return plan_from_setups(problem, new_schedule(problem), setups)
    # A large first lot would take the components on hand, and other parents' customers would
    # wait. No small move undoes that.
    is_early = np.arange(p.periods) <= _supply_times(problem)[p.route_item, None]
    setups = np.where(is_early, on_first_routes(problem), setups)
    return trimmed(plan_from_setups(problem, new_schedule(problem), setups), heeds_capacity=False)


def _rough_plan(problem: Problem, relaxed: Relaxation) -> Plan:
    """A plan to anneal from, which may well overload its resources."""
    if fits_slots(problem):
        return Plan(problem, least_lots(problem))
    p, by_rule = problem.plant, plan_like(problem, lots_by_rule(problem, "silver-meal"))
    if len(p.component) and p.is_soft.any():
        return by_rule
    return better(plan_from_setups(problem, new_schedule(problem), relaxed.lots > 0), by_rule)


def _offer_annealed(problem: Problem, context: Context) -> None:
    """A feasible plan soon matters more than a good one, so this does not wait for good prices."""
    limit, everywhere = context.time_limit, np.ones(problem.shape, bool)
    soon = min(
        _share_of_time(context, _ROUGH_SHARE), clock.now() + _ROUGH_SECONDS if limit else math.inf
    )
    rough = relax(problem, ROUGH_ITERATIONS, soon)
    context.prove(rough.bound)
    context.offer(plan := _rough_plan(problem, rough))
    sweeps = np.clip(_FIRST_MOVES / problem.plant.setup_cost.size, _LEAST_SWEEPS, _FIRST_SWEEPS)
    effort = Effort(sweeps=sweeps)
    if limit:
        effort = Effort(seconds=min(sweeps * sweep_seconds(problem), _MOST_FOR_FIRST * limit))
    for _ in range(_FIRST_TRIES):
        if is_settled(context.best, context.bound):
            break
        plan = anneal(plan, everywhere, effort, 1.0, prices=rough.capacity_price)
        context.offer(plan)
        if plan.feasible:
            return
    _offer_plain_plans(problem, context)


def _offer_plain_plans(problem: Problem, context: Context) -> None:
    """Lot for lot under the rules, and making nothing. Either may be poor, but feasible."""
    context.offer(plan_from_setups(problem, new_schedule(problem), on_first_routes(problem)))
    context.offer(completed(problem, np.zeros(problem.plant.setup_cost.shape)))


def first_plan(problem: Problem) -> Plan:
    """Offer the run quick plans and the Lagrangian bound, and return the best plan.

    If there is provably no plan, seek the one that needs the least extra capacity.
    """
    context, cells = current(), problem.plant.setup_cost.size
    context.offer(simplest := Plan(problem, least_lots(problem)))
    if context.bound == math.inf:
        return nearest_plan(simplest)
    is_large = is_classic(problem) and cells > (_LARGE if fits_flow(problem) else _WIDE)
    if is_large:
        _offer_backward_passes(problem, context)
    elif not fits_flow(problem):
        _offer_annealed(problem, context)
    relaxed = relaxation(problem, context.deadline)
    context.prove(relaxed.bound)
    if context.bound == math.inf:
        return nearest_plan(simplest)
    if fits_flow(problem):
        context.offer(plan := Plan(problem, relaxed.lots))
        if not is_large and not is_settled(context.best, context.bound):
            effort = Effort(sweeps=min(_FIRST_SWEEPS, _FIRST_FLOW_MOVES / cells))
            context.offer(anneal(plan, np.ones(problem.shape, bool), effort, 1.0))
    elif not len(problem.plant.component) and not is_large and not fits_slots(problem):
        context.offer(plan_from_setups(problem, new_schedule(problem), relaxed.lots > 0))
    assert context.best is not None
    return context.best


def nearest_plan(plan: Plan) -> Plan:
    """Offer the run the plan found that needs the least extra capacity."""
    context, problem = current(), plan.problem
    if is_classic(problem):
        plan = better(plan, lots_by_backward_pass(problem, least_lots(problem) > 0))
    else:
        everywhere = np.ones(problem.plant.setup_cost.shape, bool)
        plan = better(plan, plan_from_setups(problem, new_schedule(problem), everywhere))
    if whole_model_size(problem) <= _DIAGNOSED:
        found = least_overloaded(plan, _share_of_time(context, _DIAGNOSIS_SHARE))
        plan = better(plan, found or plan)
    context.offer(plan)
    return plan


def prove_by_mip(plan: Plan, deadline: float, nodes: int | None) -> Plan:
    """Give HiGHS the whole model, and offer the run what it finds and proves."""
    context, problem = current(), plan.problem
    # On one level facility location has the better bound, while it is small enough to solve.
    is_small = plan.production.size * problem.shape[1] <= _STRONG_SHARES
    strong = is_small and not len(problem.plant.component)
    found, bound = solve_whole(problem, deadline, nodes, plan, strong, context.offer)
    context.offer(found or plan)
    context.prove(bound)
    context.caveat = context.caveat or doubt(problem)
    return nearest_plan(plan) if bound == math.inf else found or plan


def _plain_plans(problem: Problem) -> Iterator[Plan]:
    """Plans that take little search, the quickest first."""
    everywhere, rough = np.ones(problem.shape, bool), relax(problem, ROUGH_ITERATIONS)
    yield (plan := _rough_plan(problem, rough))
    yield plan_from_setups(problem, new_schedule(problem), on_first_routes(problem))
    if problem.plant.is_soft.any():
        yield trimmed(plan)
    if is_classic(problem):
        yield lots_by_backward_pass(problem, plan.setups)
        yield lots_by_backward_pass(problem, least_lots(problem) > 0)
    for sweeps in _PLAIN_SWEEPS:
        if sweeps * plan.route_lots.size <= _MOST_PLAIN_MOVES:
            prices = rough.capacity_price  # Exact lots would leave a plain search nothing to find.
            yield (
                plan := anneal(plan, everywhere, Effort(sweeps), 1.0, None, prices, general=True)
            )
    yield completed(problem, np.zeros(problem.plant.setup_cost.shape))


@per_problem
def plain_feasible_plan(problem: Problem) -> Plan | None:
    """A feasible plan if one is easily had, with its cost left for a search to lower.

    It is the same in every process, whatever the seed and the clock.
    """
    with randomness.keeping_apart(True), randomness.seeded(0), entered(Context()):
        return next((plan for plan in _plain_plans(problem) if plan.feasible), None)
