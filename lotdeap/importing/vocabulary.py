"""The kinds of table, their columns, and the words that they go by (in vocabulary.toml)."""

import functools
import re
import tomllib
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from lotdeap.formats.problem_tables import SERIES_OF_USES
from lotdeap.model.keys import (
    ITEM_SERIES,
    LOT_KEYS,
    RESOURCE_SERIES,
    ROUTE_SERIES,
    RULE_SERIES,
    USE_SERIES,
)


def _as_sets(section: dict[str, Any]) -> dict[str, Any]:
    return {k: set(v.split()) if isinstance(v, str) else _as_sets(v) for k, v in section.items()}


_DATA = _as_sets(tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")))
_SUFFIXES = {"", *_DATA["identifiers"].pop("suffixes")}
WORDS: dict[str, set[str]] = _DATA["words"]
WEAK: dict[str, set[str]] = _DATA["weak"]
IN_TABLE: dict[str, dict[str, set[str]]] = _DATA["in"]
HEADINGS: dict[str, set[str]] = {
    meaning: {noun + end for noun in _DATA["identifiers"].get(meaning, ()) for end in _SUFFIXES}
    | _DATA["headings"].get(meaning, set())
    for meaning in (*_DATA["identifiers"], *_DATA["headings"])
}
UNITS = {word: unit for unit, words in _DATA["units"].items() for word in words}
IMPLIED_UNITS = {word: unit for unit, words in _DATA["implied_units"].items() for word in words}
AMOUNTS = {
    word: (dimension, float(size))
    for dimension, sizes in _DATA["amounts"].items()
    for size, words in sizes.items()
    for word in words
}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


class Layout(NamedTuple):
    keys: tuple[str, ...]
    values: tuple[str, ...]


DATES = ("period", "start", "due", "order_date", "valid_from", "valid_to")
NAMES = ("item", "resource", "parent", "component", "setting", "route", "family", "from", "to")
LABELS = (
    *NAMES,
    *DATES,
    "level",
    "version",
    "document",
    "operation",
    "plant",
    "priority",
    "location",
    "year",
)
MOVEMENTS = ("demand", "receipts")  # Their rows add up.
SERIES = (*ITEM_SERIES, *RULE_SERIES, *RESOURCE_SERIES, *SERIES_OF_USES)
ROUTE_VALUES = (*ROUTE_SERIES, "lead_time", *LOT_KEYS, "fixed_lot", "scrap", "family")
ITEM_VALUES = (*ITEM_SERIES, *RULE_SERIES, *ROUTE_VALUES[2:], "initial_stock", "whole_units")
QUANTITIES = (
    "safety_stock",
    "max_stock",
    "max_backlog",
    "min_lot",
    "max_lot",
    "lot_multiple",
    "fixed_lot",
    "initial_stock",
)
CALENDAR = ("working_days", "shifts", "machines", "efficiency")
_BY_PERIOD = ("period", "due", "quantity", "year")
_CHOICE = ("status", "is_active", "is_default", "is_closed", "priority", "valid_from", "valid_to")
_TIMES = (*USE_SERIES, "rate", "time_unit", "unit_time_unit", "setup_time_unit")
_ORDER_LINE = ("open_quantity", "done_quantity", "order_date", "start", "status", "is_closed")
_ITEM_EXTRAS = (
    "period",
    "due",
    "unit",
    "lead_time_unit",
    "version",
    "route",
    "resource",
    "plant",
    "price_unit",
)
LAYOUTS: dict[str, Layout] = {
    "about": Layout(("setting",), ("quantity",)),
    "periods": Layout(("period",), ("working_days",)),
    "items": Layout(("item",), (*ITEM_VALUES, *_ITEM_EXTRAS, *_TIMES, "unit_space")),
    "resources": Layout(
        ("resource",),
        (*RESOURCE_SERIES, *CALENDAR, "keeps_setup", "initial_setup", "period", "time_unit", "unit")
        + ("alternative_resource",),
    ),
    "routes": Layout(
        ("item", "route"),
        (*ROUTE_VALUES, "is_bought", "period", "resource", *_TIMES, "lead_time_unit"),
    ),
    "routings": Layout(
        ("item", "resource"),
        (*_TIMES, "unit_space", "period", "route", "operation", "alternative_resource")
        + ("is_alternative", "base_quantity", "unit", *_CHOICE, "plant"),
    ),
    "families": Layout(("family",), ("setup_cost", "resource", "setup_time", "period")),
    "changeovers": Layout(("from", "to"), ("resource", "setup_cost", "setup_time", "time_unit")),
    "matrix": Layout(("from",), ("resource",)),
    "bom": Layout(
        ("parent", "component"),
        ("quantity", "base_quantity", "extended_quantity", "level", "version", "route", "scrap")
        + ("unit", *_CHOICE, "plant"),
    ),
    "stock": Layout(
        ("item",),
        (
            "initial_stock",
            "quantity",
            "status",
            "unit",
            "plant",
            "location",
            "document",
            "safety_stock",
        ),
    ),
    "orders": Layout(
        ("item",), ("start", *_BY_PERIOD, "route", "line", "position", "status", "format")
    ),
    "setups": Layout(
        ("item",), ("line", "period", "position", "quantity", "setup_cost", "setup_time", "format")
    ),
    "unmet": Layout(("item",), ("period", "backlog", "lost", "format")),
    **{key: Layout(("item",), (*_BY_PERIOD, key)) for key in (*ITEM_SERIES, *RULE_SERIES)},
    **{key: Layout(("resource",), (*_BY_PERIOD, key, *CALENDAR)) for key in RESOURCE_SERIES},
    **{key: Layout(("item", "resource"), (*_BY_PERIOD, key)) for key in SERIES_OF_USES},
}
_BESIDE_MOVEMENTS = tuple(key for key in ITEM_VALUES if key not in MOVEMENTS)
for _kind in MOVEMENTS:
    _extras: tuple[str, ...] = (*_ORDER_LINE, "document", "unit", "plant")
    if _kind == "demand":
        _extras += _BESIDE_MOVEMENTS
    LAYOUTS[_kind] = Layout(("item",), LAYOUTS[_kind].values + _extras)
OF_PLANS = ("orders", "setups", "unmet")
_TABLES = {kind: _DATA["tables"].get(kind, set()) for kind in LAYOUTS}
_TABLES["items"] |= _DATA["identifiers"]["item"]
_TABLES["resources"] |= _DATA["identifiers"]["resource"]
for _kind in SERIES:
    _TABLES[_kind] = _TABLES[_kind] | HEADINGS[_kind]
_EVERY_HEADING = set().union(WORDS["names"], *HEADINGS.values(), *WEAK.values())


def tokens(text: object) -> list[str]:
    """A text's words, as the vocabulary writes them."""
    plain = unicodedata.normalize("NFKC", str(text)[:200]).casefold().translate(_UMLAUTS)
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", plain))  # Accents.
    return re.findall(r"[^\W_]+", plain)


@functools.lru_cache(maxsize=4096, typed=True)
def folded(text: Any) -> str:
    """A heading without its case, spaces, punctuation and bracketed unit."""
    return "".join(tokens(re.sub(r"[(\[].*?[)\]]", "", str(text)[:200])))


def is_in(word: str, words: Collection[str]) -> bool:
    return word in words or word.removesuffix("s") in words


def is_one_of(text: object, words: Collection[str]) -> bool:
    return is_in(folded(text), words)


def has_word(text: object, words: Collection[str]) -> bool:
    return any(is_in(word, words) for word in tokens(text))


def is_heading(text: object) -> bool:
    return is_one_of(text, _EVERY_HEADING)


def table_kind(name: str) -> str | None:
    """What a table holds, by its name: "01_items", "Plant - items" or "Open POs 2027-01-04"."""
    name = re.sub(r"^\d+[\W_]+|^.* - ", "", name)
    bare = [w for w in tokens(name) if not w.isdigit() and not is_in(w, WORDS["around_tables"])]
    for word in (folded(name), "".join(bare)):
        for kind, words in _TABLES.items():
            if is_in(word, words):
                return kind
    return None
