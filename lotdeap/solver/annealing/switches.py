"""Annealing on few setups, with exact lots from an LP that is solved again after each move.

It suits problems in which the quantities matter more than the setups: where most lots need only
their family's setup, or where a few lots share a part that cannot be made. A *switch* is a family's
setup, or that of a route which needs its own. Bounds from earlier LPs' prices reject most moves
before an LP is solved.
"""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.core.features import PAPERS_MODEL, PLAN_CONSTRAINTS, SOFT_DEMAND, STOCK_LIMITS
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, per_problem
from lotdeap.solver.exact.switched_lp import SwitchedLP
from lotdeap.solver.job import Job

REACHES = 0, 0, 1, 1, 1, 3  # Times a component's tie, the chance that it follows a move.
SUPPORTS = (PAPERS_MODEL - {"whole_units"}) | SOFT_DEMAND | STOCK_LIMITS | PLAN_CONSTRAINTS
SUPPORTS |= {"max_lot", "yield", "families", "routes"}
_NOISE = 1e-6
_MOST_CELLS, _LOTS_PER_SWITCH = 5_000, 3
_MOST_RATIONED = 250  # Routes by periods. An LP for each move would not get through more.


def shares_setups(problem: Problem) -> bool:
    own = ~problem.plant.needs_no_setup
    are_few = _LOTS_PER_SWITCH * (len(problem.families) + own.sum()) <= len(own)
    return bool(problem.families and are_few and problem.plant.setup_cost.size <= _MOST_CELLS)


def _rations_parts(problem: Problem) -> bool:
    p = problem.plant
    is_scarce = p.is_component & (np.bincount(p.route_item, p.largest_lot > 0) == 0)
    return bool(is_scarce.any() and p.setup_cost.size <= _MOST_RATIONED)


@per_problem
def fits_switches(problem: Problem) -> bool:
    return problem.features <= SUPPORTS and (shares_setups(problem) or _rations_parts(problem))


def _neighbours(problem: Problem, governs: Array) -> tuple[Array, Array]:
    """Which switches share a resource, and the share of a column's output that a row takes."""
    p, routes = problem.plant, len(governs[0])
    uses, needs = np.zeros((routes, len(p.capacity))), np.zeros((routes, len(p.demand)))
    uses[p.use_route, p.use_resource] = needs[p.part_route, p.component] = 1
    on_resource, others = governs @ uses, ~np.eye(len(governs), dtype=bool)
    feeds = others * (governs @ needs[:, p.route_item] @ governs.T)
    return (on_resource @ on_resource.T > 0) & others, feeds / np.maximum(feeds.sum(axis=0), 1)


class _Candidate(NamedTuple):
    room: float  # Between its bound and its threshold.
    threshold: float
    is_on: Array


class LPAnnealer:
    """The state of one run. `heat` scales its first temperature."""

    def __init__(self, plan: Plan, free: Array, heat: float, job: Job) -> None:
        self.job = job
        self.tuning, self.rng = job.tuning.switches, job.rng
        self.problem, self.start, self.lp = plan.problem, plan, (lp := SwitchedLP(plan))
        are_rivals, ties = _neighbours(plan.problem, lp.governs)
        self.rivals = [np.flatnonzero(row).tolist() for row in are_rivals]
        self.components = [
            [(one, tie) for one, tie in enumerate(row) if tie] for row in ties.tolist()
        ]
        self.is_free = lp.governs @ free[plan.problem.plant.route_item] > 0
        self.cells = np.argwhere(self.is_free).tolist()
        self.heat, self.first_uphill = (
            self.tuning.hot * heat,
            max(self.tuning.first_uphill * heat, self.tuning.last_uphill),
        )
        self.due = 0.0
        self.is_on = lp.switches_of(plan) | (heat >= 1 and not plan.feasible)
        self.energy = lp.solve(self.is_on, math.inf)
        if self.energy == math.inf:
            self.is_on[:] = True
            self.energy = lp.solve(self.is_on, math.inf)
        lp.keep()
        self.best_energy, self.best_values = self.energy, lp.values()
        self.scale = lp.true_cost(self.best_values)

    def _moved_period(self) -> Array:
        """Take all switches of a period to another. Those between move up, in their order."""
        periods, reach = list(range(self.is_on.shape[1])), self.tuning.period_reach
        t = self.rng.choice(self.cells)[1]
        distance = self.rng.choice((-1, 1)) * self.rng.randint(1, reach)
        periods.insert(max(t + distance, 0), periods.pop(t))
        return np.where(self.is_free, self.is_on[:, periods], self.is_on)

    def _proposal(self) -> Array:
        if self.rng.random() < self.tuning.moves_period:
            is_on = self._moved_period()
            if (is_on != self.is_on).any():
                return is_on
        return self._switched()

    def _switched(self) -> Array:
        """Turn a switch on or off, or shift it. Components may follow, and a rival give way."""
        (switch, t), is_on = self.rng.choice(self.cells), self.is_on.copy()
        changes = {t: not is_on[switch, t]}
        other = t + self.rng.choice((-1, 1))
        may_shift = 0 <= other < is_on.shape[1] and is_on[switch, other] != is_on[switch, t]
        if may_shift and self.rng.random() < self.tuning.shifts:
            changes[other] = is_on[switch, t]
        # Closing whole product lines at once leads to large lots, from which there is no way back.
        reach = self.rng.choice(REACHES) if any(changes.values()) else 0
        moved = [(switch, False)]
        if self.rng.random() < self.tuning.with_rival:
            rivals = [rival for rival in self.rivals[switch] if is_on[rival, t] == changes[t]]
            moved += [(self.rng.choice(rivals), True)] if rivals else []
        for leader, is_opposite in moved:
            ties = self.components[leader]
            for one in [leader, *(one for one, tie in ties if self.rng.random() < reach * tie)]:
                for period, wanted in changes.items():
                    is_on[one, period] = wanted != is_opposite
        return is_on

    def _candidate(self, uphill: float) -> _Candidate | None:
        """The most promising of a few moves that no bound rejects."""
        candidates = []
        for _ in range(self.tuning.most_draws):
            self.heat = min(
                self.heat * math.exp(self.tuning.following * uphill), self.tuning.hottest
            )
            temperature, is_on = self.heat * self.scale / self.is_on.size, self._proposal()
            threshold = self.energy - temperature * math.log(1 - self.rng.random())
            if (room := threshold - self.lp.bounds.at(is_on, threshold)) >= 0:
                candidates.append(_Candidate(room, threshold, is_on))
            if len(candidates) == self.tuning.candidates:
                break
        return max(candidates, key=lambda candidate: candidate.room, default=None)

    def _try(self, candidate: _Candidate) -> None:
        energy = self.lp.solve(candidate.is_on, candidate.threshold)
        if energy > candidate.threshold:
            return
        if energy > self.energy * (1 + _NOISE):
            self.heat *= math.exp(-self.tuning.following)
        self.is_on, self.energy = candidate.is_on, energy
        self.lp.keep()
        if energy < self.best_energy:
            self.best_energy, self.best_values = energy, self.lp.values()
            self.scale = self.lp.true_cost(self.best_values)

    def walk(self, progress: float, moves: int) -> None:
        moves_per_lp = self.problem.plant.setup_cost.size / self.tuning.lps_per_sweep
        count, self.due = divmod(self.due + moves, moves_per_lp)
        uphill = self.first_uphill * (self.tuning.last_uphill / self.first_uphill) ** progress
        for _ in range(int(count) if self.cells and self.energy < math.inf else 0):
            if candidate := self._candidate(uphill):
                self._try(candidate)

    def best(self) -> Plan:
        return self.lp.plan(self.best_values) if self.best_energy < math.inf else self.start
