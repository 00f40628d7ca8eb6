"""The MIP, whole or in part, for lotdeap's own steps and for users alike."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core import clock
from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import InputError, require
from lotdeap.core.features import OWN_CODE, TIES
from lotdeap.core.kernels.jit import Array
from lotdeap.core.matching import carried_over
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.claims import can_bound, refutes
from lotdeap.solver.exact.formulation import Formulation, formulate, kept_formulation
from lotdeap.solver.exact.limits import lot_limits
from lotdeap.solver.exact.line_formulation import arc_count
from lotdeap.solver.exact.lots_by_lp import GRACE_SECONDS, lots_by_lp
from lotdeap.solver.exact.model_files import names_of, read_values, write_model
from lotdeap.solver.exact.parts import Part, part_of, relaxed_plan, restricted
from lotdeap.solver.exact.program import Program, with_row
from lotdeap.solver.exact.solutions import plan_from, pricing_overload, rough_cost, start_values
from lotdeap.solver.exact.trust import doubt, needs_second_opinion

# A part is small, so that branching at once beats what would prepare for a long search.
_FROM_A_PLAN = highs.WITHOUT_HEURISTICS | {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
}
_PART_GAP = 1e-5
_MOST_FREE_ARCS = 5_000
_FAIR_GUESS = 100  # An optimum this many times from its guessed size is solved again.
_GUESSES = 4
_ROUNDING = 1e-7
_UNLIMITED_ROWS = "a row of yours may ask for more than the limits on lots allow for"


class _Row(NamedTuple):
    columns: Array
    weights: Array
    at_least: float
    at_most: float


class Mip:
    """A `problem` as a MIP, with every rule. It is built once, and can be solved many times.

    `lots` and `setups` hold column numbers by route and period, and `stock` by item and period.
    After `solve`, `bound` is proven for what was asked, and `caveat` says why it may be weak.
    `is_solved` says that HiGHS ended before its limits.
    With `strong` it has further rows, which raise the bound and slow each LP. It does not see costs
    and constraints in code, but the plans that it returns are checked against those too.
    """

    def __init__(self, problem: Problem, *, strong: bool = False) -> None:
        require(isinstance(problem, Problem), "Mip needs a Problem: see lotdeap.read")
        self.problem, self._is_strong, self._rows = problem, strong, list[_Row]()
        routes, (items, periods) = len(problem.plant.route_item), problem.shape
        columns = np.arange((2 * routes + items) * periods).reshape(-1, periods)
        columns.setflags(write=False)
        self.lots, self.setups, self.stock = np.split(columns, [routes, 2 * routes])
        self.bound: float | None = None
        self.caveat, self.is_solved = "", False

    def add_row(
        self,
        columns: ArrayLike,
        coefficients: ArrayLike,
        *,
        at_most: float | None = None,
        at_least: float | None = None,
    ) -> None:
        """Keep the sum of `columns` times `coefficients` `at_most` or `at_least` at a number.

        All is in the problem's own units. A setup column may be 1 without a lot.
        """
        limits = [limit for limit in (at_least, at_most) if limit is not None]
        are_numbers = all(isinstance(one, Real) and math.isfinite(one) for one in limits)
        require(bool(limits) and are_numbers, "a row needs a number as at_most or at_least")
        numbers = np.asarray(columns)
        are_columns = numbers.dtype.kind in "iu" and numbers.size > 0
        are_columns = are_columns and numbers.min() >= 0 and numbers.max() <= self.stock.max()
        require(bool(are_columns), "a row's columns come from lots, setups and stock")
        try:
            weights = np.broadcast_to(np.asarray(coefficients, float), numbers.shape)
        except (TypeError, ValueError):
            raise InputError(f"a row needs one coefficient, or {numbers.shape} of them") from None
        require(bool(np.isfinite(weights).all()), "a row's coefficients must be finite")
        distinct, position = np.unique(numbers.ravel(), return_inverse=True)
        summed = np.bincount(position, weights.ravel())
        lower, upper = (-math.inf if at_least is None else at_least), math.inf
        upper = upper if at_most is None else at_most
        self._rows.append(_Row(distinct[summed != 0], summed[summed != 0], lower, upper))

    def solve(
        self,
        seconds: float | None = None,
        *,
        start: Plan | None = None,
        free: ArrayLike | None = None,
        relaxed: ArrayLike | None = None,
        hold_lots: bool | ArrayLike = False,
        overload: bool = False,
        nodes: int | None = None,
        on_plan: Callable[[Plan], None] | None = None,
    ) -> Plan | None:
        """The best plan found in so many `seconds` or `nodes`, or None.

        Masks are items by periods. Setups that are neither `free` nor `relaxed` stay as in `start`;
        without `free`, all are free. `relaxed` ones may be fractions, and the plan then has a lot
        wherever they are above 0, so it may be infeasible. So may a plan for which `overload` is
        allowed, at a high price. With `hold_lots`, the items that have no free setup keep their
        lots too, or else the cells of such a mask do. `on_plan(plan)` hears of each better plan.
        """
        problem = self.problem
        require(seconds is None or seconds >= 0, f"seconds cannot be {seconds!r}")
        require(start is None or isinstance(start, Plan), "start must be a Plan")
        if start is not None and start.problem is not problem:
            start = carried_over(start, problem)
        part = part_of(problem, start, free, relaxed, hold_lots)
        deadline = math.inf if seconds is None else clock.now() + seconds
        asked, is_limited = self._asked(part)
        model = self._formulation(start, part, overload, asked)
        program = self._with_rows(restricted(model, start, part))
        if overload:
            program = pricing_overload(problem, model, program)
        solving = _Solving(problem, model, program, part, deadline, nodes, bool(self._rows))
        plan, bound = solving.run(start, on_plan)
        if problem.lines and not model.lines:
            is_limited, self.caveat = False, "the lines have too many changeovers to be reordered"
        else:
            self.caveat = doubt(problem) if is_limited else _UNLIMITED_ROWS
        self.bound = 0.0 if self.caveat else bound
        self.is_solved = solving.has_ended
        if not can_bound(problem) and self.bound < math.inf:
            self.bound = None
        may_be_infeasible = overload or part.relaxed.any()
        return plan if plan is not None and (plan.feasible or may_be_infeasible) else None

    def write(self, path: PathLike) -> None:
        """Write the model with its rows to `path`, as .mps or .lp, in the problem's own units."""
        model, program = self._whole()
        write_model(path, program, *names_of(self.problem, model, len(self._rows)))

    def plan(self, values: Mapping[str, float]) -> Plan:
        """The checked plan of another solver's `values`, by the names in the written model."""
        model, program = self._whole()
        solution = read_values(values, program, names_of(self.problem, model, 0)[0])
        return plan_from(self.problem, model, solution, keeps_lots=bool(self._rows))

    def _whole(self) -> tuple[Formulation, Program]:
        part = part_of(self.problem, None, None, None, False)
        model = self._formulation(None, part, False, self._asked(part)[0])
        return model, self._with_rows(model.program)

    def _formulation(
        self, start: Plan | None, part: Part, overload: bool, asked: tuple[float, ...]
    ) -> Formulation:
        if not part.is_whole and start is not None and arc_count(self.problem) > _MOST_FREE_ARCS:
            return formulate(self.problem, overload, self._is_strong, start, asked)
        return kept_formulation(self.problem, overload, self._is_strong, asked)

    def _with_rows(self, program: Program) -> Program:
        for row in self._rows:
            program = with_row(program, *row)
        return program

    def _asked(self, part: Part) -> tuple[tuple[float, ...], bool]:
        """By item, how much more than it needs may be asked for, and whether that is sure.

        The limits on lots rest on cuts that lower lots and stock, and raise only components'
        stock. A row that no cut can break needs nothing. One that only asks for amounts is met
        once any of its terms is large enough. Any other is given as much room, with no proof.
        """
        p, is_sure = self.problem.plant, True
        item_of = np.concatenate([p.route_item, p.route_item, np.arange(len(p.demand))])
        largest = np.concatenate([lot_limits(self.problem).lots.ravel(), np.ones(self.lots.size)])
        largest = np.append(largest, np.repeat(lot_limits(self.problem).arriving, p.periods))
        asked = np.zeros(len(p.demand))
        for row in self._rows:
            items = item_of[row.columns // p.periods]
            is_stock = row.columns >= self.stock.min()
            is_amount = is_stock | (row.columns < self.lots.size)
            is_sure &= not (is_stock & p.is_component[items]).any()
            for weights, least in ((row.weights, row.at_least), (-row.weights, -row.at_most)):
                if least > -math.inf and (raises := is_amount & (weights > 0)).any():
                    is_sure &= not (is_amount & (weights < 0)).any()
                    wanted = max(least - float(np.minimum(weights, 0) @ largest[row.columns]), 0)
                    np.add.at(asked, items[raises], wanted / weights[raises])
        # A setup that is fixed at 1 must have its minimum lot, whatever is needed.
        if self._rows or not part.is_whole:
            minimum = np.where(p.smallest_lot > p.lot_step, p.smallest_lot, 0)
            asked += p.periods * np.bincount(p.route_item, minimum, len(asked))
        return (tuple(asked.tolist()) if asked.any() else ()), is_sure


@dataclass
class _Solving:
    """One call of HiGHS, or several if the size of the optimum was badly guessed."""

    problem: Problem
    model: Formulation
    program: Program
    part: Part
    deadline: float
    nodes: int | None
    has_rows: bool
    has_ended: bool = False

    def plan_of(self, values: Array, start: Plan | None) -> Plan:
        if self.part.relaxed.any():
            return relaxed_plan(self.problem, self.model, values, start, self.part)
        return plan_from(self.problem, self.model, values, start, self.has_rows)

    def call(
        self, objective: float, start: Plan | None, options: Any, report: Any = None
    ) -> tuple[Array | None, float]:
        begin = None if start is None else start_values(self.model, start)
        run = highs.run if self.part.is_whole else highs.run_without_fixed
        outcome = run(self.program, objective, self.deadline, self.nodes, begin, options, report)
        self.has_ended = outcome.has_ended
        return outcome.columns, outcome.bound

    def recovered(self, values: Array, objective: float, start: Plan | None) -> Plan:
        """The plan of a solution that leans on HiGHS's tolerance."""
        deadline, program = max(self.deadline, clock.now() + GRACE_SECONDS), self.program
        whole = (values / program.unit).round()
        lower, upper = (np.where(program.integer, whole, b) for b in (program.lower, program.upper))
        fixed = program._replace(lower=lower, upper=upper, integer=0 * program.integer)
        exact = highs.run(fixed, objective, deadline).columns
        plan = self.plan_of(values if exact is None else exact, start)
        if self.has_rows or not self.part.is_whole:
            return plan
        is_open = (values[self.model.setups] > 0.5) | (values[self.model.lots] > 0)
        return better(lots_by_lp(plan, is_open, deadline), plan)

    def run(self, start: Plan | None, on_plan: Any) -> tuple[Plan | None, float]:
        """The best plan found, and HiGHS's bound, which is infinite if there is no plan at all."""
        is_start_allowed = not self.has_rows and not self.part.relaxed.any()
        best = start if start is not None and start.feasible and is_start_allowed else None
        report = on_plan and (lambda values: on_plan(self.plan_of(values, start)))
        objective, bound = rough_cost(self.problem, start if best else None), 0.0
        for _ in range(_GUESSES):
            values, bound = self.call(objective, *self.beginning(best, start), report)
            if values is None:
                break
            plan = self.plan_of(values, start)
            claimed = float(values / self.program.unit @ self.program.cost)
            if self.leans_on_tolerance(plan, values, claimed):
                plan = better(plan, self.recovered(values, objective, start))
            best, guess, objective = better(best, plan), objective, claimed
            if claimed <= 0 or guess / _FAIR_GUESS <= claimed <= guess * _FAIR_GUESS:
                break
            if claimed < guess:  # The costs that matter were too small for HiGHS to tell apart.
                bound = 0.0
        if bound and needs_second_opinion(self.program) and not clock.expired(self.deadline):
            values, second = self.call(objective, None, highs.WITHOUT_PRESOLVE)
            bound = min(bound, second)
            best = best if values is None else better(best, self.plan_of(values, start))
        return best, 0.0 if refutes(best, bound) and not self.part.relaxed.any() else bound

    def beginning(self, best: Plan | None, start: Plan | None) -> tuple[Plan | None, Any]:
        """The plan for HiGHS to begin with, and its options."""
        known = best if best is not None and best.feasible else None
        if self.part.is_whole:
            return known, None if known is None else highs.WITHOUT_HEURISTICS
        options = _FROM_A_PLAN if known or self.program.upper[self.model.overload].any() else {}
        return known or start, options | {"mip_rel_gap": _PART_GAP}

    def leans_on_tolerance(self, plan: Plan, values: Array, claimed: float) -> bool:
        if self.part.relaxed.any() or values[self.model.overload].any():
            return False
        if self.problem.features & (OWN_CODE | TIES):  # HiGHS does not see all of their cost.
            return any((plan.totals.shortage, plan.totals.overload, plan.totals.other_faults))
        return not plan.feasible or plan.cost > claimed * (1 + _ROUNDING)


def solve_whole(
    problem: Problem,
    deadline: float = math.inf,
    nodes: int | None = None,
    start: Plan | None = None,
    strong: bool = False,
    on_plan: Callable[[Plan], None] | None = None,
) -> tuple[Plan | None, float]:
    """The best plan found and a proven bound, which is infinite if there is no plan at all."""
    mip = Mip(problem, strong=strong)
    plan = mip.solve(seconds_until(deadline), start=start, nodes=nodes, on_plan=on_plan)
    return plan, mip.bound or 0.0


def seconds_until(deadline: float) -> float | None:
    return None if deadline == math.inf else max(deadline - clock.now(), 0.0)
