"""Encodings by name."""

import inspect
from collections.abc import Callable
from typing import Any

from lotdeap.encodings.encoding import Encoding
from lotdeap.encodings.every_rule import RouteKeys, RouteLots, RouteSetups
from lotdeap.encodings.keys import Keys
from lotdeap.encodings.lots import Lots
from lotdeap.encodings.setups import Setups
from lotdeap.model.problem import Problem
from lotdeap.runtime.errors import InputError, require, unknown

_BUILT_IN: dict[str, Callable[..., Encoding]] = {"setups": Setups, "lots": Lots, "keys": Keys}
_UNDER_RULES = {"setups": RouteSetups, "lots": RouteLots, "keys": RouteKeys}
_registered = dict(_BUILT_IN)


def _for_problem(problem: Problem, name: str) -> Callable[..., Encoding]:
    # The papers' repair of lots takes final stock away, which a user's own cost may want.
    if problem.used_rules or (name == "lots" and problem.item_functions):
        return _UNDER_RULES.get(name, _registered[name])
    return _registered[name]


def register_encoding(name: str, factory: Callable[..., Encoding]) -> None:
    """Offer `factory(problem, **options)`, usually an `Encoding` subclass, to `make_toolbox`."""
    require(name not in _BUILT_IN, f"the name {name!r} belongs to a built-in encoding")
    _registered[name] = factory


def make_encoding(problem: Problem, name: str, options: dict[str, Any]) -> Encoding:
    require(name in _registered, unknown("encoding", name, _registered))
    factory = _for_problem(problem, name)
    try:
        inspect.signature(factory).bind(problem, **options)
    except TypeError as error:
        under = f"under {', '.join(problem.used_rules)}, " if problem.used_rules else ""
        raise InputError(f"{under}the encoding {name!r} {error}") from None
    encoding = factory(problem, **options)
    encoding.name = name
    return encoding
