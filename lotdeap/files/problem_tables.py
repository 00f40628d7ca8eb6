"""A problem as tables, with nothing lost."""

from collections.abc import Callable
from typing import Any

from lotdeap.core.layout import (
    LOT_KEYS,
    RESOURCE_SERIES,
    ROUTE_SERIES,
    RULE_SERIES,
    STOCK_USE_SERIES,
    USE_SERIES,
)
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import Rows

TABLE_FORMATS = ("lotdeap-tables/1", "lotdeap-tables/2", "lotdeap-tables/3")
SERIES_OF_USES = (*USE_SERIES, *STOCK_USE_SERIES)
_OF_ITEMS = (
    "setup_cost",
    "holding_cost",
    "unit_cost",
    "initial_stock",
    "safety_stock",
    "lead_time",
)
_OF_ROUTES = (*ROUTE_SERIES, "lead_time")
_LOT_RULES = (*LOT_KEYS, "family")
Keyed = list[tuple[list[Any], dict[str, Any]]]


def spoken(key: str) -> str:
    return key.replace("_", " ")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return None if isinstance(value, list) else value


def _used(records: Keyed, columns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(column for column in columns if any(column in one for _, one in records))


class _Writer:
    def __init__(self, periods: list[str]) -> None:
        self.periods, self.varying = periods, dict[str, Rows]()

    def master(
        self, keys: list[str], records: Keyed, usual: tuple[str, ...], rare: tuple[str, ...] = ()
    ) -> Rows:
        """A row for each record. `usual` columns are 0 where not given, and `rare` ones empty."""
        rare = _used(records, rare)
        rows: Rows = [[*keys, *map(spoken, usual + rare)]]
        for key, record in records:
            values = [
                record.get(column, False if column == "whole_units" else 0) for column in usual
            ]
            rows.append([*key, *map(_cell, values + [record.get(column) for column in rare])])
        return rows

    def set_apart(self, keys: list[str], records: Keyed, columns: tuple[str, ...]) -> None:
        """Put values that vary by period into wide tables of their own."""
        for key, record in records:
            for column in columns:
                if isinstance(value := record.get(column), list):
                    self.varying.setdefault(spoken(column), [[*keys, *self.periods]]).append(
                        [*key, *value]
                    )

    def with_periods(self, rows: Rows, records: Keyed) -> Rows:
        """Add a row for each period to the records that have values which vary."""
        columns = [heading.replace(" ", "_") for heading in rows[0]]
        more = [
            [
                *key,
                *(
                    value[t] if isinstance(value := record.get(c), list) else None
                    for c in columns[len(key) :]
                ),
                label,
            ]
            for key, record in records
            if any(isinstance(record.get(column), list) for column in columns)
            for t, label in enumerate(self.periods)
        ]
        return [[*rows[0], "period"], *rows[1:], *more] if more else rows

    def quantities(self, items: Keyed, field: str) -> Rows:
        given = [(key, item[field]) for key, item in items if field in item]
        rows = (
            [*key, *(v if isinstance(v, list) else [v] * len(self.periods))] for key, v in given
        )
        return [["item", *self.periods], *rows]


def _parts(owners: Keyed, field: str) -> list[tuple[list[Any], Any]]:
    return [
        ([*key, name], part) for key, one in owners for name, part in one.get(field, {}).items()
    ]


def _routings(writer: _Writer, owners: Keyed, keys: list[str], version: int) -> Rows:
    uses = _parts(owners, "uses")
    if version == 1:
        writer.set_apart([*keys, "resource"], uses, USE_SERIES)
        return writer.master([*keys, "resource"], uses, USE_SERIES)
    uses = [
        (key, use if use.keys() - USE_SERIES else dict.fromkeys(USE_SERIES, 0) | use)
        for key, use in uses
    ]
    return writer.with_periods(writer.master([*keys, "resource"], uses, (), SERIES_OF_USES), uses)


def _families(writer: _Writer, families: Keyed) -> Rows:
    records: Keyed = []
    for key, family in families:
        records.append(([*key, None], {"setup_cost": family.get("setup_cost", 0)}))
        records += _parts([(key, family)], "uses")
    rows = writer.master(["family", "resource"], records, (), ("setup_cost", "setup_time"))
    return writer.with_periods(rows, records)


def problem_tables(problem: Problem, says_total: Callable[[str], bool]) -> dict[str, Rows]:
    """`says_total` tells the names that a reader would take for a row of totals."""
    document, writer = problem.to_dict(), _Writer(list(problem.periods))
    items, resources, families = (
        [([row["name"]], row) for row in document.get(key, ())]
        for key in ("items", "resources", "families")
    )
    routes: Keyed = [
        ([*key, route["name"]], route) for key, item in items for route in item.get("routes", ())
    ]
    owners = [([*key, None], item) for key, item in items] + routes if routes else items
    owner_keys = ["item", "route"] if routes else ["item"]
    writer.set_apart(["item"], items, (*_OF_ITEMS, *RULE_SERIES))
    writer.set_apart(["resource"], resources, RESOURCE_SERIES)
    changeovers = [
        [*key, *map(one.get, ("from", "to", "cost", "time"))]
        for key, line in resources
        for one in line.get("changeovers", ())
    ]
    lines = [[*key, quantity] for key, quantity in _parts(owners, "components")]
    route_rows = writer.master(["item", "route"], routes, _OF_ROUTES, _LOT_RULES)
    tables: dict[str, Rows] = {
        "items": writer.master(
            ["item"], items, (*_OF_ITEMS, "whole_units"), (*RULE_SERIES, *_LOT_RULES, "description")
        ),
        "demand": writer.quantities(items, "demand"),
        "resources": writer.master(
            ["resource"], resources, RESOURCE_SERIES, ("keeps_setup", "initial_setup", "over")
        ),
        "routes": writer.with_periods(route_rows, routes),
        "routings": _routings(writer, owners, owner_keys, problem.version),
        "bill of materials": [["parent", *owner_keys[1:], "component", "quantity"], *lines],
        "families": _families(writer, families),
        "changeovers": [["resource", "from", "to", "cost", "time"], *changeovers],
        "receipts": writer.quantities(items, "receipts"),
        **writer.varying,
        "periods": [["period"], *([label] for label in writer.periods)],
        "about": [
            ["setting", "value"],
            ["format", TABLE_FORMATS[problem.version - 1]],
            ["name", problem.name or None],
        ],
    }
    if any(map(says_total, (*problem.items, *problem.resources, *problem.families))):
        tables["about"].append(["totals", "none"])
    return {name: rows for name, rows in tables.items() if len(rows) > 1}
