"""Checks a problem given as plain values, and reports all its mistakes at once."""

import math
import types
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from lotdeap.core.checks import (
    MAX_CELLS,
    MAX_NAME,
    MAX_NUMBER,
    MAX_PERIODS,
    Checker,
    Locate,
    Place,
    is_list,
    is_name,
    number_fault,
)
from lotdeap.core.errors import quoted
from lotdeap.core.layout import (
    FORMATS,
    LOT_KEYS,
    OVER_WORDS,
    RESOURCE_SERIES,
    ROUTE_SERIES,
    RULE_SERIES,
    STOCK_SERIES,
    STOCK_USE_SERIES,
    USE_SERIES,
    Record,
    allowed_lots,
    lay_out,
    rules_in_use,
)
from lotdeap.core.lines import MAX_CHANGEOVERS, MAX_KIND_PAIRS, Line, kinds_on
from lotdeap.core.plant import explode

MAX_ROUTES = 100  # Of one item.

_TOP_KEYS = ("format", "name", "periods", "resources", "families", "items")
_LINE_KEYS = ("keeps_setup", "initial_setup", "changeovers")
_ROUTE_KEYS = ("name", *ROUTE_SERIES, "lead_time", *LOT_KEYS, "family", "components", "uses")
_ITEM_KEYS = dict.fromkeys(
    (*_ROUTE_KEYS, *STOCK_SERIES, *RULE_SERIES, "initial_stock", "whole_units", "routes")
    + ("description",)
)


class Validation(Checker):
    """One pass over a problem document. It raises `InputError` or leaves the checked parts."""

    def __init__(self, document: Any, locate: Locate) -> None:
        super().__init__(locate)
        self.check_head(document)
        resources, families, items = (
            self.rows(document, (key,)) for key in ("resources", "families", "items")
        )
        self.check_size(items, resources, families)
        self.resource_index = self.check_names(resources, ("resources",))
        self.family_index = self.check_names(families, ("families",))
        self.item_index = self.check_names(items, ("items",))
        self.lines: dict[int, Line] = {}
        resources = [self.check_resource(row, ("resources", k)) for k, row in enumerate(resources)]
        families = [self.check_family(row, ("families", f)) for f, row in enumerate(families)]
        items = [self.check_item(row, ("items", i)) for i, row in enumerate(items)]
        order = self.parents_first(items)
        self.mistakes.raise_any()
        self.check_lines(items)
        self.mistakes.raise_any()
        self.route_names = tuple(item["names"] for item in items)
        self.descriptions = {
            name: item["description"]
            for name, item in zip(self.item_index, items, strict=True)
            if item["description"]
        }
        self.used = rules_in_use(items, resources, families, list(self.lines.values()))
        self.tables = lay_out(len(self.labels), items, resources, families, self.lines, order)
        self.check_volumes()

    def check_head(self, document: Any) -> None:
        self.check_keys(document, (), _TOP_KEYS, required=("periods", "items"))
        if not isinstance(document, Mapping) or not {"periods", "items"} <= document.keys():
            self.mistakes.raise_any()
        version = document.get("format", FORMATS[0])
        if not isinstance(version, str) or version not in FORMATS:
            known = ", ".join(map(repr, FORMATS))
            self.fail(("format",), f"this release reads {known}, not {quoted(version)}")
        self.name = document.get("name", "")
        if not is_name(self.name):
            self.add(("name",), f"expected text of at most {MAX_NAME} characters")
        self.labels = self.check_periods(document["periods"])

    def check_size(self, items: list[Any], resources: list[Any], families: list[Any]) -> None:
        if not items:
            self.fail(("items",), "there are no items")
        counts = {"items": len(items), "resources": len(resources), "families": len(families)}
        routes = []
        for item in (row for row in (*items, *families) if isinstance(row, Mapping)):
            own = item["routes"] if is_list(item.get("routes")) else [{}]
            routes += [{**item, **route} for route in own if isinstance(route, Mapping)]
        counts["routes"] = len(routes) - len(families)
        for key in ("uses", "components"):
            parts = (route.get(key) for route in routes)
            counts[key] = sum(len(part) for part in parts if isinstance(part, Mapping))
        for key, count in counts.items():
            if count * len(self.labels) > MAX_CELLS:
                size = f"{count:,} {key} by {len(self.labels):,} periods"
                self.fail(("items",), f"{size} are above the limit of {MAX_CELLS:,} cells")

    def check_resource(self, row: Any, place: Place) -> Record:
        known = ("name", *RESOURCE_SERIES, *_LINE_KEYS, "over")
        row = self.check_keys(row, place, known, ("name", "capacity"))
        if self.flag(row, (*place, "keeps_setup")):
            initial, here = row.get("initial_setup"), (*place, "initial_setup")
            first = -1 if initial is None else self.index_of(initial, here, "item", self.item_index)
            self.lines[place[1]] = Line(first, self.check_changeovers(row, place))
        else:
            for key in filter(row.__contains__, ("initial_setup", "changeovers")):
                self.add((*place, key), "only a line has this: set keeps_setup to true")
        return self.series(row, place, RESOURCE_SERIES) | {"over": self.check_over(row, place)}

    def check_over(self, row: Mapping[str, Any], at: Place) -> int:
        given, place = row.get("over", "period"), (*at, "over")
        if isinstance(given, str) and given in OVER_WORDS:
            over = OVER_WORDS[given]
        elif not number_fault(given) and given >= 1 and given % 1 == 0:
            over = int(min(given, MAX_PERIODS))
        else:
            wanted = f"{', '.join(map(repr, OVER_WORDS))} or a count of periods"
            self.add(place, f"expected {wanted}, found {quoted(given)}")
            return 1
        if over != 1 and at[1] in self.lines:
            self.add(place, "a line's load cannot be summed: give the cap a resource of its own")
        return over

    def check_changeovers(self, line: Mapping[str, Any], at: Place) -> dict[Any, Any]:
        listed: dict[tuple[str, str], tuple[float, float]] = {}
        indexes = self.item_index, self.family_index
        for number, row in enumerate(self.rows(line, (*at, "changeovers"), MAX_CHANGEOVERS)):
            place = (*at, "changeovers", number)
            row = self.check_keys(row, place, ("from", "to", "cost", "time"), ("from", "to"))
            if "from" not in row or "to" not in row:
                continue
            pair = row["from"], row["to"]
            is_text = isinstance(pair[0], str) and isinstance(pair[1], str)
            if not is_text or not any(pair[0] in one and pair[1] in one for one in indexes):
                names, kind = indexes[0] | indexes[1], "item or family" if indexes[1] else "item"
                found = [self.index_of(row[k], (*place, k), kind, names) for k in ("from", "to")]
                if min(found) >= 0:
                    self.add(place, "'from' and 'to' must both be items, or both be families")
                continue
            if pair in listed:
                self.add(place, f"{quoted(pair[0])} to {quoted(pair[1])} stands twice")
            cost, time = (
                self.number(row[key], (*place, key)) if key in row else math.nan
                for key in ("cost", "time")
            )
            listed[pair] = cost, time
        return listed

    def check_uses(self, row: Mapping[str, Any], place: Place, keys: tuple[str, ...]) -> Record:
        uses: dict[Any, Record] = {}
        for k, use, here in self.references(row, (*place, "uses"), "resource", self.resource_index):
            given = use if isinstance(use, Mapping) else ()
            if misplaced := [key for key in STOCK_USE_SERIES if key in given and key not in keys]:
                what = "stock takes space" if misplaced[0] == "unit_space" else "this can stand"
                self.add((*here, misplaced[0]), f"{what} only in its item's own 'uses'")
            else:
                uses[k] = self.series(self.check_keys(use, here, keys), here, keys)
        return uses

    def check_family(self, row: Any, place: Place) -> Record:
        row = self.check_keys(row, place, ("name", "setup_cost", "uses"), ("name",))
        family = self.series(row, place, ("setup_cost",))
        return {**family, "uses": self.check_uses(row, place, ("setup_time",))}

    def route_keys(self, row: Mapping[str, Any], place: Place, use_keys: tuple[str, ...]) -> Record:
        """The keys that an item or a route gives of those that a route takes."""
        route = self.series(row, place, ROUTE_SERIES)
        for key in filter(row.__contains__, ("lead_time", *LOT_KEYS)):
            route[key] = self.number(row[key], (*place, key), key == "max_lot")
        if route.get("lead_time", 0) % 1:
            self.add((*place, "lead_time"), f"{route['lead_time']} is not a whole count of periods")
        if not 0 < route.get("yield", 1) <= 1:
            self.add(
                (*place, "yield"), f"must be above 0 and at most 1, not {quoted(row['yield'])}"
            )
        if "family" in row:
            here = (*place, "family")
            route["family"] = self.index_of(row["family"], here, "family", self.family_index)
        if "uses" in row:
            route["uses"] = self.check_uses(row, place, use_keys)
        if "components" in row:
            lines = self.references(row, (*place, "components"), "item", self.item_index)
            route["components"] = {c: q for c, each, at in lines if (q := self.number(each, at))}
            route["recipe at"] = place
        return route

    def check_route(self, route: Record, place: Place) -> Record:
        least, most = route.get("min_lot", 0), route.get("max_lot", math.inf)
        smallest, largest, step = route["allowed"] = allowed_lots(route)
        if least > most:
            self.add(place, f"min_lot {least:g} is above max_lot {most:g}")
        elif smallest > largest and most > 0:
            between = f"between min_lot {least:g} and max_lot {most:g}"
            self.add(place, f"no positive multiple of {step:g} lies {between}")
        if len(lines := [k for k in route["uses"] if k in self.lines]) > 1:
            names = " and ".join(quoted(n) for n, k in self.resource_index.items() if k in lines)
            self.add((*place, "uses"), f"a route runs on one line at most, and this uses {names}")
        route["line"], route["at"] = lines[0] if lines else -1, place
        return route

    def check_item(self, row: Any, place: Place) -> Record:
        row = self.check_keys(row, place, _ITEM_KEYS, ("name",))
        item = self.series(row, place, (*STOCK_SERIES, *RULE_SERIES))
        item["initial_stock"] = self.number(row.get("initial_stock", 0), (*place, "initial_stock"))
        item["description"] = row.get("description", "")
        if not is_name(item["description"]):
            self.add((*place, "description"), f"expected text of at most {MAX_NAME} characters")
        if "max_backlog" in row and "backlog_cost" not in row:
            self.add((*place, "max_backlog"), "needs a backlog_cost, which may be 0")
        own = {"uses": {}, "components": {}, "whole_units": self.flag(row, (*place, "whole_units"))}
        own |= self.route_keys(row, place, (*USE_SERIES, *STOCK_USE_SERIES))
        uses: Any = own["uses"]
        item["space"] = {k: use for k, use in uses.items() if use.keys() - USE_SERIES}
        for k in item["space"]:
            is_warehouse = uses[k].keys().isdisjoint(USE_SERIES) and k not in self.lines
            if is_warehouse:  # That is no part of a route.
                del uses[k]
        if "routes" not in row:
            return {**item, "names": (), "routes": [self.check_route(own, place)]}
        rows, routes = self.rows(row, (*place, "routes"), MAX_ROUTES), []
        if not rows:
            self.add((*place, "routes"), "the list is empty: leave it out, or name a route")
        for number, route in enumerate(rows):
            here = (*place, "routes", number)
            given = self.check_keys(route, here, _ROUTE_KEYS, ("name",))
            routes.append(self.check_route(own | self.route_keys(given, here, USE_SERIES), here))
        return {
            **item,
            "names": tuple(self.check_names(rows, (*place, "routes"))),
            "routes": routes,
        }

    def check_lines(self, items: list[Record]) -> None:
        resources, names = list(self.resource_index), list(self.item_index)
        members: dict[int, dict[int, int]] = {k: {} for k in self.lines}
        for index, item in enumerate(items):
            for route in (route for route in item["routes"] if route["line"] >= 0):
                if index in members[route["line"]]:
                    name = quoted(resources[route["line"]])
                    self.add(route["at"], f"the item has another route on the line {name}")
                members[route["line"]][index] = route.get("family", -1)
        pairs, families = 0, list(self.family_index)
        for k, line in self.lines.items():
            if line.initial >= 0 and line.initial not in members[k]:
                cause = f"{quoted(names[line.initial])} is not made on this line"
                self.add(("resources", k, "initial_setup"), cause)
            line.kind_of, line.kinds = kinds_on(line, members[k], names, families)
            pairs += len(line.kinds) ** 2
            if pairs > MAX_KIND_PAIRS:
                cause = f"the lines' items and families make over {MAX_KIND_PAIRS:,} pairs"
                self.fail(("resources", k, "changeovers"), f"{cause}, which is the limit")

    def parents_first(self, items: list[Record]) -> list[int]:
        """Items by low-level code, and in the file's order within a level."""
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(items)), ()))
        for parent, item in enumerate(items):
            for route in item["routes"]:
                for component in route["components"]:
                    sorter.add(component, parent)
        try:
            sorter.prepare()
        except CycleError as error:
            names = {index: name for name, index in self.item_index.items()}
            cycle = error.args[1]
            chain = [quoted(names[index]) for index in cycle]
            chain = chain if len(chain) <= 30 else [*chain[:20], "...", *chain[-5:]]
            route = next(one for one in items[cycle[0]]["routes"] if cycle[1] in one["components"])
            place = (*route["recipe at"], "components", names[cycle[1]])
            self.fail(place, f"the bill of materials has a cycle: {' -> '.join(chain)}")
        order: list[int] = []
        while level := sorted(sorter.get_ready()):
            order += level
            sorter.done(*level)
        return order

    def check_volumes(self) -> None:
        p = types.SimpleNamespace(**self.tables)
        volume = explode(p, p.demand.sum(axis=1) + 1, p.component_quantity)
        if volume.max() > MAX_NUMBER**2:
            cause = f"the bill of materials multiplies its requirement past {MAX_NUMBER**2:g}"
            self.fail(("items", int(volume.argmax())), cause)
