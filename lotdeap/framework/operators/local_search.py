"""Memetic steps: annealing, TSSA, and a descent that sees every constraint."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core import clock
from lotdeap.core.errors import require
from lotdeap.core.features import OWN_CODE, PAPERS_MODEL
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import generator
from lotdeap.framework.operators.mip_steps import solve_sized_part
from lotdeap.framework.operators.plans import plan_improvement, plan_mutation
from lotdeap.framework.operators.portfolio import pick_step, record_step, relative_gain
from lotdeap.framework.run import ActiveRun, job_for, run_of
from lotdeap.solver.annealing.anneal import (
    Effort,
    anneal,
    anneal_with_lp,
    anneal_within,
    annealings_in_one,
    gains_from_lp,
    periods_around,
)
from lotdeap.solver.annealing.cooling import CASCADE, sweep_seconds
from lotdeap.solver.annealing.schedule.loading import with_repaired_lots
from lotdeap.solver.annealing.switches import allows_switches
from lotdeap.solver.annealing.tssa.control import new_control
from lotdeap.solver.annealing.tssa.every_rule import tssa_under_rules
from lotdeap.solver.annealing.tssa.papers_model import tssa_on_papers_model
from lotdeap.solver.construction.penalties import fitness_of
from lotdeap.solver.exact.choosing import WAYS, nodes_limit_time, trouble_by_period
from lotdeap.solver.exact.flow import fits_flow
from lotdeap.solver.exact.parts import as_mask
from lotdeap.solver.first_plans import guided_plan, hot_start
from lotdeap.solver.job import Job
from lotdeap.solver.parameters import Parameters
from lotdeap.solver.simplifying import searched

WINDOW_WIDTHS = 3, 10
WINDOW_HEAT = 0.4, 1.0
REPAIR_HEAT = 1.0, 6.0  # On the flow, a last overload can take several changes at once to clear.
EXACT_HEAT = 0.05
# The default step. Its moves are capped, so that a call takes a few seconds at most.
BRIEF_SWEEPS, BRIEF_MOVES = 30, 20_000
PARTS = tuple(f"part by {way}" for way in WAYS)
PART_CHANCE, PART_TIME_SHARE = 0.05, 0.03
LONG_SWEEPS, LONG_SWEEPS_PER_CELL, LONG_MOVES, LONG_TIME_SHARE = 1_000, 5, 3_000_000, 0.7


@plan_improvement
def improve_anneal(
    plan: Plan,
    sweeps: float | None = 200,
    heat: float = 1.0,
    seconds: float | None = None,
    general: bool = False,
    *,
    free: ArrayLike | None = None,
    parameters: Parameters | None = None,
) -> Plan:
    """Anneal the whole plan, under every rule, with `sweeps` moves for each setup or for `seconds`.

    With neither it takes all the time that the run has left. `heat` scales the first temperature.
    With `general` it uses the general engine even where a special one suits the problem.
    `parameters` steer that engine. With a mask `free`, items by periods, only those setups change.
    """
    problem, effort = plan.problem, Effort(sweeps, seconds)
    job = job_for(problem, parameters)
    if free is not None:
        return anneal_within(plan, as_mask(free, problem, "free"), effort, heat, job)
    return anneal(plan, np.ones(problem.shape, bool), effort, heat, job, general=general)


@plan_improvement
def improve_exact(
    plan: Plan, sweeps: float = 100, heat: float = EXACT_HEAT, seconds: float | None = None
) -> Plan:
    """Anneal coolly, with an LP that sets all lots anew for each move. It pays on full machines.

    It refuses problems with lines, lot rules, caps or costs in code, and those of more than about
    2,000 setups. `sweeps`, `heat` and `seconds` are as in `improve_anneal`.
    """
    require(
        allows_switches(searched(plan.problem)),
        "improve_exact needs a small problem with setups, and without lines, lot rules, caps or "
        "costs in code; improve_anneal takes any",
    )
    return anneal_with_lp(plan, Effort(sweeps, seconds), heat, job_for(plan.problem))


def _window(plan: Plan, effort: Effort, job: Job) -> Plan:
    width, overload = generator().randint(*WINDOW_WIDTHS), trouble_by_period(plan, job.rng)
    centre, heat = generator().randrange(len(overload)), generator().uniform(*WINDOW_HEAT)
    if overload.any():
        centre = max(generator().choices(range(len(overload)), overload.tolist())[0], width // 2)
        heat = generator().uniform(*REPAIR_HEAT) if fits_flow(plan.problem) else heat
    return anneal(plan, periods_around(plan, centre, width), effort, heat, job, plan)


@plan_improvement
def improve_window(
    plan: Plan,
    sweeps: float = 300,
    seconds: float | None = None,
    *,
    parameters: Parameters | None = None,
) -> Plan:
    """Reheat and anneal a random window of periods, at an overload if there is one.

    `sweeps`, `seconds` and `parameters` are as in `improve_anneal`.
    """
    return _window(plan, Effort(sweeps, seconds), job_for(plan.problem, parameters))


@plan_mutation
def mutate_reheat(
    plan: Plan,
    sweeps: float = 500,
    seconds: float | None = None,
    *,
    parameters: Parameters | None = None,
) -> Plan:
    """An annealing whose result stands even if it is worse: a new, good starting point.

    Where customers can wait on several levels, it starts from Silver-Meal's lots if they cost less.
    `sweeps`, `seconds` and `parameters` are as in `improve_anneal`.
    """
    everywhere, job = np.ones(plan.problem.shape, bool), job_for(plan.problem, parameters)
    return anneal(hot_start(plan), everywhere, Effort(sweeps, seconds), 1.0, job)


@plan_mutation
def mutate_guided(
    plan: Plan,
    sweeps: float = 200,
    seconds: float | None = None,
    *,
    parameters: Parameters | None = None,
) -> Plan:
    """Start anew from the setups that the Lagrangian relaxation favours, and anneal them coolly.

    Where the bound is near, this gets the few dear setups right, which a hot annealing leaves to
    chance. `sweeps`, `seconds` and `parameters` are as in `improve_anneal`.
    """
    job = job_for(plan.problem, parameters)
    start, heat = guided_plan(plan.problem, job), job.tuning.pacing.guided_heat
    return anneal(start, np.ones(plan.problem.shape, bool), Effort(sweeps, seconds), heat, job)


def _long_annealing(plan: Plan, run: ActiveRun) -> Plan:
    problem, cells = plan.problem, plan.route_lots.size
    sweeps = min(LONG_SWEEPS, LONG_SWEEPS_PER_CELL * cells) * annealings_in_one(problem)
    moves = LONG_MOVES / (CASCADE if len(problem.plant.component) else 1)
    effort = Effort(min(sweeps, moves / cells))
    if run.time_limit:
        run.state.long_annealings += 1
        longest = LONG_TIME_SHARE * run.time_limit * run.core_share
        effort = Effort(seconds=min(sweeps * sweep_seconds(problem), longest))
    return anneal(hot_start(plan), np.ones(problem.shape, bool), effort, 1.0, job_for(problem))


def _brief_step(plan: Plan, name: str, run: ActiveRun) -> Plan:
    if name == "window":
        sweeps = min(BRIEF_SWEEPS, BRIEF_MOVES / plan.route_lots.size)
        return _window(plan, Effort(sweeps), job_for(plan.problem))
    seconds = run.time_limit and PART_TIME_SHARE * run.time_limit * run.core_share
    if name == "exact":
        return anneal_with_lp(plan, Effort(seconds=seconds), EXACT_HEAT, job_for(plan.problem))
    return solve_sized_part(plan, name.removeprefix("part by "), seconds)


@plan_improvement
def improve_mixed(plan: Plan, long_share: float = 0.05) -> Plan:
    """The default memetic step: a brief step, or in a `long_share` of calls a long annealing.

    A brief step anneals a window, or gives HiGHS a part. Under a time limit these and
    `improve_exact` form a `Portfolio`, as in the default algorithm, and the first call is a long
    one. Many short annealings end far above one long one, so the long ones get most of the time.
    """
    run = run_of(plan.problem)
    is_first = bool(run.time_limit and long_share and not run.state.long_annealings)
    if generator().random() < long_share or is_first:
        return _long_annealing(plan, run)
    if not run.time_limit:
        is_part = generator().random() < PART_CHANCE and nodes_limit_time(plan.problem)
        return _brief_step(plan, generator().choice(PARTS) if is_part else "window", run)
    exact = ("exact",) if gains_from_lp(plan.problem) else ()
    name, began = pick_step(run.state, ("window", *PARTS, *exact)), clock.now()
    found = _brief_step(plan, name, run)
    best = fitness_of(better(run.incumbent.best, plan))
    record_step(run.state, name, relative_gain(best, fitness_of(found)), clock.now() - began)
    return found


def _is_papers_model(problem: Problem) -> bool:
    return problem.features <= PAPERS_MODEL | OWN_CODE


@plan_improvement
def improve_tssa(
    plan: Plan,
    moves: int = 20_000,
    stay_feasible: bool = False,
    tabu: bool = True,
    temperature: float = 1.0,
    skip_idle: bool = False,
) -> Plan:
    """TSSA, which shifts amounts between neighbouring periods, for so many `moves`.

    With `stay_feasible` it is TSSA*, which never adds overload; without `tabu` as well, PSA.
    `temperature` is relative to the plan's cost: the paper's 1 starts with a random walk.
    `skip_idle` goes beyond the paper: a move may pass the periods in which the item is not made.
    Under the rules of version 2 an amount may also change its route, components follow it, and the
    temperature is relative to the cost of one route and period.
    """
    if plan.problem.shape[1] < 2 and _is_papers_model(plan.problem):
        return plan
    job = job_for(plan.problem)
    search = new_control(plan, stay_feasible, tabu, temperature, skip_idle, job.rng)
    walk = tssa_on_papers_model if _is_papers_model(plan.problem) else tssa_under_rules
    return walk(plan, search, moves, job)


def _neighbour(plan: Plan) -> Plan:
    """Move one or two lots, or parts of them, to nearby periods. Components follow by repair."""
    (items, periods), lots = plan.problem.shape, plan.production.copy()
    source = generator().randrange(periods)
    target = min(max(source + generator().choice((-3, -2, -1, -1, 1, 1, 2, 3)), 0), periods - 1)
    for _ in range(generator().choice((1, 1, 2))):
        item = generator().randrange(items)
        amount = lots[item, source]
        if target > source and generator().random() < 0.8:
            spare = plan.stock[item] - plan.problem.plant.safety_stock[item]
            amount = min(amount, max(spare[source:target].min(), 0))
        amount *= 1 if generator().random() < 0.75 else generator().random()
        lots[item, source] -= amount
        lots[item, target] += amount
        source, target = target, source
    return with_repaired_lots(plan, lots)


@plan_improvement
def improve_descent(plan: Plan, moves: int = 500, seconds: float | None = None) -> Plan:
    """Shift lots at random and keep what is no worse.

    Slow, but it sees every constraint. It tries so many `moves`, or goes on for `seconds`.
    """
    job, drawn = job_for(plan.problem), 0
    deadline, limit = job.deadline_in(seconds), moves if seconds is None else math.inf
    while (drawn := drawn + 1) <= limit and not clock.expired(deadline):
        plan = better(_neighbour(plan), plan)
        job.counts.moves += 1
    return plan
