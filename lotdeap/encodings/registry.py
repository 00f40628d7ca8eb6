"""Encodings by name."""

import inspect
from collections.abc import Callable
from typing import Any

from lotdeap.encodings.encoding import Encoding
from lotdeap.encodings.keys import Keys
from lotdeap.encodings.lots import Lots
from lotdeap.encodings.setups import Setups
from lotdeap.model.problem import Problem
from lotdeap.runtime.errors import InputError, require, unknown

_BUILT_IN: dict[str, Callable[..., Encoding]] = {"setups": Setups, "lots": Lots, "keys": Keys}
_registered = dict(_BUILT_IN)


def register_encoding(name: str, factory: Callable[..., Encoding]) -> None:
    """Offer `factory(problem, **options)`, usually an `Encoding` subclass, to `make_toolbox`."""
    require(name not in _BUILT_IN, f"the name {name!r} belongs to a built-in encoding")
    _registered[name] = factory


def make_encoding(problem: Problem, name: str, options: dict[str, Any]) -> Encoding:
    require(name in _registered, unknown("encoding", name, _registered))
    try:
        inspect.signature(_registered[name]).bind(problem, **options)
    except TypeError as error:
        raise InputError(f"the encoding {name!r} {error}") from None
    encoding = _registered[name](problem, **options)
    encoding.name = name
    return encoding
