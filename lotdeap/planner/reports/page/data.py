"""What the page's script shows. Items, routes, resources and periods go by their numbers."""

from collections import defaultdict
from typing import Any

import numpy as np

from lotdeap.core.caps import binding_capacity, over_in_words, summed
from lotdeap.core.errors import printable
from lotdeap.core.kernels.jit import Array
from lotdeap.core.matching import route_names
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE
from lotdeap.core.sequences import listed_setups_of
from lotdeap.core.sparse import owners, sum_by
from lotdeap.planner.explaining.capacity import full_periods
from lotdeap.planner.explaining.difference import Difference
from lotdeap.planner.explaining.explanation import NEEDS, Explanation
from lotdeap.planner.explaining.pegging import pegs_by_item
from lotdeap.planner.reports.findings import largest_first, more_flag, size_of_change
from lotdeap.planner.reports.gantt import Run, runs_on

_DECIMALS, _DECIMALS_BELOW_ONE, _DIGITS = 2, 6, 7


def _numbers(values: Array) -> list[Any]:
    """As few digits as the page shows, since they are most of its size."""
    is_small = np.abs(values) < 1
    rounded = np.where(is_small, values.round(_DECIMALS_BELOW_ONE), values.round(_DECIMALS))
    return [int(value) if value.is_integer() else value for value in rounded.tolist()]


def _rows(tables: dict[str, Array], row: int) -> dict[str, list[Any]]:
    return {name: _numbers(table[row]) for name, table in tables.items() if table[row].any()}


def _item_tables(plan: Plan) -> dict[str, Array]:
    p, (arriving, scrap) = plan.problem.plant, np.zeros((2, *plan.problem.shape))
    route, start = np.nonzero(plan.route_lots)
    due = start + p.lead_time[route]
    route, start, due = (one[due < p.periods] for one in (route, start, due))
    np.add.at(arriving, (p.route_item[route], due), plan.route_lots[route, start] * p.yields[route])
    np.add.at(
        scrap, (p.route_item[route], due), plan.route_lots[route, start] * (1 - p.yields[route])
    )
    taken = plan.route_lots[p.part_route] * p.component_quantity[:, None]
    return {
        "demand": p.demand,
        "needs": sum_by(p.component, len(p.demand), taken),
        "receipts": p.receipts,
        "arriving": arriving,
        "scrap": scrap,
        "stock": plan.stock,
        "safety": p.safety_stock,
        "backlog": plan.backlog,
        "lost": plan.lost,
    }


def _items(explanation: Explanation) -> list[dict[str, Any]]:
    plan, problem, p = explanation.plan, explanation.plan.problem, explanation.plan.problem.plant
    tables, pegs = _item_tables(plan), pegs_by_item(plan)
    surplus = {
        one.item: {"quantity": one.quantity, "why": printable(one.why)}
        for one in explanation.surplus
    }
    return [
        {
            "name": printable(name),
            "description": printable(problem.descriptions.get(name, "")) or None,
            "surplus": surplus.get(name),
            "opening": p.initial_stock[item],
            "routes": list(range(*p.route_start[item : item + 2])),
            "rows": _rows(tables, item),
            "pegs": [*(one.tolist() for one in pegs[item][:-1]), _numbers(pegs[item].quantity)]
            if item in pegs
            else None,
        }
        for item, name in enumerate(problem.items)
    ]


def _routes(plan: Plan) -> list[dict[str, Any]]:
    p, routes = plan.problem.plant, []
    for route, (_, name) in enumerate(route_names(plan.problem)):
        parts = slice(*p.component_start[route : route + 2])
        quantities = p.component_quantity[parts].tolist()
        routes.append(
            {
                "item": int(p.route_item[route]),
                "name": name and printable(name),
                "leadTime": int(p.lead_time[route]),
                "lots": _numbers(plan.route_lots[route]),
                "components": list(zip(p.component[parts].tolist(), quantities, strict=True)),
                "resources": p.use_resource[slice(*p.use_start[route : route + 2])].tolist(),
            }
        )
    return routes


def loads_by_item(plan: Plan) -> list[dict[int, Array]]:
    """For each resource, each item's load by period. Only the setups of families are left out."""
    p, setups = plan.problem.plant, listed_setups_of(plan)
    set_up = np.where((p.line == NOWHERE)[:, None], plan.route_lots > 0, 0)
    np.add.at(set_up, (setups.route, setups.period), setups.before != setups.route)
    setup_time = p.setup_time * set_up[p.use_route]
    setup_time[p.line_use[p.line != NOWHERE]] = 0
    np.add.at(setup_time, (p.line_use[setups.route], setups.period), setups.time)
    stored = owners(p.space_start)
    by_use = p.unit_time * plan.route_lots[p.use_route] + setup_time
    by_state = p.unit_space * np.maximum(plan.stock[stored], 0)
    by_state += p.unit_backlog * plan.backlog[stored] + p.unit_lost * plan.lost[stored]
    loads: list[dict[int, Array]] = [defaultdict(lambda: np.zeros(p.periods)) for _ in p.capacity]
    for resources, items, rows in (
        (p.use_resource, p.route_item[p.use_route], by_use),
        (p.space_resource, stored, by_state),
    ):
        for index in np.flatnonzero(rows.any(axis=1)):
            loads[resources[index]][int(items[index])] += summed(p, rows[index], resources[index])
    return loads


def _run(run: Run) -> list[float | None]:
    times = run.begins, run.changeover, run.length
    return [run.period, run.route, *(time and float(f"{time:.{_DIGITS}g}") for time in times)]


def overtime_and_overload(plan: Plan) -> tuple[Array, Array]:
    """Of the load above capacity: what is allowed, and what is not."""
    return plan.overtime - plan.ledger.overload, plan.ledger.overload


def _resources(plan: Plan) -> list[dict[str, Any]]:
    p, is_full, resources = plan.problem.plant, full_periods(plan), []
    lines = {resource: line for line, resource in enumerate(p.line_resource.tolist())}
    overtime, overload = overtime_and_overload(plan)
    for k, loads in enumerate(loads_by_item(plan)):
        by_load = sorted(loads, key=lambda item: -loads[item].sum())
        runs = runs_on(plan, lines[k]) if k in lines else []
        resources.append(
            {
                "name": printable(plan.problem.resources[k]),
                "over": over_in_words(p, k),
                "capacity": _numbers(binding_capacity(p)[k]),
                "load": _numbers(plan.load[k]),
                "overtime": _numbers(overtime[k]),
                "overload": _numbers(overload[k]),
                "full": np.flatnonzero(is_full[k]).tolist(),
                "items": [[item, _numbers(loads[item])] for item in by_load],
                "familySetups": _numbers(plan.load[k] - sum(loads.values())),
                "runs": list(map(_run, runs)),
            }
        )
    return resources


def _add_old_plan(data: dict[str, Any], difference: Difference) -> None:
    """The old plan's rows, under the new plan's periods, for the names that both have."""
    old, new = difference.old, difference.new.problem
    span = slice(difference.passed, difference.passed + len(new.periods))
    tables = {"lots": old.production, "stock": old.stock, "backlog": old.backlog, "lost": old.lost}
    old_rows = {name: row for row, name in enumerate(old.problem.items)}
    for name, item in zip(new.items, data["items"], strict=True):
        if name in old_rows:
            item["old"] = {key: _numbers(tables[key][old_rows[name], span]) for key in tables}
            item["old"] = {key: row for key, row in item["old"].items() if any(row)}
    old_loads = dict(zip(old.problem.resources, old.load, strict=True))
    for name, resource in zip(new.resources, data["resources"], strict=True):
        if name in old_loads:
            resource["oldLoad"] = _numbers(old_loads[name][span])
    data["changedOrders"] = [
        [
            printable(cell) if isinstance(cell, str) else cell
            for cell in (*order, size_of_change(order))
        ]
        for order in largest_first(difference)
    ]


def page_data(explanation: Explanation, difference: Difference | None) -> dict[str, Any]:
    plan, problem = explanation.plan, explanation.plan.problem
    item = {name: number for number, name in enumerate(problem.items)}
    data = {
        "periods": list(map(printable, problem.periods)),
        "needs": {str(code): words for code, words in NEEDS.items()},
        "items": _items(explanation),
        "routes": _routes(plan),
        "resources": _resources(plan),
        "unmet": [
            {
                "item": item[one.item],
                "period": printable(one.period),
                "quantity": one.quantity,
                "kind": one.kind,
                "cause": one.cause,
                "of": one.of and printable(one.of),
                "why": printable(one.why),
            }
            for one in explanation.unmet
        ],
        "worth": [
            one._asdict()
            | {
                "periods": list(map(printable, one.periods)),
                "flag": printable(more_flag(one.resource)),
            }
            for one in explanation.capacity
        ],
    }
    if difference is not None:
        _add_old_plan(data, difference)
    return data
