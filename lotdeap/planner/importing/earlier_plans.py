"""A plan that may have been made for an earlier problem, with other items and other periods."""

from pathlib import Path
from typing import Any, NamedTuple

from lotdeap.core.documents import are_counted
from lotdeap.core.errors import InputError, quoted, warn
from lotdeap.core.matching import Order
from lotdeap.core.plan import Plan, marked, marks_of
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import Row, Rows, Sheet, guarded, text_of
from lotdeap.core.wording import counted, listed
from lotdeap.files import json_files
from lotdeap.files.labels import timelines
from lotdeap.planner.importing import files
from lotdeap.planner.importing.interpreting.periods import period_heading
from lotdeap.planner.importing.layout.table import Table
from lotdeap.planner.importing.plan_reader import PlanReader


class EarlierPlan(NamedTuple):
    plan: Plan
    foreign: list[Order]  # Of items, routes or later periods that the problem lacks.


class _LenientReader(PlanReader):
    """Sets aside the rows that the problem has no place for."""

    def __init__(self, source: str, problem: Problem) -> None:
        super().__init__(source, problem)
        self.aside: list[Order] = []
        self.labels: dict[str, None] = {}  # Of the orders, as they were met.
        self.knows_an_item = False

    def _has_place(self, table: Table, row: Row, label: str) -> bool:
        item, route = self.find_item(table.text(row, "item") or ""), table.text(row, "route")
        self.knows_an_item |= item is not None
        if item is None or (label and self.periods.find(label) is None):
            return False
        return (
            route is None
            or not self.problem.routes[item]
            or self.find_route(item, route) is not None
        )

    def table(self, sheet: Sheet, kind: str) -> Table:
        table = super().table(sheet, kind)
        heading, rows = period_heading(table), []
        for row in table.rows:
            label = (table.text(row, heading) or "") if heading else ""
            cells = {table.columns.get("quantity", 0): label} if heading else table.wide
            for column, start in (
                (c, text_of(cells[c])) for c in cells if c in row[1] and kind == "orders"
            ):
                self.labels[start] = None
                if not self._has_place(table, row, start) and (lot := table.number(row, column)):
                    self.aside.append(
                        Order(table.name(row, "item") or "", table.text(row, "route"), start, lot)
                    )
            rows += [row] if self._has_place(table, row, label) else []
        table.rows = rows
        table.wide = {
            c: one for c, one in table.wide.items() if self.periods.find(text_of(one)) is not None
        }
        return table

    def passed(self, labels: list[str]) -> set[str]:
        """Those of the old plan's labels that come before the problem's first period."""
        strange = [label for label in labels if self.periods.find(label) is None]
        if self.periods.edges and (lines := timelines([self.problem.periods[0], *strange])):
            first, *times = lines[0]
            return {label for label, time in zip(strange, times, strict=True) if time < first}
        shared = next((n for n, label in enumerate(labels) if label not in strange), 0)
        return set(labels[:shared])


def _as_sheet(name: str, path: Path, rows: Rows) -> Sheet:
    cells = (
        {
            c: guarded(one) if isinstance(one, str) else one
            for c, one in enumerate(row, 1)
            if one is not None
        }
        for row in rows
    )
    return Sheet(name, f"{path}: its {name}", list(enumerate(cells, 1)))


def _as_sheets(path: Path, document: dict[str, Any], labels: list[str]) -> list[Sheet]:
    """A plan file's decisions, as the tables of a plan's workbook."""
    orders: Rows = [["item", "route", "start", "quantity"]]
    for item, lots in document["production"].items():
        for route, row in document.get("routes", {}).get(item, {None: lots}).items():
            orders += [[item, route, *pair] for pair in zip(labels, row, strict=True) if pair[1]]
    setups: Rows = [["line", "period", "position", "item"]]
    for line, lists in document.get("setups", {}).items():
        for label, items in zip(labels, lists, strict=True):
            setups += [[line, label, *pair] for pair in enumerate(items, 1)]
    unmet: Rows = [["item", "period", "backlog", "lost"]]
    for item, row in document.get("backlog", {}).items():
        unmet += [[item, *pair, None] for pair in zip(labels, row, strict=True)]
    for item, row in document.get("lost", {}).items():
        unmet += [[item, label, None, lost] for label, lost in zip(labels, row, strict=True)]
    tables = {"orders": orders, "sequences": setups, "late and lost": unmet}
    return [
        _as_sheet(name, path, rows) for name, rows in tables.items() if rows[1:] or rows is orders
    ]


def _labels_of(document: dict[str, Any], problem: Problem) -> list[str]:
    """Periods that are only counted go by their position."""
    labels = document.get("periods") or list(problem.periods)
    if len(labels) == len(problem.periods) and (
        are_counted(labels) or are_counted(problem.periods)
    ):
        return list(problem.periods)
    return labels


def _contents(path: Path, problem: Problem) -> tuple[list[Sheet], list[str]]:
    """The plan's tables, and all its periods if the file tells them."""
    if isinstance(contents := files.plan_contents(path, problem), str):
        document = json_files.parse(path, contents)
        labels = _labels_of(document, problem)
        is_known = document.get("format", json_files.PLAN_FORMATS[0]) in json_files.PLAN_FORMATS
        return (_as_sheets(path, document, labels) if is_known else []), labels
    stock = next((sheet.rows for sheet in contents if sheet.name == "stock"), [])
    return contents, [text_of(cell) for _, header in stock[:1] for cell in header.values()][1:]


def _note(source: str, passed: int, foreign: list[Order], problem: Problem) -> None:
    items = set(problem.items)
    gone = list(dict.fromkeys(quoted(order.item) for order in foreign if order.item not in items))
    cause = "it is another problem's plan, so its orders are matched by name and label"
    dropped = f"{counted(passed, 'order')} began earlier, and the problem lacks the "
    dropped += f"item or period of {len(foreign):,}"
    names = f", such as {listed(gone)}" if gone else ""
    warn(source, f"{cause}; {dropped}{names}; these are dropped")


def _matched(
    path: Path, problem: Problem, sheets: list[Sheet], labels: list[str]
) -> EarlierPlan | None:
    reader = _LenientReader(str(path), problem)
    plan = reader.read(sheets)
    passed = reader.passed(labels or list(reader.labels))
    shared = [
        t for label in labels or reader.labels if (t := reader.periods.find(label)) is not None
    ]
    if (reader.labels and not reader.knows_an_item) or not (shared or passed):
        return None
    covers = max(shared, default=-1) + 1
    if not labels:  # A list of orders does not tell its horizon, which is taken to be as long.
        covers = max(covers, len(problem.periods) - len(passed))
    foreign = [order for order in reader.aside if order.start not in passed]
    _note(str(path), len(reader.aside) - len(foreign), foreign, problem)
    return EarlierPlan(marked(plan, covers, marks_of(plan).kept), foreign)


def read_earlier_plan(path: Path, problem: Problem) -> EarlierPlan:
    """As `read_plan`, but what the problem has no place for is dropped, with a note."""
    try:
        sheets, labels = _contents(path, problem)
    except (AttributeError, KeyError, TypeError, ValueError):  # The plain reader names the cause.
        sheets, labels = [], []
    has_other_periods = labels and labels != list(problem.periods)
    if sheets and has_other_periods and (found := _matched(path, problem, sheets, labels)):
        return found
    try:
        return EarlierPlan(files.read_plan(path, problem), [])
    except InputError:
        if sheets and (found := _matched(path, problem, sheets, labels)):
            return found
        raise
