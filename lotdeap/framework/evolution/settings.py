"""Describes a search's settings, so that a checkpoint can tell its own run from another."""

import dataclasses
import functools
import hashlib
from collections.abc import Sequence
from types import FunctionType
from typing import Any

from lotdeap.framework.evolution.defaults import Default
from lotdeap.framework.evolution.definitions import Definition, definition_of
from lotdeap.framework.evolution.search import Search, has_own_generators
from lotdeap.framework.operators.binding import Part, stored_name_of, takes_encoding

_PLAIN = (bool, int, float, str, type(None))
_DEPTH = 8


def _outline(value: Any, depth: int = 0) -> Any:
    """The names of functions and the numbers that they hold; never an address or a path."""
    inner = functools.partial(_outline, depth=depth + 1)
    if isinstance(value, _PLAIN) or depth > _DEPTH:
        return value if isinstance(value, _PLAIN) else ""
    if isinstance(value, tuple):
        return [inner(part) for part in value]
    if isinstance(value, Part):
        return inner(value.operator)
    if isinstance(value, functools.partial) and getattr(value, "was_assigned", False):
        return _outline(value.func, depth)
    if isinstance(value, functools.partial):
        if isinstance(value.func, Default):
            plain, given = value.func.plain, dict(value.keywords)
            if not takes_encoding(plain):
                del given["encoding"]
            value = functools.partial(plain, *value.args, **given)
        options = {key: inner(option) for key, option in sorted(value.keywords.items())}
        return inner(value.func), inner(value.args), options
    if isinstance(value, FunctionType):
        held = tuple(cell.cell_contents for cell in value.__closure__ or ())
        return stored_name_of(value), inner(held)
    if isinstance(value, list):
        return [inner(part) for part in value if isinstance(part, Part)]
    return getattr(value, "__name__", type(value).__name__)


def describe(searches: Sequence[Search]) -> str:
    """A fingerprint of the searches' encodings, operators and parameters."""
    if searches[0].label:
        return searches[0].label
    outlines = []
    for search in searches:
        operators = {k: _outline(v) for k, v in sorted(vars(search.toolbox).items()) if k != "map"}
        options = {k: v for k, v in vars(search.toolbox.encoding).items() if isinstance(v, _PLAIN)}
        options.pop("own_evaluate", None)
        options.pop("_fitness_mark", None)
        if search.toolbox.encoding.weights is not None:
            options["weights"] = str(search.toolbox.encoding.weights)
        migration = [
            getattr(search.migration, f.name) for f in dataclasses.fields(search.migration)
        ]
        parts = search.size, search.step, search.start, search.runs, *migration
        outlines.append((operators, options, _outline(parts)))
    return f"custom-{hashlib.sha256(repr(outlines).encode()).hexdigest()[:12]}"


def definition_of_run(searches: Sequence[Search]) -> Definition:
    """A built-in algorithm that is unchanged counts by its label, which outlasts a release."""

    def what_counts(search: Search) -> Any:
        is_ours = _module_of(search.step or search.start).startswith(
            "lotdeap.framework.algorithms."
        )
        is_unchanged = is_ours and search.label and has_own_generators(search)
        return search.label if is_unchanged else search

    problem = searches[0].toolbox.encoding.problem
    return definition_of(problem, *map(what_counts, searches))


def _module_of(function: Any) -> str:
    return getattr(getattr(function, "func", function), "__module__", None) or ""
