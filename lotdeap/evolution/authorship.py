"""Tells whether a search holds anybody else's code, which may draw from the global generators."""

import functools
import inspect
import threading
from typing import Any

import numpy as np
from deap import tools

from lotdeap.evolution.stopping import Stop
from lotdeap.model.problem import Problem

_DATA = (bool, int, float, str, bytes, type(None), np.ndarray, np.generic, Problem, Stop)
_DRAWING_NOTHING = (tools.selBest, tools.selWorst)


def _parts_of(value: Any) -> list[Any] | None:
    """What a value holds; None if it is code from elsewhere."""
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, dict):
        return list(value.values())
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        # `functools.wraps` copies `__module__`, but not where the function was written.
        if not value.__globals__.get("__name__", "").startswith("lotdeap."):
            return None
        return [cell.cell_contents for cell in value.__closure__ or ()]
    if isinstance(value, type):  # A method that calls `super` holds its class.
        return [] if value.__module__.startswith("lotdeap.") else None
    if isinstance(value, threading.local):  # Workspaces.
        return []
    return [vars(value)] if type(value).__module__.startswith("lotdeap.") else None


def is_our_code(root: Any) -> bool:
    waiting, seen = [root], {}
    while waiting:
        value = waiting.pop()
        is_harmless = isinstance(value, _DATA) or any(value is one for one in _DRAWING_NOTHING)
        if is_harmless or id(value) in seen:
            continue
        seen[id(value)] = value
        if (parts := _parts_of(value)) is None:
            return False
        waiting += parts
    return True
