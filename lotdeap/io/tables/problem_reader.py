"""A problem from its tables."""

import math
from collections.abc import Iterator
from typing import Any

from lotdeap.io.tables import vocabulary as words
from lotdeap.io.tables.periods import Periods, find_periods, period_heading
from lotdeap.io.tables.sheet import Row, Sheet, as_seen, text_of
from lotdeap.io.tables.table import Table
from lotdeap.model.arrays import ITEM_SERIES, RESOURCE_SERIES, USE_SERIES
from lotdeap.model.checks import MAX_CELLS, MAX_ITEMS, Place
from lotdeap.model.problem import Problem, located_problem
from lotdeap.runtime.errors import InputError, Mistakes, quoted, require, unknown, warn

FORMAT = "lotdeap-tables/1"
_SERIES = (*ITEM_SERIES, *RESOURCE_SERIES, *USE_SERIES)
_ADD_UP = ("demand", "receipts")
Record = dict[str, Any]


def settings_in(table: Table | None) -> dict[str, str]:
    if table is None or "quantity" not in table.columns:
        return {}
    cells = (row for _, row in table.rows)
    key, value = table.columns["setting"], table.columns["quantity"]
    return {words.folded(row.get(key)): text_of(row.get(value, "")) for row in cells}


def unknown_name(kind: str, name: str, known: Any) -> str:
    is_total = any(words.is_one_of(word, words.TOTALS) for word in (name, *name.split()[-1:]))
    return (
        f"{quoted(name)} looks like a row of totals; delete it"
        if is_total
        else unknown(kind, name, known)
    )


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
            warn(table.sheet.cell(row[0], column), "the quantity is empty, so the row is ignored")


class _Reader:
    def __init__(self, source: str, sheets: list[Sheet], mistakes: Mistakes) -> None:
        self.source, self.mistakes = source, mistakes
        self.tables = self.classify(sheets)
        self.settings = settings_in(self.tables.get("about"))
        version = self.settings.get("format", FORMAT)
        require(not version.startswith("lotdeap-plan"), f"{source}: this is a plan, not a problem")
        require(
            version == FORMAT, f"{source}: this release reads {FORMAT!r}, not {quoted(version)}"
        )
        self.periods = find_periods(self.tables, source)
        self.records: dict[str, dict[str, Record]] = {"item": {}, "resource": {}}
        self.look_alikes: dict[tuple[str, str], Record] = {}
        self.cells: dict[tuple[Any, ...], str] = {}  # Where each record, or line of one, stands.
        self.varying: dict[tuple[int, str], tuple[Record, dict[int, float], str]] = {}

    def classify(self, sheets: list[Sheet]) -> dict[str, Table]:
        kinds = {id(sheet): words.table_kind(sheet.name) for sheet in sheets}
        if "demand" not in kinds.values() and "items" in kinds.values():  # A planner's "orders".
            kinds = {key: "demand" if kind == "orders" else kind for key, kind in kinds.items()}
        tables: dict[str, Table] = {}
        book: list[Table] = []
        for sheet in sorted(sheets, key=lambda sheet: kinds[id(sheet)] != "periods"):
            kind = kinds[id(sheet)]
            if kind is None or kind == "orders":
                hint = unknown("table", sheet.name, words.COLUMNS).partition("; did")
                warn(sheet.source, f"is no table of a problem, and is ignored{hint[1]}{hint[2]}")
            elif kind in tables:
                self.mistakes.add(
                    sheet.source, f"holds the {kind}, as {tables[kind].sheet.name!r} does"
                )
            else:
                is_note = kind == "about" and words.folded(sheet.name) != "about"
                tables[kind] = Table(sheet, kind, Mistakes() if is_note else self.mistakes, book)
                book.append(tables[kind])
                if not sheet.rows and kind in ("items", "demand"):
                    self.mistakes.add(sheet.source, "the table is empty")
        is_plan = settings_in(tables.get("about")).get("format", "").startswith("lotdeap-plan")
        has_any = is_plan or "items" in tables or "demand" in tables
        require(has_any, f"{self.source}: has no table named 'items' or 'demand'")
        return tables

    def record(self, table: Table, row: Row, heading: str) -> Record | None:
        """The item or resource that a cell names. Without a table of its own, it is new here."""
        kind = "resource" if heading == "resource" else "item"
        known, name = self.records[kind], table.name(row, heading)
        if name is None or name in known:
            return None if name is None else known[name]
        is_master = table.kind == f"{kind}s"
        if not is_master and (kind, as_seen(name)) in self.look_alikes:
            return self.look_alikes[kind, as_seen(name)]
        defines = is_master or f"{kind}s" not in self.tables
        is_total = words.is_one_of(name, words.TOTALS) and self.settings.get("totals") != "none"
        if is_total or not defines:
            self.mistakes.add(table.place(row, heading), unknown_name(kind, name, known))
            return None
        fits = len(known) < MAX_ITEMS and len(known) * len(self.periods.labels) < MAX_CELLS
        require(
            fits,
            f"{table.sheet.source}: is above the limit of {MAX_ITEMS:,} {kind}s or "
            f"{MAX_CELLS:,} cells",
        )
        self.cells[f"{kind}s", len(known)] = table.place(row, heading)
        known[name] = self.look_alikes[kind, as_seen(name)] = {"name": name}
        return known[name]

    def target(self, table: Table, row: Row) -> Record | None:
        first, *others = [self.record(table, row, key) for key in table.keys]
        if first is None or not others:
            return first
        return others[0] and first.setdefault("uses", {}).setdefault(others[0]["name"], {})

    def put(self, table: Table, row: Row, column: int, record: Record, key: str, t: int) -> None:
        if (id(record), key) not in self.varying:
            self.varying[id(record), key] = record, {}, table.place(row, table.keys[0])
        values = self.varying[id(record), key][1]
        if t in values and key not in _ADD_UP:
            self.mistakes.add(table.sheet.cell(row[0], column), f"a second {key} for this period")
        values[t] = values.get(t, 0) + table.number(row, column, key == "max_overtime")

    def read_master(self, table: Table) -> None:
        """Items, resources or routings: one row each, or one for each period."""
        seen: set[int] = set()
        for row in table.rows:
            if (record := self.target(table, row)) is None:
                continue
            t = None
            if table.columns.get("period") in row[1]:
                t = self.periods.of_cell(
                    table, table.name(row, "period"), row[0], table.columns["period"]
                )
            elif id(record) in seen:
                names = " on ".join(quoted(table.name(row, key)) for key in table.keys)
                self.mistakes.add(table.place(row, table.keys[0]), f"{names} stands twice")
            else:
                seen.add(id(record))
            for key, column in table.columns.items():
                if key in table.keys or key == "period" or column not in row[1]:
                    continue
                if t is not None and key in _SERIES:
                    self.put(table, row, column, record, key, t)
                    continue
                is_flag = key == "whole_units"
                value = (
                    table.flag(row, column)
                    if is_flag
                    else table.number(row, column, key == "max_overtime")
                )
                if record.setdefault(key, value) != value and t is not None:
                    self.mistakes.add(table.place(row, key), f"{key} cannot vary by period")
                if key == "lead_time":
                    self.cells[record["name"], key] = table.place(row, key)

    def read_bom(self, table: Table) -> None:
        for row in table.rows if "quantity" in table.columns else []:
            parent, component = (self.record(table, row, key) for key in table.keys)
            if table.columns["quantity"] not in row[1]:
                self.mistakes.add(table.place(row, "quantity"), "the quantity is missing")
            elif parent and component:
                lines, name = parent.setdefault("components", {}), component["name"]
                if name in lines:
                    warn(
                        table.place(row, "component"),
                        f"{quoted(name)} stands twice here; the lines add up",
                    )
                lines[name] = lines.get(name, 0) + table.number(row, table.columns["quantity"])
                self.cells[parent["name"], "components", name] = table.place(row, "component")

    def read(self) -> Problem:
        for kind in ("items", "resources", *ITEM_SERIES, *RESOURCE_SERIES, "routings", *USE_SERIES):
            if kind in self.tables and kind not in _SERIES:
                self.read_master(self.tables[kind])
            elif table := self.tables.get(kind):
                for row, cells in by_period(table, self.periods):
                    if (record := self.target(table, row)) is not None:
                        for t, column in cells:
                            self.put(table, row, column, record, kind, t)
        if "bom" in self.tables:
            self.read_bom(self.tables["bom"])
        labels = self.periods.labels
        for (_, key), (record, values, place) in self.varying.items():
            if (
                key not in (*_ADD_UP, "safety_stock", "max_overtime")
                and key not in record
                and len(values) < len(labels)
            ):
                label = next(label for t, label in enumerate(labels) if t not in values)
                self.mistakes.add(
                    place, f"there is no {key} for period {quoted(label)}; write 0 if it is 0"
                )
            record[key] = [values.get(t, record.get(key, 0)) for t in range(len(labels))]
        for record in self.records["resource"].values():
            overtime = record.get("max_overtime", 0)
            spelt = [
                "unlimited" if v == math.inf else v
                for v in (overtime if isinstance(overtime, list) else [overtime])
            ]
            record["max_overtime"] = spelt if isinstance(overtime, list) else spelt[0]
        items, resources = (list(records.values()) for records in self.records.values())
        name = self.settings.get("name", "")
        document = {"name": name, "periods": labels, "resources": resources, "items": items}

        def locate(place: Place) -> str:
            exact = (
                (items[place[1]]["name"], *place[2:])
                if place[:1] == ("items",) and place[1:]
                else ()
            )
            return self.cells.get(exact) or self.cells.get(place[:2], self.source)

        return located_problem(document, locate)


def read_problem(source: str, sheets: list[Sheet]) -> Problem:
    mistakes = Mistakes()
    try:
        reader = _Reader(source, sheets, mistakes)
        if any(
            not table.columns
            for table in reader.tables.values()
            if table.kind in ("items", "resources")
        ):
            mistakes.raise_any()  # Else every name in the other tables would be a mistake too.
        problem = reader.read()
    except InputError as error:
        raise InputError(*dict.fromkeys([*mistakes.lines, *error.args])) from None
    mistakes.raise_any()
    return problem
