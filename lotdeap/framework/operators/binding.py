"""Hands operators their encoding, and checks what they return."""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from lotdeap.core.errors import InputError, require
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.run import metered

Operator = Callable[..., Any]


def name_of(operator: Any) -> str:
    while isinstance(operator, functools.partial):
        operator = operator.func
    return getattr(operator, "__name__", type(operator).__name__)


def stored_name_of(operator: Any) -> str:
    """The name by which checkpoints know an operator, which must outlast a change of defaults."""
    while isinstance(operator, functools.partial):
        operator = operator.func
    return getattr(operator, "stored_name", name_of(operator))


def takes_encoding(operator: Operator) -> bool:
    try:
        parameter = inspect.signature(operator, follow_wrapped=False).parameters.get("encoding")
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return False
    return parameter is not None and parameter.kind is parameter.KEYWORD_ONLY


def checked(operator: Any, result: Any, count: int) -> Sequence[Individual]:
    """What an operator returned, if that is `count` individuals."""
    is_tuple = isinstance(result, tuple | list) and len(result) == count
    if is_tuple and all(isinstance(individual, Individual) for individual in result):
        return result
    wanted = "(individual,)" if count == 1 else "(first, second)"
    found = f"a {type(result).__name__} of other things" if is_tuple else type(result).__name__
    raise InputError(f"the operator {name_of(operator)} must return {wanted}, not {found}")


def expect_encoding(operator: Operator, individual: Any, name: str) -> None:
    if (found := getattr(individual, "encoding", name)) != name:
        raise InputError(f"the operator {name_of(operator)} is for {name!r}, not {found!r}")


def accepts(operator: Operator, *args: Any, **options: Any) -> bool:
    """Whether the operator's signature has room for these arguments."""
    try:
        inspect.signature(operator, follow_wrapped=False).bind_partial(*args, **options)
    except TypeError:
        return False
    except ValueError:  # Some built-in functions have no signature.
        return not options
    return True


class Part:
    """An operator inside another, which passes on the encoding and the options that it takes."""

    label = ""  # Under which a run books it, in place of its function's name.

    def __init__(self, operator: Operator, label: str = "") -> None:
        self.operator, self.takes_encoding, self.label = operator, takes_encoding(operator), label

    def needs(self, encoding: Encoding | None) -> dict[str, Any]:
        is_bound = "encoding" in getattr(self.operator, "keywords", {})
        return {"encoding": encoding} if self.takes_encoding and encoding and not is_bound else {}

    def __call__(
        self, individuals: Sequence[Any], encoding: Encoding | None, **options: Any
    ) -> Sequence[Any]:
        taken = {key: value for key, value in options.items() if accepts(self.operator, **{key: 0})}
        call, name = self.operator, name_of(self.operator)
        if not getattr(call, "is_metered", False):
            call = functools.partial(metered, self.label or name, name, call)
        result = call(*individuals, **self.needs(encoding), **taken)
        return checked(self.operator, result, len(individuals))


def require_taker(parts: Iterable[Part], options: dict[str, Any]) -> None:
    """Refuse an option that none of the operators takes."""
    operators = [part.operator for part in parts]
    for key in options:
        is_taken = any(accepts(operator, **{key: 0}) for operator in operators)
        require(is_taken, f"none of {', '.join(map(name_of, operators))} takes {key!r}")


def for_encoding(name: str) -> Callable[[Operator], Operator]:
    """Mark an operator on genes as fit for the encoding `name`, so that it refuses others."""

    def decorate(operator: Operator) -> Operator:
        @functools.wraps(operator)
        def guarded(individual: Individual, *args: Any, **kwargs: Any) -> Any:
            expect_encoding(operator, individual, name)
            return operator(individual, *args, **kwargs)

        guarded.__signature__ = inspect.signature(operator)  # type: ignore[attr-defined]
        return guarded

    return decorate
