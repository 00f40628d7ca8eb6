"""How an input was understood, in words, with totals to hold against the ERP."""

import numpy as np

from lotdeap.core.caps import available_so_far
from lotdeap.core.errors import printable, quoted
from lotdeap.core.netting import least_lots
from lotdeap.core.plant import by_resource
from lotdeap.core.problem import Problem
from lotdeap.core.sparse import owners
from lotdeap.core.wording import aligned, amount
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing.mapping.answers import IGNORE, UNANSWERED
from lotdeap.planner.importing.reading import A_PERIOD, Reading, TableReading, reading_of
from lotdeap.planner.reports.summary import capped, size_of

_KINDS = {IGNORE: "ignored", UNANSWERED: "not understood, and ignored", "bom": "bill of materials"}
_LINES_THAT_MATTER = 8
_MOST_RESOURCES = 200


def _table_lines(table: TableReading) -> list[str]:
    rows = f", {table.rows:,} rows" if table.columns else ""
    if table.columns and not table.role:
        left_out = len(table.rows_left_out)
        rows += f": {table.rows - left_out:,} used, {left_out:,} left out"
    kind = table.role or _KINDS.get(table.kind, spoken(table.kind))
    lines = [f"Table {quoted(table.name)}: {kind}{rows}"]
    columns = [[one.heading[:50], one.became] for one in table.columns if one.became != A_PERIOD]
    if others := [one.heading for one in table.columns if one.became == A_PERIOD]:
        span = others[0] if len(others) == 1 else f"{others[0]} to {others[-1]}"
        what = "changeovers" if table.kind == "matrix" else "periods"
        columns.append([span, f"{len(others):,} columns of {what}"])
    return lines + [f"  {line}" for line in aligned(columns, 2) + table.left_out_lines()]


def reading_lines(reading: Reading) -> list[str]:
    lines = [line for table in reading.tables for line in _table_lines(table)]
    for title, notes in (
        ("Conversions", reading.conversions),
        ("Warnings", reading.doubts),
        ("No plan can be made", reading.objections),
    ):
        lines += ["", title, *(f"  {note}" for note in notes)] if notes else []
    return lines


def total_lines(problem: Problem) -> list[str]:
    p, periods = problem.arrays, problem.periods
    rules = f", with {', '.join(problem.used_rules)}" if problem.used_rules else ""
    totals = {"demand": p.demand, "opening stock": p.initial_stock, "receipts": p.receipts}
    lines = [f"{size_of(problem)}{rules}", f"from {periods[0]} to {periods[-1]}"]
    lines += aligned([[name, amount(values.sum())] for name, values in totals.items()])
    lots = least_lots(problem)[owners(p.use_start)]
    load = by_resource(p, p.unit_time * lots + np.where(lots > 0, p.setup_time, 0)).sum(axis=1)
    plant = problem.plant
    capacity = np.where(plant.is_cap, available_so_far(plant)[:, -1], p.capacity.sum(axis=1))
    capacity = np.where(np.isfinite(capacity), capacity, p.capacity[:, -1])
    columns = np.column_stack([capacity, load])
    rows = [
        [name[:40], *map(amount, row)] for name, row in zip(problem.resources, columns, strict=True)
    ]
    table = aligned([["resource", "capacity", "load, lot for lot"], *rows]) if rows else []
    return ["Totals", *(f"  {line}" for line in lines + capped(table, _MOST_RESOURCES))]


def inspection_lines(problem: Problem) -> list[str]:
    tables = [*reading_lines(reading), ""] if (reading := reading_of(problem)) else []
    return [printable(line) for line in tables + total_lines(problem)]


def lines_that_matter(problem: Problem) -> list[str]:
    """The conversions, and the rows that were left out."""
    if (reading := reading_of(problem)) is None:
        return []
    tables = reading.tables
    left_out = [f"{quoted(one.name)}: {line}" for one in tables for line in one.left_out_lines()]
    return capped([*reading.conversions, *left_out], _LINES_THAT_MATTER)
