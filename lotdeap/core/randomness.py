"""One seed for everything. Kernels draw their own seeds from a generator that they are given.

DEAP's operators and users' own draw from the global generators of `random` and `numpy.random`. So
does a run, and threads then take turns, unless its search declares `own_generators`. Those give the
same numbers, and leave the global ones untouched.

In a run, a problem's own costs and constraints are seeded at each call. So a plan has one cost
wherever it is checked, and checking it changes no other draw.
"""

import hashlib
import os
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from lotdeap.core.kernels.jit import Array, helper, kernel

_Generators = tuple[Any, Any]  # Like `random`, and like `numpy.random`.
_GLOBAL: _Generators = random, np.random
_generators: ContextVar[_Generators] = ContextVar("lotdeap generators", default=_GLOBAL)


_run_seed: ContextVar[int | None] = ContextVar("lotdeap seed", default=None)


def generator() -> random.Random:
    """What lotdeap draws from in place of the module `random`."""
    return _generators.get()[0]


def array_generator() -> np.random.RandomState:
    """The same for `numpy.random`."""
    return _generators.get()[1]


@contextmanager
def keeping_apart(is_apart: bool) -> Iterator[None]:
    """Draw from generators of one's own, or else from the global ones."""
    token = _generators.set((random.Random(), np.random.RandomState()) if is_apart else _GLOBAL)
    try:
        yield
    finally:
        _generators.reset(token)


def run_seed() -> int | None:
    return _run_seed.get()


@contextmanager
def under_run_seed(number: int | None) -> Iterator[None]:
    token = _run_seed.set(number)
    try:
        yield
    finally:
        _run_seed.reset(token)


@kernel
def _seed_compiled_code(number: int) -> None:
    """numba has generators of its own, for code that it has compiled."""
    random.seed(number)
    np.random.seed(number)


@contextmanager
def for_own_code(*parts: object) -> Iterator[None]:
    """In a run: seed the global generators from these values, and restore them afterwards."""
    if run_seed() is None:
        yield
        return
    with keeping_apart(False), seeded(run_seed(), *parts):
        yield


def _is_apart() -> bool:
    return _generators.get() is not _GLOBAL


def number_from(*parts: object) -> int:
    digest = hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest)


def seed(*parts: object) -> None:
    """Seed the generators from one or more values."""
    number = number_from(*parts)
    generator().seed(number)
    array_generator().seed(number % 2**32)
    if not _is_apart():
        _seed_compiled_code(number % 2**32)


class _Turns:
    """The generators are global, so seeded work in threads repeats only if it takes turns."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holder: int | None = None

    def is_ours(self) -> bool:
        return self.holder == threading.get_ident()

    def take(self) -> None:
        self.lock.acquire()
        self.holder = threading.get_ident()

    def give(self) -> None:
        self.holder = None
        self.lock.release()

    def after_fork(self) -> None:
        """The thread whose turn it was does not exist in a forked child."""
        was_ours, self.lock, self.holder = self.is_ours(), threading.Lock(), None
        if was_ours:
            self.take()


_turns = _Turns()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_turns.after_fork)


@contextmanager
def turn() -> Iterator[None]:
    """Wait until no other thread does seeded work on the global generators."""
    if _is_apart() or _turns.is_ours():
        yield
        return
    _turns.take()
    try:
        yield
    finally:
        _turns.give()


@contextmanager
def _restoring() -> Iterator[None]:
    python_state, numpy_state = generator().getstate(), array_generator().get_state()
    try:
        yield
    finally:
        generator().setstate(python_state)
        array_generator().set_state(numpy_state)


@contextmanager
def preserved() -> Iterator[None]:
    """Take a turn with the generators, and leave them as they were."""
    with turn(), _restoring():
        yield


@contextmanager
def seeded(*parts: object) -> Iterator[None]:
    """Do seeded work, and leave the generators as they were."""
    with preserved():
        seed(*parts)
        yield


@contextmanager
def lent() -> Iterator[None]:
    """Let other threads have turns while this one waits for them."""
    if _is_apart():
        yield
        return
    with preserved():
        _turns.give()
        try:
            yield
        finally:
            _turns.take()


def numpy_generator() -> np.random.Generator:
    return np.random.default_rng(generator().getrandbits(64))


def kernel_generator(rng: random.Random) -> Array:
    return np.array([rng.getrandbits(64)], np.uint64)


@helper
def next_bits(rng: Array) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (rng[0] ^ (rng[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def uniform(rng: Array) -> float:
    return float(np.int64(next_bits(rng) >> np.uint64(11))) * 2.0**-53


@helper
def below(rng: Array, count: int) -> int:
    return int(uniform(rng) * count)


@helper
def chance(rng: Array, probability: float) -> bool:
    return uniform(rng) < probability
