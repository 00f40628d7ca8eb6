"""Sparse rows: owner i has the members from `start[i]` up to `start[i + 1]`."""

from collections.abc import Iterable, Sized
from typing import Any

import numpy as np

from lotdeap.core.kernels.jit import Array


def owners(start: Array) -> Array:
    """The owner of each member, such as the route of each use."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """The reverse of `owners`: the starts of the groups, and the positions of their members."""
    members = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[members], np.arange(count + 1)), members


def starts_of(parts: Iterable[Sized]) -> Array:
    """Where each part begins when all are joined, and where the last one ends."""
    return np.cumsum([0, *map(len, parts)], dtype=np.int64)


def sum_by(keys: Array, count: int, rows: Any) -> Array:
    """For each key from 0, the sum of the rows that have it."""
    total = np.zeros((count, *rows.shape[1:]))
    np.add.at(total, keys, rows)
    return total
