"""A problem's encodings, as DEAP toolboxes."""

import functools
from typing import Any

from deap import base, tools

from lotdeap.encodings.encoding import Encoding
from lotdeap.encodings.individual import Individual, clone
from lotdeap.encodings.registry import make_encoding
from lotdeap.evolution.mapping import parallel_map
from lotdeap.evolution.pickling import TravelsByValue
from lotdeap.model.problem import Problem
from lotdeap.operators.binding import Operator, takes_encoding
from lotdeap.operators.crossover import cross_repair, cross_setup_periods
from lotdeap.operators.descent import improve_descent
from lotdeap.operators.mutation import mutate_flip, mutate_keys, mutate_shift
from lotdeap.operators.seeding import seed_mixed
from lotdeap.operators.selection import select_tournament
from lotdeap.operators.tssa import improve_tssa
from lotdeap.runtime import randomness
from lotdeap.runtime.errors import require

_VARIATION = {
    "setups": (cross_setup_periods, mutate_flip),
    "keys": (tools.cxTwoPoint, mutate_keys),
}


class _Registered(TravelsByValue, functools.partial):
    """An operator in a toolbox."""


class Toolbox(TravelsByValue, base.Toolbox):
    """A DEAP toolbox that pickles whatever it holds, and knows its `encoding`.

    A registered function that has a keyword-only parameter `encoding` is given that encoding.
    """

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.register("clone", clone)
        self.register("map", parallel_map)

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
    return [toolbox.individual() for _ in range(n)]


def make_toolbox(
    problem: Problem, encoding: str = "setups", seed: int | None = None, **options: Any
) -> Toolbox:
    """A toolbox for "setups", "lots", "keys" or a registered encoding, which takes the `options`.

    It has `individual`, `population`, `decode`, `encode`, `evaluate`, `mate`, `mutate`, `select`,
    `improve`, `clone` and `map`. `seed` seeds Python's, numpy's and the kernels' generators.
    """
    require(isinstance(problem, Problem), "make_toolbox needs a Problem: see lotdeap.read")
    if seed is not None:
        randomness.seed(seed)
    toolbox = Toolbox(make_encoding(problem, encoding, options))
    toolbox.register("individual", seed_mixed)
    toolbox.register("population", _population, toolbox)
    for name in ("decode", "encode", "evaluate"):
        toolbox.register(name, getattr(toolbox.encoding, name))
    mate, mutate = _VARIATION.get(encoding, (cross_repair, mutate_shift))
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate)
    toolbox.register("select", select_tournament)
    if problem.constraints:
        toolbox.register("improve", improve_descent, moves=100)
    else:
        cells = problem.arrays.demand.size
        moves = min(max(20 * cells, 1_000), 50_000)
        toolbox.register(
            "improve", improve_tssa, moves=moves, temperature=1 / cells, skip_idle=True
        )
    return toolbox
