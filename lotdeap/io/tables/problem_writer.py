"""A problem as tables, with nothing lost."""

from typing import Any

from lotdeap.io.tables.problem_reader import FORMAT
from lotdeap.io.tables.sheet import Rows
from lotdeap.io.tables.vocabulary import TOTALS, is_one_of
from lotdeap.model.arrays import RESOURCE_SERIES, USE_SERIES
from lotdeap.model.problem import Problem

_ITEM_COLUMNS = (
    "setup_cost",
    "holding_cost",
    "unit_cost",
    "initial_stock",
    "safety_stock",
    "lead_time",
)
Keyed = list[tuple[list[str], dict[str, Any]]]


def _spoken(key: str) -> str:
    return key.replace("_", " ")


def problem_tables(problem: Problem) -> dict[str, Rows]:
    document, periods = problem.to_dict(), list(problem.periods)
    items: Keyed = [([item["name"]], item) for item in document["items"]]
    resources: Keyed = [([resource["name"]], resource) for resource in document["resources"]]
    uses = [
        ([*key, name], use) for key, item in items for name, use in item.get("uses", {}).items()
    ]
    varying: dict[str, Rows] = {}

    def master(keys: list[str], records: Keyed, columns: tuple[str, ...]) -> Rows:
        """Constant values go here, and values by period into a table of their own."""
        rows: Rows = [[*keys, *map(_spoken, columns)]]
        for key, record in records:
            values = [record.get(column, 0) for column in columns]
            rows.append([*key, *(None if isinstance(value, list) else value for value in values)])
            for column, value in zip(columns, values, strict=True):
                if isinstance(value, list):
                    varying.setdefault(_spoken(column), [[*keys, *periods]]).append([*key, *value])
        return rows

    def quantities(field: str) -> Rows:
        given = [(key, item[field]) for key, item in items if field in item]
        return [
            ["item", *periods],
            *([*key, *(v if isinstance(v, list) else [v] * len(periods))] for key, v in given),
        ]

    item_rows = master(["item"], items, _ITEM_COLUMNS)
    flags = ["yes" if item.get("whole_units") else "no" for _, item in items]
    lines = [[*key, *line] for key, item in items for line in item.get("components", {}).items()]
    tables: dict[str, Rows] = {
        "items": [
            [*row, flag] for row, flag in zip(item_rows, ["whole units", *flags], strict=True)
        ],
        "demand": quantities("demand"),
        "resources": master(["resource"], resources, RESOURCE_SERIES),
        "routings": master(["item", "resource"], uses, USE_SERIES),
        "bill of materials": [["parent", "component", "quantity"], *lines],
        "receipts": quantities("receipts"),
        **varying,
        "periods": [["period"], *([label] for label in periods)],
        "about": [["setting", "value"], ["format", FORMAT], ["name", problem.name or None]],
    }
    if any(is_one_of(name, TOTALS) for name in (*problem.items, *problem.resources)):
        tables["about"].append(["totals", "none"])
    return {name: rows for name, rows in tables.items() if len(rows) > 1}
