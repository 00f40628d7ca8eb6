"""Reads items, routes, families and resources: one row each, or one for each period."""

import math

from lotdeap.core.errors import quoted
from lotdeap.core.layout import RESOURCE_SERIES, STOCK_USE_SERIES
from lotdeap.core.sheet import Row, text_of
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting.records import Record, Records
from lotdeap.planner.importing.interpreting.selection import keep_valid
from lotdeap.planner.importing.interpreting.statuses import phantom_marks
from lotdeap.planner.importing.layout.table import Table

_FLAGS = ("whole_units", "keeps_setup", "is_bought")
_NO_LIMIT_AT_ZERO = ("max_lot", "max_stock", "fixed_lot", "yield")  # As ERP systems write "none".
_VALUES = {
    "items": words.ITEM_VALUES,
    "routes": (*words.ROUTE_VALUES, "is_bought"),
    "families": ("setup_cost",),
    "resources": (*RESOURCE_SERIES, "keeps_setup", "initial_setup", "over"),
}


def period_of(records: Records, table: Table, row: Row) -> int | None:
    """The period of a row that is for one period only; -1 if that lies outside the horizon."""
    if not table.has(row, "period"):
        return None
    t = records.periods.of_cell(table, table.name(row, "period"), row[0], table.columns["period"])
    return -1 if t is None else t


def _set(
    records: Records, table: Table, row: Row, column: int, record: Record, key: str, value: object
) -> None:
    if record.setdefault(key, value) != value:
        cause = (
            "cannot vary by period"
            if table.has(row, "period")
            else f"is {quoted(record[key])} elsewhere"
        )
        records.mistakes.add(table.sheet.cell(row[0], column), f"{key} {cause}")


def _read_name(records: Records, table: Table, row: Row, record: Record, key: str) -> None:
    column = table.columns[key]
    if key == "initial_setup":
        if item := records.of(table, row, key, "item"):
            _set(records, table, row, column, record, key, item["name"])
    elif records.book.of_kind("families"):
        if family := records.of(table, row, key):
            _set(records, table, row, column, record, key, family["name"])
    else:  # Only changeovers can make such a group of products a family.
        record["group"] = table.name(row, key)
        table.became[column] = "family, as far as changeovers name it", "family"


def _read_receipt(records: Records, table: Table, row: Row, record: Record) -> None:
    column = table.columns["receipts"]
    amount = records.converter.amount(table, row, column, record["name"])
    if amount and table.has(row, "due"):
        t = records.periods.of_movement(table, row, table.columns["due"], amount)
        if t is not None:
            records.put(table, row, column, record, "receipts", t, amount)
    elif (
        amount
        and "due" not in table.columns
        and words.folded(table.header[1][column]) == "receipts"
    ):
        record["receipts"] = amount
    elif amount:
        records.mistakes.add(
            table.place(row, "receipts"), "a receipt needs its period, in a column 'due'"
        )


def read_values(
    records: Records, table: Table, row: Row, record: Record, keys: tuple[str, ...], t: int | None
) -> None:
    """Read those of the keys that the row has into the record."""
    is_ours, converter = "format" in records.book.settings, records.converter
    item = (
        (records.of(table, row, "item") or record)["name"]
        if table.kind == "routes"
        else record["name"]
    )
    for key, column in table.columns.items():
        if key not in keys or column not in row[1] or key in table.keys:
            continue
        if key in ("family", "initial_setup"):
            _read_name(records, table, row, record, key)
        elif key == "over":
            word = text_of(row[1][column]).strip().casefold()
            _set(records, table, row, column, record, key, int(word) if word.isdecimal() else word)
        elif key in _FLAGS:
            _set(records, table, row, column, record, key, table.flag(row, column))
        elif t is not None and key in words.SERIES:
            if t >= 0:
                records.put(
                    table, row, column, record, key, t, converter.value(table, row, column, key, t)
                )
        elif key == "receipts":
            _read_receipt(records, table, row, record)
        elif key in ("capacity", "max_overtime"):
            series = [
                converter.value(table, row, column, key, t)
                for t in range(len(records.periods.labels) if converter.varies(table, row) else 1)
            ]
            _set(records, table, row, column, record, key, series if len(series) > 1 else series[0])
        else:
            if key in words.QUANTITIES:
                value = converter.item_quantity(table, row, column, key, item)
            else:
                value = converter.value(table, row, column, key)
            if (
                key == "unit_cost" and table.kind == "routes"
            ):  # A supplier's price is for their unit.
                value /= converter.measures.size_in(table, row, column, item)
            if value == 0 and key in _NO_LIMIT_AT_ZERO and not is_ours:
                records.book.reading.convert(
                    table.heading_place(key), f"a {spoken(key)} of 0 means none"
                )
                continue
            _set(records, table, row, column, record, key, value)
            if table.kind == "items" and key in ("lead_time", "yield"):
                records.cells["items", record["name"], key] = table.place(row, key)


def _note_other_names(records: Records, table: Table, row: Row, record: Record) -> None:
    key = table.keys[0]
    for column in filter(row[1].__contains__, table.others[key][1:] + table.name_columns):
        records.add_alias(key, text_of(row[1][column]), record)
    for number_kind in ("version", "route") if table.kind == "items" else ():
        if (number := table.text(row, number_kind)) is not None:
            records.cited.setdefault((number_kind, number), []).append(record)
    if table.kind == "items":
        records.converter.measures.note(record["name"], table.text(row, "unit"))
        records.converter.measures.note_pack(table, row, record["name"])


def _prepare_routes(records: Records, table: Table) -> dict[int, range]:
    """Leave out the routes that are never valid. Return the periods of those that partly are."""
    for other in (
        records.book.of_kind(*words.MOVEMENTS, "bom", "stock") if "unit" in table.columns else ()
    ):
        key = "component" if other.kind == "bom" else "item"
        for row in (one for one in other.rows if other.has(one, "unit")):
            if item := records.find(
                "item", other.text(row, key) or "", other
            ):  # Not a supplier's unit.
                records.converter.measures.note(item["name"], other.text(row, "unit"))
    if not records.periods.starts:
        for key in table.columns.keys() & {"valid_from", "valid_to"}:
            cause = f"the column {quoted(table.header[1][table.columns[key]])} is ignored"
            records.book.reading.doubt(
                table.heading_place(key), f"{cause}, as the periods have no dates"
            )
        return {}

    def routes() -> set[tuple[str | None, str | None]]:
        return {(table.text(row, "item"), table.text(row, "route")) for row in table.rows}

    before, spans = routes(), keep_valid(table, records.periods)
    records.retired |= before - routes()
    for name in {name for name, _ in before} - {name for name, _ in routes()}:
        cause = f"no route of {quoted(name)} is valid in the periods, so it is planned without one"
        records.book.reading.doubt(table.sheet.source, cause)
    return spans


def read_master(records: Records, table: Table) -> None:
    spans = _prepare_routes(records, table) if table.kind == "routes" else {}
    seen: set[tuple[int, str | None]] = set()
    for row in table.rows:
        if (record := records.of(table, row, table.keys[0])) is None:
            continue
        if table.kind == "routes":
            if table.name(row, "route") is None:
                continue
            record = records.route_of(record, table, row)
            record |= {"valid": spans[row[0]]} if row[0] in spans else {}
            if words.has_word(table.header[1][table.columns["route"]], words.WORDS["suppliers"]):
                record["is_supplier"] = not words.has_word(record["name"], words.WORDS["making"])
        else:
            _note_other_names(records, table, row, record)
        if table.kind == "items" and phantom_marks(table, row):
            records.phantoms.add(record["name"])
        t = period_of(records, table, row)
        line = id(record), table.text(row, "resource") if table.kind != "resources" else None
        if t is None and line in seen:
            names = " on ".join(quoted(table.name(row, key)) for key in table.keys)
            records.mistakes.add(table.place(row, table.keys[0]), f"{names} stands twice")
        seen |= {line} if t is None else set()
        read_values(records, table, row, record, _VALUES[table.kind], t)


def _settle_route(route: Record) -> None:
    if "scrap" in route:
        route["yield"] = route.get("yield", 1) * (1 - route.pop("scrap"))
    if fixed := route.pop("fixed_lot", 0):  # An ERP covers a larger need with several such lots.
        route["lot_multiple"] = fixed


def _settle_bought(records: Records, item: Record, route: Record) -> None:
    is_named_so = any(stem in words.folded(route["name"]) for stem in words.WORDS["buying"])
    is_named_so |= route.pop("is_supplier", False)
    if all(use and use.keys() <= {*STOCK_USE_SERIES} for use in item.get("uses", {}).values()):
        route.setdefault("uses", {})
    would_inherit = [key for key in ("uses", "components") if key not in route and item.get(key)]
    if "is_bought" not in route and is_named_so and would_inherit:
        records.book.reading.convert(
            records.book.source,
            f"the route {quoted(route['name'])} is bought, so it takes no machines or components",
        )
    if route.pop("is_bought", is_named_so):
        kept = ["components"] if item["name"] in records.subcontracted else []
        route.update({key: {} for key in would_inherit if key not in kept})


def _add_making(records: Records, item: Record) -> None:
    """An item that has a routing can still be made, if its routes list only suppliers."""
    routes = item.get("routes", [])
    has_routing = any(use.keys() - STOCK_USE_SERIES for use in item.get("uses", {}).values())
    is_export = records.book.reading.is_export
    are_bought = all(
        one.get("is_supplier") or (is_export and one.get("is_bought")) for one in routes
    )
    if routes and has_routing and are_bought:
        routes.insert(0, {"name": "make"})
        what = "an item with a routing and suppliers may be made or bought"
        records.book.reading.convert(records.book.source, what)


def settle(records: Records) -> None:
    """Turn what only exports have into the model's keys."""
    convert, source = records.book.reading.convert, records.book.source
    records.converter.measures.settle()
    for item in records.named["item"].values():
        for route in (item, *item.get("routes", ())):
            _settle_route(route)
            route.pop("group", None)
        _add_making(records, item)
        for route in item.get("routes", ()):
            _settle_bought(records, item, route)
        if (stock := item.get("initial_stock", 0)) < 0:
            convert(source, "negative stock is owed, on top of the first period's demand")
            _, demand, _ = records.varying.setdefault((id(item), "demand"), (item, {}, source))
            demand[0], item["initial_stock"] = demand.get(0, item.get("demand", 0)) - stock, 0
    for resource in records.named["resource"].values():
        has = {
            key
            for key in RESOURCE_SERIES
            if resource.get(key) or (id(resource), key) in records.varying
        }
        is_limited = (
            "max_overtime" in resource
            or "max_overtime" in has
            or any("max_overtime" in table.columns for table in records.book.tables)
        )
        if "overtime_cost" in has and not is_limited:
            resource["max_overtime"] = math.inf
            records.book.reading.doubt(
                records.cells["resources", resource["name"]],
                "overtime has a cost and no limit, so it is unlimited; add 'max overtime'",
            )
