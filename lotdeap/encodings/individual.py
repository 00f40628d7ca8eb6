"""Individuals that are safe and quick under DEAP's own operators."""

import copy
from array import array
from collections.abc import Sequence
from operator import mul, truediv
from typing import Any

import numpy as np
from deap import base
from numpy.typing import ArrayLike

from lotdeap.encodings.remembering import plan_digest
from lotdeap.runtime.errors import require
from lotdeap.runtime.jit import Array

_OUR_ATTRIBUTES = ("fitness", "encoding", "_remembered")


class Fitness(base.Fitness):
    """DEAP's fitness. Until `weights` are declared, it minimises any number of values."""

    weights: tuple[float, ...] = (-1.0,)
    is_declared = False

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
        self.wvalues = tuple(map(mul, values, self.weights))

    @values.deleter
    def values(self) -> None:
        self.wvalues = ()

    def declare(self, weights: tuple[float, ...]) -> None:
        """Take these weights, and keep any values."""
        values = self.values
        self.weights, self.is_declared = weights, True
        if values:
            self.values = values

    def __deepcopy__(self, _: Any) -> "Fitness":
        twin = Fitness.__new__(Fitness)
        twin.__dict__.update(self.__dict__)
        return twin


class Individual(array):
    """A flat genome of floats, with a `fitness` and the name of its `encoding`.

    Slices are copies, as with a list. `genes` is a numpy view, for changes in place.
    """

    fitness: Fitness
    encoding: str
    _remembered: tuple[Any, ...] | None = None  # See `remembering`.

    def __new__(cls, genes: ArrayLike | bytes, encoding: str) -> "Individual":
        raw = genes if isinstance(genes, bytes) else np.asarray(genes, float).tobytes()
        individual: Any = array.__new__(cls, "d", raw)
        individual.fitness, individual.encoding = Fitness(), encoding
        return individual

    @property
    def genes(self) -> Array:
        return np.frombuffer(self)

    def __setitem__(self, key: Any, value: Any) -> None:
        if type(key) is slice and not isinstance(value, array):
            value = array("d", value)
        array.__setitem__(self, key, value)

    def __deepcopy__(self, memo: Any = None) -> "Individual":
        twin: Any = array.__new__(Individual, "d", self)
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
        return Individual, (self.tobytes(), self.encoding), self.__dict__

    def __repr__(self) -> str:
        return f"<Individual: {len(self)} {self.encoding} genes, fitness {self.fitness.values}>"


def clone(individual: Any) -> Any:
    """`copy.deepcopy`, without its overhead for individuals."""
    return (
        individual.__deepcopy__() if type(individual) is Individual else copy.deepcopy(individual)
    )
