"""Encodings by name."""

import inspect
from collections.abc import Callable
from typing import Any

from lotdeap.core.errors import InputError, require, unknown
from lotdeap.core.features import OWN_CODE, PAPERS_MODEL, PLAN_CONSTRAINTS
from lotdeap.core.problem import Problem
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.every_rule import RouteKeys, RouteLots, RouteSetups
from lotdeap.framework.encodings.keys import Keys
from lotdeap.framework.encodings.lots import Lots
from lotdeap.framework.encodings.setups import Setups

_BUILT_IN: dict[str, Callable[..., Encoding]] = {"setups": Setups, "lots": Lots, "keys": Keys}
_UNDER_RULES = {"setups": RouteSetups, "lots": RouteLots, "keys": RouteKeys}
_PAPERS_DECODERS_SUPPORT = {
    "setups": PAPERS_MODEL | OWN_CODE,
    "keys": PAPERS_MODEL | OWN_CODE,
    "lots": PAPERS_MODEL
    | PLAN_CONSTRAINTS,  # Its repair takes away final stock, which a cost may want.
}
_registered = dict(_BUILT_IN)


def _for_problem(problem: Problem, name: str) -> Callable[..., Encoding]:
    if name in _BUILT_IN and not problem.features <= _PAPERS_DECODERS_SUPPORT[name]:
        return _UNDER_RULES[name]
    return _registered[name]


def register_encoding(name: str, factory: Callable[..., Encoding]) -> None:
    """Offer `factory(problem, **options)`, usually an `Encoding` subclass, as `name`.

    `make_toolbox` then takes that name.
    """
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
