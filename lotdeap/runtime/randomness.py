"""One seed for everything: kernels draw their own seeds from Python's `random`, as DEAP does."""

import hashlib
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from lotdeap.runtime.jit import Array, helper


def seed(*parts: object) -> None:
    """Seed Python's, numpy's and the kernels' generators from one or more values."""
    digest = hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=8).digest()
    number = int.from_bytes(digest)
    random.seed(number)
    np.random.seed(number % 2**32)


@contextmanager
def preserved() -> Iterator[None]:
    """Leave the global generators as they were."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def numpy_generator() -> np.random.Generator:
    return np.random.default_rng(random.getrandbits(64))


def kernel_generator() -> Array:
    return np.array([random.getrandbits(64)], np.uint64)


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
