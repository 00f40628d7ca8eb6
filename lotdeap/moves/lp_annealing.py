"""Annealing on shared setups, with exact lots from an LP that is solved again after each move.

Where most lots need only their family's setup, few choices remain, and the quantities matter
more than they do. A *switch* is a family's setup, or that of a route which needs its own.
"""

import math
import random

import numpy as np

from lotdeap.exact.switched_lp import SwitchedLP
from lotdeap.model.arrays import owners
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.volumes import needs_no_setup
from lotdeap.runtime.jit import Array

HOT, COLD = 0.6, 0.03  # In the plan's cost for each switch and period.
MOVES_PER_LP = 1_000  # One LP takes about as long as this many moves of the other annealers.
SHIFTS, WITH_RIVAL, WITH_RELATIVE = 0.4, 0.35, 0.3
_MOST_CELLS, _LOTS_PER_SWITCH = 5_000, 3


@per_problem
def fits_switches(problem: Problem) -> bool:
    rules, own = problem.rules, ~needs_no_setup(problem)
    is_linear = not problem.lines and not rules.smallest_lot.any() and not problem.item_functions
    are_few = _LOTS_PER_SWITCH * (len(problem.families) + own.sum()) <= len(own)
    is_small = problem.by_route.setup_cost.size <= _MOST_CELLS
    return bool(problem.families and is_linear and are_few and is_small)


def _neighbours(problem: Problem, governs: Array) -> tuple[list[list[int]], list[list[int]]]:
    """For each switch: those on the same resources, and those next in the bill of materials."""
    p, rules = problem.by_route, problem.rules
    uses, needs = (
        np.zeros((len(governs[0]), len(p.capacity))),
        np.zeros((len(governs[0]), len(p.demand))),
    )
    uses[owners(p.use_start), p.use_resource] = needs[owners(p.component_start), p.component] = 1
    on_resource, feeds = governs @ uses, governs @ needs[:, rules.route_item] @ governs.T
    others = ~np.eye(len(governs), dtype=bool)
    rivals, relatives = (on_resource @ on_resource.T > 0) & others, (feeds + feeds.T > 0) & others
    return tuple([np.flatnonzero(row).tolist() for row in table] for table in (rivals, relatives))  # type: ignore[return-value]


class LPAnnealer:
    """The state of one run. `heat` scales its first temperature."""

    def __init__(self, plan: Plan, free: Array, heat: float) -> None:
        self.start, self.lp = plan, (lp := SwitchedLP(plan))
        self.rivals, self.relatives = _neighbours(plan.problem, lp.governs)
        self.cells = np.argwhere(lp.governs @ free[plan.problem.rules.route_item]).tolist()
        self.hot, self.due = max(HOT * heat, COLD), 0.0
        self.is_on = lp.switches_of(plan) | (heat >= 1 and not plan.feasible)
        self.energy = lp.solve(self.is_on, math.inf)
        if self.energy == math.inf:
            self.is_on[:] = True
            self.energy = lp.solve(self.is_on, math.inf)
        lp.keep()
        self.best_energy, self.best_values = self.energy, lp.values()
        self.scale = lp.true_cost(self.best_values)

    def _proposal(self) -> Array:
        (switch, t), is_on = random.choice(self.cells), self.is_on.copy()
        periods, other = [t], t + random.choice((-1, 1))
        may_shift = 0 <= other < is_on.shape[1] and is_on[switch, other] != is_on[switch, t]
        if may_shift and random.random() < SHIFTS:
            periods.append(other)
        wanted = ~is_on[switch, periods]
        is_on[switch, periods] = wanted
        if self.rivals[switch] and random.random() < WITH_RIVAL:
            is_on[random.choice(self.rivals[switch]), periods] = ~wanted
        while self.relatives[switch] and random.random() < WITH_RELATIVE:
            switch = random.choice(self.relatives[switch])
            is_on[switch, periods] = wanted
        return is_on

    def _walk(self, heat: float, count: int) -> None:
        for _ in range(count):
            temperature, is_on = heat * self.scale / self.is_on.size, self._proposal()
            threshold = self.energy - temperature * math.log(1 - random.random())
            if (energy := self.lp.solve(is_on, threshold)) <= threshold:
                self.is_on, self.energy = is_on, energy
                self.lp.keep()
                if energy < self.best_energy:
                    self.best_energy, self.best_values = energy, self.lp.values()
                    self.scale = self.lp.true_cost(self.best_values)

    def walk(self, progress: float, moves: int) -> None:
        count, self.due = divmod(self.due + moves, MOVES_PER_LP)
        if count and self.cells and self.energy < math.inf:
            self._walk(self.hot * (COLD / self.hot) ** progress, int(count))

    def best(self) -> Plan:
        return self.lp.plan(self.best_values) if self.best_energy < math.inf else self.start

    last = best
