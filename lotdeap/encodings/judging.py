"""Compares individuals by the fitness that the toolbox has, which may be the user's own."""

from contextvars import ContextVar
from typing import Any

from lotdeap.encodings.encoding import Encoding
from lotdeap.encodings.individual import Individual

_is_judging = ContextVar("lotdeap is judging", default=False)


def merit(individual: Individual, encoding: Encoding) -> tuple[float, ...]:
    """The individual's weighted fitness: the higher, the fitter."""
    evaluate: Any = encoding.own_evaluate
    if evaluate is None or _is_judging.get():  # A user's `evaluate` may itself call operators.
        evaluate = encoding.evaluate
    token = _is_judging.set(True)
    try:
        values = evaluate(individual)
    finally:
        _is_judging.reset(token)
    weights = encoding.weights or (-1.0,) * len(values)
    return tuple(weight * value for weight, value in zip(weights, values, strict=False))


def is_no_less_fit(first: Individual, second: Individual, encoding: Encoding) -> bool:
    """Whether the first is at least as fit as the second in every objective."""
    pairs = zip(merit(first, encoding), merit(second, encoding), strict=True)
    return all(ours >= theirs for ours, theirs in pairs)
