"""Individuals as JSON, with all that DEAP's operators keep on them and on their fitness."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.runtime.errors import InputError
from lotdeap.runtime.jit import Array

_COLLECTIONS = {"list": list, "tuple": tuple, "set": set}


def _pack(value: Any, name: str) -> Any:
    """Plain values stay as they are. All others become a list that starts with their kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if not getattr(value, "__dict__", None):  # `creator`'s classes derive from these kinds.
        if isinstance(value, array):
            return ["array", value.typecode, value.tolist()]
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return ["ndarray", value.dtype.str, value.shape, value.ravel().tolist()]
        if type(value) is dict:
            return ["dict", *(_pack(pair, name) for pair in value.items())]
        for kind, collection in _COLLECTIONS.items():
            if isinstance(value, collection) and not hasattr(value, "_fields"):
                return [kind, *(_pack(part, name) for part in value)]
    raise InputError(
        f"a checkpoint cannot hold an individual's {name!r}, which holds a {type(value).__name__}:"
        " use numbers, text, lists, dicts or arrays"
    )


def _unpack(packed: Any) -> Any:
    if not isinstance(packed, list):
        return packed
    kind, *parts = packed
    if kind == "array":
        return array(*parts)
    if kind == "ndarray":
        return np.array(parts[2], parts[0]).reshape(parts[1])
    return {**_COLLECTIONS, "dict": dict}[kind](map(_unpack, parts))


def _attributes(holder: Any, *known: str) -> dict[str, Any]:
    return {name: _pack(value, name) for name, value in vars(holder).items() if name not in known}


def pack_individuals(individuals: Sequence[Individual]) -> list[Any]:
    """A row for each individual, without its genes."""
    return [
        [
            len(one),
            one.encoding,
            [],
            _attributes(one, "fitness", "encoding"),
            _attributes(one.fitness),
        ]
        for one in individuals
    ]


def unpack_individuals(rows: list[Any], genes: Array) -> list[Individual]:
    """The individuals of these rows. Those of version 1 have fitness values and no attributes."""
    individuals, start = [], 0
    for length, encoding, values, *attributes in rows:
        individual = Individual(genes[start : start + length], encoding)
        if values:
            individual.fitness.values = values
        for holder, packed in zip((individual, individual.fitness), attributes, strict=False):
            vars(holder).update({name: _unpack(value) for name, value in packed.items()})
        individuals.append(individual)
        start += length
    return individuals
