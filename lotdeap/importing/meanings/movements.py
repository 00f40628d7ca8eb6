"""Reads what is given by period, orders among it, and stock by warehouse."""

from collections.abc import Iterator

from lotdeap.formats.sheet import Row
from lotdeap.importing import vocabulary as words
from lotdeap.importing.layout.table import ASK, Table
from lotdeap.importing.meanings import selection
from lotdeap.importing.meanings.masters import read_values
from lotdeap.importing.meanings.periods import Periods, period_heading
from lotdeap.importing.meanings.records import Record, Records
from lotdeap.runtime.errors import quoted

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


def prepare_orders(table: Table) -> None:
    """Leave out the lines that are no longer open, before their dates give any periods."""
    if "document" in table.columns:
        selection.fill_down(table, "document", ("due", "period"))
    selection.keep_in_force(table, None)
    if table.rows and not table.wide and period_heading(table) is None:
        dated = [m for m in ("order_date", "start") if m in table.columns]
        if dated:
            heading = quoted(table.header[1][table.columns[dated[0]]])
            table.mistakes.add(
                table.heading_place(dated[0]),
                f"{heading} is no date of delivery, which is what counts; {ASK}",
            )
    for meaning in ("period", "order_date", "start") if "due" in table.columns else ():
        if meaning in table.columns:
            table.became[table.columns.pop(meaning)] = (
                "left aside: the date of delivery counts",
                "ignore",
            )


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


def read_movements(records: Records, table: Table) -> None:
    """Demand or receipts, wide or as the lines of orders. Only what is still open counts."""
    periods, heading, reading = records.periods, period_heading(table), records.book.reading
    columns, has_values = (
        periods.of_columns(table),
        not table.columns.keys().isdisjoint(_BESIDE_PERIODS),
    )
    if {"open_quantity", "done_quantity"} & table.columns.keys():
        reading.convert(table.sheet.source, "only the open quantity counts")
    if table.kind == "receipts" and words.has_word(
        table.sheet.name, {"production", "work", "manufacturing", "fertigungsauftraege"}
    ):
        reading.convert(
            table.sheet.source,
            "these orders arrive as receipts, and take no more capacity or components",
        )
    for row in table.rows:
        if (item := records.of(table, row, "item")) is None:
            continue
        if has_values:
            read_values(
                records,
                table,
                row,
                item,
                _BESIDE_PERIODS,
                None if heading is None else periods.find(table.text(row, heading) or ""),
            )
        for column in filter(row[1].__contains__, table.wide):
            amount = records.converter.amount(table, row, column, item["name"])
            if column in columns:
                records.put(table, row, column, item, table.kind, columns[column], amount)
            else:
                periods.note_beyond(table, amount)
        for column in filter(row[1].__contains__, table.outside):
            amount = records.converter.amount(table, row, column, item["name"])
            if table.outside[column] == "overdue":
                reading.convert(table.sheet.source, "what is overdue falls into the first period")
                records.put(table, row, column, item, table.kind, 0, amount)
            elif amount:
                cause = "what is due later than the periods is left out"
                reading.doubt(table.sheet.cell(table.header[0], column), cause)
        if heading is None:
            continue
        if (found := _open_amount(records, table, row, item)) is None:
            reading.doubt(
                f"{table.sheet.source}, row {row[0]}",
                "the quantity is empty, so the row is ignored",
            )
        elif found[1] or table.has(row, heading):
            t = periods.of_movement(table, row, table.columns[heading], found[1])
            if t is not None:
                records.put(table, row, found[0], item, table.kind, t, found[1])


def read_stock(records: Records, table: Table) -> None:
    """Opening stock, added up over warehouses."""
    selection.keep_in_force(table, None)
    selection.keep_own_stock(table)
    on_hand: dict[str, tuple[Record, Row, float]] = {}
    for row in table.rows:
        if (item := records.of(table, row, "item")) is not None:
            read_values(records, table, row, item, ("safety_stock",), None)
            if table.has(row, "quantity"):
                amount = records.converter.amount(
                    table, row, table.columns["quantity"], item["name"], True
                )
                on_hand[item["name"]] = item, row, amount + on_hand.get(item["name"], (0, 0, 0))[2]
    for item, row, amount in on_hand.values():
        if (given := item.get("initial_stock", 0)) and abs(given - amount) > 1e-9 * abs(amount):
            cause = (
                f"the stock of {quoted(item['name'])} is {amount:g} here, and {given:g} elsewhere"
            )
            records.mistakes.add(table.place(row, "quantity"), f"{cause}; ignore one in a mapping")
        item["initial_stock"] = amount
