"""A problem's first plans, which take little search."""

import math
from collections.abc import Iterator

import numpy as np

from lotdeap.core import clock, randomness
from lotdeap.core.completion import routed
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, better, completed
from lotdeap.core.plant import by_resource
from lotdeap.core.problem import Problem, is_classic, per_problem
from lotdeap.core.scales import component_refunds, highest_prices, own_lot_cost
from lotdeap.solver.annealing.anneal import Effort, anneal
from lotdeap.solver.annealing.cooling import sweep_seconds
from lotdeap.solver.annealing.schedule.loading import on_first_routes, plan_from_setups
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.annealing.slots import fits_slots
from lotdeap.solver.construction.backward import lots_by_backward_pass
from lotdeap.solver.construction.cutting import cut_to_fit
from lotdeap.solver.construction.single_item import lots_at_costs, lots_by_rule
from lotdeap.solver.exact.flow import fits_flow
from lotdeap.solver.exact.least import links_of
from lotdeap.solver.exact.lots_by_lp import least_overloaded
from lotdeap.solver.exact.mip import solve_whole
from lotdeap.solver.exact.relaxation.ascent import ROUGH_ITERATIONS, Relaxation, relax, relaxation
from lotdeap.solver.exact.solutions import whole_model_size
from lotdeap.solver.exact.strengthening import suits_facility_location
from lotdeap.solver.exact.trust import doubt
from lotdeap.solver.job import Job, lone_job
from lotdeap.solver.simplifying import for_bounds, simplified

_ROUNDS = 24
# Sizes, in routes by periods.
_WIDE = 2_000  # From here annealing needs a good start on several levels.
_DIAGNOSED = 3_000  # Up to here HiGHS seeks the least extra capacity.
_LARGE = 20_000  # From here a first flow takes too long to wait for.
_FIRST_SWEEPS, _FIRST_FLOW_MOVES = 30, 10_000
_FIRST_MOVES, _LEAST_SWEEPS, _FIRST_TRIES = 120_000, 6, 3
_PLAIN_SWEEPS, _MOST_PLAIN_MOVES = (1, 4, 16, 64), 300_000
_ROUGH_SECONDS = 0.1
_ROUNDS_UP_FROM = 0.35, 0.65
# Shares of the time limit.
_ROUGH_SHARE, _MOST_FOR_FIRST, _TRYING_SHARE = 0.02, 0.25, 0.04
_MOST_ONCE_FEASIBLE = 0.03  # A later annealing starts hot, and keeps little of the first.
_PRICING_SHARE, _DIAGNOSIS_SHARE = 0.15, 0.3


def priced_plan(problem: Problem, relaxed: Relaxation, deadline: float) -> Plan:
    """A plan that meets every need, with prices raised until it nearly fits the resources.

    The relaxation's own lots ignore their parents' lots; these do not, so their loads are real.
    """
    p, user = problem.plant, problem.plant.use_route
    # A parent is refunded its components' holding only as far as the relaxation finds it real.
    lot_cost = own_lot_cost(problem) - component_refunds(p, p.holding_cost - relaxed.stock_price)
    prices, direction = relaxed.capacity_price.copy(), np.zeros(p.capacity.shape)
    held = by_resource(p, p.holding_cost[user].mean(axis=1))
    scale = held / np.maximum(by_resource(p, p.unit_time.mean(axis=1)), 1e-100)
    highest = highest_prices(p)
    typical = np.maximum(p.capacity.mean(axis=1, keepdims=True), 1e-100)
    for step in np.geomspace(0.5, 0.1, _ROUNDS):
        costs = np.stack([p.setup_cost, lot_cost])
        for kind, time in enumerate((p.setup_time, p.unit_time)):
            np.add.at(costs[kind], user, prices[p.use_resource] * time)
        plan = Plan(problem, lots_at_costs(problem, "wagner-whitin", costs))
        if clock.expired(deadline):
            break
        direction = (direction + np.clip((plan.load - 0.98 * p.capacity) / typical, -1, 1)) / 2
        prices = np.clip(prices + step * (scale[:, None] + 0.3 * prices) * direction, 0, highest)
    return plan


def _offer_backward_passes(problem: Problem, job: Job) -> None:
    """Feasible plans for a large problem of version 1, far sooner than annealing finds one."""
    need = least_lots(problem)
    job.incumbent.offer(lots_by_backward_pass(problem, need > 0))
    relaxed = relaxation(problem, job.deadline, job.tuning.ascent)
    plan = Plan(problem, relaxed.lots)
    if len(problem.plant.component):
        plan = priced_plan(problem, relaxed, job.after_share(_PRICING_SHARE))
    # Overload piles up in the first period. Going lot for lot in ever more periods clears it.
    for opened in (0, 1, 2, 4, 8, 16):
        if clock.expired(job.deadline):
            break
        setups = plan.setups | (np.arange(need.shape[1]) <= opened)
        job.incumbent.offer(found := lots_by_backward_pass(problem, setups))
        if found.feasible and found is job.incumbent.best:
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
    if not _waits_on_levels(problem):
        return plan_from_setups(problem, new_schedule(problem), setups)
    # A large first lot would take the components on hand, and other parents' customers would
    # wait. No small move undoes that.
    is_early = np.arange(p.periods) <= _supply_times(problem)[p.route_item, None]
    setups = np.where(is_early, on_first_routes(problem), setups)
    return cut_to_fit(
        plan_from_setups(problem, new_schedule(problem), setups), heeds_capacity=False
    )


def _waits_on_levels(problem: Problem) -> bool:
    return bool(len(problem.plant.component) and problem.plant.is_soft.any())


@per_problem
def _plan_by_rule(problem: Problem) -> Plan:
    return plan_like(problem, lots_by_rule(problem, "silver-meal"))


def hot_start(plan: Plan) -> Plan:
    """What a hot annealing should begin with: the plan, or a cheaper one that ignores capacity.

    A plan that was cut to fit is late on every level. Annealing clears overload far sooner than it
    makes up for that.
    """
    if not _waits_on_levels(plan.problem) or plan.cost <= _plan_by_rule(plan.problem).cost:
        return plan
    return _plan_by_rule(plan.problem)


def _rough_plan(problem: Problem, relaxed: Relaxation) -> Plan:
    """A plan to anneal from, which may well overload its resources."""
    if fits_slots(problem):
        return Plan(problem, least_lots(problem))
    by_rule = _plan_by_rule(problem)
    if _waits_on_levels(problem):
        return by_rule
    return better(plan_from_setups(problem, new_schedule(problem), relaxed.lots > 0), by_rule)


def _offer_annealed(problem: Problem, job: Job) -> None:
    """A feasible plan soon matters more than a good one, so this does not wait for good prices."""
    limit, everywhere = job.time_limit, np.ones(problem.shape, bool)
    soon = min(job.after_share(_ROUGH_SHARE), clock.now() + _ROUGH_SECONDS if limit else math.inf)
    rough = relax(problem, ROUGH_ITERATIONS, soon)
    job.incumbent.prove(rough.bound)
    job.incumbent.offer(plan := _rough_plan(problem, rough))
    job.incumbent.offer(plan if plan.feasible else cut_to_fit(plan))
    sweeps = np.clip(_FIRST_MOVES / problem.plant.setup_cost.size, _LEAST_SWEEPS, _FIRST_SWEEPS)
    effort = Effort(sweeps=sweeps)
    if limit:
        share = _MOST_FOR_FIRST if job.incumbent.lacks_feasible_plan else _MOST_ONCE_FEASIBLE
        effort = Effort(seconds=min(sweeps * sweep_seconds(problem), share * limit))
    last_try = job.after_share(_TRYING_SHARE)  # One long annealing has the better chance then.
    for tries in range(_FIRST_TRIES):
        if job.incumbent.is_settled or (tries and clock.expired(last_try)):
            break
        plan = anneal(plan, everywhere, effort, 1.0, job, prices=rough.capacity_price)
        job.incumbent.offer(plan)
        if plan.feasible:
            return
    _offer_plain_plans(problem, job)


def _offer_plain_plans(problem: Problem, job: Job) -> None:
    """Lot for lot under the rules, and making nothing. Either may be poor, but feasible."""
    job.incumbent.offer(plan_from_setups(problem, new_schedule(problem), on_first_routes(problem)))
    job.incumbent.offer(completed(problem, np.zeros(problem.plant.setup_cost.shape)))


def first_plan(problem: Problem, job: Job) -> Plan:
    """Offer quick plans and the Lagrangian bound, and return the best plan.

    If there is provably no plan, seek the one that needs the least extra capacity.
    """
    for drops_dear in (True, False):
        if job.incumbent.bound == math.inf or (view := simplified(problem, drops_dear)) is None:
            continue
        found = view.original_plan(_first_plan(view.problem, view.job_within(job)))
        job.incumbent.offer(found)
        if found.feasible and job.incumbent.best is not None:
            if not view.forbids_nothing:
                job.incumbent.prove(
                    relaxation(for_bounds(problem), job.deadline, job.tuning.ascent).bound
                )
            return job.incumbent.best
    return _first_plan(problem, job)


def _first_plan(problem: Problem, job: Job) -> Plan:
    cells = problem.plant.setup_cost.size
    job.incumbent.offer(simplest := Plan(problem, least_lots(problem)))
    if job.incumbent.bound == math.inf:
        return nearest_plan(simplest, job)
    is_large = is_classic(problem) and cells > (_LARGE if fits_flow(problem) else _WIDE)
    if is_large:
        _offer_backward_passes(problem, job)
    elif not fits_flow(problem):
        _offer_annealed(problem, job)
    relaxed = relaxation(problem, job.deadline, job.tuning.ascent)
    job.incumbent.prove(relaxed.bound)
    if job.incumbent.bound == math.inf:
        return nearest_plan(simplest, job)
    if fits_flow(problem):
        job.incumbent.offer(plan := Plan(problem, relaxed.lots))
        if not is_large and not job.incumbent.is_settled:
            effort = Effort(sweeps=min(_FIRST_SWEEPS, _FIRST_FLOW_MOVES / cells))
            job.incumbent.offer(anneal(plan, np.ones(problem.shape, bool), effort, 1.0, job))
    elif not len(problem.plant.component) and not is_large and not fits_slots(problem):
        job.incumbent.offer(plan_from_setups(problem, new_schedule(problem), relaxed.lots > 0))
    assert job.incumbent.best is not None
    return job.incumbent.best


def guided_plan(problem: Problem, job: Job) -> Plan:
    """A plan with a setup wherever the relaxation's shares of setups add up to one more."""
    if (view := simplified(problem, True)) is not None:
        return view.original_plan(guided_plan(view.problem, view.job_within(job)))
    shares = relaxation(problem, job.deadline, job.tuning.ascent).setup_share
    counts = np.floor(shares.cumsum(axis=1) + job.rng.uniform(*_ROUNDS_UP_FROM))
    return plan_from_setups(problem, new_schedule(problem), np.diff(counts, prepend=0) > 0)


def nearest_plan(plan: Plan, job: Job) -> Plan:
    """Offer the plan found that needs the least extra capacity."""
    problem = plan.problem
    if is_classic(problem):
        plan = better(plan, lots_by_backward_pass(problem, least_lots(problem) > 0))
    else:
        everywhere = np.ones(problem.plant.setup_cost.shape, bool)
        plan = better(plan, plan_from_setups(problem, new_schedule(problem), everywhere))
    if whole_model_size(problem) <= _DIAGNOSED:
        found = least_overloaded(plan, job.after_share(_DIAGNOSIS_SHARE))
        plan = better(plan, found or plan)
    job.incumbent.offer(plan)
    return plan


def prove_by_mip(plan: Plan, deadline: float, nodes: int | None, job: Job) -> Plan:
    """Give HiGHS the whole model, and offer what it finds and proves."""
    problem = plan.problem
    strong = suits_facility_location(problem)
    found, bound = solve_whole(problem, deadline, nodes, plan, strong, job.incumbent.offer)
    job.incumbent.offer(found or plan)
    job.incumbent.prove(bound)
    job.incumbent.caveat = job.incumbent.caveat or doubt(problem)
    return nearest_plan(plan, job) if bound == math.inf else found or plan


def _plain_plans(problem: Problem, job: Job) -> Iterator[Plan]:
    """Plans that take little search, the quickest first."""
    everywhere, rough = np.ones(problem.shape, bool), relax(problem, ROUGH_ITERATIONS)
    yield (plan := _rough_plan(problem, rough))
    yield plan_from_setups(problem, new_schedule(problem), on_first_routes(problem))
    if problem.plant.is_soft.any():
        yield cut_to_fit(plan)
    if is_classic(problem):
        yield lots_by_backward_pass(problem, plan.setups)
        yield lots_by_backward_pass(problem, least_lots(problem) > 0)
    for sweeps in _PLAIN_SWEEPS:
        if sweeps * plan.route_lots.size <= _MOST_PLAIN_MOVES:
            prices = rough.capacity_price  # Exact lots would leave a plain search nothing to find.
            yield (
                plan := anneal(
                    plan, everywhere, Effort(sweeps), 1.0, job, None, prices, general=True
                )
            )
    yield completed(problem, np.zeros(problem.plant.setup_cost.shape))


@per_problem
def plain_feasible_plan(problem: Problem) -> Plan | None:
    """A feasible plan if one is easily had, with its cost left for a search to lower.

    It is the same in every process, whatever the seed and the clock.
    """
    with randomness.under_run_seed(0):
        plans = _plain_plans(problem, lone_job(problem, 0))
        return next((plan for plan in plans if plan.feasible), None)
