"""The model as a MIP: stock balances and big-M setups, with a block of rows for each rule."""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.caps import counted_against, summed_loads
from lotdeap.core.features import CAPS, OWN_CODE, PAPERS_MODEL, PLANT_RULES, TIES
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE, by_resource
from lotdeap.core.problem import Problem, per_problem, require_support
from lotdeap.core.scales import typical_needs
from lotdeap.core.sparse import owners
from lotdeap.core.violations import route_labels
from lotdeap.solver.exact.least import most_owed
from lotdeap.solver.exact.limits import LotLimits, fitting_lots, lot_limits, relaxed_limits
from lotdeap.solver.exact.line_formulation import LineColumns, add_line, fix_lines
from lotdeap.solver.exact.program import Block, Builder, Program, unit_for
from lotdeap.solver.exact.strengthening import strengthen

# It sees neither the code nor the cost of changes on a line, but each plan is checked.
SUPPORTS = PAPERS_MODEL | PLANT_RULES | CAPS | TIES | OWN_CODE
_TOKEN_LOT = 0.1  # Of a typical need. A smaller lot would only serve to avoid a cost of changes.
MOST_STEPS = 1e6  # HiGHS cannot count a lot's steps beyond this, so such lots are left continuous.


class Formulation(NamedTuple):
    """A program, and its columns by route, item or resource and period."""

    program: Program
    lots: Array
    setups: Array
    overload: Array
    stock: Array
    capacities: Array  # Rows.
    backlog: Array | None
    lost: Array | None
    lines: list[LineColumns]  # Empty where their orders are fixed.
    column_blocks: list[Block]
    row_blocks: list[Block]


class _Parts:
    """The columns and rows that every problem has."""

    def __init__(
        self,
        problem: Problem,
        elastic: bool,
        limits: LotLimits,
        taken: Any = 0,
        is_lp: bool = False,
    ) -> None:
        """`taken` is load that is there whatever the columns are."""
        require_support(problem, SUPPORTS, "the MIP")
        p = problem.plant
        self.problem, self.model = problem, (model := Builder())
        typical, user = typical_needs(problem), p.use_route
        work = by_resource(p, p.unit_time * typical[p.route_item[user]] + p.setup_time)
        rate = p.unit_space + p.unit_backlog + p.unit_lost
        np.add.at(work, p.space_resource, rate * typical[owners(p.space_start)])
        np.add.at(work, p.family_resource, p.family_time)
        self.quantity, time = unit_for(typical), unit_for(work.mean(axis=1, keepdims=True))
        lot_unit, step = self.quantity[p.route_item], p.lot_step[:, None]
        self.is_lp, largest = is_lp, limits.lots
        largest = largest if elastic else np.minimum(largest, fitting_lots(p))
        largest = np.maximum(largest, p.kept_lot)
        counted = (step > 0) & (largest.max(axis=1, keepdims=True) <= MOST_STEPS * step)
        counted &= not is_lp
        unit = np.where(counted, step, lot_unit)
        largest = np.where(counted, np.floor(largest / unit + 1e-6) * unit, largest)
        pays = p.line[:, None] == NOWHERE  # A line pays for its list of setups.

        self.routes, self.items = np.array(route_labels(problem)), np.array(problem.items)
        self.lots = model.of("lot", self.routes).columns(
            p.unit_cost, p.kept_lot, largest, unit, counted
        )
        self.setups = model.of("setup", self.routes).columns(
            np.where(pays, p.setup_cost + p.change_cost, 0), 0, 1, 1, True
        )
        model.of("stock", self.items)
        self.stock = model.columns(p.holding_cost, p.stock_floor, p.max_stock, self.quantity)
        overtime = model.of("overtime", problem.resources).columns(
            p.overtime_cost, 0, p.max_overtime, time
        )
        model.of("overload", problem.resources)
        self.overload = model.columns(p.overtime_cost, 0, np.inf if elastic else 0, time)
        self.add_balances()

        self.largest, self.lot_unit = largest, lot_unit
        room = p.capacity - summed_loads(p, np.zeros(p.capacity.shape) + taken)
        self.capacities = model.of("capacity", problem.resources).rows(-np.inf, room, time)
        self.loads = loads = self.own_load_rows(time)
        model.add(loads[p.use_resource], self.lots[user], p.unit_time)
        model.add(loads[p.use_resource], self.setups[user], np.where(pays[user], p.setup_time, 0))
        model.add(loads[p.space_resource], self.stock[owners(p.space_start)], p.unit_space)
        model.add(self.capacities, overtime, -1)
        model.add(self.capacities, self.overload, -1)
        is_soft = p.may_wait.any() or p.may_lose.any()
        self.backlog: Array | None = None
        self.lost: Array | None = None
        if is_soft:
            self.backlog, self.lost = self.add_unmet_demand()
        self.add_shortfalls()
        self.add_families()

    def own_load_rows(self, time: Array) -> Array:
        """The rows to which periods' own loads are added. A cap has a column for each."""
        p, model, rows = self.problem.plant, self.model, self.capacities.copy()
        for k in np.flatnonzero(p.is_cap).tolist():
            model.of("load", [self.problem.resources[k]])
            own = model.columns(np.zeros((1, p.periods)), 0, np.inf, time[k])
            rows[k] = model.rows(np.zeros((1, p.periods)), 0, time[k])
            model.add(rows[k], own, -1)
            counted, t = np.nonzero(counted_against(p, k))
            model.add(self.capacities[k, counted], own[0, t], 1)
        return rows

    def add_balances(self) -> None:
        p, model = self.problem.plant, self.model
        due = p.demand - p.receipts
        due[:, 0] -= p.initial_stock
        self.balance = balance = model.of("balance", self.items).rows(due, due, self.quantity)
        model.add(balance, self.stock, -1)
        model.add(balance[:, 1:], self.stock[:, :-1], 1)
        route, t = np.nonzero(np.arange(due.shape[1]) >= p.lead_time[:, None])
        started = self.lots[route, t - p.lead_time[route]]
        model.add(balance[p.route_item[route], t], started, p.yields[route])
        parent = p.part_route
        model.add(balance[p.component], self.lots[parent], -p.component_quantity[:, None])

    def add_unmet_demand(self) -> tuple[Array, Array]:
        p, model = self.problem.plant, self.model
        model.of("backlog", self.items)
        backlog = model.columns(p.backlog_cost, 0, most_owed(self.problem), self.quantity)
        lost = model.of("lost", self.items).columns(
            p.lost_sales_cost, 0, np.where(p.may_lose[:, None], p.demand, 0), self.quantity
        )
        waits = p.may_wait
        # Nothing is taken back from a customer, so backlog cannot feed a parent.
        model.of("shipped", self.items[waits])
        shipped = model.rows(-np.inf, p.demand[waits], self.quantity[waits])
        for rows, items in ((self.balance, slice(None)), (shipped, waits)):
            model.add(rows, backlog[items], 1)
            model.add(rows[:, 1:], backlog[items][:, :-1], -1)
            model.add(rows, lost[items], 1)
        for columns, rate in ((backlog, p.unit_backlog), (lost, p.unit_lost)):
            model.add(self.loads[p.space_resource], columns[owners(p.space_start)], rate)
        return backlog, lost

    def add_shortfalls(self) -> None:
        p = self.problem.plant
        wishes = p.may_fall_short
        safety, unit = self.problem.plant.safety_stock[wishes], self.quantity[wishes]
        self.model.of("shortfall", self.items[wishes])
        short = self.model.columns(p.shortfall_cost[wishes], 0, safety, unit)
        self.model.at_most(-safety, (self.stock[wishes], -1), (short, -1), unit=unit)

    def add_families(self) -> None:
        p, model = self.problem.plant, self.model
        model.of("family_setup", self.problem.families)
        self.shared = model.columns(p.family_cost, 0, 1, 1, True)
        users = self.shared[owners(p.family_use_start)]
        model.add(self.loads[p.family_resource], users, p.family_time)

    def add_links(self) -> None:
        """A lot needs its setup, and a setup its family's."""
        p, model, unit = self.problem.plant, self.model, self.lot_unit
        model.of("needs_setup", self.routes)
        model.at_most(0, (self.lots, 1), (self.setups, -self.largest), unit=unit)
        has_least, members = (p.smallest_lot > p.lot_step) & (not self.is_lp), p.family >= 0
        least = self.setups[has_least], p.smallest_lot[has_least, None]
        model.of("min_lot", self.routes[has_least])
        model.at_most(0, (self.lots[has_least], -1), least, unit=unit[has_least])
        if p.is_tied and not self.is_lp:
            self.add_change_links()
        model.of("needs_family", self.routes[members])
        model.at_most(0, (self.setups[members], 1), (self.shared[p.family[members]], -1))

    def add_change_links(self) -> None:
        """A setup that spares a cost of changes needs a lot."""
        p, model = self.problem.plant, self.model
        token = np.minimum(_TOKEN_LOT * typical_needs(self.problem)[p.route_item], self.largest)
        spares = (p.change_cost < 0) & (p.line[:, None] == NOWHERE)
        least = self.setups, np.where(spares & (p.kept_lot == 0), token, 0)
        model.of("unchanged", self.routes).at_most(0, (self.lots, -1), least, unit=self.lot_unit)

    def finish(self, lines: list[LineColumns]) -> Formulation:
        columns, program = (self.lots, self.setups, self.overload, self.stock), self.model.finish()
        if self.is_lp:
            program.integer[:] = 0
        blocks = self.model.column_blocks, self.model.row_blocks
        unmet = self.backlog, self.lost
        return Formulation(program, *columns, self.capacities, *unmet, lines, *blocks)


def formulate(
    problem: Problem,
    elastic: bool = False,
    strong: bool = False,
    orders_of: Plan | None = None,
    asked: tuple[float, ...] = (),
) -> Formulation:
    """Lay out the MIP, with the lines' orders free or as those of a plan.

    Only an `elastic` one may overload resources, at a cost yet to be set.
    `asked` is as in `lot_limits`.
    """
    taken, is_ready = np.zeros(problem.plant.capacity.shape), None
    if orders_of is not None and problem.lines:
        taken, is_ready = fix_lines(orders_of)
    parts = _Parts(problem, elastic, lot_limits(problem, asked), taken)
    parts.add_links()
    free_lines = range(len(problem.lines)) if is_ready is None else ()
    lines = [add_line(parts.model, problem, n, parts.setups, parts.loads) for n in free_lines]
    if strong:
        columns = parts.lots, parts.setups, parts.stock, parts.backlog
        strengthen(parts.model.of("cut"), problem, parts.quantity, *columns)
    model = parts.finish(lines)
    if is_ready is not None:
        upper = model.program.upper
        upper[parts.setups[~is_ready]] = upper[parts.lots[~is_ready]] = 0
    return model


def linear_relaxation(problem: Problem) -> Formulation:
    """The LP without lot rules, in which setups may be fractions and changeovers are free."""
    parts = _Parts(problem, False, relaxed_limits(problem), is_lp=True)
    parts.add_links()
    return parts.finish([])


def without_links(problem: Problem) -> tuple[Formulation, Array]:
    """An elastic LP whose user must close the lots without a setup.

    With it come its families' columns.
    """
    parts = _Parts(problem, True, relaxed_limits(problem), is_lp=True)
    return parts.finish([]), parts.shared


@per_problem
def kept_formulation(
    problem: Problem, elastic: bool, strong: bool, asked: tuple[float, ...]
) -> Formulation:
    return formulate(problem, elastic, strong, None, asked)


def textbook(problem: Problem, elastic: bool = False) -> Formulation:
    return kept_formulation(problem, elastic, False, ())
