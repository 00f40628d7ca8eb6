"""The model as a MIP: stock balances and big-M setups, with a block of rows for each rule."""

from typing import NamedTuple

import numpy as np

from lotdeap.exact.line_formulation import LineColumns, add_line, fix_lines
from lotdeap.exact.program import Builder, Program, unit_for
from lotdeap.exact.strengthening import strengthen
from lotdeap.model.arrays import by_resource, owners
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.volumes import largest_lots, least_lots, volumes
from lotdeap.runtime.jit import Array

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


def typical_needs(problem: Problem) -> Array:
    least = least_lots(problem).mean(axis=1)
    is_telling = (least > 0) & (problem.version == 1)
    return np.where(is_telling, least, volumes(problem) / len(problem.periods))[:, None]


def _within_capacity(problem: Problem, largest: Array) -> Array:
    p, user = problem.by_route, owners(problem.by_route.use_start)
    setup_time = p.setup_time * (problem.rules.line[user, None] < 0)
    room = (p.capacity + p.max_overtime)[p.use_resource] - setup_time
    fits = np.divide(room, p.unit_time, out=np.full(room.shape, np.inf), where=p.unit_time > 0)
    largest = largest.copy()
    np.minimum.at(largest, user, np.where(room < 0, 0, fits))
    return largest


class _Parts:
    """The columns and rows that every problem has."""

    def __init__(self, problem: Problem, elastic: bool, capacity: Array) -> None:
        p, rules = problem.by_route, problem.rules
        self.problem, self.model = problem, (model := Builder())
        typical, user = typical_needs(problem), owners(p.use_start)
        work = by_resource(p, p.unit_time * typical[rules.route_item[user]] + p.setup_time)
        np.add.at(work, rules.space_resource, rules.unit_space * typical[owners(rules.space_start)])
        np.add.at(work, rules.family_resource, rules.family_time)
        self.quantity, time = unit_for(typical), unit_for(work.mean(axis=1, keepdims=True))
        lot_unit, step = self.quantity[rules.route_item], rules.lot_step[:, None]
        largest = largest_lots(problem)
        largest = largest if elastic else _within_capacity(problem, largest)
        counted = (step > 0) & (largest.max(axis=1, keepdims=True) <= MOST_STEPS * step)
        unit = np.where(counted, step, lot_unit)
        largest = np.where(counted, np.floor(largest / unit + 1e-6) * unit, largest)
        pays = rules.line[:, None] < 0  # A line pays for its list of setups.

        self.lots = model.columns(p.unit_cost, 0, largest, unit, counted)
        self.setups = model.columns(p.setup_cost * pays, 0, 1, 1, True)
        floor = p.safety_stock * ~rules.may_fall_short[:, None]
        self.stock = model.columns(p.holding_cost, floor, rules.max_stock, self.quantity)
        overtime = model.columns(p.overtime_cost, 0, p.max_overtime, time)
        self.overload = model.columns(p.overtime_cost, 0, np.inf if elastic else 0, time)
        self.add_balances()

        self.largest, self.lot_unit = largest, lot_unit
        self.loads = loads = model.rows(-np.inf, capacity, time)
        model.add(loads[p.use_resource], self.lots[user], p.unit_time)
        model.add(loads[p.use_resource], self.setups[user], p.setup_time * pays[user])
        model.add(
            loads[rules.space_resource], self.stock[owners(rules.space_start)], rules.unit_space
        )
        model.add(loads, overtime, -1)
        model.add(loads, self.overload, -1)
        is_soft = rules.may_wait.any() or rules.may_lose.any()
        self.backlog: Array | None = None
        self.lost: Array | None = None
        if is_soft:
            self.backlog, self.lost = self.add_unmet_demand()
        self.add_shortfalls()
        self.add_families()

    def add_balances(self) -> None:
        p, rules, model = self.problem.by_route, self.problem.rules, self.model
        due = p.demand - p.receipts
        due[:, 0] -= p.initial_stock
        self.balance = balance = model.rows(due, due, self.quantity)
        model.add(balance, self.stock, -1)
        model.add(balance[:, 1:], self.stock[:, :-1], 1)
        route, t = np.nonzero(np.arange(due.shape[1]) >= p.lead_time[:, None])
        started = self.lots[route, t - p.lead_time[route]]
        model.add(balance[rules.route_item[route], t], started, rules.yields[route])
        parent = owners(p.component_start)
        model.add(balance[p.component], self.lots[parent], -p.component_quantity[:, None])

    def add_unmet_demand(self) -> tuple[Array, Array]:
        p, rules, model = self.problem.by_route, self.problem.rules, self.model
        most_owed = np.minimum(rules.max_backlog, p.demand.cumsum(axis=1))
        backlog = model.columns(rules.backlog_cost, 0, most_owed, self.quantity)
        lost = model.columns(
            rules.lost_sales_cost, 0, p.demand * rules.may_lose[:, None], self.quantity
        )
        waits = rules.may_wait
        # Nothing is taken back from a customer, so backlog cannot feed a parent.
        shipped = model.rows(-np.inf, p.demand[waits], self.quantity[waits])
        for rows, items in ((self.balance, slice(None)), (shipped, waits)):
            model.add(rows, backlog[items], 1)
            model.add(rows[:, 1:], backlog[items][:, :-1], -1)
            model.add(rows, lost[items], 1)
        return backlog, lost

    def add_shortfalls(self) -> None:
        rules = self.problem.rules
        wishes = rules.may_fall_short
        safety, unit = self.problem.arrays.safety_stock[wishes], self.quantity[wishes]
        short = self.model.columns(rules.shortfall_cost[wishes], 0, safety, unit)
        self.model.at_most(-safety, (self.stock[wishes], -1), (short, -1), unit=unit)

    def add_families(self) -> None:
        rules, model = self.problem.rules, self.model
        self.shared = model.columns(rules.family_cost, 0, 1, 1, True)
        users = self.shared[owners(rules.family_use_start)]
        model.add(self.loads[rules.family_resource], users, rules.family_time)

    def add_links(self) -> None:
        """A lot needs its setup, and a setup its family's."""
        rules, model, unit = self.problem.rules, self.model, self.lot_unit
        model.at_most(0, (self.lots, 1), (self.setups, -self.largest), unit=unit)
        has_least, members = rules.smallest_lot > rules.lot_step, rules.family >= 0
        least = self.setups[has_least], rules.smallest_lot[has_least, None]
        model.at_most(0, (self.lots[has_least], -1), least, unit=unit[has_least])
        model.at_most(0, (self.setups[members], 1), (self.shared[rules.family[members]], -1))

    def finish(self, lines: list[LineColumns]) -> Formulation:
        columns = self.lots, self.setups, self.overload, self.stock
        return Formulation(
            self.model.finish(), *columns, self.loads, self.backlog, self.lost, lines
        )


def formulate(
    problem: Problem, elastic: bool = False, strong: bool = False, orders_of: Plan | None = None
) -> Formulation:
    """Lay out the MIP, with the lines' orders free or as those of a plan.

    Only an `elastic` one may overload resources, at a cost yet to be set.
    """
    capacity, is_ready = problem.arrays.capacity, None
    if orders_of is not None and problem.lines:
        capacity, is_ready = fix_lines(orders_of)
    parts = _Parts(problem, elastic, capacity)
    parts.add_links()
    free_lines = range(len(problem.lines) if is_ready is None else 0)
    lines = [add_line(parts.model, problem, n, parts.setups, parts.loads) for n in free_lines]
    if strong:
        columns = parts.lots, parts.setups, parts.stock, parts.backlog
        strengthen(parts.model, problem, parts.quantity, *columns)
    model = parts.finish(lines)
    if is_ready is not None:
        upper = model.program.upper
        upper[parts.setups[~is_ready]] = upper[parts.lots[~is_ready]] = 0
    return model


def _as_lp(parts: _Parts) -> Formulation:
    model = parts.finish([])
    model.program.integer[:] = 0
    return model


def linear_relaxation(problem: Problem) -> Formulation:
    """The LP in which setups may be fractions, and lines change over for nothing."""
    parts = _Parts(problem, False, problem.arrays.capacity)
    parts.add_links()
    return _as_lp(parts)


def without_links(problem: Problem) -> tuple[Formulation, Array, Array]:
    """An elastic LP whose user must close the lots without a setup.

    With it come its families' columns, and its rows of stock balances.
    """
    parts = _Parts(problem, True, problem.arrays.capacity)
    return _as_lp(parts), parts.shared, parts.balance


@per_problem
def textbook(problem: Problem) -> Formulation:
    return formulate(problem)


@per_problem
def elastic_textbook(problem: Problem) -> Formulation:
    return formulate(problem, elastic=True)
