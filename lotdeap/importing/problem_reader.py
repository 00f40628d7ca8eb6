"""A problem from its sheets: tables, then their meanings, then periods, then the problem."""

from functools import partial

from lotdeap.formats.problem_tables import SERIES_OF_USES, TABLE_FORMATS
from lotdeap.formats.sheet import Sheet
from lotdeap.importing import vocabulary as words
from lotdeap.importing.layout import kinds
from lotdeap.importing.layout.table import Book
from lotdeap.importing.meanings import bills, changeovers, masters, movements, routings
from lotdeap.importing.meanings.buckets import Buckets
from lotdeap.importing.meanings.horizon import find_periods
from lotdeap.importing.meanings.records import Records
from lotdeap.model.problem import Problem, located_problem
from lotdeap.runtime.errors import InputError, quoted, require


def _objections(problem: Problem, source: str) -> list[str]:
    """Why a plan for what was read would be meaningless."""
    p, found = problem.plant, []
    loads = (
        p.unit_time,
        p.setup_time,
        p.unit_space,
        p.family_time,
        p.changeovers[:, 1] > 0,
    )
    if problem.resources and not any(load.any() for load in loads):
        cause = f"nothing uses the capacity of {quoted(problem.resources[0])}"
        found.append(f"{source}: {cause}; add a table 'routings' with item, resource and unit time")
    costs = p.setup_cost, p.holding_cost, p.unit_cost, p.overtime_cost, p.family_cost
    costs_of_rules = (
        p.backlog_cost,
        p.lost_sales_cost,
        p.shortfall_cost,
        p.changeovers[:, 0] > 0,
    )
    if not any(cost.any() for cost in (*costs, *costs_of_rules)):
        found.append(
            f"{source}: there are no costs; each item needs a setup cost and a holding cost"
        )
    return found


def _fill(records: Records) -> None:
    book = records.book
    for table in book.of_kind("periods"):
        for t, row in enumerate(table.rows):
            if table.has(row, "working_days"):
                records.converter.working_days[t] = table.number(row, table.columns["working_days"])
    for table in book.of_kind("families", "items", "resources", "routes"):
        masters.read_master(records, table)
    for table in book.of_kind(*words.SERIES[: -len(SERIES_OF_USES)]):
        is_movement = table.kind in words.MOVEMENTS
        (movements.read_movements if is_movement else movements.read_series)(records, table)
    for table in book.of_kind("routings", "items", "routes", "families"):
        routings.read_uses(records, table)
    for table in book.of_kind(*SERIES_OF_USES):
        movements.read_series(records, table)
    for table in book.of_kind("bom"):
        bills.read_bom(records, table)
    for table in book.of_kind("stock"):
        movements.read_stock(records, table)
    changeovers.read_changeovers(records)
    routings.merge_lone_routes(records)
    masters.settle(records)


def _read(sheets: list[Sheet], book: Book, buckets: Buckets | None) -> Problem:
    kinds.classify(sheets, book)
    version = book.settings.get("format", TABLE_FORMATS[0])
    known = " and ".join(map(repr, TABLE_FORMATS))
    require(
        version in TABLE_FORMATS,
        f"{book.source}: this release reads {known}, not {quoted(version)}",
    )
    if any(not table.columns for table in book.of_kind("items", "resources", "demand")):
        book.mistakes.raise_any()  # Else every name in the other tables would be a mistake too.
    for table in book.of_kind(*words.MOVEMENTS):
        movements.prepare_orders(table)
    records = Records(book, find_periods(book, buckets))
    _fill(records)
    records.periods.report_beyond()
    document = records.document()
    problem = located_problem(document, partial(records.locate, document))
    if "format" not in book.settings:  # What lotdeap wrote is what was meant.
        book.reading.objections += _objections(problem, book.source)
    return problem


def read_problem(sheets: list[Sheet], book: Book, buckets: Buckets | None) -> Problem:
    """The book's `reading` is filled, also when the input is refused."""
    try:
        problem = _read(sheets, book, buckets)
    except InputError as error:
        raise InputError(*dict.fromkeys([*book.mistakes.lines, *error.args])) from None
    finally:
        book.reading.tables[:0] = [table.described() for table in book.tables]
    book.mistakes.raise_any()
    problem.reading = book.reading
    return problem
