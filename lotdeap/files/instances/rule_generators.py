"""Adds the rules of version 2 to the parts of a generated problem. Each keeps it feasible."""

from collections.abc import Callable
from typing import Any

import numpy as np

Document = dict[str, Any]
Random = np.random.Generator
_ITEMS_PER_FAMILY = 5
_MOST_LISTED = 40_000  # Changeovers of a line. The rest take their items' own setups.


def _machine_of(item: Document) -> tuple[str, Document]:
    return next(iter((item["routes"][0] if "routes" in item else item)["uses"].items()))


def _mean_demand(item: Document) -> float:
    return float(np.mean(item.get("demand", 0))) or 100.0


def _sold(document: Document) -> list[Document]:
    return [item for item in document["items"] if "demand" in item]


def _may_work_overtime(document: Document) -> None:
    for resource in document["resources"]:
        resource |= {"max_overtime": "unlimited", "overtime_cost": 50}


def backlog(rng: Random, document: Document) -> None:
    for item in _sold(document):
        item["backlog_cost"] = round(item["holding_cost"] * rng.uniform(2, 8), 2)
        if rng.random() < 0.3:
            item["lost_sales_cost"] = round(item["backlog_cost"] * rng.uniform(2, 4), 2)
        if rng.random() < 0.3:
            item["safety_stock"] = round(0.3 * _mean_demand(item))
            item["shortfall_cost"] = 2 * item["holding_cost"]


def warehouse(rng: Random, document: Document) -> None:
    room = 0.0
    for item in _sold(document):
        item["uses"]["warehouse"] = {"unit_space": (space := round(rng.uniform(0.5, 2), 2))}
        item["max_stock"], room = round(8 * _mean_demand(item)), room + space * _mean_demand(item)
    rented = {"max_overtime": "unlimited", "overtime_cost": 5}
    document["resources"].append({"name": "warehouse", "capacity": round(0.6 * room), **rented})


def batches(rng: Random, document: Document) -> None:
    for item in document["items"]:
        step = max(round(_mean_demand(item) * rng.uniform(0.2, 0.6)), 1)
        item |= {"lot_multiple": step, "min_lot": step * int(rng.integers(1, 4))}
        item["yield"] = float(rng.choice([1, 1, 0.95, 0.9]))
    _may_work_overtime(document)


def families(rng: Random, document: Document) -> None:
    items, document["families"] = document["items"], []
    for first in range(0, len(items), _ITEMS_PER_FAMILY):
        members, name = (
            items[first : first + _ITEMS_PER_FAMILY],
            f"family {len(document['families']) + 1}",
        )
        cost = round(rng.uniform(0.3, 0.7) * sum(item["setup_cost"] for item in members))
        document["families"].append({"name": name, "setup_cost": cost})
        for item in members:
            item |= {"family": name, "setup_cost": round(0.4 * item["setup_cost"])}


def machines(rng: Random, document: Document) -> None:
    for resource in [one for one in document["resources"] if one["name"] != "warehouse"]:
        document["resources"].append(
            {"name": f"old {resource['name']}", "capacity": round(0.4 * resource["capacity"])}
        )
        resource["capacity"] = round(0.7 * resource["capacity"])
    for item in document["items"]:
        name, use = _machine_of(item)
        slower = {**use, "unit_time": round(use["unit_time"] * rng.uniform(1.1, 1.5), 2)}
        price = round(item["holding_cost"] * rng.uniform(6, 12), 2)
        item["routes"] = [
            {"name": "new", "uses": {name: item["uses"].pop(name)}},
            {"name": "old", "uses": {f"old {name}": slower}},
            {"name": "buy", "uses": {}, "components": {}, "unit_cost": price},
        ]


def carry_over(_: Random, document: Document) -> None:
    used = {_machine_of(item)[0] for item in document["items"]}
    for resource in document["resources"]:
        resource |= {"keeps_setup": True} if resource["name"] in used else {}


def sequence(rng: Random, document: Document) -> None:
    """Changeovers that cost more from dark to light, between families if there are any."""
    carry_over(rng, document)
    for line in (resource for resource in document["resources"] if resource.get("keeps_setup")):
        members = [item for item in document["items"] if _machine_of(item)[0] == line["name"]]
        shade = {item.get("family", item["name"]): rng.random() for item in members}
        usual = np.mean([item["setup_cost"] for item in members])
        line["changeovers"] = [
            {
                "from": before,
                "to": after,
                "cost": round(usual * (0.3 + max(2 * (a - b), 0.5 * (b - a)))),
            }
            for before, a in shade.items()
            for after, b in shade.items()
            if before != after
        ][:_MOST_LISTED]


# For each kind: the kind of version 1 that it starts from, and what is added.
RULE_KINDS: dict[str, tuple[str, tuple[Callable[[Random, Document], None], ...]]] = {
    "backlog": ("setup-times", (backlog,)),
    "warehouse": ("setup-times", (warehouse,)),
    "batches": ("multi-level", (batches,)),
    "families": ("setup-times", (families,)),
    "machines": ("setup-times", (machines,)),
    "carry-over": ("setup-times", (carry_over,)),
    "sequence": ("setup-times", (sequence,)),
    "every-rule": ("multi-level", (backlog, warehouse, batches, families, machines, sequence)),
}
