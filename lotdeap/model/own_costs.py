"""Costs and constraints of the user's own on one item, as C functions that kernels can call.

Kernels get only an address, so they are not compiled again for a new function.
"""

import ctypes
import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from lotdeap.runtime.errors import InputError, require, warn
from lotdeap.runtime.jit import Array

_ROW = numba.types.CPointer(numba.float64)
_SIGNATURE = numba.float64(_ROW, _ROW, _ROW, numba.int64, numba.int64)
_C_ROW = ctypes.POINTER(ctypes.c_double)
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, *[_C_ROW] * 3, ctypes.c_int64, ctypes.c_int64)
_MODEL_COSTS = {"setup", "production", "holding", "overtime", "changeover", "family setup"}
_MODEL_COSTS |= {"backlog", "lost sales", "shortfall"}
_compiled: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class ItemFunction:
    name: str
    function: Callable[..., float]
    data: Array
    is_constraint: bool
    never_negative: bool

    def __str__(self) -> str:
        return f"the {'constraint' if self.is_constraint else 'cost'} {self.name!r}"

    def in_c(self) -> Any:
        """A ctypes function of lots, stock, row and their lengths, that gives NaN for an error."""
        try:
            return _compiled[self.function]
        except KeyError:
            return _compiled.setdefault(self.function, _compile(self))
        except TypeError:  # No weak reference can be made to it.
            return _compile(self)

    def fault(self, item: str, lots: Array, stock: Array, row: Array) -> InputError:
        """The error for a call that gave no valid number. Python repeats it to learn the cause."""
        function = getattr(self.function, "py_func", self.function)
        try:
            cause = f"returned {function(lots.copy(), stock.copy(), row.copy())!r}"
        except Exception as error:
            cause = f"raised {type(error).__name__}: {error}"
        else:
            cause += ", where a finite number" + " from 0" * self.vouched + " is needed"
        return InputError(f"{self}, for the item {item!r}, {cause}")

    @property
    def vouched(self) -> bool:
        return self.never_negative and not self.is_constraint


def _in_python(function: Callable[..., float]) -> Any:
    def call(lots: Any, stock: Any, row: Any, periods: int, width: int) -> float:
        try:
            rows = lots[:periods], stock[:periods], row[:width]
            return float(function(*(np.array(values, float) for values in rows)))
        except Exception:
            return math.nan

    return _C_FUNCTION(call)


def _compile(own: ItemFunction) -> Any:
    try:
        # The user's indices are checked: a wrong one must be an error, and no wrong cost.
        source: Any = own.function
        compiled = numba.njit(boundscheck=True)(source.py_func if is_jitted(source) else source)

        def call(lots: Any, stock: Any, row: Any, periods: int, width: int) -> float:
            rows = numba.carray(lots, periods), numba.carray(stock, periods)
            try:
                return compiled(rows[0], rows[1], numba.carray(row, width))
            except Exception:
                return math.nan

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            callback = numba.cfunc(_SIGNATURE)(call)
    except Exception as error:  # numba refuses code in many ways.
        lines = [line for line in str(error).splitlines() if line and "Failed in" not in line]
        why = lines[0][:200] if lines else type(error).__name__
        warn(str(own), f"numba cannot compile it, so it runs in Python, far more slowly ({why})")
        return _in_python(source.py_func if is_jitted(source) else source)
    pointer = _C_FUNCTION(callback.address)
    pointer.code = callback  # type: ignore[attr-defined]
    return pointer


def item_function(
    name: str,
    function: Callable[..., float],
    data: ArrayLike | None,
    shape: tuple[int, int],
    is_constraint: bool,
    never_negative: bool,
) -> ItemFunction:
    """Check the user's arguments, and compile the function."""
    require(isinstance(name, str) and bool(name.strip()), "a cost or constraint needs a name")
    require(name not in _MODEL_COSTS, f"the name {name!r} belongs to one of the model's costs")
    require(callable(function), f"{name!r} needs a function of lots, stock and row")
    try:
        inspect.signature(getattr(function, "py_func", function)).bind("lots", "stock", "row")
        table = np.zeros((shape[0], 0)) if data is None else np.array(data, float, order="C")
    except (TypeError, ValueError) as error:
        needs = "a function of lots, stock and row, and data that are numbers"
        raise InputError(f"{name!r} needs {needs}: {error}") from None
    fits = table.ndim in (1, 2) and len(table) == shape[0]
    require(
        fits, f"the data of {name!r} need a row for each of {shape[0]} items, not {table.shape}"
    )
    table = table[:, None].copy() if table.ndim == 1 else table
    own = ItemFunction(name, function, table, is_constraint, never_negative)
    own.in_c()
    return own
