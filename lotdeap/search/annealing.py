"""One annealing run, by the annealer that suits the problem, for so many moves or seconds."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.exact.best_lots import LP_CELLS
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.mip import lots_by_lp, with_more_setups
from lotdeap.exact.relaxation.ascent import relaxation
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
from lotdeap.search.general.sharing import cool_together, window_count
from lotdeap.search.general.tuning import tuning_for
from lotdeap.search.slots.annealer import SlotAnnealer, fits_slots
from lotdeap.search.switches.annealer import LPAnnealer, fits_switches

_FULL_HEAT_SWEEPS = 100  # Fewer could not undo the full heat.
_EXACT_MOVE_SECONDS, _MOVE_SECONDS, _SECONDS_PER_STEP = 9e-7, 7e-7, 2e-8  # Roughly.
_WORTH_SHARING = 2.0  # Seconds. Workers take a while to warm up.
_SECONDS_TO_QUENCH, _QUENCHES_FROM = 0.5, 0.75  # After Ctrl-C, and from which progress on.
# Mending gets the time of so many sweeps, within these shares of a run.
_MENDING_SWEEPS, _LEAST_FOR_MENDING, _MOST_FOR_MENDING = 6, 0.02, 0.3
_MENDING_OVERRUN = 0.15  # Seconds. A feasible plan is worth a slightly late one.
_FEWEST_MENDING_MOVES = 5_000
_CASCADE = 3  # Items that a move changes on several levels.
_LP_SECONDS_PER_CELL = 4e-5  # Roughly.
_MOST_FOR_LP = 0.25  # Of a step's time.
_DEAR_OVERTIME, _SEEKS_OVERTIME = 0.003, 0.5  # A share of the cost, and a chance.
_WORTH_AN_LP = 1.003  # A plan further behind its rival will not catch up.


class Effort(NamedTuple):
    """Moves for each free setup, or else seconds. With neither, all that the run has left."""

    sweeps: float | None = None
    seconds: float | None = None


def sweep_seconds(problem: Problem) -> float:
    """About how long it takes to draw one move for each route and period."""
    cells, periods = problem.plant.setup_cost.size, len(problem.periods)
    if fits_flow(problem) or fits_slots(problem):
        return _EXACT_MOVE_SECONDS * cells
    levels = _CASCADE if len(problem.plant.component) else 1
    line = np.diff(problem.plant.line_start).max() if problem.plant.order_matters.any() else 0
    return levels * (_MOVE_SECONDS + _SECONDS_PER_STEP * (periods + line / 4)) * cells


def _annealer(
    plan: Plan, free: Array, sweeps: float, heat: float, prices: Array | None
) -> Annealer:
    problem, context = plan.problem, current()
    thoroughness = min(1, sweeps / _FULL_HEAT_SWEEPS)
    if fits_slots(problem):
        return SlotAnnealer(plan, heat if free.all() else heat / 2)
    if fits_switches(problem):
        return LPAnnealer(plan, free, heat)
    if fits_flow(problem):
        return FlowCooling(plan, free, relaxation(problem, context.deadline), heat, thoroughness)
    if prices is None:
        prices = relaxation(problem, context.deadline).capacity_price
    if not free.all():
        heat *= tuning_for(problem).window_heat
    return GeneralAnnealer.of(plan, free, prices, Heat(heat, math.sqrt(thoroughness)))


def _has_exact_lots(problem: Problem) -> bool:
    return fits_flow(problem) or fits_slots(problem) or fits_switches(problem)


def _takes_lp(problem: Problem) -> bool:
    """Whether an LP can improve on the annealer's lots, in a time that is worth it."""
    return not _has_exact_lots(problem) and problem.plant.setup_cost.size <= LP_CELLS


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


def _sharers(problem: Problem, free: Array, seconds: float) -> int:
    """How many workers would share a run of the general engine."""
    workers = current().workers
    if not workers or not free.all() or seconds <= _WORTH_SHARING or _has_exact_lots(problem):
        return 1
    return window_count(problem, workers.size)


def _cool_in_time(annealer: Annealer, seconds: float, sharers: int) -> None:
    offers, ends_at, progress = Offers(), clock.now() + seconds, 0.0
    if not isinstance(annealer, GeneralAnnealer):
        cool_by_clock(annealer, seconds, offers=offers)
        return
    if sharers > 1:
        progress = cool_together(annealer, seconds, current().workers, offers)
    progress = cool_by_clock(annealer, ends_at - clock.now(), (progress, 1.0), offers)
    if clock.interrupted() and progress < 1:  # A plan that is left hot is a poor one.
        quickly = min(_SECONDS_TO_QUENCH, ends_at - clock.now())
        cool_by_clock(annealer, quickly, (max(progress, _QUENCHES_FROM), 1.0), heeds_ctrl_c=False)


def anneal(
    plan: Plan,
    free: Array,
    effort: Effort,
    heat: float,
    rival: Plan | None = None,
    prices: Array | None = None,
) -> Plan:
    """The best plan met while moves start in the `free` cells. It may be worse than `plan`.

    An LP sets the lots at the end, unless the plan is far behind its `rival`. The first `prices`
    of capacity are by default the relaxation's.
    """
    problem, deadline, began = plan.problem, current().deadline, clock.now()
    cells = int(free[problem.plant.route_item].sum())
    is_timed = effort.seconds is not None or effort.sweeps is None
    seconds = min(math.inf if effort.seconds is None else effort.seconds, deadline - began)
    require(not is_timed or seconds < math.inf, "annealing needs sweeps or a time limit")
    if not cells or seconds <= 0 or (effort.sweeps == 0 and not is_timed) or clock.interrupted():
        return plan
    sweeps, sharers = effort.sweeps or 0.0, _sharers(problem, free, seconds)
    if is_timed:
        sweeps = sharers * seconds / sweep_seconds(problem) * problem.plant.setup_cost.size / cells
    annealer = _annealer(plan, free, sweeps, heat, prices)
    if is_timed:
        for_lp = _LP_SECONDS_PER_CELL * plan.route_lots.size if _takes_lp(problem) else 0.0
        spent = clock.now() - began + min(for_lp, _MOST_FOR_LP * seconds)
        left = min(max(seconds - spent, seconds / 2), deadline - clock.now())
        if isinstance(annealer, GeneralAnnealer):
            left *= 1 - np.clip(
                _MENDING_SWEEPS * sharers / sweeps, _LEAST_FOR_MENDING, _MOST_FOR_MENDING
            )
        _cool_in_time(annealer, left, sharers)
    else:
        cool_by_count(annealer, sweeps * cells, deadline)
    if not isinstance(annealer, GeneralAnnealer):
        return annealer.best()
    if is_timed:
        due = clock.now() if clock.interrupted() else began + seconds
        annealer.mend(math.inf, due + min(_MOST_FOR_MENDING * seconds, _MENDING_OVERRUN))
    else:
        annealer.mend(max(_MOST_FOR_MENDING * sweeps * cells, _FEWEST_MENDING_MOVES), deadline)
    best = annealer.best()
    if not _takes_lp(problem) or clock.interrupted():
        return best
    last = annealer.last()
    is_same = np.array_equal(last.route_lots, best.route_lots) and best.costs["overtime"] == 0
    return _with_best_lots(
        best, best if is_same else last, rival, 2 * seconds if is_timed else math.inf
    )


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
