"""Costs and constraints of the user's own on one item, as C functions that kernels can call.

Kernels get only an address, so they are not compiled again for a new function.
"""

import copy
import ctypes
import inspect
import math
import numbers
import secrets
import types
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core.errors import InputError, require, warn
from lotdeap.core.kernels.jit import Array, names_in, options_of

_ROW = numba.types.CPointer(numba.float64)
_SIGNATURE = numba.float64(_ROW, _ROW, _ROW, numba.int64, numba.int64)
_C_ROW = ctypes.POINTER(ctypes.c_double)
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, *[_C_ROW] * 3, ctypes.c_int64, ctypes.c_int64)
_MODEL_COSTS = {"setup", "production", "holding", "overtime", "changeover", "family setup"}
_MODEL_COSTS |= {"backlog", "lost sales", "shortfall"}
_CONSTANTS = (numbers.Number, np.generic, np.ndarray, str)
_KEPT_CODES = 64
_codes: dict[str, Any] = {}  # By token, for copies of a function that arrive again and again.


@dataclass(frozen=True, eq=False)
class ItemFunction:
    name: str
    function: Callable[..., float]
    data: Array
    is_constraint: bool
    never_negative: bool
    # The numbers that it takes from its module or closure, as they were when it was given.
    constants: dict[str, Any] = field(default_factory=dict)
    token: str = field(default_factory=secrets.token_hex)

    def __str__(self) -> str:
        return f"the {'constraint' if self.is_constraint else 'cost'} {self.name!r}"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "code"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"constants": {}, "token": secrets.token_hex()} | state)

    @cached_property
    def code(self) -> Any:
        """A ctypes function of lots, stock, row and their lengths, that gives NaN for an error."""
        code = _codes.get(self.token) or _compile(self)
        if len(_codes) >= _KEPT_CODES:
            _codes.clear()
        return _codes.setdefault(self.token, code)

    @property
    def address(self) -> int | None:
        return ctypes.cast(self.code, ctypes.c_void_p).value

    @property
    def vouched(self) -> bool:
        return self.never_negative and not self.is_constraint

    def in_python(self) -> Callable[..., float]:
        """The function, with the constants that it had when it was given."""
        source: Any = getattr(self.function, "py_func", self.function)
        if not self.constants:
            return source
        cells = [
            types.CellType(self.constants[name]) if name in self.constants else cell
            for name, cell in _cells_of(source).items()
        ]
        names = source.__globals__ | self.constants
        twin = types.FunctionType(source.__code__, names, None, source.__defaults__, tuple(cells))
        twin.__kwdefaults__ = source.__kwdefaults__
        return twin

    def fault(self, item: str, lots: Array, stock: Array, row: Array) -> InputError:
        """The error for a call that gave no valid number. Python repeats it to learn the cause."""
        try:
            cause = f"returned {self.in_python()(lots.copy(), stock.copy(), row.copy())!r}"
        except Exception as error:
            cause = f"raised {type(error).__name__}: {error}"
        else:
            needed = "a finite number from 0" if self.vouched else "a finite number"
            cause += f", where {needed} is needed"
        return InputError(f"{self}, for the item {item!r}, {cause}")


def _cells_of(function: Any) -> dict[str, types.CellType]:
    return dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, _CONSTANTS)


def _constants_of(function: Any) -> dict[str, Any]:
    """numba fixes these as it compiles, which a worker may do after they have changed."""
    if not inspect.isfunction(function):
        return {}
    values = {name: function.__globals__.get(name) for name in sorted(names_in(function.__code__))}
    for name, cell in _cells_of(function).items():
        with suppress(ValueError):  # The cell is still empty.
            values[name] = cell.cell_contents
    return {name: copy.deepcopy(value) for name, value in values.items() if _is_constant(value)}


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
        compiled = numba.njit(boundscheck=True, **options_of(own.function))(own.in_python())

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
        return _in_python(own.in_python())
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
    table.setflags(write=False)
    constants = _constants_of(getattr(function, "py_func", function))
    own = ItemFunction(name, function, table, is_constraint, never_negative, constants)
    _ = own.code  # Now, so that a warning comes where the function is given.
    return own
