"""A problem as a JSON document, without its defaults."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from lotdeap.core.kernels.jit import Array
from lotdeap.core.layout import (
    FORMATS,
    OVER_WORDS,
    RESOURCE_SERIES,
    ROUTE_SERIES,
    STOCK_SERIES,
    STOCK_USE_SERIES,
    USE_SERIES,
    Record,
)
from lotdeap.core.plant import Plant


class Named(Protocol):
    """What a document is made from: a problem's names and its plant."""

    name: str
    periods: tuple[str, ...]
    items: tuple[str, ...]
    resources: tuple[str, ...]
    families: tuple[str, ...]
    lines: tuple[str, ...]
    descriptions: Mapping[str, str]
    changeovers: Mapping[str, Mapping[tuple[str, str], tuple[float, float]]]

    @property
    def routes(self) -> tuple[tuple[str, ...], ...]: ...

    @property
    def plant(self) -> Plant: ...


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


def _lot_rules(problem: Named, route: int) -> Record:
    p = problem.plant
    given = {
        "min_lot": plain_number(p.min_lot[route]),
        "lot_multiple": plain_number(p.lot_multiple[route]),
        "yield": p.yields[route] < 1 and float(p.yields[route]),
        "family": p.family[route] >= 0 and problem.families[p.family[route]],
    }
    most = p.max_lot[route]
    return _given(given) | ({"max_lot": plain_number(most)} if most < math.inf else {})


def _parts(problem: Named, route: int) -> Record:
    p = problem.plant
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


def _route(problem: Named, route: int) -> Record:
    p = problem.plant
    own = _series(p, ROUTE_SERIES, route) | _given({"lead_time": int(p.lead_time[route])})
    return own | _lot_rules(problem, route) | _given(_parts(problem, route))


def _stock_rules(problem: Named, item: int) -> Record:
    """A cost of 0 is a rule too, so these keys stand whenever they were given."""
    p = problem.plant
    is_given = {
        "backlog_cost": p.may_wait[item],
        "max_backlog": p.may_wait[item] and p.max_backlog[item].min() < math.inf,
        "lost_sales_cost": p.may_lose[item],
        "shortfall_cost": p.may_fall_short[item],
        "max_stock": p.max_stock[item].min() < math.inf,
    }
    return {key: _written(getattr(p, key)[item]) for key in is_given if is_given[key]}


def _item(problem: Named, item: int) -> Record:
    p, names = problem.plant, problem.routes[item]
    first = p.route_start[item]
    own = {} if names else _route(problem, first)
    name = problem.items[item]
    row: Record = {"name": name, "description": problem.descriptions.get(name)}
    row |= _series(p, STOCK_SERIES, item)
    row["initial_stock"] = plain_number(p.initial_stock[item])
    row["whole_units"] = bool(p.whole_units[first])
    row = _given(row) | own
    if not p.is_plain[item]:
        row |= _stock_rules(problem, item)
    if names:
        row["routes"] = [{"name": n, **_route(problem, r)} for r, n in enumerate(names, first)]
    for space in range(*p.space_start[item : item + 2]):
        use = row.setdefault("uses", {}).setdefault(problem.resources[p.space_resource[space]], {})
        use |= _series(p, STOCK_USE_SERIES, space) or {"unit_space": 0}
        for route in row.get("routes", ()):
            route.setdefault("uses", {})
    return row


def _resource(problem: Named, k: int) -> Record:
    name = problem.resources[k]
    row = {"name": name, "capacity": 0, **_series(problem.plant, RESOURCE_SERIES, k)}
    if (over := int(problem.plant.over[k])) != 1:
        row["over"] = {number: word for word, number in OVER_WORDS.items()}.get(over, over)
    if name in problem.lines:
        p = problem.plant
        initial = p.initial_route[problem.lines.index(name)]
        listed = []
        for (before, after), values in problem.changeovers[name].items():
            given = zip(("cost", "time"), values, strict=True)
            numbers = {key: plain_number(value) for key, value in given if not math.isnan(value)}
            listed.append({"from": before, "to": after, **numbers})
        first = initial >= 0 and problem.items[p.route_item[initial]]
        row |= _given({"keeps_setup": True, "initial_setup": first, "changeovers": listed})
    return row


def _family(problem: Named, family: int) -> Record:
    p = problem.plant
    uses = {
        problem.resources[p.family_resource[use]]: {"setup_time": _written(p.family_time[use])}
        for use in range(*p.family_use_start[family : family + 2])
    }
    cost = _written(p.family_cost[family])
    return _given({"name": problem.families[family], "setup_cost": cost, "uses": uses})


def are_counted(periods: Sequence[str]) -> bool:
    """Whether the periods have no labels but 1, 2, 3 and so on."""
    return all(label == str(number) for number, label in enumerate(periods, 1))


def document_of(problem: Named, version: int) -> Record:
    return {
        "format": FORMATS[version - 1],
        "name": problem.name,
        "periods": len(problem.periods) if are_counted(problem.periods) else list(problem.periods),
        "resources": [_resource(problem, k) for k in range(len(problem.resources))],
        **_given({"families": [_family(problem, f) for f in range(len(problem.families))]}),
        "items": [_item(problem, item) for item in range(len(problem.items))],
    }
