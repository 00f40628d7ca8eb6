"""A mapping: what tables, columns and statuses mean, which rows count, and what to supply."""

import fnmatch
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lotdeap.core.checks import number_fault
from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.files.problem_tables import spoken
from lotdeap.files.text import decode_all, read_bytes
from lotdeap.planner.importing import vocabulary as words

FORMATS = ("lotdeap-mapping/1", "lotdeap-mapping/2")
IGNORE, UNANSWERED = "ignore", "?"
KINDS = [kind for kind in words.LAYOUTS if kind not in words.OF_PLANS]
SETTINGS = {
    "period_length": ("day", "week", "month", "quarter"),
    "decimal_mark": (".", ","),
    "dates": ("day first", "month first"),
    "forecasts": ("added", "consumed"),
    "kit_stock": ("counted", "computed"),
}
OPEN, CLOSED, STARTED, NOT_STARTED, BY_QUANTITY = STATES = (
    "open",
    "closed",
    "started",
    "not started",
    "by quantity",
)
PRODUCTION = "production"  # The receipts that the plant makes itself have statuses of their own.
_OF_VERSION_1 = ("format", "tables", *SETTINGS)
_OF_VERSION_2 = ("defaults", "queries", "statuses", "headings", "ignore", "profile", "currencies")
_OF_PROFILES = ("signs", "shapes", "views", "lacks", "notes")


@dataclass
class TableAnswers:
    kind: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    skips_unknown_items: bool = False
    headings: dict[str, str] = field(default_factory=dict)  # Those of its kind; it may lack them.

    @property
    def named_columns(self) -> tuple[str, ...]:
        return (*self.columns, *self.keep, *self.drop)


class Shape(NamedTuple):
    """A table that queries expect. They see empty columns, or no rows, for what an input lacks."""

    named: list[str]
    needs: list[str]
    may_have: list[str]
    no_effect: list[str]
    lacking: list[str]  # What these columns give, the model lacks.


@dataclass
class Mapping:
    source: str = ""
    tables: dict[str, TableAnswers] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    queries: dict[str, str] = field(default_factory=dict)
    statuses: dict[str, dict[str, str]] = field(default_factory=dict)  # By kind of table.
    headings: dict[str, dict[str, str]] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)  # Of what the model lacks.
    profile: str = ""
    signs: list[list[str]] = field(default_factory=list)  # Headings that show an ERP together.
    shapes: dict[str, Shape] = field(default_factory=dict)
    views: dict[str, str] = field(default_factory=dict)  # Queries that the others may read.
    lacks: dict[str, str] = field(default_factory=dict)  # Queries that find what the model lacks.
    notes: dict[str, str] = field(default_factory=dict)  # Queries that find what is left out.
    currencies: dict[str, float] = field(default_factory=dict)  # Each one's worth in the plan's.
    document: dict[str, Any] = field(default_factory=dict)

    def ignores(self, name: str) -> bool:
        return any(matches(name, one) for one in self.ignore)

    def answers_for(self, name: str) -> TableAnswers | None:
        """A table's name may be a pattern with `*`, for exports that carry their date."""
        return next((one for key, one in self.tables.items() if matches(name, key)), None)


def matches(name: str, pattern: str) -> bool:
    name, pattern = name.casefold(), pattern.casefold()
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def _section(value: Any, place: str, known: Collection[str] | None = None) -> dict[str, Any]:
    require(isinstance(value, dict), f"{place}: expected a section, found {quoted(value)}")
    if known and (strange := [key for key in value if key not in known]):
        raise InputError(f"{place}: {unknown('key', strange[0], known)}")
    return value


def _texts(value: Any, place: str, choices: Collection[str] = ()) -> dict[str, str]:
    for key, answer in _section(value, place).items():
        require(isinstance(answer, str), f"{place}: {quoted(key)} needs text, in quotes")
        allowed = " or ".join(map(repr, choices))
        require(
            not choices or answer in choices, f"{place}: {key} is {allowed}, not {quoted(answer)}"
        )
    return value


def _names(value: Any, place: str) -> list[str]:
    names = [value] if isinstance(value, str) else value
    is_list = isinstance(names, list) and all(isinstance(name, str) for name in names)
    require(is_list, f"{place}: expected a list of names in quotes, found {quoted(value)}")
    return names


def _unanswered(value: Any, place: str) -> list[str]:
    if isinstance(value, dict):
        return [line for key, one in value.items() for line in _unanswered(one, f"{place}.{key}")]
    if value == UNANSWERED or (isinstance(value, list) and UNANSWERED in value):
        return [place.removeprefix(".")]
    return []


def _filters(value: Any, place: str) -> dict[str, list[str]]:
    return {
        heading: [str(one) for one in (values if isinstance(values, list) else [values])]
        for heading, values in _section(value, place).items()
    }


def _kind(name: str, place: str, more: Collection[str] = ()) -> str:
    kinds = {words.folded(kind): kind for kind in (*KINDS, *more)}
    kind = kinds.get(words.folded(name)) or words.table_kind(name) or ""
    known = map(spoken, kinds.values())
    require(kind in kinds.values(), f"{place}: {unknown('kind of table', name, known)}")
    return kind


def _table_answers(given: Any, place: str) -> TableAnswers:
    given = _section(given, place, ("is", "columns", "keep", "drop", "unknown_items"))
    columns = _texts(given.get("columns", {}), f"{place}.columns")
    kind = (
        _kind(_texts({"is": given["is"]}, place)["is"], place, [IGNORE]) if "is" in given else None
    )
    skips = given.get("unknown_items", "refuse")
    require(skips in ("refuse", IGNORE), f"{place}: unknown_items is 'refuse' or 'ignore'")
    keep, drop = (_filters(given.get(key, {}), f"{place}.{key}") for key in ("keep", "drop"))
    return TableAnswers(kind, columns, keep, drop, skips == IGNORE)


def _by_kind(value: Any, place: str, choices: Collection[str] = ()) -> dict[str, dict[str, str]]:
    return {
        _kind(name, place, [PRODUCTION] if choices else []): _texts(one, f"{place}.{name}", choices)
        for name, one in _section(value, place).items()
    }


def _shape(name: str, given: Any, place: str) -> Shape:
    given = {"named": name} | _section(given, place, Shape._fields)
    return Shape(*(_names(given.get(key, []), f"{place}.{key}") for key in Shape._fields))


def _rates(value: Any, place: str) -> dict[str, float]:
    for name, rate in _section(value, place).items():
        require(not number_fault(rate) and rate > 0, f"{place}: {name} needs a number above 0")
    return {name.upper(): rate for name, rate in value.items()}


def _document(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(decode_all({path: read_bytes(path)})[path])
        left = _unanswered({key: one for key, one in document.items() if key != "tables"}, "")
        for name, table in _section(document.get("tables", {}), f"{path}: tables").items():
            asked = _section(table, f"{path}: tables.{name}").items()
            left += _unanswered(
                {k: v for k, v in asked if k in ("is", "columns")}, f"tables.{name}"
            )
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is no TOML file: {error}") from None
    version = document.get("format", FORMATS[-1])
    known = " and ".join(map(repr, FORMATS))
    require(version in FORMATS, f"{path}: this release reads {known}, not {quoted(version)}")
    _section(document, str(path), (*_OF_VERSION_1, *_OF_VERSION_2, *_OF_PROFILES))
    for key in document.keys() - _OF_VERSION_1 if version == FORMATS[0] else ():
        raise InputError(f"{path}: {quoted(key)} needs format = {FORMATS[1]!r}")
    if left:
        raise InputError(*(f"{path}: replace the '?' of {place} by your answer" for place in left))
    return document


def read_mapping(path: Path) -> Mapping:
    document = _document(path)

    def part(key: str) -> tuple[Any, str]:
        return document.get(key, {}), f"{path}: {key}"

    settings = {key: document[key] for key in SETTINGS if key in document}
    for key, value in settings.items():
        _texts({key: value}, str(path), SETTINGS[key])
    for name in _texts(*part("queries")):
        _kind(name, f"{path}: queries")
    tables, shapes = (_section(*part(key)).items() for key in ("tables", "shapes"))
    signs = document.get("signs", [])
    require(isinstance(signs, list), f"{path}: signs: expected a list, found {quoted(signs)}")
    return Mapping(
        source=str(path),
        tables={name: _table_answers(one, f"{path}: tables.{name}") for name, one in tables},
        settings=settings,
        defaults=_section(*part("defaults")),
        queries=_texts(*part("queries")),
        statuses=_by_kind(*part("statuses"), STATES),
        headings=_by_kind(*part("headings")),
        ignore=_names(document.get("ignore", []), f"{path}: ignore"),
        profile=_texts({"profile": document.get("profile", "")}, str(path))["profile"],
        signs=[_names(sign, f"{path}: signs") for sign in signs],
        shapes={name: _shape(name, one, f"{path}: shapes.{name}") for name, one in shapes},
        views=_texts(*part("views")),
        lacks=_texts(*part("lacks")),
        notes=_texts(*part("notes")),
        currencies=_rates(*part("currencies")),
        document=document,
    )
