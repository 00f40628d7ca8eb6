"""A problem from its sheets: queries, then tables, then their meanings, then what is left to do."""

from functools import partial
from typing import Any

from lotdeap.core.errors import InputError, quoted, require, warn
from lotdeap.core.problem import Problem, located_problem
from lotdeap.core.sheet import Sheet
from lotdeap.files.problem_tables import SERIES_OF_USES, TABLE_FORMATS
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.finishing.audit import audit
from lotdeap.planner.importing.finishing.bills import pass_phantoms_through, split_changing_bills
from lotdeap.planner.importing.finishing.defaults import ask_for_costs, give_defaults, missing_costs
from lotdeap.planner.importing.finishing.open_orders import take_open_orders, wait_for_parts
from lotdeap.planner.importing.finishing.short_start import ease_safety_stocks
from lotdeap.planner.importing.interpreting import (
    bills,
    changeovers,
    forecasts,
    masters,
    movements,
    routings,
    statuses,
)
from lotdeap.planner.importing.interpreting.buckets import Buckets
from lotdeap.planner.importing.interpreting.calendars import read_calendars
from lotdeap.planner.importing.interpreting.horizon import find_periods
from lotdeap.planner.importing.interpreting.records import Records
from lotdeap.planner.importing.layout import kinds
from lotdeap.planner.importing.layout.body import read_table
from lotdeap.planner.importing.layout.table import Book
from lotdeap.planner.importing.queries.running import with_queries
from lotdeap.planner.importing.reading import keep_reading


def _idle_capacity(problem: Problem, source: str) -> list[str]:
    p = problem.plant
    loads = [p.unit_time, p.setup_time, p.family_time, p.changeovers[:, 1] > 0]
    loads += [p.unit_space, p.unit_backlog, p.unit_lost]
    if not problem.resources or any(load.any() for load in loads):
        return []
    cause = f"nothing uses the capacity of {quoted(problem.resources[0])}"
    return [f"{source}: {cause}; add a table 'routings' with item, resource and unit time"]


def _read_tables(sheets: list[Sheet], book: Book) -> None:
    kinds.check_names(sheets, book)
    kinds.classify(with_queries(sheets, book), book)
    version = book.settings.get("format", TABLE_FORMATS[0])
    known = ", ".join(map(repr, TABLE_FORMATS))
    require(
        version in TABLE_FORMATS,
        f"{book.source}: this release reads {known}, not {quoted(version)}",
    )
    if any(not table.columns for table in book.of_kind("items", "resources", "demand")):
        book.mistakes.raise_any()  # Else every name in the other tables would be a mistake too.
    for table in book.tables:
        if table.kind in words.MOVEMENTS:
            movements.prepare_orders(table)
        elif table.kind != "bom":
            statuses.heed_types(table)


def _fill(records: Records) -> None:
    book = records.book
    for table in book.of_kind("periods"):
        for t, row in enumerate(table.rows):
            if table.has(row, "working_days"):
                records.converter.working_days[t] = table.number(row, table.columns["working_days"])
    for table in book.of_kind("families", "items", "resources", "routes"):
        masters.read_master(records, table)
    read_calendars(records)
    for table in book.of_kind(*words.SERIES[: -len(SERIES_OF_USES)]):
        is_movement = table.kind in words.MOVEMENTS
        (movements.read_movements if is_movement else movements.read_series)(records, table)
    for table in book.of_kind("routings", "items", "routes", "families"):
        if not routings.is_for_the_bill(table):
            routings.read_uses(records, table)
    for table in book.of_kind(*SERIES_OF_USES):
        movements.read_series(records, table)
    for table in book.of_kind("bom"):
        bills.read_bom(records, table)
        if table.operations and "parent" in table.columns:
            book.tables.append(
                operations := read_table(bills.operations_in(table), "routings", book)
            )
            if not routings.is_for_the_bill(operations):
                routings.read_uses(records, operations)
    for table in filter(routings.is_for_the_bill, book.of_kind("routings")):
        routings.read_uses(records, table)
    for table in book.of_kind("stock"):
        movements.read_stock(records, table)
    changeovers.read_changeovers(records)
    routings.merge_lone_routes(records)
    forecasts.settle(records)
    masters.settle(records)
    audit(records)
    records.periods.report_beyond()


def _finished(records: Records, defaults: dict[str, Any]) -> Problem:
    book, document = records.book, records.document()
    source, reading = book.source, book.reading
    pass_phantoms_through(records, document)
    split_changing_bills(records, document)
    if reading.questions:
        raise InputError
    give_defaults(document, defaults, records.periods.days, source, reading)
    build = partial(located_problem, document, partial(records.locate, document))
    wait_for_parts(records, document, build)
    take_open_orders(records, document)
    problem = build()
    book.mistakes.raise_any()
    if reading.is_export:  # What lotdeap wrote is what was meant.
        if ease_safety_stocks(problem, document, source, reading):
            problem = Problem.from_dict(document)
        reading.objections += _idle_capacity(problem, source)
        if missing := missing_costs(problem, defaults, source):
            reading.objections += missing
            ask_for_costs(source, reading)  # For a draft.
        if not (problem.plant.demand.any() or problem.plant.safety_stock.any()):
            reading.doubt(source, "there is no demand and no safety stock, so nothing needs making")
    return problem


def _has_costs(book: Book, defaults: dict[str, Any]) -> bool:
    deciding = {"setup_cost", "holding_cost", "overtime_cost", "matrix"}
    found = {key for table in book.tables for key in (table.kind, *table.columns)}
    return not book.reading.is_export or not deciding.isdisjoint(found | defaults.keys())


def read_problem(
    sheets: list[Sheet], book: Book, buckets: Buckets | None, defaults: dict[str, Any] | None = None
) -> Problem:
    """The book's `reading` is filled, also when the input is refused."""
    reading, defaults = book.reading, defaults or {}
    try:
        _read_tables(sheets, book)
        records = Records(book, find_periods(book, buckets))
        _fill(records)
        problem = _finished(records, defaults)
    except InputError as error:
        if (reading.questions or book.mapping.shapes) and not _has_costs(book, defaults):
            ask_for_costs(book.source, reading)
        lines = [*reading.question_lines(), *book.mistakes.lines, *error.args]
        raise InputError(*dict.fromkeys(lines)) from None
    finally:
        reading.tables[:0] = [table.described() for table in book.tables]
    for objection in reading.objections:
        warn(*objection.split(": ", 1))
    keep_reading(problem, reading)
    return problem
