"""Annealing under every rule: its temperatures, its soft capacities, and how it ends feasible."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.caps import own_prices, summed_loads
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import kernel_generator
from lotdeap.core.sparse import owners, sum_by
from lotdeap.solver.annealing.general.caps import cap_force, cap_margins, hold_back_caps
from lotdeap.solver.annealing.general.running import adapt_chances, new_walk, run_walk, set_free
from lotdeap.solver.annealing.general.scales import FAULT_PRICE, Scales, scales_of
from lotdeap.solver.annealing.general.walk import LEAST_ROUND
from lotdeap.solver.annealing.schedule.capacity import price_stock, underpaid_loads
from lotdeap.solver.annealing.schedule.full_lots import filled_resources, full_lots
from lotdeap.solver.annealing.schedule.loading import load_plan, plan_in
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.construction.cutting import cut_to_fit
from lotdeap.solver.exact.least import links_of
from lotdeap.solver.job import Job

STEPS = 100  # In a run. At each, the chances of moves adapt and the penalties of overload rise.
_STEPS_A_RESCALING = 5
_MARGIN = 1e-4  # Of a typical load, kept free so that the walk ends on the feasible side.
_FIXED_SETUP_FAULT = 1_000  # More than any other fault that breaking it could remove.
_LEAST_HEAT = 0.1
_HIGHEST_FACTOR, _HIGHEST_FAULT_FACTOR = 1e12, 1e6
# The repair of what is still overloaded at the end.
_REPAIR_ROUNDS, _SMALLEST_ROUND, _LARGEST_ROUND = 500, 100, 10_000  # The last two in moves.
_REPAIR_REACH = 1  # Periods before and after.
_PARENTS_EVERY = 3  # Rounds.
_FACTOR_OUTSIDE = 1e3  # Where no move starts, an overload could not be cleared again.


class Heat(NamedTuple):
    """Factors on the usual temperatures."""

    first: float = 1.0
    overall: float = 1.0  # A run of few sweeps could not undo the full heat.


class PenaltyState(NamedTuple):
    """What a run has learnt beside its plan."""

    price: Array  # By resource and period.
    penalty_factor: Array
    accepted_change: Array  # As in `Walk`.
    work: Array


class GeneralAnnealer:
    """The state of one run. Its schedule is yet to be loaded."""

    def __init__(
        self, problem: Problem, scales: Scales, heat: Heat, job: Job, kept_moves: int = 0
    ) -> None:
        self.problem, self.heat, self.job = problem, heat, job
        self.tuning = tuning = job.tuning.general
        self.schedule = s = new_schedule(problem, job.tuning)
        self.state = w = new_walk(problem, s, tuning, kept_moves)
        s.rng[:], s.margin[:] = kernel_generator(job.rng), _MARGIN * scales.load
        if job.incumbent.lacks_feasible_plan:
            s.margin[:] += cap_margins(problem, tuning)
        s.full_lot[:], self._filled = full_lots(problem), filled_resources(problem)
        self._take_scales(scales)
        self.penalties = PenaltyState(s.price, np.ones(s.price.shape), w.accepted_change, w.work)
        hot = max(tuning.first_temperature * heat.first, tuning.last_temperature)
        # A run that starts cooler joins the usual one on its way, with capacity as stiff.
        skipped = math.log(tuning.first_temperature / hot) / math.log(
            tuning.first_temperature / tuning.last_temperature
        )
        cold = tuning.last_temperature * np.clip(heat.first, _LEAST_HEAT, 1) ** tuning.cooler_end
        self.hot, self.cold = hot * heat.overall, float(cold) * heat.overall
        self.first_stiffness = tuning.first_stiffness * (
            tuning.last_stiffness / tuning.first_stiffness
        ) ** max(skipped, 0)
        self.step = self.drawn_at_step = self._rescaled_at = 0
        self._before_repair: Plan | None = None
        self.set_progress(0.0)

    @classmethod
    def of(
        cls, plan: Plan, free: Array, prices: Array, heat: Heat, job: Job, is_strict: bool = False
    ) -> "GeneralAnnealer":
        """A run from a plan, whose moves start in the `free` cells, items by periods.

        In a strict one they may change no other setup.
        """
        annealer = cls(plan.problem, scales_of(plan.problem, prices, job.tuning), heat, job)
        annealer.schedule.price[:] = prices
        price_stock(plan.problem.plant, annealer.schedule)
        is_inside = np.broadcast_to(free.any(axis=0), prices.shape).astype(float)
        is_outside = summed_loads(plan.problem.plant, is_inside) == 0
        annealer.penalties.penalty_factor[is_outside] = _FACTOR_OUTSIDE
        s, free = annealer.schedule, free[plan.problem.plant.route_item]
        s.has_fixed_setups = int(is_strict)
        load_plan(plan, s)
        set_free(annealer.state, free)
        if is_strict:
            s.fixed_setup[~free] = np.where(s.lot[~free] > 0, 1, -1) * _FIXED_SETUP_FAULT
        return annealer

    def _take_scales(self, scales: Scales) -> None:
        self.scales, w = scales, self.state
        self._fault_price = FAULT_PRICE * max(scales.route.max(), scales.family.max(initial=0))
        w.route_scale[:], w.family_scale[:] = scales.route, scales.family

    def rescale(self, progress: float) -> None:
        """Where capacity turns out dear, a setup's time is worth more than it seemed at first."""
        is_due = int(progress * STEPS) >= self._rescaled_at + _STEPS_A_RESCALING
        is_whole = self.state.free_count == self.schedule.lot.size
        if is_due and is_whole and progress < self.tuning.rescales_until:
            self._rescaled_at = int(progress * STEPS)
            self._take_scales(scales_of(self.problem, self.schedule.price, self.job.tuning))

    def set_progress(self, progress: float) -> None:
        tuning, quench = self.tuning, self.tuning.quench_share
        cooled, quenched = min(progress / (1 - quench), 1), max(progress - (1 - quench), 0) / quench
        temperature = self.hot * (self.cold / self.hot) ** cooled
        self.state.heat = temperature * tuning.quench_cooling**quenched
        stiffness = self.first_stiffness * (tuning.last_stiffness / self.first_stiffness) ** cooled
        stiffness *= tuning.quench_stiffening**quenched
        stiffness = stiffness * self.scales.stiffness[:, None]
        stiffness[self.problem.plant.is_cap] *= cap_force(tuning, self.heat.first, progress)
        self.schedule.stiffness[:] = stiffness * self.penalties.penalty_factor
        # A full lot never leaves room, so without some slack its price could only rise.
        slack = tuning.full_slack * max(1 - progress / tuning.slack_until, 0)
        self.schedule.margin[self._filled] = -slack * self.problem.plant.capacity[self._filled, 0]
        # However dear an overload is, also outside a window, a shortage must not be the way out.
        raised = min(self.penalties.penalty_factor.max(initial=1), _HIGHEST_FAULT_FACTOR)
        self.schedule.fault_price = self._fault_price * raised

    def resume_at(self, progress: float) -> None:
        """Go on from where other processes have brought the run."""
        self.step, self.drawn_at_step = int(progress * STEPS), self.state.drawn
        adapt_chances(self.state, self.tuning)
        price_stock(self.problem.plant, self.schedule)

    def raise_penalties(self, factor: float, for_caps: float, sweeps: float) -> None:
        """Charge more in the periods with more load than they pay for, after so many sweeps.

        If that outran the moves, the first that came along would be taken at any cost.
        """
        if factor == for_caps == 1:
            return
        p, penalty_factor = self.problem.plant, self.penalties.penalty_factor
        factors = np.where(p.is_cap, for_caps, factor) ** min(
            sweeps / self.tuning.raising_sweeps, 1
        )
        penalty_factor *= np.where(underpaid_loads(p, self.schedule), factors[:, None], 1)
        np.minimum(penalty_factor, _HIGHEST_FACTOR, out=penalty_factor)

    def _charge_for(self, progress: float, sweeps: float) -> None:
        """Bring the prices, scales and penalties to a new step, after so many sweeps."""
        tuning, s, factor = self.tuning, self.schedule, 1.0
        for_caps = hold_back_caps(self.problem, s.price, tuning, self.heat.first, progress)
        self.rescale(progress)
        price_stock(self.problem.plant, s)
        if progress > tuning.late_raise_from:
            factor = tuning.late_raise
        elif progress > tuning.early_raise_from:
            factor = tuning.early_raise
        self.raise_penalties(factor, for_caps, sweeps)

    def walk(self, progress: float, moves: int) -> None:
        """Draw moves at the temperature that belongs to this share of the run."""
        w, tuning = self.state, self.tuning
        if (steps := int(progress * STEPS) - self.step) > 0:
            moves_a_step = (w.drawn - self.drawn_at_step) / steps
            self.step, self.drawn_at_step = self.step + steps, w.drawn
            adapt_chances(w, tuning)
            self._charge_for(progress, moves_a_step / max(w.free_count, 1))
            # In a run of few sweeps, the prices must follow more often than once a sweep.
            w.round = max(min(w.free_count, int(moves_a_step)), LEAST_ROUND)
            w.price_rate = tuning.price_rate * math.sqrt(min(w.round / max(w.free_count, 1), 1))
        self.set_progress(progress)
        run_walk(self.problem, self.schedule, w, moves)

    def repair_overload(self, moves: float, deadline: float) -> None:
        """Walk the lots around what is still overloaded, and raise its penalty, until it fits."""
        w, end = self.state, self.state.drawn + moves
        w.price_rate = 0.0
        for done in range(_REPAIR_ROUNDS):
            is_underpaid = underpaid_loads(self.problem.plant, self.schedule)
            if not is_underpaid.any() or w.drawn >= end or clock.now() >= deadline:
                break
            if done == 0 and self.problem.plant.is_soft.any():
                self._before_repair = self.best()  # The repair may cost more than cutting does.
            with_parents = (done + 1) % _PARENTS_EVERY == 0
            set_free(w, _users_near(self.problem, is_underpaid, with_parents))
            batch = min(
                max(self.tuning.raising_sweeps * w.free_count, _SMALLEST_ROUND), _LARGEST_ROUND
            )
            factor = self.tuning.final_raise
            self.raise_penalties(factor, factor, batch / max(w.free_count, 1))
            self.set_progress(1.0)
            run_walk(self.problem, self.schedule, w, batch)
            self.job.counts.moves += batch

    def last(self) -> Plan:
        """Where the walk stands. An LP may clear what overload it has."""
        s = self.schedule
        return plan_in(self.problem, s, s.lot, s.next_node)

    def best(self) -> Plan:
        """The best plan met, or the last one with its lots cut to fit."""
        w, best = self.state, self.last()
        if not best.feasible and not self.schedule.has_fixed_setups:
            best = better(best, cut_to_fit(best))
        if w.best_cost < math.inf and (not best.feasible or w.best_overload == 0):
            best = better(best, plan_in(self.problem, self.schedule, w.best_lot, w.best_next_node))
        return better(self._before_repair, best)


def _users_near(problem: Problem, cells: Array, with_parents: bool) -> Array:
    """By route and period: what loads these cells of resources, or is near in time to that."""
    p = problem.plant
    near = own_prices(p, cells.astype(float)) > 0
    cells = near.copy()
    for reach in range(1, _REPAIR_REACH + 1):
        near[:, reach:] |= cells[:, :-reach]
        near[:, :-reach] |= cells[:, reach:]
    stores = sum_by(owners(p.space_start), len(p.demand), near[p.space_resource])
    families = sum_by(owners(p.family_use_start), len(p.family_cost) + 1, near[p.family_resource])
    users = sum_by(p.use_route, len(p.route_item), near[p.use_resource])
    free = users + stores[p.route_item] + families[p.family] > 0
    # A component gives way only if its parents do.
    for level in reversed(links_of(problem)) if with_parents else ():
        by_item = np.logical_or.reduceat(free, p.route_start[:-1], axis=0)
        above = sum_by(level.parent, len(by_item), by_item[level.component]) > 0
        above[:, 1:] |= above[:, :-1]
        free |= above[p.route_item]
    return free
