"""Checks of single values, lists and names, which collect their mistakes with their places."""

import datetime
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from lotdeap.core.errors import Mistakes, quoted, unknown

MAX_ITEMS = 200_000
MAX_PERIODS = 5_000
MAX_CELLS = 12_000_000  # Periods times the count of any kind of row.
MAX_NUMBER = 1e18
MAX_NAME = 1_000

UNLIMITED_KEYS = ("max_overtime", "max_backlog", "max_stock", "max_lot")

_SURROGATE = re.compile("[\ud800-\udfff]")  # Half a character, which no file can hold.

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
    """Whether the value is a list, an array, a frame's column or the like."""
    if hasattr(value, "__array__"):
        return np.ndim(value) > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def as_list(values: Any) -> list[Any]:
    """By position, whatever a frame's index says."""
    return values.tolist() if hasattr(values, "tolist") else list(values)


def path_in(document: Any, place: Place) -> str:
    """A place as `items[3] ('seal').demand[0]`."""
    text, value = "", document
    for key in place:
        text += f"[{key}]" if isinstance(key, int) else f".{str(key)[:60]}"
        if isinstance(value, Mapping):
            value = value.get(key)
        elif isinstance(key, int) and is_list(value) and key < len(value):
            value = as_list(value)[key]
            if isinstance(value, Mapping) and isinstance(value.get("name"), str):
                text += f" ({quoted(value['name'])})"
    return text.removeprefix(".")


class Checker:
    """Checks the parts of a document. A faulty value counts as 0, so that checking goes on."""

    def __init__(self, locate: Locate) -> None:
        self.mistakes, self.locate = Mistakes(), locate
        self.labels: tuple[str, ...] = ()

    def add(self, place: Place, cause: str) -> None:
        self.mistakes.add(self.locate(place), cause)

    def fail(self, place: Place, cause: str) -> None:
        self.add(place, cause)
        self.mistakes.raise_any()

    def check_keys(
        self, row: Any, place: Place, known: Collection[str], required: Sequence[str] = ()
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
            label = _as_label(label)
            if label is None or is_list(label) or isinstance(label, Mapping | bool):
                self.fail((*place, t), f"expected a label, found {quoted(label)}")
            if not str(label).strip() or not is_name(str(label)):
                self.fail((*place, t), f"expected a label of 1 to {MAX_NAME} characters")
            if str(label) in labels:
                self.fail((*place, t), f"the label {quoted(label)} is used twice")
            labels[str(label)] = None
        return tuple(labels)

    def rows(self, holder: Mapping[str, Any], place: Place, most: int = MAX_ITEMS) -> list[Any]:
        key = place[-1]
        rows = holder.get(key, [])
        if not is_list(rows):
            self.fail(place, f"expected a list, found {quoted(rows)}")
        if len(rows) > most:
            self.fail(place, f"{len(rows):,} {key} are above the limit of {most:,}")
        return as_list(rows)

    def check_names(self, rows: list[Any], at: Place) -> dict[str, int]:
        index: dict[str, int] = {}
        for position, row in enumerate(rows):
            if not isinstance(row, Mapping) or "name" not in row:
                continue
            name, place = row["name"], (*at, position, "name")
            if not is_name(name) or not name.strip():
                self.add(place, f"expected text of 1 to {MAX_NAME} characters: {quoted(name)}")
            elif name in index:
                self.add(place, f"the name {quoted(name)} is used twice")
            else:
                index[name] = position
        return index

    def number(self, value: Any, place: Place, unlimited: bool = False) -> float:
        if type(value) in (int, float) and 0 <= value <= MAX_NUMBER:
            return float(value)
        if unlimited and isinstance(value, str) and value == "unlimited":
            return math.inf
        if fault := number_fault(value):
            self.add(place, fault)
            return 0.0
        return float(value)

    def flag(self, row: Mapping[str, Any], place: Place) -> bool:
        value = row.get(place[-1], False)
        if not isinstance(value, bool | np.bool_):
            self.add(place, f"expected true or false, found {quoted(value)}")
            return False
        return bool(value)

    def index_of(self, name: Any, place: Place, kind: str, index: dict[str, int]) -> int:
        if isinstance(name, str) and name in index:
            return index[name]
        self.add(place, unknown(kind, name, index))
        return -1

    def series(self, row: Mapping[str, Any], place: Place, keys: Sequence[str]) -> dict[str, Any]:
        checked: dict[str, Any] = {}
        for key in filter(row.__contains__, keys):
            value, here, unlimited = row[key], (*place, key), key in UNLIMITED_KEYS
            if not is_list(value):
                checked[key] = self.number(value, here, unlimited)
            elif len(value) != len(self.labels):
                self.add(here, f"{len(value)} values for {len(self.labels)} periods")
            else:
                cells = as_list(value)
                plain = all(type(v) in (int, float) and 0 <= v <= MAX_NUMBER for v in cells)
                if not plain:
                    cells = [self.number(v, (*here, t), unlimited) for t, v in enumerate(cells)]
                checked[key] = cells
        return checked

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


def _as_label(label: Any) -> Any:
    """A frame's timestamp at midnight is its date."""
    is_midnight = isinstance(label, datetime.datetime) and label.time() == datetime.time()
    return label.date() if is_midnight and type(label) is not datetime.datetime else label
