"""Reads what is given by period, orders among it, and stock by warehouse."""

from collections.abc import Iterator

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting import selection, statuses
from lotdeap.planner.importing.interpreting.forecasts import Forecasts, has_ranges, is_forecast
from lotdeap.planner.importing.interpreting.masters import read_values
from lotdeap.planner.importing.interpreting.periods import Periods, period_heading
from lotdeap.planner.importing.interpreting.records import Order, Record, Records
from lotdeap.planner.importing.layout.table import Table
from lotdeap.planner.importing.mapping.answers import NOT_STARTED, STARTED
from lotdeap.planner.importing.reading import ASK

_BESIDE_PERIODS = tuple(key for key in words.ITEM_VALUES if key not in words.MOVEMENTS)


def by_period(table: Table, periods: Periods) -> Iterator[tuple[Row, list[tuple[int, int]]]]:
    """Each row of a wide or long table, with the period and column of each of its values."""
    columns, heading = periods.of_columns(table), period_heading(table)
    for row in table.rows:
        if heading is None:
            yield row, [(t, column) for column, t in columns.items() if column in row[1]]
        elif (column := table.columns.get("quantity", 0)) in row[1]:
            t = periods.of_cell(table, table.name(row, heading), row[0], table.columns[heading])
            yield row, [] if t is None else [(t, column)]
        elif column:
            table.book.reading.doubt(
                table.sheet.cell(row[0], column), "the quantity is empty, so the row is ignored"
            )


def read_series(records: Records, table: Table) -> None:
    """A table of one value that varies by period, such as capacity."""
    for row, cells in by_period(table, records.periods):
        record, *others = [records.of(table, row, key) for key in table.keys]
        if record is not None and others:
            record = others[0] and record.setdefault("uses", {}).setdefault(others[0]["name"], {})
        if record is None:
            continue
        for t, column in cells:
            value = records.converter.value(table, row, column, table.kind, t)
            records.put(table, row, column, record, table.kind, t, value)
        if table.kind in words.ITEM_RATES:
            heading = period_heading(table)
            period = records.periods.find(table.text(row, heading) or "") if heading else None
            if heading is None or period is not None:
                read_values(records, table, row, record, words.ITEM_RATES, period)


def prepare_orders(table: Table) -> None:
    """Leave out the lines that are no longer open, before their dates give any periods."""
    if "document" in table.columns:
        selection.fill_down(table, "document", ("due", "period", "start"))
    statuses.heed_types(table)
    table.states = statuses.keep_in_force(table)
    if table.rows and not table.wide and period_heading(table) is None:
        dated = [m for m in ("order_date", "start") if m in table.columns]
        if dated:
            heading = quoted(table.header[1][table.columns[dated[0]]])
            table.mistakes.add(
                table.heading_place(dated[0]),
                f"{heading} is no date of delivery, which is what counts; {ASK}",
            )
    for meaning in ("period", "order_date", "start") if "due" in table.columns else ():
        if meaning in table.columns and not (
            meaning == "start" and (table.is_production or has_ranges(table))
        ):
            column = table.columns.pop(meaning)
            table.became[column] = "left aside: the date of delivery counts", "ignore"
            if (
                meaning != "order_date"
                and column not in table.mapped
                and any(column in row[1] for row in table.rows)
            ):
                cause = f"the column {quoted(table.header[1][column])} is ignored"
                place = table.sheet.cell(table.header[0], column)
                table.book.reading.doubt(place, f"{cause}: all is due at the date of delivery")
    column = table.columns.get("initial_stock", 0)
    if column and "due" in table.columns and column not in table.mapped:
        cause = (
            f"{quoted(table.header[1][column])} is read as opening stock, though these are orders"
        )
        fix = "if it is the ordered quantity in the stock unit, map it to 'stock quantity'"
        table.book.reading.doubt(table.heading_place("initial_stock"), f"{cause}; {fix}")


def _open_amount(
    records: Records, table: Table, row: Row, item: Record
) -> tuple[int, float] | None:
    def amount(meaning: str) -> float:
        return records.converter.amount(table, row, table.columns[meaning], item["name"], True)

    if table.has(row, "open_quantity"):
        return table.columns["open_quantity"], amount("open_quantity")
    if not table.has(row, "quantity"):
        return None
    if table.has(row, "done_quantity") and (done := amount("done_quantity")) > 0:
        return table.columns["quantity"], max(amount("quantity") - done, 0)
    return table.columns["quantity"], amount("quantity")


def _note_order(records: Records, table: Table, row: Row, item: Record, quantity: float) -> None:
    """Note a production order, if it has yet to take its components and its hours."""
    state, periods = table.states.get(row[0]), records.periods
    has_output = table.has(row, "done_quantity") and table.number(
        row, table.columns["done_quantity"]
    )
    due = periods.position(table, row, period_heading(table) or "")
    if state == STARTED or has_output or due is None:
        return
    start, place = periods.position(table, row, "start"), f"{table.sheet.source}, row {row[0]}"
    if start is None and (state == NOT_STARTED or table.has(row, "status")):
        start = due - item.get("lead_time", 0)
    if start is not None and (state == NOT_STARTED or start >= 0):
        records.orders.append(Order(item["name"], quantity, max(start, 0), due, place))
    elif records.book.of_kind("bom", "routings"):
        cause = (
            "orders that began before the periods, or have no start, count as started: they take"
        )
        cause += " no more components or hours. A status of 'not started' changes that"
        records.book.reading.doubt(table.sheet.source, cause)


def _read_line(
    records: Records, table: Table, row: Row, item: Record, forecasts: Forecasts
) -> None:
    heading, place = period_heading(table) or "", f"{table.sheet.source}, row {row[0]}"
    if (found := _open_amount(records, table, row, item)) is None:
        records.book.reading.doubt(place, "the quantity is empty, so the row is ignored")
        table.record.leave_out(row[0], "as its quantity is empty")
        return
    column, amount = found
    if amount < 0:
        cause = f"the quantity {amount:g} is negative, and is taken off the others of its period"
        records.book.reading.doubt(place, cause)
    elif not amount and {"open_quantity", "done_quantity"} & table.columns.keys():
        table.record.leave_out(row[0], "as nothing of it is open")
    if is_forecast(table, row) and table.has(row, heading):
        forecasts.put(row, column, item, table.columns[heading], amount)
    elif amount or table.has(row, heading):
        if (
            t := records.periods.of_movement(table, row, table.columns[heading], amount)
        ) is not None:
            records.put(table, row, column, item, table.kind, t, amount)
        if table.is_production and amount > 0:
            _note_order(records, table, row, item, amount)


def _read_outside(records: Records, table: Table, row: Row, item: Record) -> None:
    reading = records.book.reading
    for column in filter(row[1].__contains__, table.outside):
        amount = records.converter.amount(table, row, column, item["name"])
        if table.outside[column] == "overdue":
            reading.convert(table.sheet.source, "what is overdue falls into the first period")
            records.put(table, row, column, item, table.kind, 0, amount)
        elif amount:
            cause = "what is due later than the periods is left out"
            reading.doubt(table.sheet.cell(table.header[0], column), cause)


def read_movements(records: Records, table: Table) -> None:
    """Demand or receipts, wide or as the lines of orders. Only what is still open counts."""
    periods, heading = records.periods, period_heading(table)
    columns, forecasts = periods.of_columns(table), Forecasts(records, table)
    has_values = not table.columns.keys().isdisjoint(_BESIDE_PERIODS)
    if {"open_quantity", "done_quantity"} & table.columns.keys():
        records.book.reading.convert(table.sheet.source, "only the open quantity counts")
    if has_ranges(table) and not periods.is_bucketed:
        cause = "each range is due at its end date; --bucket would spread it over its days"
        records.book.reading.doubt(table.heading_place("start"), cause)
    for row in table.rows:
        if (item := records.of(table, row, "item")) is None:
            continue
        if has_values:
            t = None if heading is None else periods.find(table.text(row, heading) or "")
            read_values(records, table, row, item, _BESIDE_PERIODS, t)
        for column in filter(row[1].__contains__, table.wide):
            amount = records.converter.amount(table, row, column, item["name"])
            if is_forecast(table, row):
                forecasts.put(row, column, item, column, amount)
            elif column in columns:
                records.put(table, row, column, item, table.kind, columns[column], amount)
            else:
                periods.note_beyond(table, amount)
        _read_outside(records, table, row, item)
        if heading is not None:
            _read_line(records, table, row, item, forecasts)
    forecasts.report()


def _keep_opening(records: Records, table: Table) -> None:
    """Of stock that is listed for period after period, the last list up to the first counts."""
    by_label = selection.recurring(table, ("item", "location", "document", "plant", "status"))
    items = [{table.text(row, "item") for row in rows} for rows in by_label.values()]
    if 2 * sum(map(len, items)) <= len(items) * len(set().union(*items)):
        return  # Such dates are those of single deliveries.
    periods, column = records.periods, table.columns["period"]

    def rank(label: str) -> tuple[int, int]:
        if (date := periods.date_in(table, column, label)) and periods.first_day:
            days = (date - periods.first_day).days
            return days > 0, abs(days)
        return 1, periods.find(label) or 0

    selection.keep_period(table, label := min(by_label, key=rank))
    cause = f"stock is listed for several periods, and that of {quoted(label)} opens the plan"
    records.book.reading.doubt(table.heading_place("period"), cause)


def read_stock(records: Records, table: Table) -> None:
    """Opening stock, added up over warehouses."""
    statuses.keep_in_force(table)
    selection.keep_own_stock(table)
    _keep_opening(records, table)
    on_hand: dict[str, tuple[Record, Row, float]] = {}
    for row in table.rows:
        if (item := records.of(table, row, "item")) is not None:
            read_values(records, table, row, item, ("safety_stock",), None)
            if table.has(row, "reserved"):
                kept = records.converter.amount(table, row, table.columns["reserved"], item["name"])
                records.reserved[item["name"]] = records.reserved.get(item["name"], 0) + kept
            if table.has(row, "quantity"):
                amount = records.converter.amount(
                    table, row, table.columns["quantity"], item["name"], True
                )
                on_hand[item["name"]] = item, row, amount + on_hand.get(item["name"], (0, 0, 0))[2]
            elif not (table.has(row, "reserved") or table.has(row, "safety_stock")):
                table.record.leave_out(row[0], "as its quantity is empty")
    for item, row, amount in on_hand.values():
        if (given := item.get("initial_stock", 0)) and abs(given - amount) > 1e-9 * abs(amount):
            cause = (
                f"the stock of {quoted(item['name'])} is {amount:g} here, and {given:g} elsewhere"
            )
            records.mistakes.add(table.place(row, "quantity"), f"{cause}; ignore one in a mapping")
        item["initial_stock"] = amount
