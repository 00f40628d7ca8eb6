"""Fingerprints of users' code with all that it holds, so that no stored run passes for another's.

Installed packages count by their names, and may be upgraded. What a function only writes to, such
as a list that it logs in, is no part of it.
"""

import dis
import functools
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lotdeap.core.own_costs import ItemFunction
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem

Definition = dict[str, str]  # Digests by aspect. Only the aspects that both have are compared.
PARAMETERS, GLOBAL_TEXT = "parameters", "global text"
_CODE = f"code in Python {sys.version_info.major}.{sys.version_info.minor}"
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_WRITERS = {"append", "extend", "add", "update", "pop", "clear", "setdefault", "insert", "remove"}
# What lotdeap's own objects keep of a run, a process or a call.
_PASSING = {
    "map",
    "_state",
    "_memory",
    "_fitness_mark",
    "_declared_parts",
    "_workspaces",
    "_penalty",
}
_PASSING |= {"bound", "caveat", "is_solved", "stop", "islands", "label", "own_evaluate"}
_DEEPEST = 40


def _is_ours(thing: Any) -> bool:
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "lotdeap"


def _is_installed(thing: Any) -> bool:
    """Whether a function or class belongs to lotdeap, to Python or to an installed package."""
    if isinstance(thing, FunctionType):
        module = thing.__globals__.get("__name__") or ""
        return module.startswith("lotdeap.") or thing.__code__.co_filename.startswith(_LIBRARIES)
    file = getattr(sys.modules.get(thing.__module__), "__file__", None) or ""
    is_built_in = thing.__module__.partition(".")[0] in sys.stdlib_module_names
    return _is_ours(thing) or is_built_in or file.startswith(_LIBRARIES)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes_in(inner)


@functools.lru_cache(maxsize=1024)
def _names_of(code: CodeType) -> tuple[list[str], set[str]]:
    """The globals that code reads, and the variables or attributes that it changes."""
    read, written = set(), set()
    for inner in _codes_in(code):
        steps = [one for one in dis.get_instructions(inner) if one.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            later = steps[index + 1 : index + 3]
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                read.add(step.argval)
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"):
                written.add(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR") and len(later) == 2:
                calls_writer = later[0].opname.startswith("LOAD") and later[0].argval in _WRITERS
                if calls_writer or later[1].opname in ("STORE_SUBSCR", "COPY"):
                    written.add(step.argval)
    return sorted(read), written


class _Reader:
    def __init__(self) -> None:
        self.parts: dict[str, list[Any]] = {PARAMETERS: [], _CODE: [], GLOBAL_TEXT: []}
        self.seen: dict[int, Any] = {}  # It keeps them, so that no id is used twice.

    def note(self, *facts: Any) -> None:
        self.parts[PARAMETERS].append(facts)

    def read(self, value: Any, depth: int = 0) -> None:
        if isinstance(value, Number | str | bytes | Enum | range | slice | None | np.generic):
            is_process_id = type(value) is int and value == os.getpid()
            self.note("" if is_process_id else repr(value))
        elif isinstance(value, np.ndarray) and value.dtype != object:
            self.note(value.shape, hashlib.sha256(value.tobytes()).hexdigest())
        elif isinstance(value, ModuleType):
            self.note(value.__name__)
        elif depth < _DEEPEST and not isinstance(value, PurePath):
            self.note(type(value).__name__)
            if id(value) not in self.seen:
                self.seen[id(value)] = value
                for part in self.parts_of(value):
                    self.read(part, depth + 1)

    def parts_of(self, value: Any) -> list[Any]:
        if isinstance(value, Problem):
            return [value.fingerprint, value.constraints, value.item_functions]
        if isinstance(value, Plan):
            return [value.route_lots]
        if isinstance(value, ItemFunction):
            return [value.in_python(), value.is_constraint, value.never_negative]
        if isinstance(value, functools.partial):
            return [value.func, *value.args, *sorted(value.keywords.items())]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, FunctionType):
            return self.parts_of_function(value)
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(digest_of(part) for part in value)
        if isinstance(value, list | tuple | np.ndarray):
            return list(value)
        if isinstance(value, type):
            own = [one for one in value.__mro__ if not _is_installed(one)]
            members = [(key, part) for one in own for key, part in vars(one).items()]
            kept = [pair for pair in members if callable(pair[1]) or not pair[0].startswith("_")]
            return [value.__name__, *kept]
        return self.parts_of_object(value)

    def parts_of_function(self, function: FunctionType) -> list[Any]:
        code, held = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is still empty.
                held[name] = cell.cell_contents
        if _is_installed(function):
            return [function.__qualname__, *held.values()]
        read, written = _names_of(code)
        for inner in _codes_in(code):
            constants = [one for one in inner.co_consts if not isinstance(one, CodeType)]
            self.parts[_CODE].append((inner.co_code, digest_of(constants)))
            self.note(inner.co_name, inner.co_names)
        for name in read:
            if isinstance(value := function.__globals__.get(name), str | bool):
                self.parts[GLOBAL_TEXT] += [] if name in written else [value]
            else:
                held[name] = value
        kept = [value for name, value in held.items() if name not in written]
        return [function.__defaults__, function.__kwdefaults__, *kept]

    def parts_of_object(self, value: Any) -> list[Any]:
        kind = type(value)
        if inner := getattr(value, "py_func", None) or getattr(value, "__wrapped__", None):
            return [inner]
        if _is_installed(kind) and not _is_ours(kind) and kind.__name__ != "SimpleNamespace":
            return [
                getattr(value, "__name__", ""),
                repr(value) if kind.__module__ == "operator" else "",
            ]
        passing = set(_PASSING) if any(map(_is_ours, kind.__mro__)) else set()
        for name, method in vars(kind).items():
            if isinstance(method, functools.cached_property):
                passing.add(name)
            elif isinstance(method, FunctionType) and name != "__init__" and not _is_ours(kind):
                passing |= _names_of(method.__code__)[1]
        fields = sorted(getattr(value, "__dict__", {}).items())
        return [kind, *(pair for pair in fields if pair[0] not in passing)]


def definition_of(*values: Any) -> Definition:
    (reader := _Reader()).read(values)
    return {
        aspect: hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
        for aspect, parts in reader.parts.items()
    }


def digest_of(value: Any) -> str:
    return "".join(definition_of(value).values())


def differences(stored: Definition, wanted: Definition) -> set[str]:
    return {aspect for aspect in stored.keys() & wanted.keys() if stored[aspect] != wanted[aspect]}
