"""Pickles that carry users' code by value, and problems by reference."""

import functools
import io
import marshal
import pickle
import secrets
import sys
import weakref
from collections.abc import Collection
from types import CodeType
from typing import Any

import cloudpickle

from lotdeap.core.problem import Problem, derived_from, per_problem

_known: weakref.WeakValueDictionary[str, Problem] = weakref.WeakValueDictionary()


class TravelsByValue:
    """Makes the standard `pickle` use cloudpickle, so that lambdas and closures inside survive."""

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return pickle.loads, (dumps(self),)


@per_problem
def token_of(problem: Problem) -> str:
    token = secrets.token_hex(8)
    _known[token] = problem
    return token


def remember(token: str, problem: Problem) -> None:
    """Make a problem that has reached a worker known under the token that it has at home."""
    _known[token] = problem
    derived_from(problem)[token_of,] = token


def known_problem(token: str) -> Problem:
    return _known[token]


def _scoop_map() -> Any:
    from scoop import futures

    return futures.map


class _Pickler(cloudpickle.Pickler):
    problems: dict[str, Problem] | None = None
    known: Collection[str] = ()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Problem) and self.problems is not None:
            self.problems[token_of(value)] = value
            return known_problem, (token_of(value),)
        if isinstance(value, Problem) and self.known and token_of(value) in self.known:
            return known_problem, (token_of(value),)
        if isinstance(value, CodeType):  # cloudpickle would drop the file name from tracebacks.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, TravelsByValue):
            if isinstance(value, functools.partial):
                return functools.partial.__reduce__(value)
            return object.__new__, (type(value),), vars(value)
        if value is getattr(sys.modules.get("scoop.futures"), "map", self):
            return _scoop_map, ()
        return super().reducer_override(value)


def dumps(
    value: Any, problems: dict[str, Problem] | None = None, known: Collection[str] = ()
) -> bytes:
    """Pickle a value, without the problems whose tokens are `known` to the reader.

    Given `problems`, all problems are left out, and collected there.
    """
    file = io.BytesIO()
    pickler = _Pickler(file, pickle.HIGHEST_PROTOCOL)
    pickler.problems, pickler.known = problems, known
    pickler.dump(value)
    return file.getvalue()
