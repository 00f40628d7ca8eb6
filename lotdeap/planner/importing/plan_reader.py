"""A plan from its orders, which a planner may have edited."""

import numpy as np

from lotdeap.core.completion import ordered, routed
from lotdeap.core.cost import Choices
from lotdeap.core.errors import quoted, require, unknown, warn
from lotdeap.core.given import routes_on
from lotdeap.core.matching import share_kept
from lotdeap.core.plan import Plan, better, completed, marked, plan_of
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import Row, Sheet, as_seen
from lotdeap.files.json_files import PLAN_FORMATS
from lotdeap.files.plan_tables import due_label
from lotdeap.planner.importing.interpreting.movements import by_period
from lotdeap.planner.importing.interpreting.periods import Periods
from lotdeap.planner.importing.interpreting.records import unknown_name
from lotdeap.planner.importing.layout.body import read_table
from lotdeap.planner.importing.layout.kinds import settings_in
from lotdeap.planner.importing.layout.table import Book, Table
from lotdeap.planner.importing.vocabulary import table_kind


class PlanReader:
    def __init__(self, source: str, problem: Problem) -> None:
        self.problem, self.book = problem, Book(source, settings={"totals": "none"})
        self.periods, self.mistakes = Periods(list(problem.periods), self.book), self.book.mistakes
        self.index = {as_seen(name): item for item, name in enumerate(problem.items)}
        self.index |= {name: item for item, name in enumerate(problem.items)}
        self.lots, self.places, self.kept = np.zeros((3, *problem.plant.setup_cost.shape))
        self.unrouted, self.unrouted_kept = np.zeros((2, *problem.shape))

    def table(self, sheet: Sheet, kind: str) -> Table:
        return read_table(sheet, kind, self.book)

    def find_item(self, name: str) -> int | None:
        return self.index.get(name, self.index.get(as_seen(name)))

    def find_route(self, item: int, name: str) -> int | None:
        names, first = self.problem.routes[item], int(self.problem.plant.route_start[item])
        seen = {as_seen(one).casefold(): first + n for n, one in enumerate(names)}
        return first + names.index(name) if name in names else seen.get(as_seen(name).casefold())

    def item(self, table: Table, row: Row) -> int | None:
        if (name := table.name(row, "item")) is None:
            return None
        if (item := self.find_item(name)) is None:
            self.mistakes.add(table.place(row, "item"), unknown_name("item", name, self.index))
        return item

    def period(self, table: Table, row: Row) -> int | None:
        return self.periods.of_cell(
            table, table.name(row, "period"), row[0], table.columns["period"]
        )

    def route(self, table: Table, row: Row, item: int) -> int | None:
        """None leaves the choice to the library."""
        names, first = self.problem.routes[item], int(self.problem.plant.route_start[item])
        if (name := table.text(row, "route")) is None or not names:
            return first if len(names) <= 1 else None
        if (route := self.find_route(item, name)) is None:
            self.mistakes.add(table.place(row, "route"), unknown("route", name, names))
        return route

    def read_orders(self, table: Table) -> None:
        """Lines for one route and period add up."""
        problem = self.problem
        by_due = not table.wide and not {"start", "period"} & table.columns.keys()
        for row, values in by_period(table, self.periods):
            if (item := self.item(table, row)) is None:
                continue
            route = self.route(table, row, item)
            is_kept = table.has(row, "keep") and table.flag(row, table.columns["keep"])
            lead_time = problem.plant.lead_time[
                problem.plant.route_start[item] if route is None else route
            ]
            for t, column in values:
                if (start := t - lead_time if by_due else t) < 0:
                    self.mistakes.add(
                        table.place(row, "due"),
                        "the lot would have to start before the first period",
                    )
                elif route is None:
                    self.unrouted[item, start] += (lot := table.number(row, column))
                    self.unrouted_kept[item, start] += lot if is_kept else 0
                else:
                    self.lots[route, start] += (lot := table.number(row, column))
                    self.kept[route, start] += lot if is_kept else 0
                    if lot and table.has(row, "position"):
                        self.places[route, start] = table.number(row, table.columns["position"])
                    expected, due = due_label(problem, start + lead_time), table.text(row, "due")
                    if due is not None and self.periods.find(due) != self.periods.find(expected):
                        warn(
                            table.place(row, "due"),
                            f"the start counts, so this lot is due in {quoted(expected)}",
                        )

    def read_setups(self, table: Table) -> None:
        """The orders give the places of lots. This table adds the setups that have none."""
        routes = {
            name: routes_on(self.problem, line) for line, name in enumerate(self.problem.lines)
        }
        for row in table.rows if {"line", "period", "position"} <= table.columns.keys() else ():
            item, t, line = self.item(table, row), self.period(table, row), table.name(row, "line")
            route = (
                None if item is None else routes.get(line or "", {}).get(self.problem.items[item])
            )
            if item is not None and route is None:
                self.mistakes.add(
                    table.place(row, "item"), f"the item is not made on a line {quoted(line)}"
                )
            if route is None or t is None or not table.has(row, "position"):
                continue
            position = table.number(row, table.columns["position"])
            had_lot = table.has(row, "quantity") and table.number(row, table.columns["quantity"])
            if self.lots[route, t] and self.places[route, t] not in (0, position):
                warn(table.place(row, "position"), "the position in the orders counts")
            elif position and (self.lots[route, t] or not had_lot):
                self.places[route, t] = position

    def read_unmet(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        backlog, lost = np.zeros((2, *self.problem.shape))
        for row in table.rows if "period" in table.columns else ():
            item, t = self.item(table, row), self.period(table, row)
            for meaning, amounts in (("backlog", backlog), ("lost", lost)):
                if item is not None and t is not None and table.has(row, meaning):
                    amounts[item, t] += table.number(row, table.columns[meaning])
        return backlog, lost

    def read(self, sheets: list[Sheet]) -> Plan:
        """The plan in a table of orders, long or wide. What the tables leave open is completed."""
        source, named = (
            self.book.source,
            {table_kind(sheet.name): sheet for sheet in reversed(sheets)},
        )
        require(len(sheets) == 1 or "orders" in named, f"{source}: has no table named 'orders'")
        table, named = (
            self.table(named.get("orders", sheets[0]), "orders"),
            named if sheets[1:] else {},
        )
        require(bool(table.sheet.rows), f"{table.sheet.source}: the table is empty")
        versions = {table.text(row, "format") for row in table.rows}
        if "about" in named:
            versions.add(
                settings_in(read_table(named["about"], "about", Book(source))).get("format")
            )
        for version in versions - {None}:
            known = " or ".join(map(repr, PLAN_FORMATS))
            require(version in PLAN_FORMATS, f"{source}: expected {known}, not {quoted(version)}")
        self.read_orders(table)
        if "setups" in named:
            self.read_setups(self.table(named["setups"], "setups"))
        unmet = self.read_unmet(self.table(named["unmet"], "unmet")) if "unmet" in named else None
        self.mistakes.raise_any()
        if self.unrouted.any():
            self.lots += (rerouted := routed(self.problem, self.unrouted))
            self.kept += share_kept(self.problem, rerouted, self.unrouted_kept)
        plan = completed(self.problem, self.lots, self.places)
        if unmet is not None and self.problem.used_rules:
            plan = self.with_unmet(plan, unmet, named["unmet"].source)
        return marked(plan, len(self.problem.periods), self.kept)

    def with_unmet(self, plan: Plan, unmet: tuple[np.ndarray, np.ndarray], source: str) -> Plan:
        setups = ordered(self.problem, self.lots, self.places)
        given = plan_of(self.problem, self.lots, Choices(*unmet, *setups))
        if better(given, plan) is given or (given.feasible and plan.cost > given.cost * (1 - 1e-9)):
            return given
        warn(source, "does not fit the orders, so what is late or lost is worked out anew")
        return plan
