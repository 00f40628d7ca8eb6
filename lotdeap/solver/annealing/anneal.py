"""One annealing run, by the annealer that suits the problem, for so many moves or seconds."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.errors import require
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.solver.annealing.cooling import (
    Annealer,
    Offers,
    cool_by_clock,
    cool_by_count,
    sweep_seconds,
)
from lotdeap.solver.annealing.flow import FlowAnnealer
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat
from lotdeap.solver.annealing.general.sharing import cool_together, is_large_enough, window_count
from lotdeap.solver.annealing.priced_caps import (
    PRICED_ROUNDS,
    anneal_at_prices,
    fits_flow_without_caps,
)
from lotdeap.solver.annealing.schedule.loading import plan_from_setups
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.annealing.slots import SlotAnnealer, fits_slots
from lotdeap.solver.annealing.switches import (
    LPAnnealer,
    allows_switches,
    fits_switches,
    shares_setups,
)
from lotdeap.solver.exact.best_lots import LP_CELLS
from lotdeap.solver.exact.flow import fits_flow
from lotdeap.solver.exact.lots_by_lp import lots_by_lp, with_more_setups
from lotdeap.solver.exact.relaxation.ascent import capacity_prices, relaxation
from lotdeap.solver.job import Incumbent, Job
from lotdeap.solver.parameters import Pacing
from lotdeap.solver.simplifying import Simplified, searched, simplified


class Effort(NamedTuple):
    """Moves for each free setup, or else seconds. With neither, all the time up to the deadline."""

    sweeps: float | None = None
    seconds: float | None = None

    def times(self, share: float) -> "Effort":
        return Effort(*(None if amount is None else share * amount for amount in self))


def _has_exact_lots(problem: Problem) -> bool:
    return fits_flow(problem) or fits_slots(problem) or fits_switches(problem)


def _with_best_lots(best: Plan, last: Plan, rival: Plan | None, seconds: float, job: Job) -> Plan:
    problem, deadline, pacing = best.problem, job.deadline_in(seconds), job.tuning.pacing
    is_final = last.feasible and last is best
    regular_cost = last.cost if is_final else last.cost - last.costs["overtime"]
    if rival and rival.feasible and min(regular_cost, best.cost) > pacing.worth_an_lp * rival.cost:
        return best
    if best.feasible and (problem.plant.lot_step.any() or problem.item_functions):
        return best  # Steps make it a MIP, and HiGHS does not see a user's costs.
    if np.count_nonzero(last.route_lots[problem.plant.lot_step > 0]) > pacing.most_stepped_lots:
        return best
    exact = lots_by_lp(last, None, deadline)
    return better(best, with_more_setups(exact, deadline)) if exact else best


def can_be_shared(problem: Problem) -> bool:
    """Whether several workers can anneal one plan of the problem together."""
    return is_large_enough(problem) and not _has_exact_lots(searched(problem))


def annealings_in_one(problem: Problem) -> float:
    """How many times the usual effort a hot run needs, since it tries several prices of caps."""
    if not fits_flow_without_caps(searched(problem)):
        return 1.0
    return PRICED_ROUNDS / Pacing.priced_share


def _sharers(problem: Problem, free: Array, seconds: float, job: Job) -> int:
    is_worth_it = free.all() and seconds > job.tuning.pacing.worth_sharing
    if not job.pool or not is_worth_it or not can_be_shared(problem):
        return 1
    return window_count(problem, job.pool.size)


def _thoroughness(
    problem: Problem, free: Array, effort: Effort, job: Job, sharers: int = 1
) -> float:
    """From 0 to 1: how much of the full heat a run of this length can undo."""
    sweeps = effort.sweeps or 0.0
    if effort.seconds is not None:
        sweeps = sharers * effort.seconds / sweep_seconds(problem) / _free_share(problem, free)
    return min(1, sweeps / job.tuning.pacing.full_heat_sweeps)


def _free_share(problem: Problem, free: Array) -> float:
    return float(free[problem.plant.route_item].mean())


def _moves(problem: Problem, free: Array, effort: Effort) -> float:
    return (effort.sweeps or 0.0) * int(free[problem.plant.route_item].sum())


def _with_exact_lots(plan: Plan, free: Array, effort: Effort, heat: float, job: Job) -> Plan:
    """A run of the special engine that suits the problem."""
    problem, deadline = plan.problem, job.deadline_in(effort.seconds)
    annealer: Annealer
    if fits_slots(problem):
        annealer = SlotAnnealer(plan, heat if free.all() else heat / 2, job)
    elif fits_switches(problem):
        annealer = LPAnnealer(plan, free, heat, job)
    else:
        relaxed = relaxation(problem, job.deadline, job.tuning.ascent)
        thoroughness = _thoroughness(problem, free, effort, job)
        annealer = FlowAnnealer(plan, free, relaxed, heat, thoroughness, job)
    return _cooled(annealer, free, effort, deadline, job)


def _cooled(annealer: Annealer, free: Array, effort: Effort, deadline: float, job: Job) -> Plan:
    if effort.seconds is None:
        cool_by_count(annealer, _moves(annealer.problem, free, effort), deadline)
    else:
        seconds = _cooling_seconds(effort.seconds, deadline, job)
        cool_by_clock(annealer, seconds, offers=Offers(job.incumbent))
    return annealer.best()


def _cooling_seconds(wanted: float, ends_at: float, job: Job) -> float:
    """The time up to the end, but half of what was wanted even if preparing took longer."""
    return min(max(ends_at - clock.now(), wanted / 2), job.deadline - clock.now())


def _cool_general(annealer: GeneralAnnealer, seconds: float, sharers: int, job: Job) -> None:
    offers, pacing = Offers(job.incumbent), job.tuning.pacing
    ends_at, progress = clock.now() + seconds, 0.0
    if job.pool and sharers > 1:
        progress = cool_together(annealer, seconds, job.pool, offers)
    progress = cool_by_clock(annealer, ends_at - clock.now(), (progress, 1.0), offers)
    if clock.interrupted() and progress < 1:  # A plan that is left hot is a poor one.
        quickly = min(pacing.seconds_to_quench, ends_at - clock.now())
        stretch = max(progress, pacing.quenches_from), 1.0
        cool_by_clock(annealer, quickly, stretch, heeds_ctrl_c=False)


def _in_general(
    plan: Plan,
    free: Array,
    effort: Effort,
    heat: float,
    job: Job,
    rival: Plan | None,
    prices: Array | None,
    is_strict: bool = False,
) -> Plan:
    """A run of the general engine: cooling, the repair of overload, and an LP for the lots."""
    problem, pacing, seconds = plan.problem, job.tuning.pacing, effort.seconds
    ends_at, takes_lp = job.deadline_in(seconds), plan.route_lots.size <= LP_CELLS and not is_strict
    sharers = _sharers(problem, free, seconds or 0.0, job)
    if prices is None:
        prices = capacity_prices(problem, job.deadline, job.tuning.ascent)
    if not free.all():
        heat *= job.tuning.general.window_heat
    overall = math.sqrt(_thoroughness(problem, free, effort, job, sharers))
    annealer = GeneralAnnealer.of(plan, free, prices, Heat(heat, overall), job, is_strict)
    if seconds is None:
        moves = _moves(problem, free, effort)
        takes_lp &= moves >= pacing.sweeps_worth_an_lp * plan.route_lots.size
        cool_by_count(annealer, moves, job.deadline)
        for_repair = max(pacing.most_for_repair * moves, pacing.fewest_repair_moves)
        annealer.repair_overload(for_repair, job.deadline)
    else:
        for_lp = pacing.lp_seconds_per_cell * plan.route_lots.size if takes_lp else 0.0
        cooling = _cooling_seconds(
            seconds, ends_at - min(for_lp, pacing.most_for_lp * seconds), job
        )
        for_repair = pacing.repair_sweeps * sweep_seconds(problem) * _free_share(problem, free)
        lacks_plan = job.incumbent.lacks_feasible_plan
        least = pacing.least_for_first_repair if lacks_plan else pacing.least_for_repair
        cooling *= 1 - np.clip(for_repair / seconds, least, pacing.most_for_repair)
        _cool_general(annealer, cooling, sharers, job)
        due = clock.now() if clock.interrupted() else ends_at
        overrun = min(pacing.most_for_repair * seconds, pacing.repair_overrun)
        annealer.repair_overload(math.inf, due + overrun)
    best = annealer.best()
    if not takes_lp or clock.interrupted():
        return best
    last = annealer.last()
    if np.array_equal(last.route_lots, best.route_lots) and best.costs["overtime"] == 0:
        last = best
    return _with_best_lots(best, last, rival, 2 * (seconds or math.inf), job)


def _within_deadline(effort: Effort, job: Job) -> Effort:
    if effort.seconds is None and effort.sweeps is not None:
        return Effort(max(effort.sweeps, 0))
    seconds = job.deadline_in(effort.seconds) - clock.now()
    require(seconds != math.inf, "annealing needs sweeps or a time limit")
    return Effort(seconds=max(seconds, 0))


def anneal(
    plan: Plan,
    free: Array,
    effort: Effort,
    heat: float,
    job: Job,
    rival: Plan | None = None,
    prices: Array | None = None,
    general: bool = False,
) -> Plan:
    """The best plan met while moves start in the `free` cells. It may be worse than `plan`.

    An LP sets the lots at the end, unless the plan is far behind its `rival`. The first `prices`
    of capacity are by default the relaxation's. `general` forgoes the special engines.
    """
    problem, pacing = plan.problem, job.tuning.pacing
    effort = _within_deadline(effort, job)
    if not free.any() or not any(effort) or clock.expired(job.deadline):
        return plan
    view = simplified(problem, True) if prices is None else None
    if view is not None and (simple := view.simple_plan(plan)) is not None:
        within, rival = view.job_within(job), view.simple_plan(rival)
        found = anneal(simple, free[view.items], effort, heat, within, rival, None, general)
        if found.feasible or plan.feasible or view.forbids_nothing:
            return view.original_plan(found)
        plan = view.original_plan(found)  # What was too dear may be the only way.
    is_special, is_hot = job.tuning.allows_special_engines and not general, free.all() and heat >= 1
    if is_special and is_hot and fits_flow_without_caps(problem):
        each = effort.times(pacing.priced_share / PRICED_ROUNDS)
        priced = anneal_at_prices(plan, lambda one, own: anneal(one, free, each, heat, own), job)
        if priced is not None:
            rest = effort.times(1 - pacing.priced_share)
            return better(priced, anneal(priced, free, rest, pacing.fitting_heat, job))
    if not is_special or not _has_exact_lots(problem):
        return _in_general(plan, free, effort, heat, job, rival, prices)
    if fits_switches(problem) and shares_setups(problem) and is_hot:
        # An LP for each move is too slow to find the right size of lots, but best at fitting them.
        rough = effort.times(pacing.rough_share)
        plan = _in_general(plan, free, rough, pacing.rough_heat, job, None, prices)
        return anneal(plan, free, effort.times(1 - pacing.rough_share), pacing.fitting_heat, job)
    return _with_exact_lots(plan, free, effort, heat, job)


def anneal_within(plan: Plan, free: Array, effort: Effort, heat: float, job: Job) -> Plan:
    """As `anneal`, but moves may not spread: all other setups stay as they are."""
    effort = _within_deadline(effort, job)
    if not free.any() or not any(effort) or clock.expired(job.deadline):
        return plan
    unwatched = replace(job, incumbent=Incumbent(plan.problem))
    found = _in_general(plan, free, effort, heat, unwatched, None, None, is_strict=True)
    return found if (found.setups == plan.setups)[~free].all() else plan


def gains_from_lp(problem: Problem) -> bool:
    """Whether `anneal_with_lp` takes the problem, and does what `anneal` does not."""
    return allows_switches(searched(problem)) and not _has_exact_lots(searched(problem))


def _with_same_setups(plan: Plan, view: Simplified) -> Plan:
    """For a plan that uses what was dropped as too dear: the lots of its other setups."""
    setups = plan.route_lots[view.routes] > 0
    return plan_from_setups(view.problem, new_schedule(view.problem), setups)


def anneal_with_lp(plan: Plan, effort: Effort, heat: float, job: Job) -> Plan:
    """Anneal the setups, with the best lots for each move."""
    effort, view = _within_deadline(effort, job), simplified(plan.problem, True)
    if not any(effort) or clock.expired(job.deadline):
        return plan
    if view is not None:
        start = view.simple_plan(plan) or _with_same_setups(plan, view)
        return view.original_plan(anneal_with_lp(start, effort, heat, view.job_within(job)))
    free, deadline = np.ones(plan.problem.shape, bool), job.deadline_in(effort.seconds)
    return _cooled(LPAnnealer(plan, free, heat, job), free, effort, deadline, job)


def periods_around(plan: Plan, centre: int, width: int) -> Array:
    free = np.zeros(plan.problem.shape, bool)
    free[:, max(centre - width // 2, 0) : centre + (width + 1) // 2] = True
    return free
