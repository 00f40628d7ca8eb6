"""The lot-sizing problem."""

import copy
import hashlib
import json
import pickle
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from lotdeap.core import notebooks, randomness
from lotdeap.core.arrays import Arrays, first_routes
from lotdeap.core.caps import add_cap
from lotdeap.core.checks import Locate, path_in
from lotdeap.core.documents import document_of
from lotdeap.core.errors import quoted, require
from lotdeap.core.features import (
    CAPS,
    ITEM_FUNCTIONS,
    PAPERS_MODEL,
    PLAN_CONSTRAINTS,
    Features,
    plant_features,
)
from lotdeap.core.former.states import problem_state
from lotdeap.core.kernels.jit import Array
from lotdeap.core.own_costs import ItemFunction, item_function
from lotdeap.core.plant import Plant, new_plant
from lotdeap.core.validation import Validation

Derived = TypeVar("Derived")
_PICKLE_FORMAT = "lotdeap-pickled-problem/4"  # Those of releases 1.0 and 2.0 have no such mark.
_NAMES = ("name", "periods", "items", "resources", "routes", "families", "lines", "descriptions")
_STORED = (*_NAMES, "changeovers", "used_rules", "tables", "constraints", "item_functions")


class Problem:
    """Items to be made over periods on shared resources. It never changes once built.

    The arguments, from `periods` to `name`, are the keys of the JSON format, with dicts, lists and
    arrays as values. `periods`, `items`, `resources`, `families` and `lines` then hold the names,
    `routes` each item's names of routes, and `arrays` the numbers. `used_rules` names its keys of
    versions 2 and 3.
    """

    name: str
    periods: tuple[str, ...]
    items: tuple[str, ...]
    resources: tuple[str, ...]
    tables: dict[str, Array]  # What `plant` is made of.
    constraints: dict[str, Callable[[Any], Any]]
    # Problems that release 1.0 pickled lack the rest.
    families: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    changeovers: Mapping[str, Mapping[tuple[str, str], tuple[float, float]]] = {}
    descriptions: Mapping[str, str] = {}
    used_rules: tuple[str, ...] = ()
    item_functions: tuple[ItemFunction, ...] = ()

    def __init__(
        self,
        periods: int | Sequence[Any],
        items: Sequence[Mapping[str, Any]],
        resources: Sequence[Mapping[str, Any]] = (),
        name: str = "",
        *,
        families: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        parts = {"resources": resources, "families": families, "items": items}
        vars(self).update(_checked({"name": name, "periods": periods, **parts}, None))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Problem":
        """Build a problem from a whole JSON document."""
        return located_problem(document, None)

    def to_dict(self) -> dict[str, Any]:
        """The problem as a JSON document, without its defaults. Code of your own is no data."""
        return document_of(self, self.version)

    @property
    def shape(self) -> tuple[int, int]:
        """The counts of items and periods."""
        return len(self.items), len(self.periods)

    @property
    def version(self) -> int:
        """The lowest version of the format that can hold the problem."""
        return 3 if self.descriptions else _version_of_rules(self)

    @cached_property
    def features(self) -> Features:
        """What it has beyond items with demand and costs, such as "components" or "min_lot"."""
        found = plant_features(self.plant) | set(self.used_rules)
        if self.item_functions:
            found |= ITEM_FUNCTIONS
        return found | PLAN_CONSTRAINTS if self.constraints else found

    @cached_property
    def routes(self) -> tuple[tuple[str, ...], ...]:
        return ((),) * len(self.items)

    @cached_property
    def arrays(self) -> Arrays:
        return first_routes(self.plant)

    @cached_property
    def plant(self) -> Plant:
        """The numbers as lotdeap's own code reads them. This is no part of the public API."""
        return new_plant(self.tables, self.item_functions, bool(self.used_rules))

    def with_cap(
        self,
        name: str,
        at_most: ArrayLike,
        over: str | int = "horizon",
        *,
        lots: ArrayLike = 0,
        setups: ArrayLike = 0,
        stock: ArrayLike = 0,
        backlog: ArrayLike = 0,
        lost: ArrayLike = 0,
        price: ArrayLike | None = None,
    ) -> "Problem":
        """A copy with one more resource, `name`, whose load is summed `over` several periods.

        That is "horizon", "so far", "period" or a count of the last periods. The sum is `at_most`
        one number, or one for each period. With `price`, each unit above that is allowed at that
        price. The load comes from each unit of `lots`, from each of the `setups`, and from each
        unit of `stock`, `backlog` or `lost` demand in a period. Each of these is one number, one
        for each item, or items by periods.
        """
        require(name not in self.resources, f"the problem has a resource {quoted(name)} already")
        cap, document = {"name": name, "capacity": at_most, "over": over}, self.to_dict()
        if price is not None:
            cap |= {"max_overtime": "unlimited", "overtime_cost": price}
        loads = {"lots": lots, "setups": setups, "stock": stock, "backlog": backlog, "lost": lost}
        add_cap(document, cap, loads, len(self.periods))
        return with_data(self, document)

    def with_constraint(self, name: str, excess: Callable[[Any], Any]) -> "Problem":
        """A copy with one more rule. `excess(plan)` is a number or array, positive where broken."""
        require(name not in self.constraints, f"the problem has a constraint {name!r} already")
        constrained = copy.copy(self)
        constrained.constraints = {**self.constraints, name: excess}
        return constrained

    def with_cost(
        self,
        name: str,
        function: Callable[..., float],
        data: ArrayLike | None = None,
        *,
        never_negative: bool = False,
    ) -> "Problem":
        """A copy with one more cost: `function(lots, stock, row)` for each item, compiled by numba.

        It gets the item's lots, its stock less its backlog, and its row of `data`. A lower bound
        is reported only if you vouch that the function is `never_negative`.
        """
        added = item_function(name, function, data, self.shape, False, never_negative)
        return _with_function(self, added)

    def with_item_constraint(
        self, name: str, excess: Callable[..., float], data: ArrayLike | None = None
    ) -> "Problem":
        """A copy with a rule on each item, which the compiled search sees.

        `excess(lots, stock, row)` is called as in `with_cost`, and is positive where it is broken.
        """
        return _with_function(self, item_function(name, excess, data, self.shape, True, True))

    @cached_property
    def fingerprint(self) -> str:
        names = [self.periods, self.items, self.resources, list(self.constraints)]
        digest = hashlib.sha256(json.dumps(names).encode())
        # Only the given data counts, so that a checkpoint outlives changes to derived arrays.
        if self.used_rules:
            document: dict[str, Any] = document_of(self, _version_of_rules(self)) | {"name": ""}
            for item in document["items"]:
                item.pop("description", None)
            digest.update(json.dumps(document, sort_keys=True).encode())
        else:
            for array in self.arrays[: Arrays._fields.index("order")]:
                digest.update(array.tobytes())
        for ties in ("kept_lot", "change_cost"):
            digest.update(self.tables[ties].tobytes() if ties in self.tables else b"")
        for function in self.item_functions:
            digest.update(function.name.encode() + function.data.tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Problem) and _identity(self) == _identity(other))

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        size = f"{len(self.items)} items, {len(self.periods)} periods"
        return f"<Problem {self.name!r}: {size}, {len(self.resources)} resources>"

    def _repr_html_(self) -> str:
        rules = f"; rules: {', '.join(self.used_rules)}" if self.used_rules else ""
        caption = f"{repr(self)[1:-1]}{rules}. Demand:"
        return notebooks.by_period(caption, self.items, self.periods, self.arrays.demand)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _PICKLE_FORMAT, **{key: getattr(self, key) for key in _STORED}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if state.get("format") == _PICKLE_FORMAT else problem_state(state)
        vars(self).update({key: state[key] for key in _STORED if key in state})


def _version_of_rules(problem: Problem) -> int:
    if not CAPS.isdisjoint(problem.used_rules):
        return 3
    return 2 if problem.used_rules else 1


def with_tables(problem: Problem, tables: dict[str, Array]) -> Problem:
    """A copy with some other arrays. Nothing checks them."""
    changed = copy.copy(problem)
    changed.tables = problem.tables | tables
    return changed


def with_data(problem: Problem, document: dict[str, Any]) -> Problem:
    """The problem of a document, with this one's costs and constraints in code."""
    changed = Problem.from_dict(document)
    changed.constraints, changed.item_functions = problem.constraints, problem.item_functions
    return changed


def _identity(problem: Problem) -> tuple[Any, ...]:
    functions = [(one.function, pickle.dumps(one.constants)) for one in problem.item_functions]
    return problem.name, problem.descriptions, problem.fingerprint, problem.constraints, functions


def _with_function(problem: Problem, added: ItemFunction) -> Problem:
    is_new = all(one.name != added.name for one in problem.item_functions)
    require(is_new, f"the problem has a cost or constraint {added.name!r} already")
    extended = copy.copy(problem)
    extended.item_functions = (*problem.item_functions, added)
    return extended


def _checked(document: Any, locate: Locate | None) -> dict[str, Any]:
    checked = Validation(document, locate or partial(path_in, document))
    resources = tuple(checked.resource_index)
    return {
        "name": checked.name,
        "periods": checked.labels,
        "items": tuple(checked.item_index),
        "resources": resources,
        "routes": checked.route_names,
        "families": tuple(checked.family_index),
        "lines": tuple(resources[k] for k in checked.lines),
        "changeovers": {resources[k]: line.changeovers for k, line in checked.lines.items()},
        "descriptions": checked.descriptions,
        "used_rules": checked.used,
        "tables": checked.tables,
        "constraints": {},
    }


def located_problem(document: Any, locate: Locate | None) -> Problem:
    """Build a problem whose mistakes are reported at the places that `locate` names."""
    problem = Problem.__new__(Problem)
    vars(problem).update(_checked(document, locate))
    return problem


def is_classic(problem: Problem) -> bool:
    """Whether it is the papers' model, with no cost or rule on items of the user's."""
    return problem.features <= PAPERS_MODEL | PLAN_CONSTRAINTS


def require_support(problem: Problem, supported: Features, part: str, advice: str = "") -> None:
    """Refuse a problem that has a feature which a part does not support."""
    lacking = ", ".join(sorted(problem.features - supported))
    require(not lacking, f"{part} cannot honour {lacking}{advice and ': '}{advice}")


def own_code(problem: Problem) -> list[str]:
    """The user's costs and constraints, in words."""
    on_plans = [f"the constraint {name!r}" for name in problem.constraints]
    return on_plans + [str(function) for function in problem.item_functions]


def per_problem(compute: Callable[..., Derived]) -> Callable[..., Derived]:
    """Compute something once for each problem, further arguments and process. It is not pickled."""

    def cached(problem: Problem, *arguments: Any) -> Derived:
        kept, key = derived_from(problem), (cached, *arguments)
        if key not in kept:
            kept[key] = compute(problem, *arguments)
        return kept[key]

    return cached


def derived_from(problem: Problem) -> dict[Any, Any]:
    return vars(problem).setdefault("_derived", {})


def calling_own_code(problem: Problem, *state: Array) -> AbstractContextManager[None]:
    """Seed what the problem's own costs and constraints draw, from the state that they will see."""
    if not (problem.constraints or problem.item_functions):
        return nullcontext()
    return randomness.for_own_code(*(zlib.crc32(array.tobytes()) for array in state))
