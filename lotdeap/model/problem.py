"""The lot-sizing problem."""

import copy
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from lotdeap.model import arrays as layout
from lotdeap.model.cost import Penalty
from lotdeap.model.requirements import latest_lots
from lotdeap.model.validation import FORMAT, Locate, Validation, path_in
from lotdeap.runtime.errors import require
from lotdeap.runtime.jit import Array

Derived = TypeVar("Derived")
_IDENTITY = ("name", "periods", "items", "resources", "arrays", "constraints")


class Problem:
    """Items to be made over periods on shared resources. It never changes once built.

    The arguments are the keys of the JSON format, with dicts, lists and numpy arrays as values.
    `periods`, `items` and `resources` then hold the names, and `arrays` the numbers.
    """

    def __init__(
        self,
        periods: int | Sequence[Any],
        items: Sequence[Mapping[str, Any]],
        resources: Sequence[Mapping[str, Any]] = (),
        name: str = "",
    ) -> None:
        self._adopt({"name": name, "periods": periods, "resources": resources, "items": items})

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Problem":
        """Build a problem from a whole JSON document."""
        return located_problem(document, None)

    def _adopt(self, document: Any, locate: Locate | None = None) -> None:
        checked = Validation(document, locate or partial(path_in, document))
        self.name: str = checked.name
        self.periods: tuple[str, ...] = checked.labels
        self.items: tuple[str, ...] = tuple(checked.item_index)
        self.resources: tuple[str, ...] = tuple(checked.resource_index)
        self.arrays: layout.Arrays = checked.arrays
        self.constraints: dict[str, Callable[[Any], Any]] = {}

    @property
    def shape(self) -> tuple[int, int]:
        """The counts of items and periods."""
        return len(self.items), len(self.periods)

    def with_constraint(self, name: str, excess: Callable[[Any], Any]) -> "Problem":
        """A copy with one more rule. `excess(plan)` is a number or array, positive where broken."""
        require(name not in self.constraints, f"the problem has a constraint {name!r} already")
        constrained = copy.copy(self)
        constrained.constraints = {**self.constraints, name: excess}
        return constrained

    def to_dict(self) -> dict[str, Any]:
        """The problem as a JSON document, without its defaults. Constraints are code, not data."""
        p = self.arrays
        counted = self.periods == tuple(str(t + 1) for t in range(len(self.periods)))
        resources = [
            {"name": name, "capacity": 0, **_series(p, layout.RESOURCE_SERIES, k)}
            for k, name in enumerate(self.resources)
        ]
        return {
            "format": FORMAT,
            "name": self.name,
            "periods": len(self.periods) if counted else list(self.periods),
            "resources": resources,
            "items": [self._item_dict(item) for item in range(len(self.items))],
        }

    def _item_dict(self, item: int) -> dict[str, Any]:
        p = self.arrays
        row = {
            "name": self.items[item],
            **_series(p, layout.ITEM_SERIES, item),
            "initial_stock": plain_number(p.initial_stock[item]),
            "lead_time": int(p.lead_time[item]),
            "whole_units": bool(p.whole_units[item]),
            "uses": {
                self.resources[p.use_resource[use]]: _series(p, layout.USE_SERIES, use)
                for use in range(*p.use_start[item : item + 2])
            },
            "components": {
                self.items[p.component[line]]: plain_number(p.component_quantity[line])
                for line in range(*p.component_start[item : item + 2])
            },
        }
        return {key: value for key, value in row.items() if value}

    @cached_property
    def fingerprint(self) -> str:
        names = [self.periods, self.items, self.resources, list(self.constraints)]
        digest = hashlib.sha256(json.dumps(names).encode())
        # Only the given data counts, so that a checkpoint outlives changes to derived arrays.
        for array in self.arrays[: self.arrays._fields.index("order")]:
            digest.update(array.tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Problem)
            and (self.name, self.fingerprint) == (other.name, other.fingerprint)
            and self.constraints == other.constraints
        )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        size = f"{len(self.items)} items, {len(self.periods)} periods"
        return f"<Problem {self.name!r}: {size}, {len(self.resources)} resources>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _IDENTITY}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        layout.frozen(self.arrays)


def located_problem(document: Any, locate: Locate | None) -> Problem:
    """Build a problem whose mistakes are reported at the places that `locate` names."""
    problem = Problem.__new__(Problem)
    problem._adopt(document, locate)
    return problem


def per_problem(compute: Callable[[Problem], Derived]) -> Callable[[Problem], Derived]:
    """Compute something once for each problem and process. It is never pickled."""
    key = f"{compute.__module__}.{compute.__name__}"

    def cached(problem: Problem) -> Derived:
        if key not in vars(problem):
            vars(problem)[key] = compute(problem)
        return vars(problem)[key]

    return cached


def plain_number(value: float) -> float | int | str:
    """A number as a person would write it in a file."""
    if value == np.inf:
        return "unlimited"
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else float(value)


def _series(p: layout.Arrays, keys: Sequence[str], row: int) -> dict[str, Any]:
    written: dict[str, Any] = {}
    for key in keys:
        values = getattr(p, key)[row].tolist()
        if len(set(values)) > 1:
            written[key] = [plain_number(value) for value in values]
        elif values[0]:
            written[key] = plain_number(values[0])
    return written


@per_problem
def least_lots(problem: Problem) -> Array:
    return latest_lots(problem.arrays)


@per_problem
def surplus(problem: Problem) -> Array:
    return layout.useful_surplus(problem.arrays)


@per_problem
def most_output(problem: Problem) -> Array:
    """Some optimal plan makes no more of each item than this."""
    p, wanted = problem.arrays, surplus(problem)
    # Parents made early need a component before its receipts come or its safety stock is released.
    too_late = p.receipts[:, 1:].sum(axis=1) + p.safety_stock.max(axis=1) - p.safety_stock[:, -1]
    own = wanted + too_late * np.isin(np.arange(len(wanted)), p.component)
    extra = layout.explode(p, own)
    # A larger need can round a whole-unit item up once more.
    extra = layout.explode(p, own + (p.whole_units & (extra > wanted)))
    return least_lots(problem).sum(axis=1) + extra


@per_problem
def lot_cost(problem: Problem) -> Array:
    return layout.lot_costs(problem.arrays)


@per_problem
def default_penalty(problem: Problem) -> Penalty:
    """Penalties on the problem's own scale, and a ceiling above any sensible feasible cost."""
    p, most = problem.arrays, most_output(problem)
    held = most + p.initial_stock + p.receipts.sum(axis=1)
    worst = p.setup_cost.sum() + most @ p.unit_cost.max(axis=1) + held @ p.holding_cost.sum(axis=1)
    user = layout.owners(p.use_start)
    work = layout.by_resource(p, p.unit_time * most[user, None] + p.setup_time)
    worst += (p.overtime_cost * np.minimum(work, p.max_overtime + p.capacity)).sum()

    least = least_lots(problem)
    typical = ((p.setup_cost + p.holding_cost * least) * (least > 0)).sum() or worst or 1.0
    load = (p.unit_time * least[user] + p.setup_time * (least[user] > 0)).sum()
    limited = p.overtime_cost[np.isfinite(p.max_overtime)].max(initial=0)
    return Penalty(
        ceiling=float(10 ** np.ceil(np.log10(4 * worst))) if worst else 1.0,
        shortage=float(50 * typical / (least.sum() or 1) + p.unit_cost.max()),
        squared_shortage=0.0,
        overload=float(50 * typical / (load or 1) + 2 * limited),
    )
