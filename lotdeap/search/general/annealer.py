"""Annealing under every rule: its temperatures, its soft capacities, and how it ends feasible."""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.exact.least import links_of
from lotdeap.heuristics.trimming import trimmed
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.model.sparse import owners, sum_by
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import kernel_generator
from lotdeap.search.general.mix import adapt_chances
from lotdeap.search.general.running import new_walk, run_walk, set_free
from lotdeap.search.general.scales import FAULT_PRICE, Scales, scales_of
from lotdeap.search.general.tuning import tuning_for
from lotdeap.search.general.walk import LEAST_ROUND
from lotdeap.search.schedule.capacity import underpaid_loads
from lotdeap.search.schedule.loading import load_plan, plan_in
from lotdeap.search.schedule.state import new_schedule

STEPS = 100  # In a run. At each, the chances of moves adapt and overloaded periods harden.
_STEPS_A_RESCALING = 5
_MARGIN = 1e-4  # Of a typical load, kept free so that the walk ends on the feasible side.
_HARDEST = 1e12
# The mending of what is still overloaded at the end.
_MENDING_ROUNDS, _SMALLEST_ROUND, _LARGEST_ROUND = 500, 100, 10_000  # The last two in moves.
_MENDING_REACH = 1  # Periods before and after.
_PARENTS_EVERY = 3  # Rounds.
_OUTSIDE_HARDNESS = 1e3  # Where no move starts, an overload could not be cleared again.


class Heat(NamedTuple):
    """Factors on the usual temperatures."""

    first: float = 1.0
    overall: float = 1.0  # A run of few sweeps could not undo the full heat.


class Climate(NamedTuple):
    """What a run has learnt beside its plan."""

    price: Array  # By resource and period.
    hardness: Array
    stirred: Array  # As in `Walk`.
    worked: Array


class GeneralAnnealer:
    """The state of one run. Its schedule is yet to be loaded."""

    def __init__(self, problem: Problem, scales: Scales, heat: Heat, kept_moves: int = 0) -> None:
        self.problem, self.heat = problem, heat
        self.tuning = tuning = tuning_for(problem)
        self.schedule = s = new_schedule(problem)
        self.state = w = new_walk(problem, s, kept_moves)
        s.rng[:], s.margin[:] = kernel_generator(), _MARGIN * scales.load
        self._take_scales(scales)
        self.climate = Climate(s.price, np.ones(s.price.shape), w.stirred, w.worked)
        hot = max(tuning.hot * heat.first, tuning.cold)
        # A run that starts cooler joins the usual one on its way, with capacity as stiff.
        skipped = math.log(tuning.hot / hot) / math.log(tuning.hot / tuning.cold)
        self.hot, self.cold = hot * heat.overall, tuning.cold * heat.overall
        self.soft = tuning.soft * (tuning.stiff / tuning.soft) ** max(skipped, 0)
        self.step = self.drawn_at_step = self._rescaled_at = 0
        self._before_mending: Plan | None = None
        self.set_progress(0.0)

    @classmethod
    def of(cls, plan: Plan, free: Array, prices: Array, heat: Heat) -> "GeneralAnnealer":
        """A run from a plan, whose moves start in the `free` cells, items by periods."""
        annealer = cls(plan.problem, scales_of(plan.problem, prices), heat)
        annealer.schedule.price[:] = prices
        annealer.climate.hardness[:, ~free.any(axis=0)] = _OUTSIDE_HARDNESS
        load_plan(plan, annealer.schedule)
        set_free(annealer.state, free[plan.problem.plant.route_item])
        return annealer

    def _take_scales(self, scales: Scales) -> None:
        self.scales, w = scales, self.state
        self.schedule.fault_price = FAULT_PRICE * max(
            scales.route.max(), scales.family.max(initial=0)
        )
        w.route_scale[:], w.family_scale[:] = scales.route, scales.family

    def rescale(self, progress: float) -> None:
        """Where capacity turns out dear, a setup's time is worth more than it seemed at first."""
        is_due = int(progress * STEPS) >= self._rescaled_at + _STEPS_A_RESCALING
        is_whole = self.state.free_count == self.schedule.lot.size
        if is_due and is_whole and progress < self.tuning.rescales_until:
            self._rescaled_at = int(progress * STEPS)
            self._take_scales(scales_of(self.problem, self.schedule.price))

    def set_progress(self, progress: float) -> None:
        tuning, quench = self.tuning, self.tuning.quench_share
        cooled, quenched = min(progress / (1 - quench), 1), max(progress - (1 - quench), 0) / quench
        temperature = self.hot * (self.cold / self.hot) ** cooled
        self.state.heat = temperature * tuning.quench_cooling**quenched
        stiffness = self.soft * (tuning.stiff / self.soft) ** cooled
        stiffness *= tuning.quench_stiffening**quenched
        stiffness = stiffness * self.scales.stiffness[:, None]
        self.schedule.stiffness[:] = stiffness * self.climate.hardness

    def resume_at(self, progress: float) -> None:
        """Go on from where other processes have brought the run."""
        self.step, self.drawn_at_step = int(progress * STEPS), self.state.drawn
        adapt_chances(self.problem, self.state)

    def harden(self, factor: float, sweeps: float) -> None:
        """Stiffen the periods that have more load than they pay for, after so many sweeps.

        If that outran the moves, the first that came along would be taken at any cost.
        """
        is_underpaid = underpaid_loads(self.problem.plant, self.schedule)
        hardness = self.climate.hardness
        factor **= min(sweeps / self.tuning.hardening_sweeps, 1)
        hardness[is_underpaid] = np.minimum(factor * hardness[is_underpaid], _HARDEST)

    def walk(self, progress: float, moves: int) -> None:
        """Draw moves at the temperature that belongs to this share of the run."""
        w, tuning = self.state, self.tuning
        if (steps := int(progress * STEPS) - self.step) > 0:
            moves_a_step = (w.drawn - self.drawn_at_step) / steps
            self.step, self.drawn_at_step = self.step + steps, w.drawn
            adapt_chances(self.problem, w)
            self.rescale(progress)
            if progress > tuning.hardens_from:
                self.harden(tuning.hardening, moves_a_step / max(w.free_count, 1))
            elif progress > tuning.firms_from:
                self.harden(tuning.firming, moves_a_step / max(w.free_count, 1))
            # In a run of few sweeps, the prices must follow more often than once a sweep.
            w.round = max(min(w.free_count, int(moves_a_step)), LEAST_ROUND)
            w.price_rate = tuning.price_rate * math.sqrt(min(w.round / max(w.free_count, 1), 1))
        self.set_progress(progress)
        run_walk(self.problem, self.schedule, w, moves)

    def mend(self, moves: float, deadline: float) -> None:
        """Walk the lots around what is still overloaded, and harden it, until it fits."""
        w, end = self.state, self.state.drawn + moves
        w.price_rate = 0.0
        for done in range(_MENDING_ROUNDS):
            is_underpaid = underpaid_loads(self.problem.plant, self.schedule)
            if not is_underpaid.any() or w.drawn >= end or clock.now() >= deadline:
                break
            if done == 0 and self.problem.plant.is_soft.any():
                self._before_mending = self.best()  # Mending may pay more than trimming does.
            with_parents = (done + 1) % _PARENTS_EVERY == 0
            set_free(w, _users_near(self.problem, is_underpaid, with_parents))
            batch = min(
                max(self.tuning.hardening_sweeps * w.free_count, _SMALLEST_ROUND), _LARGEST_ROUND
            )
            self.harden(self.tuning.mending, batch / max(w.free_count, 1))
            self.set_progress(1.0)
            run_walk(self.problem, self.schedule, w, batch)

    def last(self) -> Plan:
        """Where the walk stands. An LP may clear what overload it has."""
        s = self.schedule
        return plan_in(self.problem, s, s.lot, s.next_node)

    def best(self) -> Plan:
        """The best plan met, or the last one with its lots trimmed to fit."""
        w, best = self.state, self.last()
        if not best.feasible:
            best = better(best, trimmed(best))
        if w.best_cost < math.inf and (not best.feasible or w.best_overload == 0):
            best = better(best, plan_in(self.problem, self.schedule, w.best_lot, w.best_next_node))
        return better(self._before_mending, best)


def _users_near(problem: Problem, cells: Array, with_parents: bool) -> Array:
    """By route and period: what loads these cells of resources, or is near in time to that."""
    p, near = problem.plant, cells.copy()
    for reach in range(1, _MENDING_REACH + 1):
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
