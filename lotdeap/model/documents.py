"""A problem as a JSON document, without its defaults."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lotdeap.model.arrays import ITEM_SERIES, RESOURCE_SERIES, ROUTE_SERIES, USE_SERIES
from lotdeap.model.validation import FORMATS
from lotdeap.runtime.jit import Array

if TYPE_CHECKING:
    from lotdeap.model.problem import Problem

Record = dict[str, Any]


def plain_number(value: float) -> float | int | str:
    """A number as a person would write it in a file."""
    if value == math.inf:
        return "unlimited"
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else float(value)


def _written(row: Array) -> Any:
    values = row.tolist()
    return list(map(plain_number, values)) if len(set(values)) > 1 else plain_number(values[0])


def _given(record: Record) -> Record:
    return {key: value for key, value in record.items() if value}


def _series(arrays: Any, keys: Sequence[str], row: int) -> Record:
    return _given({key: _written(getattr(arrays, key)[row]) for key in keys})


def _lot_rules(problem: "Problem", route: int) -> Record:
    rules = problem.rules
    given = {
        "min_lot": plain_number(rules.min_lot[route]),
        "lot_multiple": plain_number(rules.lot_multiple[route]),
        "yield": rules.yields[route] < 1 and float(rules.yields[route]),
        "family": rules.family[route] >= 0 and problem.families[rules.family[route]],
    }
    most = rules.max_lot[route]
    return _given(given) | ({"max_lot": plain_number(most)} if most < math.inf else {})


def _parts(problem: "Problem", route: int) -> Record:
    p = problem.by_route
    return {
        "uses": {
            problem.resources[p.use_resource[use]]: _series(p, USE_SERIES, use)
            for use in range(*p.use_start[route : route + 2])
        },
        "components": {
            problem.items[p.component[line]]: plain_number(p.component_quantity[line])
            for line in range(*p.component_start[route : route + 2])
        },
    }


def _route(problem: "Problem", route: int) -> Record:
    p = problem.by_route
    own = _series(p, ROUTE_SERIES, route) | _given({"lead_time": int(p.lead_time[route])})
    return own | _lot_rules(problem, route) | _given(_parts(problem, route))


def _stock_rules(problem: "Problem", item: int) -> Record:
    """A cost of 0 is a rule too, so these keys stand whenever they were given."""
    rules = problem.rules
    is_given = {
        "backlog_cost": rules.may_wait[item],
        "max_backlog": rules.may_wait[item] and rules.max_backlog[item].min() < math.inf,
        "lost_sales_cost": rules.may_lose[item],
        "shortfall_cost": rules.may_fall_short[item],
        "max_stock": rules.max_stock[item].min() < math.inf,
    }
    return {key: _written(getattr(rules, key)[item]) for key in is_given if is_given[key]}


def _item(problem: "Problem", item: int) -> Record:
    p, names = problem.arrays, problem.routes[item]
    keys = [key for key in ITEM_SERIES if not (names and key in ROUTE_SERIES)]
    row = {"name": problem.items[item], **_series(p, keys, item)}
    row["initial_stock"] = plain_number(p.initial_stock[item])
    row["lead_time"] = 0 if names else int(p.lead_time[item])
    row["whole_units"] = bool(p.whole_units[item])
    if problem.version == 1:
        return _given(row | _parts(problem, item))
    rules, row = problem.rules, _given(row) | _stock_rules(problem, item)
    first = rules.route_start[item]
    if names:
        row["routes"] = [{"name": n, **_route(problem, r)} for r, n in enumerate(names, first)]
    else:
        row |= _route(problem, first)
    for space in range(*rules.space_start[item : item + 2]):
        use = row.setdefault("uses", {}).setdefault(
            problem.resources[rules.space_resource[space]], {}
        )
        use["unit_space"] = _written(rules.unit_space[space])
        for route in row.get("routes", ()):
            route.setdefault("uses", {})
    return row


def _resource(problem: "Problem", k: int) -> Record:
    name = problem.resources[k]
    row = {"name": name, "capacity": 0, **_series(problem.arrays, RESOURCE_SERIES, k)}
    if name in problem.lines:
        rules = problem.rules
        initial = rules.initial_route[problem.lines.index(name)]
        listed = []
        for (before, after), values in problem.changeovers[name].items():
            given = zip(("cost", "time"), values, strict=True)
            numbers = {key: plain_number(value) for key, value in given if not math.isnan(value)}
            listed.append({"from": before, "to": after, **numbers})
        first = initial >= 0 and problem.items[rules.route_item[initial]]
        row |= _given({"keeps_setup": True, "initial_setup": first, "changeovers": listed})
    return row


def _family(problem: "Problem", family: int) -> Record:
    rules = problem.rules
    uses = {
        problem.resources[rules.family_resource[use]]: {
            "setup_time": _written(rules.family_time[use])
        }
        for use in range(*rules.family_use_start[family : family + 2])
    }
    cost = _written(rules.family_cost[family])
    return _given({"name": problem.families[family], "setup_cost": cost, "uses": uses})


def document_of(problem: "Problem") -> Record:
    counted = problem.periods == tuple(str(t + 1) for t in range(len(problem.periods)))
    return {
        "format": FORMATS[problem.version - 1],
        "name": problem.name,
        "periods": len(problem.periods) if counted else list(problem.periods),
        "resources": [_resource(problem, k) for k in range(len(problem.resources))],
        **_given({"families": [_family(problem, f) for f in range(len(problem.families))]}),
        "items": [_item(problem, item) for item in range(len(problem.items))],
    }
