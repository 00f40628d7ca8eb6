"""The items, resources and families that tables name, as the records of a problem document."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from lotdeap.core.checks import MAX_CELLS, MAX_ITEMS, MAX_NAME, Place
from lotdeap.core.errors import quoted, require, unknown
from lotdeap.core.sheet import Row, as_seen, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting.periods import Periods
from lotdeap.planner.importing.interpreting.units import Converter
from lotdeap.planner.importing.layout import totals
from lotdeap.planner.importing.layout.table import Book, Table

Record = dict[str, Any]
MASTERS = {"item": "items", "resource": "resources", "family": "families"}
_MAY_HAVE_GAPS: dict[str, float] = {
    "demand": 0,
    "receipts": 0,
    "safety_stock": 0,
    "max_overtime": 0,
}
_MAY_HAVE_GAPS |= {"max_stock": math.inf, "max_backlog": math.inf}


class Order(NamedTuple):
    """A production order. Its periods count from 0, and may lie after the last."""

    item: str
    quantity: float
    start: int
    due: int
    place: str


class Claim(NamedTuple):
    """A row's word that an item has a `name` among its "components" or its "uses"."""

    table: Table
    row: int
    item: Record
    key: str
    name: str


def unknown_name(kind: str, name: str, known: Any) -> str:
    if totals.says_total(name):
        return f"{quoted(name)} looks like a row of totals, but does not add up; delete it"
    return unknown(kind, name, known)


def _look_alikes(name: str) -> Iterator[str]:
    """The name as seen, then without case or leading zeros, then the parts of "[code] name"."""
    yield (seen := as_seen(name))
    code = seen.removesuffix(".0")  # Data frames write codes so, once a column has a gap.
    yield "~" + (code.lstrip("0") if code.isdigit() else seen.casefold())
    if parts := re.fullmatch(r"\[(.+?)\] (.+)", seen):
        yield from (f"~{part.casefold()}" for part in parts.groups())


def _spelt(value: Any) -> Any:
    if isinstance(value, list):
        return [_spelt(one) for one in value]
    if isinstance(value, dict):
        return {key: _spelt(one) for key, one in value.items()}
    return "unlimited" if value == math.inf else value


class Records:
    def __init__(self, book: Book, periods: Periods) -> None:
        self.book, self.periods, self.mistakes = book, periods, book.mistakes
        self.converter = Converter(book, periods)
        self.named: dict[str, dict[str, Record]] = {kind: {} for kind in MASTERS}
        self.alike: dict[tuple[str, str], list[Record]] = {}
        self.full_names: dict[str, str] = {}  # Of items that were first met without their zeros.
        self.born_in: dict[int, Table] = {}
        self.cited: dict[
            tuple[str, str], list[Record]
        ] = {}  # Items, by their BOM's or routing's number.
        self.cells: dict[tuple[Any, ...], str] = {}  # Where each record, or line of one, stands.
        self.phantoms: set[str] = set()
        self.subcontracted: set[str] = set()  # Their suppliers are sent their components.
        self.retired: set[tuple[str | None, str | None]] = (
            set()
        )  # Items' routes that are not valid.
        self.bill_quantity: dict[str, float] = {}  # By item: how many its bill is for.
        self.claims: list[Claim] = []
        self.orders: list[Order] = []  # Production orders that have not started.
        self.reserved: dict[str, float] = {}  # Stock that is kept for production orders.
        self.varying: dict[tuple[int, str], tuple[Record, dict[int, float], str]] = {}

    def add_alias(self, kind: str, name: str, record: Record) -> None:
        for key in _look_alikes(name):
            known = self.alike.setdefault((kind, key), [])
            known += [] if any(one is record for one in known[-2:]) else [record]

    def find(self, kind: str, name: str, table: Table) -> Record | None:
        """The record of a name, or of the only one in another table that looks like it."""
        if name in self.named[kind]:
            return self.named[kind][name]
        for position, key in enumerate(_look_alikes(name)):
            found = self.alike.get((kind, key), [])
            is_own = found and self.born_in[id(found[0])] is table
            if len(found) == 1 and not (is_own and (position or table.kind == MASTERS[kind])):
                if position:
                    what = "names that differ in case, leading zeros or a [code] are matched"
                    self.book.reading.convert(table.sheet.source, what)
                has_lost_zeros = name.isdigit() and len(name) > len(found[0]["name"])
                if has_lost_zeros and kind == "item" and not self.book.of_kind("items"):
                    self.full_names[found[0]["name"]] = name
                return found[0]
        return None

    def of(self, table: Table, row: Row, meaning: str, kind: str | None = None) -> Record | None:
        """The record that a cell names. Without a table of its own kind, it may be new here."""
        kind = kind or (meaning if meaning in MASTERS else "item")
        name = table.name(row, meaning)
        record = None if name is None else self.by_name(table, row, meaning, kind, name)
        if record is not None and meaning == "item" and table.description_column in row[1]:
            described = text_of(row[1][table.description_column])[:MAX_NAME]
            if described != name or not self.book.reading.is_export:
                record.setdefault("description", described)
        return record

    def by_name(self, table: Table, row: Row, meaning: str, kind: str, name: str) -> Record | None:
        if (record := self.find(kind, name, table)) is not None:
            return record
        known, masters = self.named[kind], self.book.of_kind(MASTERS[kind])
        defines = not masters or table in masters
        is_total = (
            words.is_one_of(name, words.WORDS["totals"])
            and self.book.settings.get("totals") != "none"
        )
        if not defines and kind == "item" and table.answers.skips_unknown_items:
            table.record.leave_out(row[0], "as its item is unknown")
            return None
        if (
            name.startswith("__export__.")
            and meaning == "item"
            and words.folded(table.header[1][table.columns[meaning]]) == "id"
            and table not in masters
        ):
            table.ask(
                table.columns[meaning], "numbers the rows, and no column names the item", "ignore"
            )
        if is_total or not defines:
            self.mistakes.add(table.place(row, meaning), unknown_name(kind, name, known))
            return None
        fits = len(known) < MAX_ITEMS and len(known) * len(self.periods.labels) < MAX_CELLS
        limit = f"{MAX_ITEMS:,} {MASTERS[kind]} or {MAX_CELLS:,} cells"
        require(fits, f"{table.sheet.source}: is above the limit of {limit}")
        self.cells[MASTERS[kind], name] = table.place(row, meaning)
        record = known[name] = {"name": name}
        self.born_in[id(record)] = table
        self.add_alias(kind, name, record)
        return record

    def owners(self, table: Table, row: Row, meaning: str, number_kind: str) -> list[Record]:
        """The item that a cell names, or the items that cite this BOM's or routing's number."""
        if cited := self.cited.get((number_kind, table.text(row, meaning) or "")):
            return cited
        return [record] if (record := self.of(table, row, meaning)) is not None else []

    def route_of(self, item: Record, table: Table, row: Row) -> Record:
        """The item's route that a row names, or else the item itself."""
        if (name := table.text(row, "route")) is None:
            return item
        routes = item.setdefault("routes", [])
        for route in routes:
            if route["name"] == name:
                return route
        for route in routes:
            if (
                as_seen(route["name"]).casefold() == as_seen(name).casefold()
                and table.kind != "routes"
            ):
                return route
        if table.kind != "routes" and self.book.of_kind("routes"):
            self.mistakes.add(
                table.place(row, "route"), unknown("route", name, (r["name"] for r in routes))
            )
        self.cells["items", item["name"], "routes", len(routes)] = table.place(row, "route")
        routes.append({"name": name})
        return routes[-1]

    def put(
        self, table: Table, row: Row, column: int, record: Record, key: str, t: int, value: float
    ) -> None:
        """Set a value of one period. Quantities add up, as does capacity by day within a bucket."""
        if (id(record), key) not in self.varying:
            self.varying[id(record), key] = record, {}, table.place(row, table.keys[0])
        values = self.varying[id(record), key][1]
        adds_up = key in (*words.MOVEMENTS, "forecast") or (
            self.periods.is_bucketed and key in ("capacity", "max_overtime")
        )
        if t in values and not adds_up and not (self.periods.is_bucketed and values[t] == value):
            self.mistakes.add(table.sheet.cell(row[0], column), f"a second {key} for this period")
        values[t] = values.get(t, 0) * adds_up + value

    def _join_periods(self) -> None:
        labels = self.periods.labels
        for (_, key), (record, values, place) in self.varying.items():
            usual = record.get(key, _MAY_HAVE_GAPS.get(key))
            usual = usual if isinstance(usual, list) else [usual] * len(labels)
            series: list[Any] = [values.get(t, usual[t]) for t in range(len(labels))]
            record[key] = series
            if None in series:
                label = quoted(labels[series.index(None)])
                self.mistakes.add(
                    place, f"there is no {key} for period {label}; write 0 if it is 0"
                )
                record[key] = 0
            elif (least := min(series)) < 0:
                if least < -1e-9 * max(map(abs, series)) - 1e-9:
                    label = quoted(labels[series.index(least)])
                    self.mistakes.add(
                        place,
                        f"the {key} of period {label} adds up to {least:g}, which is negative",
                    )
                record[key] = [max(value, 0) for value in series]

    def document(self) -> dict[str, Any]:
        self._join_periods()
        for item in self.named["item"].values() if self.full_names else ():
            item["name"] = self.full_names.get(item["name"], item["name"])
            for route in (item, *item.get("routes", ())):
                lines = route.get("components", {}).items()
                route |= (
                    {"components": {self.full_names.get(c, c): q for c, q in lines}}
                    if lines
                    else {}
                )
        parts = {MASTERS[kind]: _spelt(list(named.values())) for kind, named in self.named.items()}
        return {"name": self.book.settings.get("name", ""), "periods": self.periods.labels, **parts}

    def locate(self, document: dict[str, Any], place: Place) -> str:
        """The cell that a place in the document came from."""
        if len(place) < 2 or place[0] not in MASTERS.values():
            return self.book.source
        named = place[0], document[place[0]][place[1]]["name"], *place[2:]
        found = (self.cells.get(named[:end]) for end in range(len(named), 1, -1))
        return next(filter(None, found), self.book.source)
