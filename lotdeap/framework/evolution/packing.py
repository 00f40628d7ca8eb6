"""Individuals as JSON, with all that operators keep on them, and the user's memory likewise."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from lotdeap.core.errors import InputError, require
from lotdeap.core.kernels.jit import Array
from lotdeap.framework.encodings.individual import Individual, WholeIndividual

_COLLECTIONS = {"list": list, "tuple": tuple, "set": set}


def _pack(value: Any, name: str) -> Any:
    """Plain values stay as they are. All others become a list that starts with their kind."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        return ["scalar", value.dtype.str, value.item()]
    if type(value) is bytes:
        return ["bytes", value.hex()]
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
        f"a checkpoint cannot hold {name}, which holds a {type(value).__name__}:"
        " use numbers, text, lists, dicts or arrays"
    )


def _unpack(packed: Any) -> Any:
    if not isinstance(packed, list):
        return packed
    kind, *parts = packed
    if kind == "array":
        return array(*parts)
    if kind == "scalar":
        return np.dtype(parts[0]).type(parts[1])
    if kind == "bytes":
        return bytes.fromhex(parts[0])
    if kind == "ndarray":
        return np.array(parts[2], parts[0]).reshape(parts[1])
    return {**_COLLECTIONS, "dict": dict}[kind](map(_unpack, parts))


def _attributes(holder: Any, *known: str) -> dict[str, Any]:
    others = ((name, value) for name, value in vars(holder).items() if name not in known)
    return {name: _pack(value, f"an individual's {name!r}") for name, value in others}


def _is_same_kind(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return type(first) is type(second) and _is_same_kind([*first.items()], [*second.items()])
    if isinstance(first, list | tuple):
        return type(first) is type(second) and all(map(_is_same_kind, first, second))
    return type(first) is type(second)


def pack_memory(memory: dict[Any, Any], name: str, arrays: dict[str, Any]) -> list[Any]:
    """Its keys and values in pairs. Its arrays join `arrays`, and leave their names there."""
    pairs = []
    for index, (key, value) in enumerate(memory.items()):
        place = f"memory[{key!r}]"
        if type(value) is np.ndarray and value.dtype.kind in "biufcSU":
            arrays[f"{name}.{index}"], packed = value, ["archived", f"{name}.{index}"]
        else:
            packed = _pack(value, place)
            comes_back = _is_same_kind(value, _unpack(packed))
            require(comes_back, f"a checkpoint would change the type of {place}: use plain ones")
        pairs.append([_pack(key, place), packed])
    return pairs


def unpack_memory(pairs: list[Any], archive: Any) -> dict[Any, Any]:
    def value_of(packed: Any) -> Any:
        is_archived = isinstance(packed, list) and packed[0] == "archived"
        return archive[packed[1]] if is_archived else _unpack(packed)

    return {_unpack(key): value_of(packed) for key, packed in pairs}


def pack_individuals(individuals: Sequence[Individual]) -> list[Any]:
    """A row for each individual, without its genes."""
    return [
        [
            len(one),
            one.encoding,
            [],
            _attributes(one, "fitness", "encoding"),
            _attributes(one.fitness, "mark", "makers"),
            {"is_whole": isinstance(one, WholeIndividual)},
        ]
        for one in individuals
    ]


def unpack_individuals(rows: list[Any], genes: Array) -> list[Individual]:
    """The individuals of these rows. Those of version 1 have fitness values and no attributes."""
    individuals, start = [], 0
    for length, encoding, values, *attributes in rows:
        kind = WholeIndividual if attributes[2:] and attributes[2]["is_whole"] else Individual
        individual = kind(genes[start : start + length], encoding)
        if values:
            individual.fitness.values = values
        for holder, packed in zip((individual, individual.fitness), attributes, strict=False):
            vars(holder).update({name: _unpack(value) for name, value in packed.items()})
        individuals.append(individual)
        start += length
    return individuals
