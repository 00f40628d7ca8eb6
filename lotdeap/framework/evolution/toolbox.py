"""A problem's encodings, as DEAP toolboxes."""

import functools
import secrets
from collections.abc import Sequence
from types import FunctionType, MethodType
from typing import Any

from deap import base

from lotdeap.core import randomness
from lotdeap.core.errors import require
from lotdeap.core.problem import Problem
from lotdeap.framework.encodings.encoding import Encoding, weighted
from lotdeap.framework.encodings.individual import Individual, clone
from lotdeap.framework.encodings.registry import make_encoding
from lotdeap.framework.evolution.defaults import default_step, default_variation
from lotdeap.framework.evolution.objectives import Objective, checked_weights, evaluate_objectives
from lotdeap.framework.operators.binding import Operator, name_of, takes_encoding
from lotdeap.framework.operators.seeding import seed_mixed
from lotdeap.framework.operators.selection import select_tournament
from lotdeap.framework.parallel.mapping import parallel_map
from lotdeap.framework.parallel.own_pools import OwnMap
from lotdeap.framework.parallel.pickling import TravelsByValue
from lotdeap.framework.run import is_in_run, metered

_UNMETERED = ("clone", "map", "decode", "encode", "population")


class _Registered(TravelsByValue, functools.partial):
    """A function in a toolbox."""


class _Metered(_Registered):
    """An operator in a toolbox, whose calls a run books under its alias."""

    alias = function = ""

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        if not is_in_run():
            return functools.partial.__call__(self, *args, **options)
        return metered(self.alias, self.function, super().__call__, *args, **options)


def _as_metered(alias: str, operator: Any) -> Any:
    """Callable objects that are assigned stay as they are, since users read their attributes."""
    is_plain = isinstance(operator, FunctionType | MethodType | functools.partial)
    if alias in _UNMETERED or not is_plain:
        return operator
    wrapped = _Metered(operator)
    if isinstance(operator, functools.partial):
        wrapped = _Metered(operator.func, *operator.args, **operator.keywords)
    vars(wrapped).update(vars(operator), alias=alias, function=name_of(operator), is_metered=True)
    vars(wrapped).update(__name__=getattr(operator, "__name__", alias), __doc__=operator.__doc__)
    vars(wrapped).setdefault("was_assigned", not isinstance(operator, functools.partial))
    return wrapped


class Toolbox(TravelsByValue, base.Toolbox):
    """A DEAP toolbox that pickles whatever it holds, and knows its `encoding`.

    A registered function that has a keyword-only parameter `encoding` is given that encoding.
    """

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.register("clone", clone)
        self.register("map", parallel_map)

    def __setattr__(self, alias: str, operator: Any) -> None:
        if alias == "map" and getattr(operator, "func", operator) is not parallel_map:
            operator = operator if isinstance(operator, OwnMap) else OwnMap(operator)
        if alias == "evaluate":
            is_ours = getattr(operator, "func", operator) == self.encoding.evaluate
            if not is_ours or self.encoding.own_evaluate is not None:
                vars(self.encoding).pop("objectives", None)
                self.encoding._fitness_mark = secrets.token_hex(8)
                self.encoding.own_evaluate = None if is_ours else operator
        super().__setattr__(alias, _as_metered(alias, operator))

    def register(self, alias: str, function: Operator, *args: Any, **kargs: Any) -> None:
        if takes_encoding(function):
            kargs.setdefault("encoding", self.encoding)
        operator: Any = _Registered(function, *args, **kargs)
        operator.__name__, operator.__doc__ = alias, function.__doc__
        setattr(self, alias, operator)

    def decorate(self, alias: str, *decorators: Operator) -> None:
        """Wrap the operator together with its registered arguments."""
        operator = getattr(self, alias)
        for decorator in decorators:
            operator = decorator(operator)
        self.register(alias, operator)


def _population(toolbox: Toolbox, n: int) -> list[Individual]:
    """A list of n new individuals."""
    return [weighted(toolbox.individual(), toolbox.encoding) for _ in range(n)]


def make_toolbox(
    problem: Problem,
    encoding: str = "setups",
    seed: int | None = None,
    *,
    objectives: Sequence[Objective] | None = None,
    weights: Sequence[float] | None = None,
    **options: Any,
) -> Toolbox:
    """A toolbox for a `problem` in an `encoding`, which takes the `options`.

    That is "setups", "lots", "keys" or a registered one. The toolbox has `individual`,
    `population`, `decode`, `encode`, `evaluate`, `mate`, `mutate`, `select`, `improve`, `clone` and
    `map`. `seed` seeds Python's, numpy's and the kernels' generators.

    `objectives` are functions of a plan that take the place of its cost. `weights` has one number
    for each, or for each value of your own `evaluate`: as in DEAP, negative ones minimise.
    """
    require(isinstance(problem, Problem), "make_toolbox needs a Problem: see lotdeap.read")
    if seed is not None:
        with randomness.turn():
            randomness.seed(seed)
    toolbox = Toolbox(make_encoding(problem, encoding, options))
    toolbox.register("individual", seed_mixed)
    toolbox.register("population", _population, toolbox)
    for name in ("decode", "encode", "evaluate"):
        toolbox.register(name, getattr(toolbox.encoding, name))
    if objectives is not None or weights is not None:
        toolbox.encoding.weights = checked_weights(objectives, weights)
    if objectives is not None:
        toolbox.register("evaluate", evaluate_objectives, tuple(objectives))
        toolbox.encoding.objectives = tuple(objectives)
    mate, mutate = default_variation(encoding)
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate)
    toolbox.register("select", select_tournament)
    toolbox.register("improve", default_step(problem))
    return toolbox
