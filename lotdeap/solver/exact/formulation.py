"""The model as a MIP: stock balances and big-M setups, with a block of rows for each rule."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.features import OWN_CODE, PAPERS_MODEL, PLANT_RULES
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE, by_resource
from lotdeap.core.problem import Problem, per_problem, require_support
from lotdeap.core.scales import typical_needs
from lotdeap.core.sparse import owners
from lotdeap.solver.exact.least import most_owed
from lotdeap.solver.exact.limits import fitting_lots, lot_limits, relaxed_limits
from lotdeap.solver.exact.line_formulation import LineColumns, add_line, fix_lines
from lotdeap.solver.exact.program import Builder, Program, unit_for
from lotdeap.solver.exact.strengthening import strengthen

SUPPORTS = (
    PAPERS_MODEL | PLANT_RULES | OWN_CODE
)  # It does not see the code, but each plan is checked.
MOST_STEPS = 1e6  # HiGHS cannot count a lot's steps beyond this, so such lots are left continuous.


class Formulation(NamedTuple):
    """A program, and its columns by route, item or resource and period."""

    program: Program
    lots: Array
    setups: Array
    overload: Array
    stock: Array
    loads: Array  # Rows.
    backlog: Array | None
    lost: Array | None
    lines: list[LineColumns]  # Empty where their orders are fixed.


class _Parts:
    """The columns and rows that every problem has."""

    def __init__(
        self, problem: Problem, elastic: bool, capacity: Array, is_lp: bool = False
    ) -> None:
        require_support(problem, SUPPORTS, "the MIP")
        p = problem.plant
        self.problem, self.model = problem, (model := Builder())
        typical, user = typical_needs(problem), p.use_route
        work = by_resource(p, p.unit_time * typical[p.route_item[user]] + p.setup_time)
        np.add.at(work, p.space_resource, p.unit_space * typical[owners(p.space_start)])
        np.add.at(work, p.family_resource, p.family_time)
        self.quantity, time = unit_for(typical), unit_for(work.mean(axis=1, keepdims=True))
        lot_unit, step = self.quantity[p.route_item], p.lot_step[:, None]
        self.is_lp, largest = is_lp, (relaxed_limits if is_lp else lot_limits)(problem).lots
        largest = largest if elastic else np.minimum(largest, fitting_lots(p))
        counted = (step > 0) & (largest.max(axis=1, keepdims=True) <= MOST_STEPS * step)
        counted &= not is_lp
        unit = np.where(counted, step, lot_unit)
        largest = np.where(counted, np.floor(largest / unit + 1e-6) * unit, largest)
        pays = p.line[:, None] == NOWHERE  # A line pays for its list of setups.

        self.lots = model.columns(p.unit_cost, 0, largest, unit, counted)
        self.setups = model.columns(np.where(pays, p.setup_cost, 0), 0, 1, 1, True)
        self.stock = model.columns(p.holding_cost, p.stock_floor, p.max_stock, self.quantity)
        overtime = model.columns(p.overtime_cost, 0, p.max_overtime, time)
        self.overload = model.columns(p.overtime_cost, 0, np.inf if elastic else 0, time)
        self.add_balances()

        self.largest, self.lot_unit = largest, lot_unit
        self.loads = loads = model.rows(-np.inf, capacity, time)
        model.add(loads[p.use_resource], self.lots[user], p.unit_time)
        model.add(loads[p.use_resource], self.setups[user], np.where(pays[user], p.setup_time, 0))
        model.add(loads[p.space_resource], self.stock[owners(p.space_start)], p.unit_space)
        model.add(loads, overtime, -1)
        model.add(loads, self.overload, -1)
        is_soft = p.may_wait.any() or p.may_lose.any()
        self.backlog: Array | None = None
        self.lost: Array | None = None
        if is_soft:
            self.backlog, self.lost = self.add_unmet_demand()
        self.add_shortfalls()
        self.add_families()

    def add_balances(self) -> None:
        p, model = self.problem.plant, self.model
        due = p.demand - p.receipts
        due[:, 0] -= p.initial_stock
        self.balance = balance = model.rows(due, due, self.quantity)
        model.add(balance, self.stock, -1)
        model.add(balance[:, 1:], self.stock[:, :-1], 1)
        route, t = np.nonzero(np.arange(due.shape[1]) >= p.lead_time[:, None])
        started = self.lots[route, t - p.lead_time[route]]
        model.add(balance[p.route_item[route], t], started, p.yields[route])
        parent = p.part_route
        model.add(balance[p.component], self.lots[parent], -p.component_quantity[:, None])

    def add_unmet_demand(self) -> tuple[Array, Array]:
        p, model = self.problem.plant, self.model
        backlog = model.columns(p.backlog_cost, 0, most_owed(self.problem), self.quantity)
        lost = model.columns(
            p.lost_sales_cost, 0, np.where(p.may_lose[:, None], p.demand, 0), self.quantity
        )
        waits = p.may_wait
        # Nothing is taken back from a customer, so backlog cannot feed a parent.
        shipped = model.rows(-np.inf, p.demand[waits], self.quantity[waits])
        for rows, items in ((self.balance, slice(None)), (shipped, waits)):
            model.add(rows, backlog[items], 1)
            model.add(rows[:, 1:], backlog[items][:, :-1], -1)
            model.add(rows, lost[items], 1)
        return backlog, lost

    def add_shortfalls(self) -> None:
        p = self.problem.plant
        wishes = p.may_fall_short
        safety, unit = self.problem.plant.safety_stock[wishes], self.quantity[wishes]
        short = self.model.columns(p.shortfall_cost[wishes], 0, safety, unit)
        self.model.at_most(-safety, (self.stock[wishes], -1), (short, -1), unit=unit)

    def add_families(self) -> None:
        p, model = self.problem.plant, self.model
        self.shared = model.columns(p.family_cost, 0, 1, 1, True)
        users = self.shared[owners(p.family_use_start)]
        model.add(self.loads[p.family_resource], users, p.family_time)

    def add_links(self) -> None:
        """A lot needs its setup, and a setup its family's."""
        p, model, unit = self.problem.plant, self.model, self.lot_unit
        model.at_most(0, (self.lots, 1), (self.setups, -self.largest), unit=unit)
        has_least, members = (p.smallest_lot > p.lot_step) & (not self.is_lp), p.family >= 0
        least = self.setups[has_least], p.smallest_lot[has_least, None]
        model.at_most(0, (self.lots[has_least], -1), least, unit=unit[has_least])
        model.at_most(0, (self.setups[members], 1), (self.shared[p.family[members]], -1))

    def finish(self, lines: list[LineColumns]) -> Formulation:
        columns, program = (self.lots, self.setups, self.overload, self.stock), self.model.finish()
        if self.is_lp:
            program.integer[:] = 0
        return Formulation(program, *columns, self.loads, self.backlog, self.lost, lines)


def formulate(
    problem: Problem, elastic: bool = False, strong: bool = False, orders_of: Plan | None = None
) -> Formulation:
    """Lay out the MIP, with the lines' orders free or as those of a plan.

    Only an `elastic` one may overload resources, at a cost yet to be set.
    """
    capacity, is_ready = problem.plant.capacity, None
    if orders_of is not None and problem.lines:
        capacity, is_ready = fix_lines(orders_of)
    parts = _Parts(problem, elastic, capacity)
    parts.add_links()
    free_lines = range(len(problem.lines)) if is_ready is None else ()
    lines = [add_line(parts.model, problem, n, parts.setups, parts.loads) for n in free_lines]
    if strong:
        columns = parts.lots, parts.setups, parts.stock, parts.backlog
        strengthen(parts.model, problem, parts.quantity, *columns)
    model = parts.finish(lines)
    if is_ready is not None:
        upper = model.program.upper
        upper[parts.setups[~is_ready]] = upper[parts.lots[~is_ready]] = 0
    return model


def linear_relaxation(problem: Problem) -> Formulation:
    """The LP without lot rules, in which setups may be fractions and changeovers are free."""
    parts = _Parts(problem, False, problem.plant.capacity, is_lp=True)
    parts.add_links()
    return parts.finish([])


def without_links(problem: Problem) -> tuple[Formulation, Array, Array]:
    """An elastic LP whose user must close the lots without a setup.

    With it come its families' columns, and its rows of stock balances.
    """
    parts = _Parts(problem, True, problem.plant.capacity, is_lp=True)
    return parts.finish([]), parts.shared, parts.balance


@per_problem
def textbook(problem: Problem) -> Formulation:
    return formulate(problem)


@per_problem
def elastic_textbook(problem: Problem) -> Formulation:
    return formulate(problem, elastic=True)
