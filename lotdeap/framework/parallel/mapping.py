"""A `map` for toolboxes that gives the same results on any number of workers."""

import contextlib
import dataclasses
import functools
import math
import time
import weakref
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from lotdeap.core import clock, randomness
from lotdeap.core.randomness import generator
from lotdeap.framework.parallel.calls import Sent, absorb, seeded_call
from lotdeap.framework.parallel.pickling import dumps
from lotdeap.framework.parallel.tasks import Workers, results_of
from lotdeap.framework.parallel.workers import pick_workers
from lotdeap.framework.run import current

_PROBED_ITEMS = 4
_CHEAP = 3e-4  # Seconds an item, below which seeding each one would show.
_WORTH_A_TASK = 2e-3
_BATCH = 0.1


@dataclasses.dataclass
class _Profile:
    """What has been measured of a function."""

    seconds: float | None = None
    packing_seconds: float | None = None
    draws: bool = False
    changes_memory: bool = False  # Then its calls depend on each other, and stay at home.


_profiles: weakref.WeakKeyDictionary[Any, _Profile] = weakref.WeakKeyDictionary()
_kept_workers = functools.cache(pick_workers)


@dataclasses.dataclass
class _Batch:
    first: int
    items: list[tuple[Any, ...]]
    seed: int
    sent: Sent


def _run_batch(function: Callable[..., Any], batch: _Batch, deadline: float) -> tuple[Any, ...]:
    began = clock.now()
    outcomes = [
        seeded_call(function, arguments, batch.sent, deadline, (batch.seed, index))
        for index, arguments in enumerate(batch.items, batch.first)
    ]
    return outcomes, (clock.now() - began) / len(batch.items)


def _profile_of(function: Callable[..., Any]) -> _Profile:
    with contextlib.suppress(TypeError):
        return _profiles.setdefault(function, _Profile())
    return _Profile()


def _pays_to_send(profile: _Profile, items: list[tuple[Any, ...]]) -> bool:
    if (
        profile.seconds is None
        or profile.changes_memory
        or len(items) < 2
        or profile.seconds * len(items) < 2 * _WORTH_A_TASK
    ):
        return False
    if profile.packing_seconds is None:
        began = time.perf_counter()
        dumps(items[:_PROBED_ITEMS], {})
        profile.packing_seconds = (time.perf_counter() - began) / len(items[:_PROBED_ITEMS])
    return profile.seconds > 4 * profile.packing_seconds + 1e-4


def parallel_map(
    function: Callable[..., Any],
    *iterables: Iterable[Any],
    workers: int | None = 1,
    costly: bool = False,
) -> list[Any]:
    """`map` on SCOOP's workers under SCOOP, else on `workers` local ones (None: one a core).

    The calls of `function` on the `iterables` are sent in batches sized by their measured cost, or
    kept at home where that is quicker. A function that draws random numbers gets a seed for each
    item. What it does in place stays on the worker, so use what it returns. A `costly` function is
    not measured: it is always sent.
    """
    profile = _Profile(_BATCH, 0.0, draws=True) if costly else _profile_of(function)
    if profile.seconds is not None and profile.seconds < _CHEAP and not profile.draws:
        began = clock.now()
        values = list(map(function, *iterables))
        profile.seconds = (clock.now() - began) / len(values) if values else profile.seconds
        return values

    run, items = current(), list(zip(*iterables, strict=False))
    pool = run.workers or _kept_workers(workers)
    sent, values = Sent(run), list[Any]()
    drew = False
    with randomness.preserved():
        seed = generator().getrandbits(64)
        while (done := len(values)) < len(items):
            left, seconds, sends = items[done:], profile.seconds, False
            if seconds is None or (seconds < _CHEAP and not profile.draws and done < _PROBED_ITEMS):
                left = left[:1]
            elif seconds < _CHEAP and not profile.draws:
                values += [function(*arguments) for arguments in left]
                break
            else:
                sends = pool.size > 1 and _pays_to_send(profile, left)
            size = len(left)
            if sends and seconds:
                rounds = int(np.clip(seconds * size / pool.size / _BATCH, 1, 4))
                size = max(math.ceil(size / pool.size / rounds), int(_WORTH_A_TASK / seconds))
            batches = [
                _Batch(done + start, left[start : start + size], seed, sent)
                for start in range(0, len(left), size)
            ]
            work = functools.partial(_run_batch, function)
            for outcomes, profile.seconds in results_of(
                pool if sends else Workers(), work, batches, run.deadline
            ):
                drew |= any(outcome.drew for outcome in outcomes)
                profile.draws |= drew
                for outcome in outcomes:
                    index = len(values)
                    again = (function, items[index], sent, run.deadline, (seed, index))
                    values.append(absorb(run, sent, outcome, partial(seeded_call, *again)))
                profile.changes_memory |= sent.is_stale
    if drew:
        generator().getrandbits(64)  # The next call must not repeat these seeds.
    return values
