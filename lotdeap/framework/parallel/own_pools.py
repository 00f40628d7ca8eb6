"""A user's own pool of threads or processes as `toolbox.map`, with the serial results."""

import dataclasses
import time
import weakref
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from lotdeap.core import clock, randomness
from lotdeap.core.errors import require
from lotdeap.core.randomness import generator
from lotdeap.framework.parallel.calls import Outcome, Sent, absorb, plain_call, seeded_call
from lotdeap.framework.parallel.mapping import parallel_map
from lotdeap.framework.run import current

_PROBED_CALLS = 4
# By function: its calls so far, none of which drew a random number; or None once one did.
_calls_without_draws: weakref.WeakKeyDictionary[Any, int | None] = weakref.WeakKeyDictionary()


@dataclasses.dataclass(eq=False)  # SCOOP hashes what it runs.
class _Call:
    """What the pool runs for each item."""

    function: Callable[..., Any]
    seed: int
    run_seed: int | None
    sent: Sent
    ends_at: float  # By the wall clock, which processes share.
    is_known_not_to_draw: bool

    def __call__(self, item: tuple[int, tuple[Any, ...]]) -> tuple[int, Outcome]:
        began = clock.processor_seconds()
        index, outcome = self._make(item)
        if self.sent.copied_memory is None:  # This process counts its own threads.
            return index, outcome
        return index, outcome._replace(processor_seconds=clock.processor_seconds() - began)

    def _make(self, item: tuple[int, tuple[Any, ...]]) -> tuple[int, Outcome]:
        index, arguments = item
        deadline = clock.now() + self.ends_at - time.time()
        call = self.function, arguments, self.sent, deadline
        with randomness.under_run_seed(self.run_seed):
            if self.is_known_not_to_draw:  # Then threads need not take turns.
                return index, plain_call(*call)
            with randomness.turn():
                return index, seeded_call(*call, (self.seed, index))


def _outcome_of(call: _Call, item: tuple[int, tuple[Any, ...]]) -> Outcome:
    return call(item)[1]


def _gathered(returned: Any) -> tuple[int, Outcome]:
    """Some maps, such as dask's, return futures."""
    for method in ("result", "get"):
        if callable(getattr(returned, method, None)):
            returned = getattr(returned, method)()
    is_ours = isinstance(returned, tuple | list) and isinstance(returned[-1], Outcome)
    found = type(returned).__name__
    require(is_ours, f"toolbox.map must return each call's result or future, and gave a {found}")
    return returned


class OwnMap:
    """Runs a user's `map` with a seed for each item, as `parallel_map` gives it."""

    def __init__(self, own_map: Callable[..., Iterable[Any]]) -> None:
        self.own_map = own_map

    def __call__(
        self, function: Callable[..., Any], *iterables: Iterable[Any], **options: Any
    ) -> list[Any]:
        run, quiet_calls = current(), 0
        with suppress(TypeError):  # Some callables take no weak reference.
            quiet_calls = _calls_without_draws.get(function, 0) or 0
        with randomness.preserved():
            seed = generator().getrandbits(64)
        sent, ends_at = Sent(run), time.time() + run.deadline - clock.now()
        call = _Call(
            function, seed, randomness.run_seed(), sent, ends_at, quiet_calls >= _PROBED_CALLS
        )
        items = list(enumerate(zip(*iterables, strict=False)))
        with randomness.lent():
            outcomes = dict(map(_gathered, self.own_map(call, items, **options)))
        clock.add_processor_seconds(sum(one.processor_seconds for one in outcomes.values()))
        drew = any(outcome.drew for outcome in outcomes.values())
        if drew:
            generator().getrandbits(64)  # The next call must not repeat these seeds.
        with suppress(TypeError):
            has_drawn = drew or _calls_without_draws.get(function, 0) is None
            _calls_without_draws[function] = None if has_drawn else quiet_calls + len(items)
        with randomness.preserved():
            return [
                absorb(run, sent, outcomes[item[0]], partial(_outcome_of, call, item))
                for item in items
            ]

    def __reduce__(self) -> tuple[Any, ...]:
        """A pool stays at home. Where its toolbox arrives, the default map takes its place."""
        return _default_map, ()


def _default_map() -> Callable[..., list[Any]]:
    return _in_order


def _in_order(function: Callable[..., Any], *iterables: Iterable[Any], **_: Any) -> list[Any]:
    return parallel_map(function, *iterables)
