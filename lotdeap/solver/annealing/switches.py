"""Annealing on few setups, with exact lots from an LP that is solved again after each move.

It suits problems in which the quantities matter more than the setups: where most lots need only
their family's setup, or where a few lots share a part that cannot be made. On other small problems
it is too slow to shape a plan, but finds changes that need many lots to give way at once.
"""

import math

import numpy as np

from lotdeap.core.features import PAPERS_MODEL, PLAN_CONSTRAINTS, SOFT_DEMAND, STOCK_LIMITS
from lotdeap.core.kernels.bundles import as_bundle
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.randomness import kernel_generator
from lotdeap.solver.annealing.switch_walk import MOVE_KINDS, SwitchWalk, walk_switches
from lotdeap.solver.exact.lots_by_lp import lots_by_lp
from lotdeap.solver.exact.switched_lp import SwitchedLP, governed_routes
from lotdeap.solver.job import Job

SUPPORTS = (PAPERS_MODEL - {"whole_units"}) | SOFT_DEMAND | STOCK_LIMITS | PLAN_CONSTRAINTS
SUPPORTS |= {"max_lot", "yield", "families", "routes"}
_MOST_ENTRIES = 8e6  # Of the tableau.
_LOTS_PER_SWITCH = 3
_MOST_RATIONED = 500  # Routes by periods. An LP for each move would not get through more.


@per_problem
def allows_switches(problem: Problem) -> bool:
    """Whether the LP has all the problem's rules, and its tableau is small enough."""
    p, soft = problem.plant, np.count_nonzero(problem.plant.is_soft)
    rows = len(p.demand) + len(p.capacity) + soft
    switches = len(problem.families) + np.count_nonzero(~p.needs_no_setup)
    columns = len(p.route_item) + switches + 2 * (len(p.capacity) + soft)
    is_small = rows * columns * p.periods**2 <= _MOST_ENTRIES
    return bool(problem.features <= SUPPORTS and switches and is_small)


def shares_setups(problem: Problem) -> bool:
    own = ~problem.plant.needs_no_setup
    are_few = _LOTS_PER_SWITCH * (len(problem.families) + own.sum()) <= len(own)
    return bool(problem.families and are_few)


def _rations_parts(problem: Problem) -> bool:
    p = problem.plant
    is_scarce = p.is_component & (np.bincount(p.route_item, p.largest_lot > 0) == 0)
    return bool(is_scarce.any() and p.setup_cost.size <= _MOST_RATIONED)


@per_problem
def fits_switches(problem: Problem) -> bool:
    """Whether this engine is the best for all annealing of the problem."""
    return allows_switches(problem) and (shares_setups(problem) or _rations_parts(problem))


@per_problem
def _neighbours(problem: Problem) -> tuple[Array, Array]:
    """Which switches share a resource, and the share of a column's output that a row takes."""
    p, governs, routes = problem.plant, governed_routes(problem), len(problem.plant.route_item)
    uses, needs = np.zeros((routes, len(p.capacity))), np.zeros((routes, len(p.demand)))
    uses[p.use_route, p.use_resource] = needs[p.part_route, p.component] = 1
    on_resource, others = governs @ uses, ~np.eye(len(governs), dtype=bool)
    feeds = others * (governs @ needs[:, p.route_item] @ governs.T)
    return (on_resource @ on_resource.T > 0) & others, feeds / np.maximum(feeds.sum(axis=0), 1)


class LPAnnealer:
    """The state of one run. `heat` scales its first temperature."""

    def __init__(self, plan: Plan, free: Array, heat: float, job: Job) -> None:
        self.problem, self.start, self.job = plan.problem, plan, job
        self.tuning, self.governs = job.tuning.switches, governed_routes(plan.problem)
        is_on = (self.governs @ plan.route_lots > 0) | (free.all() and not plan.feasible)
        are_rivals, tie = _neighbours(plan.problem)
        free_switch, free_period = np.nonzero(self.governs @ free[plan.problem.plant.route_item])
        self.state = w = SwitchWalk(
            {"kind": MOVE_KINDS, "period": is_on.shape[1]},
            rng=kernel_generator(job.rng),
            tuning=as_bundle(self.tuning),
            row_chances=as_bundle(job.tuning.rows),
            free_switch=free_switch,
            free_period=free_period,
            are_rivals=are_rivals,
            tie=tie,
        )
        if not self._solve_anew(is_on):
            self._solve_anew(np.ones(is_on.shape))
        w.best_energy, w.best_on[:] = w.energy, w.was_on
        w.temperature = self.tuning.hot * heat * w.energy / is_on.size
        self.first_uphill = max(self.tuning.first_uphill * heat, self.tuning.last_uphill)
        self.due = 0.0
        self._best: tuple[float, Plan] | None = None

    def _solve_anew(self, is_on: Array) -> bool:
        self.lp = SwitchedLP(self.problem, is_on, self.job.deadline)
        self.state.was_on[:] = is_on
        self.state.energy = math.inf if self.lp.tableau is None else self.lp.tableau.objective
        return self.lp.tableau is not None

    def walk(self, progress: float, moves: int) -> None:
        w, tableau = self.state, self.lp.tableau
        if tableau is None or not len(w.free_switch):
            return
        moves_per_lp = max(tableau.entries.size / self.tuning.entries_per_move, 1)
        count, self.due = divmod(self.due + moves, moves_per_lp)
        w.uphill = self.first_uphill * (self.tuning.last_uphill / self.first_uphill) ** progress
        walk_switches(self.lp.switches, tableau, w, int(count))
        if count and self.lp.has_drifted():
            self._solve_anew(w.was_on)

    def best(self) -> Plan:
        """HiGHS sets the lots, since the tableau's are only nearly exact."""
        w = self.state
        if self._best is None or self._best[0] > w.best_energy:
            is_open = self.governs.T @ (w.best_on == 0) == 0
            found = lots_by_lp(self.start, is_open) if w.best_energy < math.inf else None
            self._best = w.best_energy, found or self.start
        return self._best[1]
