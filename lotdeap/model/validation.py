"""Checks a problem given as plain values, and reports all its mistakes at once."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np

from lotdeap.model.arrays import (
    ITEM_SERIES,
    RESOURCE_SERIES,
    USE_SERIES,
    Arrays,
    build_arrays,
    explode,
)
from lotdeap.runtime.errors import Mistakes, quoted, unknown

FORMAT = "lotdeap-problem/1"
MAX_ITEMS = 200_000
MAX_PERIODS = 5_000
MAX_CELLS = 12_000_000  # Periods times items, resources, routings or bill-of-materials lines.
MAX_NUMBER = 1e18
MAX_NAME = 1_000

_SURROGATE = re.compile("[\ud800-\udfff]")  # Half a character, which no file can hold.
_TOP_KEYS = ("format", "name", "periods", "resources", "items")
_ITEM_KEYS = (
    "name",
    *ITEM_SERIES,
    "initial_stock",
    "lead_time",
    "whole_units",
    "components",
    "uses",
)

Place = tuple[Any, ...]  # The keys that lead to a value, such as ("items", 3, "demand", 0).
Locate = Callable[[Place], str]


def number_fault(value: Any) -> str:
    """Why `value` is no quantity, time or cost; empty if it is one."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        return f"expected a number, found {'nothing' if value is None else quoted(value)}"
    number: Any = value
    if number != number or abs(number) == math.inf:
        return f"{value} is not a finite number"
    if number < 0:
        return f"{quoted(value)} is negative"
    return f"{quoted(value)} is above the limit of {MAX_NUMBER:g}" if number > MAX_NUMBER else ""


def is_name(value: Any) -> bool:
    return isinstance(value, str) and len(value) <= MAX_NAME and not _SURROGATE.search(value)


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def path_in(document: Any, place: Place) -> str:
    """A place as `items[3] ('seal').demand[0]`."""
    text = ""
    for depth, key in enumerate(place):
        text += f"[{key}]" if isinstance(key, int) else f".{str(key)[:60]}"
        if depth == 1 and place[0] in ("items", "resources") and isinstance(key, int):
            row = document[place[0]][key]
            if isinstance(row, Mapping) and isinstance(row.get("name"), str):
                text += f" ({quoted(row['name'])})"
    return text.removeprefix(".")


class Validation:
    """One pass over a problem document. It raises `InputError` or leaves the checked parts."""

    def __init__(self, document: Any, locate: Locate) -> None:
        self.mistakes, self.locate = Mistakes(), locate
        self.check_keys(document, (), _TOP_KEYS, required=("periods", "items"))
        if not isinstance(document, Mapping) or not {"periods", "items"} <= document.keys():
            self.mistakes.raise_any()
        if not isinstance(version := document.get("format", FORMAT), str) or version != FORMAT:
            self.fail(("format",), f"this release reads {FORMAT!r}, not {quoted(version)}")
        self.name = document.get("name", "")
        if not is_name(self.name):
            self.add(("name",), f"expected text of at most {MAX_NAME} characters")
        self.labels = self.check_periods(document["periods"])
        resources, items = self.rows(document, "resources"), self.rows(document, "items")
        self.check_size(items, resources)
        self.resource_index = self.check_names(resources, "resources")
        self.item_index = self.check_names(items, "items")
        resources = [self.check_resource(row, ("resources", k)) for k, row in enumerate(resources)]
        items = [self.check_item(row, ("items", i)) for i, row in enumerate(items)]
        order = self.parents_first(items)
        self.mistakes.raise_any()
        self.arrays: Arrays = build_arrays(len(self.labels), items, resources, order)
        volume = explode(self.arrays, self.arrays.demand.sum(axis=1) + 1)
        if volume.max() > MAX_NUMBER**2:
            cause = f"the bill of materials multiplies its requirement past {MAX_NUMBER**2:g}"
            self.fail(("items", int(volume.argmax())), cause)

    def add(self, place: Place, cause: str) -> None:
        self.mistakes.add(self.locate(place), cause)

    def fail(self, place: Place, cause: str) -> None:
        self.add(place, cause)
        self.mistakes.raise_any()

    def check_keys(
        self, row: Any, place: Place, known: Sequence[str], required: Sequence[str] = ()
    ) -> Mapping[str, Any]:
        if not isinstance(row, Mapping):
            self.add(place, f"expected an object with keys, found {quoted(row)}")
            return {}
        for key in row:
            if key not in known:
                self.add(place, unknown("key", key, known))
        for key in required:
            if key not in row:
                self.add(place, f"{key!r} is missing")
        return row

    def check_periods(self, periods: Any) -> tuple[str, ...]:
        place = ("periods",)
        count = len(periods) if is_list(periods) else periods
        if number_fault(count) or count != int(count) or count < 1:
            self.fail(place, f"expected a count from 1 or a list of labels, not {quoted(periods)}")
        if count > MAX_PERIODS:
            self.fail(place, f"{int(count):,} periods are above the limit of {MAX_PERIODS:,}")
        labels: dict[str, None] = {}
        for t, label in enumerate(periods if is_list(periods) else range(1, int(count) + 1)):
            if label is None or is_list(label) or isinstance(label, Mapping | bool):
                self.fail((*place, t), f"expected a label, found {quoted(label)}")
            if not str(label).strip() or not is_name(str(label)):
                self.fail((*place, t), f"expected a label of 1 to {MAX_NAME} characters")
            if str(label) in labels:
                self.fail((*place, t), f"the label {quoted(label)} is used twice")
            labels[str(label)] = None
        return tuple(labels)

    def rows(self, document: Mapping[str, Any], key: str) -> list[Any]:
        rows = document.get(key, [])
        if not is_list(rows):
            self.fail((key,), f"expected a list, found {quoted(rows)}")
        if key == "items" and not len(rows):
            self.fail((key,), "there are no items")
        if len(rows) > MAX_ITEMS:
            self.fail((key,), f"{len(rows):,} {key} are above the limit of {MAX_ITEMS:,}")
        return list(rows)

    def check_size(self, items: list[Any], resources: list[Any]) -> None:
        counts = {"items": len(items), "resources": len(resources)}
        for key in ("uses", "components"):
            parts = (row.get(key) for row in items if isinstance(row, Mapping))
            counts[key] = sum(len(part) for part in parts if isinstance(part, Mapping))
        for key, count in counts.items():
            if count * len(self.labels) > MAX_CELLS:
                size = f"{count:,} {key} by {len(self.labels):,} periods"
                self.fail(("items",), f"{size} are above the limit of {MAX_CELLS:,} cells")

    def check_names(self, rows: list[Any], key: str) -> dict[str, int]:
        index: dict[str, int] = {}
        for position, row in enumerate(rows):
            if not isinstance(row, Mapping) or "name" not in row:
                continue
            name, place = row["name"], (key, position, "name")
            if not is_name(name) or not name.strip():
                self.add(place, f"expected text of 1 to {MAX_NAME} characters: {quoted(name)}")
            elif name in index:
                self.add(place, f"the name {quoted(name)} is used twice")
            else:
                index[name] = position
        return index

    def number(self, value: Any, place: Place, unlimited: bool = False) -> float:
        if unlimited and isinstance(value, str) and value == "unlimited":
            return math.inf
        if fault := number_fault(value):
            self.add(place, fault)
            return 0.0
        return float(value)

    def series(self, row: Mapping[str, Any], place: Place, keys: Sequence[str]) -> dict[str, Any]:
        checked: dict[str, Any] = {}
        for key in filter(row.__contains__, keys):
            value, here, unlimited = row[key], (*place, key), key == "max_overtime"
            if not is_list(value):
                checked[key] = self.number(value, here, unlimited)
            elif len(value) != len(self.labels):
                self.add(here, f"{len(value)} values for {len(self.labels)} periods")
            else:
                cells = value.tolist() if isinstance(value, np.ndarray) else value
                plain = all(type(v) in (int, float) and 0 <= v <= MAX_NUMBER for v in cells)
                if not plain:
                    cells = [self.number(v, (*here, t), unlimited) for t, v in enumerate(cells)]
                checked[key] = cells
        return checked

    def check_resource(self, row: Any, place: Place) -> dict[str, Any]:
        row = self.check_keys(row, place, ("name", *RESOURCE_SERIES), ("name", "capacity"))
        return self.series(row, place, RESOURCE_SERIES)

    def references(
        self, row: Mapping[str, Any], place: Place, kind: str, index: dict[str, int]
    ) -> list[tuple[int, Any, Place]]:
        named = row.get(place[-1], {})
        if not isinstance(named, Mapping):
            self.add(place, f"expected an object keyed by {kind}, found {quoted(named)}")
            return []
        for name in named:
            if name not in index:
                self.add((*place, str(name)), unknown(kind, name, index))
        return [(index[name], named[name], (*place, name)) for name in named if name in index]

    def check_item(self, row: Any, place: Place) -> dict[str, Any]:
        row = self.check_keys(row, place, _ITEM_KEYS, ("name",))
        item = self.series(row, place, ITEM_SERIES)
        for key in ("initial_stock", "lead_time"):
            item[key] = self.number(row.get(key, 0), (*place, key))
        if item["lead_time"] % 1:
            self.add((*place, "lead_time"), f"{item['lead_time']} is not a whole count of periods")
        item["whole_units"] = whole = row.get("whole_units", False)
        if not isinstance(whole, bool | np.bool_):
            self.add((*place, "whole_units"), f"expected true or false, found {quoted(whole)}")
        uses = self.references(row, (*place, "uses"), "resource", self.resource_index)
        item["uses"] = {
            k: self.series(self.check_keys(use, here, USE_SERIES), here, USE_SERIES)
            for k, use, here in uses
        }
        lines = self.references(row, (*place, "components"), "item", self.item_index)
        item["components"] = {c: q for c, each, here in lines if (q := self.number(each, here))}
        return item

    def parents_first(self, items: list[dict[str, Any]]) -> list[int]:
        """Items by low-level code, and in the file's order within a level."""
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(items)), ()))
        for parent, item in enumerate(items):
            for component in item["components"]:
                sorter.add(component, parent)
        try:
            sorter.prepare()
        except CycleError as error:
            names = {index: name for name, index in self.item_index.items()}
            cycle = error.args[1]
            chain = [quoted(names[index]) for index in cycle]
            chain = chain if len(chain) <= 30 else [*chain[:20], "...", *chain[-5:]]
            place = ("items", cycle[0], "components", names[cycle[1]])
            self.fail(place, f"the bill of materials has a cycle: {' -> '.join(chain)}")
        order: list[int] = []
        while level := sorted(sorter.get_ready()):
            order += level
            sorter.done(*level)
        return order
