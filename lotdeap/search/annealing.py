"""One annealing run, by the annealer that suits the problem, for so many moves or seconds."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.exact.best_lots import LP_CELLS
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.mip import lots_by_lp, with_more_setups
from lotdeap.exact.relaxation.ascent import capacity_prices, relaxation
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.runtime import clock
from lotdeap.runtime.errors import require
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import generator
from lotdeap.search.context import current
from lotdeap.search.cooling import Annealer, Offers, cool_by_clock, cool_by_count
from lotdeap.search.flow.annealer import FlowCooling
from lotdeap.search.general.annealer import GeneralAnnealer, Heat
from lotdeap.search.general.sharing import cool_together, is_large_enough, window_count
from lotdeap.search.general.tuning import tuning_for
from lotdeap.search.pace import sweep_seconds
from lotdeap.search.slots.annealer import SlotAnnealer, fits_slots
from lotdeap.search.switches.annealer import LPAnnealer, fits_switches

_FULL_HEAT_SWEEPS = 100  # Fewer could not undo the full heat.
_WORTH_SHARING = 2.0  # Seconds. Workers take a while to warm up.
_SECONDS_TO_QUENCH, _QUENCHES_FROM = 0.5, 0.75  # After Ctrl-C, and from which progress on.
# Mending gets the time of so many sweeps, within these shares of a run.
_MENDING_SWEEPS, _LEAST_FOR_MENDING, _MOST_FOR_MENDING = 6, 0.02, 0.3
_MENDING_OVERRUN = 0.15  # Seconds. A feasible plan is worth a slightly late one.
_FEWEST_MENDING_MOVES = 5_000
_LP_SECONDS_PER_CELL = 4e-5  # Roughly.
_SWEEPS_WORTH_AN_LP = 20  # Of the whole plan. Fewer take less time than the LP would.
_MOST_FOR_LP = 0.25  # Of a step's time.
# A fresh run on shared setups: the general engine's share and heat, and then the LP's heat.
_ROUGH_SHARE, _ROUGH_HEAT, _FITTING_HEAT = 0.55, 0.015, 0.2
_DEAR_OVERTIME, _SEEKS_OVERTIME = 0.003, 0.5  # A share of the cost, and a chance.
_WORTH_AN_LP = 1.003  # A plan further behind its rival will not catch up.


class Effort(NamedTuple):
    """Moves for each free setup, or else seconds. With neither, all that the run has left."""

    sweeps: float | None = None
    seconds: float | None = None

    def times(self, share: float) -> "Effort":
        return Effort(*(None if amount is None else share * amount for amount in self))


def _has_exact_lots(problem: Problem) -> bool:
    return fits_flow(problem) or fits_slots(problem) or fits_switches(problem)


def _with_best_lots(best: Plan, last: Plan, rival: Plan | None, seconds: float) -> Plan:
    problem, deadline = best.problem, min(current().deadline, clock.now() + seconds)
    regular_cost = (
        last.cost if last.feasible and last is best else last.cost - last.costs["overtime"]
    )
    if rival and rival.feasible and min(regular_cost, best.cost) > _WORTH_AN_LP * rival.cost:
        return best
    if best.feasible and (problem.plant.lot_step.any() or problem.item_functions):
        return best  # Steps make it a MIP, and HiGHS does not see a user's costs.
    exact = lots_by_lp(last, None, deadline)
    return better(best, with_more_setups(exact, deadline)) if exact else best


def can_be_shared(problem: Problem) -> bool:
    """Whether several workers can anneal one plan of the problem together."""
    return is_large_enough(problem) and not _has_exact_lots(problem)


def _sharers(problem: Problem, free: Array, seconds: float) -> int:
    workers = current().workers
    if not workers or not free.all() or seconds <= _WORTH_SHARING or not can_be_shared(problem):
        return 1
    return window_count(problem, workers.size)


def _thoroughness(problem: Problem, free: Array, effort: Effort, sharers: int = 1) -> float:
    """From 0 to 1: how much of the full heat a run of this length can undo."""
    sweeps = effort.sweeps or 0.0
    if effort.seconds is not None:
        sweeps = sharers * effort.seconds / sweep_seconds(problem) / _free_share(problem, free)
    return min(1, sweeps / _FULL_HEAT_SWEEPS)


def _free_share(problem: Problem, free: Array) -> float:
    return float(free[problem.plant.route_item].mean())


def _moves(problem: Problem, free: Array, effort: Effort) -> float:
    return (effort.sweeps or 0.0) * int(free[problem.plant.route_item].sum())


def _with_exact_lots(plan: Plan, free: Array, effort: Effort, heat: float) -> Plan:
    """A run of the special engine that suits the problem."""
    problem, deadline = plan.problem, current().deadline_in(effort.seconds)
    annealer: Annealer
    if fits_slots(problem):
        annealer = SlotAnnealer(plan, heat if free.all() else heat / 2)
    elif fits_switches(problem):
        annealer = LPAnnealer(plan, free, heat)
    else:
        relaxed = relaxation(problem, current().deadline)
        annealer = FlowCooling(plan, free, relaxed, heat, _thoroughness(problem, free, effort))
    if effort.seconds is None:
        cool_by_count(annealer, _moves(problem, free, effort), deadline)
    else:
        cool_by_clock(annealer, _cooling_seconds(effort.seconds, deadline), offers=Offers())
    return annealer.best()


def _cooling_seconds(wanted: float, ends_at: float) -> float:
    """The time up to the end, but half of what was wanted even if preparing took longer."""
    return min(max(ends_at - clock.now(), wanted / 2), current().deadline - clock.now())


def _cool_general(annealer: GeneralAnnealer, seconds: float, sharers: int) -> None:
    offers, ends_at, progress = Offers(), clock.now() + seconds, 0.0
    if sharers > 1:
        progress = cool_together(annealer, seconds, current().workers, offers)
    progress = cool_by_clock(annealer, ends_at - clock.now(), (progress, 1.0), offers)
    if clock.interrupted() and progress < 1:  # A plan that is left hot is a poor one.
        quickly = min(_SECONDS_TO_QUENCH, ends_at - clock.now())
        cool_by_clock(annealer, quickly, (max(progress, _QUENCHES_FROM), 1.0), heeds_ctrl_c=False)


def _in_general(
    plan: Plan, free: Array, effort: Effort, heat: float, rival: Plan | None, prices: Array | None
) -> Plan:
    """A run of the general engine: cooling, mending, and an LP for the lots."""
    problem, deadline, seconds = plan.problem, current().deadline, effort.seconds
    ends_at, takes_lp = current().deadline_in(seconds), plan.route_lots.size <= LP_CELLS
    sharers = _sharers(problem, free, seconds or 0.0)
    if prices is None:
        prices = capacity_prices(problem, deadline)
    if not free.all():
        heat *= tuning_for(problem).window_heat
    overall = math.sqrt(_thoroughness(problem, free, effort, sharers))
    annealer = GeneralAnnealer.of(plan, free, prices, Heat(heat, overall))
    if seconds is None:
        moves = _moves(problem, free, effort)
        takes_lp &= moves >= _SWEEPS_WORTH_AN_LP * plan.route_lots.size
        cool_by_count(annealer, moves, deadline)
        annealer.mend(max(_MOST_FOR_MENDING * moves, _FEWEST_MENDING_MOVES), deadline)
    else:
        for_lp = _LP_SECONDS_PER_CELL * plan.route_lots.size if takes_lp else 0.0
        cooling = _cooling_seconds(seconds, ends_at - min(for_lp, _MOST_FOR_LP * seconds))
        mending = _MENDING_SWEEPS * sweep_seconds(problem) * _free_share(problem, free) / seconds
        cooling *= 1 - np.clip(mending, _LEAST_FOR_MENDING, _MOST_FOR_MENDING)
        _cool_general(annealer, cooling, sharers)
        due = clock.now() if clock.interrupted() else ends_at
        annealer.mend(math.inf, due + min(_MOST_FOR_MENDING * seconds, _MENDING_OVERRUN))
    best = annealer.best()
    if not takes_lp or clock.interrupted():
        return best
    last = annealer.last()
    if np.array_equal(last.route_lots, best.route_lots) and best.costs["overtime"] == 0:
        last = best
    return _with_best_lots(best, last, rival, 2 * (seconds or math.inf))


def anneal(
    plan: Plan,
    free: Array,
    effort: Effort,
    heat: float,
    rival: Plan | None = None,
    prices: Array | None = None,
    general: bool = False,
) -> Plan:
    """The best plan met while moves start in the `free` cells. It may be worse than `plan`.

    An LP sets the lots at the end, unless the plan is far behind its `rival`. The first `prices`
    of capacity are by default the relaxation's. `general` forgoes the special engines.
    """
    problem = plan.problem
    if effort.seconds is not None or effort.sweeps is None:
        effort = Effort(seconds=current().deadline_in(effort.seconds) - clock.now())
        require(effort.seconds != math.inf, "annealing needs sweeps or a time limit")
    if not free.any() or (effort.seconds or effort.sweeps or 0) <= 0:
        return plan
    if clock.expired(current().deadline):
        return plan
    if general or not _has_exact_lots(problem):
        return _in_general(plan, free, effort, heat, rival, prices)
    if fits_switches(problem) and free.all() and heat >= 1:
        # An LP for each move is too slow to find the right size of lots, but best at fitting them.
        plan = _in_general(plan, free, effort.times(_ROUGH_SHARE), _ROUGH_HEAT, None, prices)
        return anneal(plan, free, effort.times(1 - _ROUGH_SHARE), _FITTING_HEAT)
    return _with_exact_lots(plan, free, effort, heat)


def periods_around(plan: Plan, centre: int, width: int) -> Array:
    free = np.zeros(plan.problem.shape, bool)
    free[:, max(centre - width // 2, 0) : centre + (width + 1) // 2] = True
    return free


def trouble_by_period(plan: Plan) -> Array:
    """Where a window should go: to overload, and by chance to overtime that costs much."""
    overtime_cost = (plan.overtime * plan.problem.plant.overtime_cost).sum(axis=0)
    is_dear = overtime_cost.sum() > _DEAR_OVERTIME * abs(plan.cost)
    if plan.feasible and is_dear and generator().random() < _SEEKS_OVERTIME:
        return overtime_cost
    return plan.ledger.overload.sum(axis=0)
