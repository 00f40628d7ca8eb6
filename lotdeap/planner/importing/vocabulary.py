"""The kinds of table, their columns, and the words that they go by (in vocabulary.toml)."""

import functools
import re
import tomllib
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from lotdeap.core.layout import (
    ITEM_SERIES,
    LOT_KEYS,
    RESOURCE_SERIES,
    ROUTE_SERIES,
    RULE_SERIES,
    STOCK_USE_SERIES,
    USE_SERIES,
)
from lotdeap.files.problem_tables import SERIES_OF_USES


def _as_sets(section: dict[str, Any]) -> dict[str, Any]:
    return {k: set(v.split()) if isinstance(v, str) else _as_sets(v) for k, v in section.items()}


class Twofold(NamedTuple):
    """A heading with two meanings, of which `meaning` is the one that it is first taken for."""

    meaning: str
    cause: str
    answers: list[str]


_FILE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
TWOFOLD = {
    word: Twofold(meaning, one["cause"], one["answers"])
    for meaning, one in _FILE.pop("twofold").items()
    for word in one["words"].split()
}
_DATA = _as_sets(_FILE)
_SUFFIXES = {"", *_DATA["identifiers"].pop("suffixes")}
WORDS: dict[str, set[str]] = _DATA["words"]
WEAK: dict[str, set[str]] = _DATA["weak"]
IN_TABLE: dict[str, dict[str, set[str]]] = _DATA["in"]
HEADINGS: dict[str, set[str]] = {
    meaning: {noun + end for noun in _DATA["identifiers"].get(meaning, ()) for end in _SUFFIXES}
    | _DATA["headings"].get(meaning, set())
    for meaning in (*_DATA["identifiers"], *_DATA["headings"])
}
for _word, _twofold in TWOFOLD.items():
    HEADINGS[_twofold.meaning].add(_word)
UNITS = {word: unit for unit, words in _DATA["units"].items() for word in words}
IMPLIED_UNITS = {word: unit for unit, words in _DATA["implied_units"].items() for word in words}
AMOUNTS = {
    word: (dimension, float(size))
    for dimension, sizes in _DATA["amounts"].items()
    for size, words in sizes.items()
    for word in words
}
_BEFORE_NAME, _AFTER_ORDERS = r"^\d+[\W_]+|^.* - ", re.compile(r"(line|detail|item)s?$")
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
    *("currency", "variant", "base_unit"),
    *("calendar", "weekdays", "begins", "ends", "day", "until"),
)
CODES = ("item", "parent", "component", "resource")  # They stay as typed, if no whole number.
CALENDARS = ("shift_times", "holidays")
MAY_RECUR = ("bom", "stock", "changeovers")  # Their rows may be repeated for each period.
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
ITEM_RATES = tuple(key for key in (*ITEM_SERIES, *RULE_SERIES) if key not in MOVEMENTS)
CALENDAR = ("working_days", "shifts", "machines", "efficiency")
_BY_PERIOD = ("period", "due", "quantity", "year")
_CHOICE = ("status", "is_active", "is_default", "is_closed", "priority", "valid_from", "valid_to")
_TIMES = (*USE_SERIES, "rate", "time_unit", "unit_time_unit", "setup_time_unit")
_OF_AMOUNTS = ("unit", "conversion", "pack_size")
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
    "is_phantom",
    "pack_size",
    "currency",
)
LAYOUTS: dict[str, Layout] = {
    "about": Layout(("setting",), ("quantity",)),
    "periods": Layout(("period",), ("working_days",)),
    "items": Layout(("item",), (*ITEM_VALUES, *_ITEM_EXTRAS, *_TIMES, *STOCK_USE_SERIES)),
    "resources": Layout(
        ("resource",),
        (*RESOURCE_SERIES, *CALENDAR, "keeps_setup", "initial_setup", "period", "time_unit", "unit")
        + ("alternative_resource", "calendar", "over"),
    ),
    "routes": Layout(
        ("item", "route"),
        (*ROUTE_VALUES, "is_bought", "period", "resource", *_TIMES, "lead_time_unit", *_OF_AMOUNTS)
        + ("currency", "price_unit", "valid_from", "valid_to"),
    ),
    "routings": Layout(
        ("item", "resource"),
        (*_TIMES, *STOCK_USE_SERIES, "period", "route", "operation", "alternative_resource")
        + ("is_alternative", "is_fixed_time", "base_quantity", "unit", *_CHOICE, "plant"),
    ),
    "families": Layout(("family",), ("setup_cost", "resource", "setup_time", "period")),
    "changeovers": Layout(
        ("from", "to"), ("resource", "setup_cost", "setup_time", "time_unit", "period")
    ),
    "shift_times": Layout(
        ("weekdays",),
        (
            "begins",
            "ends",
            "hours",
            "pause",
            "is_working",
            "calendar",
            "resource",
            "valid_from",
            "valid_to",
        ),
    ),
    "holidays": Layout(("day",), ("until", "hours", "is_working", "calendar", "resource")),
    "matrix": Layout(("from",), ("resource",)),
    "bom": Layout(
        ("parent", "component"),
        ("quantity", "base_quantity", "extended_quantity", "level", "version", "route", "scrap")
        + (*_OF_AMOUNTS, *_CHOICE, "plant", "period", "is_phantom", "stock_quantity", "base_unit")
        + ("variant", "parent_lead_time"),
    ),
    "stock": Layout(
        ("item",),
        (
            "initial_stock",
            "quantity",
            "status",
            *_OF_AMOUNTS,
            "plant",
            "location",
            "document",
            "safety_stock",
            "reserved",
            "period",
        ),
    ),
    "orders": Layout(
        ("item",), ("start", *_BY_PERIOD, "route", "line", "position", "status", "format", "keep")
    ),
    "setups": Layout(
        ("item",), ("line", "period", "position", "quantity", "setup_cost", "setup_time", "format")
    ),
    "unmet": Layout(("item",), ("period", "backlog", "lost", "format")),
    **{key: Layout(("item",), (*_BY_PERIOD, key)) for key in MOVEMENTS},
    **{key: Layout(("item",), (*_BY_PERIOD, key, *ITEM_RATES)) for key in ITEM_RATES},
    **{key: Layout(("resource",), (*_BY_PERIOD, key, *CALENDAR)) for key in RESOURCE_SERIES},
    **{key: Layout(("item", "resource"), (*_BY_PERIOD, key)) for key in SERIES_OF_USES},
}
_BESIDE_MOVEMENTS = tuple(key for key in ITEM_VALUES if key not in MOVEMENTS)
for _kind in MOVEMENTS:
    _extras: tuple[str, ...] = (*_ORDER_LINE, "document", *_OF_AMOUNTS, "stock_quantity", "plant")
    if _kind == "demand":
        _extras += _BESIDE_MOVEMENTS
    LAYOUTS[_kind] = Layout(("item",), LAYOUTS[_kind].values + _extras)
OF_PLANS = ("orders", "setups", "unmet")
_TABLES = {kind: _DATA["tables"].get(kind, set()) for kind in LAYOUTS}
_TABLES["items"] |= _DATA["identifiers"]["item"]
_TABLES["resources"] |= _DATA["identifiers"]["resource"]
for _kind in SERIES:
    _TABLES[_kind] = _TABLES[_kind] | HEADINGS[_kind]
_EVERY_HEADING = set().union(
    WORDS["names"], _DATA["in"]["shift_times"]["weekdays"], *HEADINGS.values(), *WEAK.values()
)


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


def is_harmless(heading: object) -> bool:
    """Whether a column may be left out without a word. It may be one of a document's lines."""
    parts = str(heading).split("/")
    return is_one_of(
        parts[-1] if has_word(parts[0], WORDS["lines"]) and len(parts) == 2 else heading,
        WORDS["harmless"],
    )


def lack_in(text: object) -> str | None:
    """The name of what the model lacks, if a heading or a cell speaks of it."""
    word = folded(text)
    return next(
        (name for name, stems in _DATA["lacks"].items() if any(s in word for s in stems)), None
    )


def bare_table_name(name: str, keep: Collection[str] = ()) -> str:
    """A table's name without the numbers and the words that an export puts around it."""
    said = tokens(re.sub(_BEFORE_NAME, "", name))
    return "".join(
        w for w in said if w in keep or not (w.isdigit() or is_in(w, WORDS["around_tables"]))
    )


def table_kind(name: str) -> str | None:
    """What a table holds, by its name: "01_items", "Plant - items" or "Open POs 2027-01-04"."""
    for word in (folded(re.sub(_BEFORE_NAME, "", name)), bare_table_name(name)):
        for kind, words in _TABLES.items():
            if is_in(word, words):
                return kind
    of_lines = _AFTER_ORDERS.sub("", bare_table_name(name))
    return next(
        (kind for kind in MOVEMENTS if "order" in of_lines and of_lines in _TABLES[kind]), None
    )
