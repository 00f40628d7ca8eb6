"""Individuals that are safe and quick under DEAP's own operators.

An individual remembers a plan that its genes cannot hold, for as long as they are unchanged. It
keeps a tuple of text and arrays, which pickles and checkpoints store like any attribute. That opens
with its format, a digest of the genes, and the fingerprints of the problem and the plan.
"""

import copy
import hashlib
from array import array
from collections.abc import Iterator, Sequence
from operator import mul, truediv
from typing import Any

import numpy as np
from deap import base
from numpy.typing import ArrayLike

from lotdeap.core.completion import no_choices
from lotdeap.core.cost import Choices
from lotdeap.core.errors import require
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, plan_of
from lotdeap.core.problem import Problem

FORMAT = "lotdeap-remembered-plan/1"
_OUR_ATTRIBUTES = ("fitness", "encoding", "_remembered")


def _digest(*buffers: Any) -> str:
    return hashlib.blake2b(b"".join(buffers), digest_size=16).hexdigest()


def standing_memory(individual: Any) -> tuple[Any, ...] | None:
    """What the individual remembers. A change of its genes makes it forget."""
    remembered = getattr(individual, "_remembered", None)
    if remembered is None or remembered[:2] == (FORMAT, _digest(individual)):
        return remembered
    individual._remembered = None
    return None


def plan_digest(individual: Any) -> str:
    """Tells the plans of individuals with equal genes apart. It is empty without a plan."""
    remembered = standing_memory(individual)
    return remembered[3] if remembered else ""


def _sparse(table: Array) -> tuple[Array, Array]:
    cells = np.flatnonzero(table)
    return cells, table.ravel()[cells]


def _dense(cells_and_values: tuple[Array, Array], shape: tuple[int, ...]) -> Array:
    table = np.zeros(shape)
    table.put(*cells_and_values)
    return table


def remember_plan(individual: Any, plan: Plan) -> None:
    tables = map(_sparse, (plan.route_lots, plan.backlog, plan.lost))
    orders = plan.choices.setups, plan.choices.setup_start
    marks = _digest(individual), plan.problem.fingerprint, _digest(plan.route_lots, *plan.choices)
    individual._remembered = FORMAT, *marks, *tables, orders


def recalled_plan(individual: Any, problem: Problem) -> Plan | None:
    """The plan that the individual remembers, if its genes and the problem are as they were."""
    remembered = standing_memory(individual)
    if remembered is None or remembered[2] != problem.fingerprint:
        return None
    lots, backlog, lost, orders = remembered[4:]
    choices = no_choices(problem)
    if not problem.plant.is_basic:
        choices = Choices(_dense(backlog, problem.shape), _dense(lost, problem.shape), *orders)
    return plan_of(problem, _dense(lots, problem.plant.setup_cost.shape), choices)


class Fitness(base.Fitness):
    """DEAP's fitness. Until `weights` are declared, it minimises any number of values."""

    weights: tuple[float, ...] = (-1.0,)
    is_declared = False
    mark: str | None = None  # Of the encoding that a run has taken these values to be for.
    makers: tuple[str, ...] = ()  # The operators that have changed its individual since then.

    def __init__(self, values: Sequence[float] = ()) -> None:
        if len(values):
            self.values = values

    @property
    def values(self) -> Sequence[float]:
        return tuple(map(truediv, self.wvalues, self.weights))

    @values.setter
    def values(self, values: Sequence[float]) -> None:
        if len(values) != len(self.weights):
            is_open = not self.is_declared and set(self.weights) == {-1}
            require(is_open, f"the fitness has {len(values)} values for the weights {self.weights}")
            self.weights = (-1.0,) * len(values)
        self.wvalues, self.mark = tuple(map(mul, values, self.weights)), None

    @values.deleter
    def values(self) -> None:
        self.wvalues = ()

    def declare(self, weights: tuple[float, ...]) -> None:
        """Take these weights, and keep any values."""
        values, mark = self.values, self.mark
        self.weights, self.is_declared = weights, True
        if values:
            self.values, self.mark = values, mark

    def __deepcopy__(self, _: Any) -> "Fitness":
        twin = Fitness.__new__(Fitness)
        twin.__dict__.update(self.__dict__)
        return twin


class Individual(array):
    """A flat genome of floats, with a `fitness` and the name of its `encoding`.

    Slices are copies, as with a list. `genes` is a numpy view, for changes in place. Genes that are
    given as integers read as integers, by index or in a loop, for as long as they are whole.
    """

    fitness: Fitness
    encoding: str
    _remembered: tuple[Any, ...] | None = None

    def __new__(cls, genes: ArrayLike | bytes, encoding: str) -> "Individual":
        kind = cls
        if not isinstance(genes, bytes):
            if cls is Individual and np.asarray(genes).dtype.kind in "iu":
                kind = WholeIndividual
            genes = np.asarray(genes, float).tobytes()
        individual: Any = array.__new__(kind, "d", genes)
        individual.fitness, individual.encoding = Fitness(), encoding
        return individual

    @property
    def genes(self) -> Array:
        return np.frombuffer(self)

    def _kind(self) -> type["Individual"]:
        return Individual

    def __setitem__(self, key: Any, value: Any) -> None:
        if type(key) is slice and getattr(value, "typecode", "") != "d":
            value = array("d", value)
        array.__setitem__(self, key, value)

    def __deepcopy__(self, memo: Any = None) -> "Individual":
        twin: Any = array.__new__(self._kind(), "d", self)
        twin.fitness, twin.encoding = self.fitness.__deepcopy__(memo), self.encoding
        if len(self.__dict__) > 2:
            others = {key: value for key, value in vars(self).items() if key not in _OUR_ATTRIBUTES}
            twin.__dict__.update(copy.deepcopy(others, memo) if others else {})
            twin._remembered = self._remembered  # It never changes, so clones can share it.
        return twin

    def __eq__(self, other: object) -> bool:
        """With equal genes, a better remembered plan must still get into a `HallOfFame`."""
        is_equal = array.__eq__(self, other)
        return plan_digest(self) == plan_digest(other) if is_equal is True else is_equal

    def __ne__(self, other: object) -> bool:
        return not self == other

    __copy__ = __deepcopy__

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return self._kind(), (self.tobytes(), self.encoding), self.__dict__

    def __repr__(self) -> str:
        return f"<Individual: {len(self)} {self.encoding} genes, fitness {self.fitness.values}>"


class WholeIndividual(Individual):
    """An individual of integer genes. They are kept as floats, so that any operator may write."""

    def _kind(self) -> type[Individual]:
        return WholeIndividual

    def __getitem__(self, key: Any) -> Any:
        found: Any = array.__getitem__(self, key)
        if type(key) is slice:
            return list(map(_whole_if_it_is, found))
        return _whole_if_it_is(found)

    def __iter__(self) -> Iterator[Any]:
        return map(_whole_if_it_is, self.genes.tolist())

    def tolist(self) -> list[Any]:
        return list(self)


def _whole_if_it_is(gene: float) -> float:
    return int(gene) if gene.is_integer() else gene


def clone(individual: Any) -> Any:
    """`copy.deepcopy`, without its overhead for individuals."""
    return (
        individual.__deepcopy__() if type(individual) is Individual else copy.deepcopy(individual)
    )
