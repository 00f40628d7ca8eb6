"""The one exception type for bad input, and the wording of its messages."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

SCREENFUL = 20
_NEARLY_SAME = 0.8
_INVISIBLE = {"Cc", "Cs", "Zl", "Zp"}
_NO_CHARACTERS = set("\ufffe\uffff")  # XML, and so SVG, cannot hold them.
_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


class InputError(ValueError):
    """A file, value or option that lotdeap cannot use. Each of `mistakes` is one line."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__(*mistakes)
        self.mistakes = [printable(mistake) for mistake in mistakes]

    def __str__(self) -> str:
        more = ["... and more mistakes"] if len(self.mistakes) > SCREENFUL else []
        return "\n".join(self.mistakes[:SCREENFUL] + more)


class Mistakes:
    """Collects a file's mistakes, so that the user sees a screenful at once."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, place: str, cause: str) -> None:
        line = f"{place}: {cause}" if place else cause
        if line not in self.lines:
            self.lines.append(line)
        if len(self.lines) > SCREENFUL:
            self.raise_any()

    def raise_any(self) -> None:
        if self.lines:
            raise InputError(*self.lines)


def _is_unsafe(character: str) -> bool:
    is_listed = character in _REORDERING or character in _NO_CHARACTERS
    return is_listed or unicodedata.category(character) in _INVISIBLE


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if _is_unsafe(c) else c for c in text)


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, list | tuple | dict):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**60:
        return "a number of over 60 digits"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str], likeness: float = 0.5) -> str:
    """Say that `name` is unknown, and suggest the nearest known one."""
    by_folded = {candidate.casefold(): candidate for candidate in islice(known, 20_000)}
    nearest = difflib.get_close_matches(str(name)[:100].casefold(), by_folded, n=1, cutoff=likeness)
    message = f"unknown {kind} {quoted(name)}"
    if nearest:
        return f"{message}; did you mean {quoted(by_folded[nearest[0]])}?"
    if 0 < len(by_folded) <= 20:
        return f"{message}; known: {', '.join(by_folded.values())}"
    return message


def hint(name: object, known: Iterable[str]) -> str:
    """A suggestion for what may well be something else, made only if it is nearly the same."""
    return "".join(unknown("", name, known, _NEARLY_SAME).partition("; did")[1:])


def require(condition: bool, message: str) -> None:
    """Refuse an argument unless `condition` holds."""
    if not condition:
        raise InputError(message)


class InputWarning(UserWarning):
    """Something in a file was left out or had to be guessed."""


_noted: ContextVar[dict[str, None] | None] = ContextVar("warnings", default=None)


def warn(place: str, cause: str) -> None:
    if (noted := _noted.get()) is not None:
        noted[f"{place}: {cause}"] = None
    warnings.warn(printable(f"{place}: {cause}"), InputWarning, stacklevel=2)


@contextmanager
def noting_warnings(noted: dict[str, None]) -> Iterator[None]:
    """Meanwhile, this thread's warnings also become keys of `noted`."""
    token = _noted.set(noted)
    try:
        yield
    finally:
        _noted.reset(token)


class WorkersLost(RuntimeError):
    """A task has killed every worker that it was given to."""
