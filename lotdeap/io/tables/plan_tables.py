"""A plan as tables, and back from its orders."""

import numpy as np

from lotdeap.evolution.result import Result
from lotdeap.io.json_files import PLAN_FORMAT
from lotdeap.io.report import diagnosis, headline
from lotdeap.io.tables.periods import Periods
from lotdeap.io.tables.problem_reader import by_period, settings_in, unknown_name
from lotdeap.io.tables.sheet import Rows, Sheet, as_seen, text_of
from lotdeap.io.tables.table import Table
from lotdeap.io.tables.vocabulary import table_kind
from lotdeap.model.documents import plain_number
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.runtime.errors import Mistakes, quoted, require, warn


def _due(problem: Problem, item: int, start: int) -> str:
    due = start + problem.arrays.lead_time[item]
    return problem.periods[due] if due < len(problem.periods) else "after the last period"


def orders(plan: Plan) -> Rows:
    problem, lots = plan.problem, plan.production
    rows = [
        [
            problem.items[item],
            problem.periods[t],
            _due(problem, item, t),
            plain_number(lots[item, t]),
        ]
        for t, item in np.argwhere(lots.T)
    ]
    return [["item", "start", "due", "quantity"], *rows]


def stamped_orders(plan: Plan) -> Rows:
    """The orders for a file of their own, which has no summary to hold status and version."""
    header, *rows = orders(plan)
    stamp = ["feasible" if plan.feasible else "INFEASIBLE", PLAN_FORMAT]
    return [[*header, "status", "format"], *([*row, *stamp] for row in rows)]


def plan_tables(plan: Plan, result: Result | None) -> dict[str, Rows]:
    problem, p = plan.problem, plan.problem.arrays
    summary: Rows = [["key", "value"], *map(list, headline(plan, result))]
    summary += [["note", line] for line in diagnosis(plan, result, 1000)] + [
        ["format", PLAN_FORMAT]
    ]
    stock = zip(problem.items, (plan.stock.round(6) + 0.0).tolist(), strict=True)
    columns = np.stack([plan.load, p.capacity, plan.overtime], axis=2).round(6).tolist()
    load: Rows = [["resource", "period", "load", "capacity", "overtime", "overtime limit"]]
    for k, resource in enumerate(problem.resources):
        for t, period in enumerate(problem.periods):
            load.append([resource, period, *columns[k][t], plain_number(p.max_overtime[k, t])])
    return {
        "summary": summary,
        "orders": orders(plan),
        "stock": [
            ["item", *problem.periods],
            *([name, *map(plain_number, row)] for name, row in stock),
        ],
        "load": load,
    }


def read_lots(source: str, sheets: list[Sheet], problem: Problem) -> Plan:
    """The plan in a table of orders, long or wide. Lines for one item and period add up."""
    named = {table_kind(sheet.name): sheet for sheet in reversed(sheets)}
    require(len(sheets) == 1 or "orders" in named, f"{source}: has no table named 'orders'")
    mistakes, lots, periods = Mistakes(), np.zeros(problem.shape), Periods(list(problem.periods))
    table = Table(named.get("orders", sheets[0]), "orders", mistakes, [])
    require(bool(table.sheet.rows), f"{table.sheet.source}: the table is empty")
    about = (
        Table(named["about"], "about", Mistakes(), [])
        if "about" in named and len(sheets) > 1
        else None
    )
    versions = {row.get(table.columns.get("format", 0), PLAN_FORMAT) for _, row in table.rows}
    for version in versions | {settings_in(about).get("format", PLAN_FORMAT)}:
        require(
            version == PLAN_FORMAT, f"{source}: expected {PLAN_FORMAT!r}, not {quoted(version)}"
        )
    index = {as_seen(name): item for item, name in enumerate(problem.items)}
    index |= {name: item for item, name in enumerate(problem.items)}
    by_due = not table.wide and not {"start", "period"} & table.columns.keys()
    for row, values in by_period(table, periods):
        name = table.name(row, "item")
        if (name := name if name is None or name in index else as_seen(name)) not in index:
            if name is not None:
                mistakes.add(table.place(row, "item"), unknown_name("item", name, index))
            continue
        item, due = index[name], row[1].get(table.columns.get("due", 0))
        for t, column in values:
            start = t - by_due * problem.arrays.lead_time[item]
            if start < 0:
                mistakes.add(
                    table.place(row, "due"), "the lot would have to start before the first period"
                )
                continue
            lots[item, start] += table.number(row, column)
            expected = _due(problem, item, start)
            if due is not None and periods.find(text_of(due)) != periods.find(expected):
                warn(
                    table.place(row, "due"),
                    f"the start counts, so this lot is due in {quoted(expected)}",
                )
    mistakes.raise_any()
    return Plan(problem, lots)
