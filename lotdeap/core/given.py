"""Checks the parts of a plan as a user gives them, and lays them out as arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core import completion
from lotdeap.core.checks import as_list, is_list
from lotdeap.core.cost import TOLERANCE
from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.core.kernels.jit import Array
from lotdeap.core.problem import Problem


def as_table(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """A copy of the user's table that kernels can take. They check no index themselves."""
    try:
        table = np.array(values, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table of numbers: {error}") from error
    if table.shape != shape:
        form = "items by periods" if len(shape) == 2 else "one number a period"
        raise InputError(f"{name} must be {form}, {shape}, not {table.shape}")
    return table


def _position(kind: str, name: Any, index: Mapping[str, int], where: str) -> int:
    if not isinstance(name, str) or name not in index:
        raise InputError(f"{where}: {unknown(kind, name, index)}")
    return index[name]


def _index(names: Any) -> dict[str, int]:
    return {name: position for position, name in enumerate(names)}


def _not_negative(table: Array, name: str) -> Array:
    require(table.min() >= 0 and table.max() < np.inf, f"{name} must be finite and not negative")
    return table


def as_amounts(values: Any, problem: Problem, name: str) -> Array:
    """Items by periods, from a table or from rows by item. An item left out has none."""
    if values is not None and not isinstance(values, Mapping):
        return _not_negative(as_table(values, problem.shape, name), name)
    require(values is not None or name != "lots", "lots must be a table of numbers, not None")
    table, index = np.zeros(problem.shape), _index(problem.items)
    for item, row in (values or {}).items():
        position = _position("item", item, index, name)
        table[position] = as_table(row, problem.shape[1:], f"{name} of {quoted(item)}")
    return _not_negative(table, name)


def lots_by_route(problem: Problem, production: Array, routes: Any) -> Array:
    """Lots by route. Items that `routes` leaves out get routes that suit their lots."""
    if not routes:
        return completion.routed(problem, production)
    require(isinstance(routes, Mapping), "routes must give each item's lots by route")
    lots, items = completion.routed(problem, production).copy(), _index(problem.items)
    for name, split in routes.items():
        item, where = _position("item", name, items, "routes"), f"routes of {quoted(name)}"
        require(isinstance(split, Mapping), f"{where}: expected lots by route")
        require(bool(problem.routes[item]), f"{where}: the item has no routes")
        own = lots[slice(*problem.plant.route_start[item : item + 2])]
        own[:] = 0
        for route, row in split.items():
            position = _position("route", route, _index(problem.routes[item]), where)
            own[position] = _not_negative(as_table(row, problem.shape[1:], where), where)
        total, wanted = own.sum(axis=0), production[item]
        differs = abs(total - wanted) > TOLERANCE * np.maximum(total, wanted)
        if differs.any():
            t = differs.argmax()
            cause = f"they add up to {total[t]:,.10g}, and its production is {wanted[t]:,.10g}"
            raise InputError(f"{where} in period {problem.periods[t]}: {cause}")
    return lots


def routes_on(problem: Problem, line: int) -> dict[str, int]:
    """The route of each item that a line makes."""
    p = problem.plant
    return {problem.items[p.route_item[r]]: int(r) for r in np.flatnonzero(p.line == line)}


def listed_setups(problem: Problem, sequences: Any, lots: Array) -> tuple[Array, Array]:
    """The setups as in `Choices`. A line that `sequences` leaves out is ordered nearest first."""
    require(isinstance(sequences, Mapping), "setups must give each line's lists, one a period")
    periods, (setups, start) = len(problem.periods), completion.ordered(problem, lots)
    slots = [setups[first:end].tolist() for first, end in zip(start, start[1:], strict=False)]
    for name, lists in sequences.items():
        line = _position("line", name, _index(problem.lines), "setups")
        where, routes = f"setups of {quoted(name)}", routes_on(problem, line)
        is_valid = is_list(lists) and len(lists) == periods and all(map(is_list, lists))
        require(is_valid, f"{where}: expected {periods} lists of items, one for each period")
        for t, items in enumerate(lists):
            here = f"{where} in period {problem.periods[t]}"
            for item in as_list(items):
                is_elsewhere = (
                    isinstance(item, str) and item not in routes and item in problem.items
                )
                require(not is_elsewhere, f"{here}: {quoted(item)} is not made on this line")
            slots[line * periods + t] = [_position("item", i, routes, here) for i in as_list(items)]
    flat = np.array([route for slot in slots for route in slot], np.int64)
    return flat, np.cumsum([0, *map(len, slots)], dtype=np.int64)
