"""One call of a mapped function, with the same result wherever it runs."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lotdeap.model.plan import Plan
from lotdeap.parallel.tasks import Workers
from lotdeap.runtime import randomness
from lotdeap.runtime.randomness import array_generator, generator
from lotdeap.search.context import Context, entered


class Outcome(NamedTuple):
    """A call's value, and what it told the run."""

    value: Any
    memory: dict[str, Any]
    best: Plan | None
    bound: float
    caveat: str
    drew: bool = False  # Whether it used random numbers.


def travelling(context: Context) -> Context:
    """What a call on a worker needs of its run."""
    measured = context.diversity() if context.diversity else None
    return dataclasses.replace(
        context,
        memory={key: value for key, value in context.memory.items() if np.isscalar(value)},
        diversity=None if measured is None else functools.partial(float, measured),
        workers=Workers(),
        on_progress=None,
        front=None,
    )


def plain_call(function: Callable[..., Any], arguments: tuple[Any, ...], sent: Context) -> Outcome:
    """Call a function with its own copy of the context."""
    with entered(dataclasses.replace(sent, memory=dict(sent.memory))) as context:
        value = function(*arguments)
    found = None if context.best is sent.best else context.best
    return Outcome(value, context.memory, found, context.bound, context.caveat)


def seeded_call(
    function: Callable[..., Any], arguments: tuple[Any, ...], seed: tuple[int, int], sent: Context
) -> Outcome:
    """Call a function with its own seed too."""
    randomness.seed(*seed)
    untouched = _next_draws()  # Seeding twice is quicker than reading the generators' states.
    randomness.seed(*seed)
    return plain_call(function, arguments, sent)._replace(drew=untouched != _next_draws())


def _next_draws() -> tuple[float, float]:
    return generator().random(), array_generator().random()


def absorb(context: Context, sent: Context, outcome: Outcome) -> Any:
    """Tell the run what a call has found, and return the call's value."""
    for key, number in outcome.memory.items():
        if np.isscalar(number) and number != sent.memory.get(key):
            context.memory[key] = context.memory.get(key, 0) + number - sent.memory.get(key, 0)
    if outcome.best is not None:
        context.offer(outcome.best)
    context.prove(outcome.bound)
    context.caveat = outcome.caveat or context.caveat
    return outcome.value
