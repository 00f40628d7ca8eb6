"""Reads what items and families take of resources: operations, and their alternative machines."""

import itertools
import math
import re
from dataclasses import dataclass, field

from lotdeap.core.errors import quoted, require
from lotdeap.core.layout import STOCK_USE_SERIES
from lotdeap.core.sheet import Row, text_of
from lotdeap.core.validation import MAX_ROUTES
from lotdeap.files.problem_tables import SERIES_OF_USES
from lotdeap.planner.importing.interpreting import selection, statuses
from lotdeap.planner.importing.interpreting.masters import period_of
from lotdeap.planner.importing.interpreting.records import Claim, Record, Records
from lotdeap.planner.importing.layout.headings import Unit
from lotdeap.planner.importing.layout.table import Table

_MARKS_OF_CHOICE = ("is_alternative", "priority", "is_default")
Choice = tuple[str, Record]  # A resource, and what an operation takes of it.


@dataclass
class _Routing:
    owner: Record
    place: str
    operations: dict[object, list[Choice]] = field(default_factory=dict)


def _times(records: Records, table: Table, row: Row, t: int) -> Record:
    times = {
        "unit_time" if key == "rate" else key: records.converter.value(
            table, row, table.columns[key], key, t
        )
        for key in ("rate", *SERIES_OF_USES)
        if table.has(row, key)
    }
    if "unit_time" in times and table.has(row, "base_quantity"):
        records.book.reading.convert(
            table.heading_place("base_quantity"), "run times are divided by this base"
        )
        times["unit_time"] /= table.number(row, table.columns["base_quantity"]) or 1
    return times


def is_for_the_bill(table: Table) -> bool:
    """Whether its run times are for as many units as each item's bill is."""
    return table.units.get(table.columns.get("unit_time", 0), Unit()).per == "bill"


def _for_one_unit(records: Records, table: Table, row: Row, item: Record, times: Record) -> Record:
    if (
        "unit_time" in times
        and "is_fixed_time" in table.columns
        and table.flag(row, table.columns["is_fixed_time"])
    ):
        fixed = records.converter.value(table, row, table.columns["unit_time"], "unit_time")
        return times | {"unit_time": 0, "setup_time": times.get("setup_time", 0) + fixed}
    if (
        "unit_time" in times
        and is_for_the_bill(table)
        and (base := records.bill_quantity.get(item["name"]))
    ):
        what = "run times are divided by the quantity of the item's bill"
        records.book.reading.convert(table.heading_place("unit_time"), what)
        return times | {"unit_time": times["unit_time"] / base}
    return times


def _alternatives(records: Records, table: Table, row: Row) -> list[str]:
    names = []
    for column in filter(row[1].__contains__, table.others.get("alternative_resource", ())):
        text = text_of(row[1][column])
        for name in (
            [text] if records.find("resource", text, table) else re.split(r"\s*[,;|]\s*", text)
        ):
            if found := records.by_name(table, row, "alternative_resource", "resource", name):
                names.append(found["name"])
    return names


def _stand_ins(records: Records) -> dict[str, list[str]]:
    """The alternatives that the resources' own table names."""
    return {
        resource["name"]: _alternatives(records, table, row)
        for table in records.book.of_kind("resources")
        for row in table.rows
        if "alternative_resource" in table.columns
        and (resource := records.of(table, row, "resource"))
    }


def _added_up(uses: Record, choices: tuple[Choice, ...]) -> Record:
    for resource, times in choices:
        use = uses.setdefault(resource, {})
        use.update({key: use.get(key, 0) + time for key, time in times.items()})
    return uses


def _finish(records: Records, routing: _Routing, is_item: bool) -> None:
    owner, operations = routing.owner, list(routing.operations.values())
    count = math.prod(map(len, operations))
    if count == 1:
        _added_up(owner.setdefault("uses", {}), tuple(choices[0] for choices in operations))
        return
    require(
        count <= MAX_ROUTES,
        f"{routing.place}: the alternatives make {count:,} routes, above the limit of {MAX_ROUTES}",
    )
    require(
        is_item and "routes" not in owner,
        f"{routing.place}: give an item routes or alternative machines, and not both",
    )
    records.book.reading.convert(records.book.source, "each choice of machines is a route")
    owner["routes"] = []
    for choices in itertools.product(*operations):
        chosen = [
            choice[0] for choice, all_ in zip(choices, operations, strict=True) if len(all_) > 1
        ]
        owner["routes"].append({"name": " + ".join(chosen), "uses": _added_up({}, choices)})


class _UseReader:
    def __init__(self, records: Records, table: Table) -> None:
        self.records, self.table, self.stand_ins = records, table, _stand_ins(records)
        self.routings: dict[int, _Routing] = {}
        self.seen: set[tuple[int, str, str | None]] = set()

    def read_row(self, row: Row) -> None:
        records, table = self.records, self.table
        resource, t = records.of(table, row, "resource"), period_of(records, table, row)
        if resource is None or t == -1:
            return
        for item in records.owners(table, row, table.keys[0], "route"):
            times = _for_one_unit(records, table, row, item, _times(records, table, row, t or 0))
            name = resource["name"]
            owner = item if table.kind == "items" else records.route_of(item, table, row)
            if t is not None:
                use = owner.setdefault("uses", {}).setdefault(name, {})
                for key, time in times.items():
                    records.put(table, row, table.columns["period"], use, key, t, time)
                continue
            of_stock = {key: times.pop(key) for key in STOCK_USE_SERIES if key in times}
            if of_stock and (any(of_stock.values()) or not times):
                item.setdefault("uses", {}).setdefault(name, {}).update(of_stock)
            if not of_stock or times:
                self.add_operation(row, owner, name, times)
                if table.kind == "routings":
                    records.claims.append(Claim(table, row[0], item, "uses", name))

    def add_operation(self, row: Row, owner: Record, resource: str, times: Record) -> None:
        table, operation = self.table, self.table.text(row, "operation")
        if (id(owner), resource, operation) in self.seen and table.kind == "routings":
            cause = f"{quoted(owner['name'])} on {quoted(resource)} stands twice"
            fix = "if these are two operations, name them in a column 'operation'"
            table.mistakes.add(table.place(row, "item"), f"{cause}; {fix}")
        self.seen.add((id(owner), resource, operation))
        routing = self.routings.setdefault(id(owner), _Routing(owner, table.place(row, "resource")))
        step: object = row[0]
        if operation is not None and not table.columns.keys().isdisjoint(_MARKS_OF_CHOICE):
            step = operation
        elif operation is None and routing.operations and _is_alternative(table, row):
            step = next(reversed(routing.operations))
        if operation is not None and step == row[0] and (id(owner), "", operation) in self.seen:
            cause = "an operation stands on two machines, and takes both; if these are a choice"
            doubt = self.records.book.reading.doubt
            doubt(table.heading_place("operation"), f"{cause}, add a column 'is alternative'")
        self.seen.add((id(owner), "", operation))
        others = _alternatives(self.records, table, row) + self.stand_ins.get(resource, [])
        choices = ((one, times) for one in dict.fromkeys([resource, *others]))
        routing.operations.setdefault(step, []).extend(choices)


def read_uses(records: Records, table: Table) -> None:
    """The routings, or the same columns in a table of items, routes or families."""
    if table.kind == "routings":
        selection.fill_down(table, "item", ("route", "base_quantity"))
        selection.drop_retired(table, records.retired)
        statuses.keep_in_force(table)
        selection.keep_first_period(table, records.periods)
    reader = _UseReader(records, table)
    for row in table.rows:
        if table.kind == "routings" or table.has(row, "resource"):
            reader.read_row(row)
        elif any(_times(records, table, row, 0).values()):
            cause = "these times name no resource, and are ignored; add a column 'resource'"
            records.book.reading.doubt(table.sheet.source, cause)
    items = {id(item) for item in records.named["item"].values()}
    for routing in reader.routings.values():
        _finish(records, routing, id(routing.owner) in items)


def _is_alternative(table: Table, row: Row) -> bool:
    if "is_alternative" in table.columns:
        return table.flag(row, table.columns["is_alternative"])
    if "is_default" in table.columns:
        return not table.flag(row, table.columns["is_default"])
    return (table.text(row, "priority") or "1").casefold() not in ("0", "1", "no", "false")


def merge_lone_routes(records: Records) -> None:
    """A routing's number in an export names no choice, if the item has just that one."""
    for item in records.named["item"].values() if not records.book.of_kind("routes") else ():
        if len(item.get("routes", ())) == 1:
            route = item.pop("routes")[0]
            for key in filter(route.__contains__, ("uses", "components")):
                item[key] = item.get(key, {}) | route[key]
