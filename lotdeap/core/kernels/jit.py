"""How kernels are compiled and cached. They cannot allocate, so they are given their workspace."""

import functools
import hashlib
import logging
import pickle
from collections.abc import Callable
from enum import Enum
from numbers import Number
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils, compiler, event, types
from numba.extending import intrinsic, is_jitted
from numpy.typing import NDArray

from lotdeap.core import clock

Array = NDArray[Any]
Index = Any  # In kernels an integer of any width. Unsigned ones index faster.
Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def names_in(code: CodeType) -> set[str]:
    """The global names and the attributes that a function's code reads."""
    inner = (one for one in code.co_consts if isinstance(one, CodeType))
    return set(code.co_names).union(*map(names_in, inner))


def _contents(value: Any, seen: set[Any]) -> Any:
    """All that numba compiles in for a value: of a function, its code and what that refers to."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _contents(value.co_consts, seen)
    if isinstance(value, tuple):
        return [_contents(part, seen) for part in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, Number | np.generic | str | Enum):
        return repr(value)
    if isinstance(value, type):
        return value.__name__, getattr(value, "_fields", None)
    if not is_jitted(value):
        return None
    if value in seen:
        return value.__name__
    seen.add(value)
    function, names = value.py_func, sorted(names_in(value.py_func.__code__))
    used = [function.__globals__.get(name) for name in names]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [one for one in used if isinstance(one, ModuleType)]
    for module in modules:  # It grows, so that `package.module.CONSTANT` is found too.
        attributes = [vars(module).get(name) for name in names]
        used += attributes
        modules += [one for one in attributes if isinstance(one, ModuleType) and one not in modules]
    return _contents((function.__code__, function.__defaults__, *used), seen)


@functools.cache
def _stamp(compiled: Any) -> str:
    """Identifies a kernel. numba itself watches only the file in which the kernel stands."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    contents = _contents(compiled, set()), sources, bool(numba.config.BOUNDSCHECK)
    return hashlib.sha256(repr(contents).encode()).hexdigest()


def _stamped(compiled: Any, access: Callable[..., Any]) -> Callable[..., Any]:
    """A cache that is full, unreadable or damaged costs time, and not the run."""

    def attempt(*arguments: Any) -> Any:
        compiled._cache._cache_file._source_stamp = _stamp(compiled)
        try:
            return access(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    return attempt


def kernel(function: Function, nogil: bool = False) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    try:
        compiled = numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package nor the user's cache folder can be written.
        return numba.njit(nogil=nogil, **_OPTIONS)(function)
    compiled._cache.save_overload = _stamped(compiled, compiled._cache.save_overload)
    compiled._cache.load_overload = _stamped(compiled, compiled._cache.load_overload)
    return compiled


def threaded_kernel(function: Function) -> Function:
    """A kernel that several threads may run at once."""
    return kernel(function, nogil=True)


class _ForLinking(compiler.Compiler):
    """Leaves optimising and machine code to the kernel that links the function in.

    numba would do both again at every level of calls.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags.no_compile = True
        library = self.state.library = self.state.targetctx.codegen().create_library("helper")
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)

    def compile_extra(self, function: Any) -> Any:
        result = super().compile_extra(function)._replace(entry_point=object())  # Only a key.
        result.target_context.insert_user_function(
            result.entry_point, result.fndesc, [result.library]
        )
        return result


def _for_kernels(function: Any, is_inlined: bool, **more: Any) -> Any:
    options = {"forceinline": is_inlined, "no_cpython_wrapper": True, **_OPTIONS, **more}
    compiled = numba.njit(pipeline_class=_ForLinking, **options)(function)
    compiled._insert = lambda *_: None  # Python never calls it.
    return compiled


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return _for_kernels(function, True)


def summing_helper(function: Function) -> Function:
    """A helper whose sums may be added up in any order, which lets its loops use vectors."""
    return _for_kernels(function, True, fastmath={"reassoc"})


def routine(function: Function) -> Function:
    """A helper that is too large to copy into each of its callers. It should take bundles."""
    return _for_kernels(function, False)


def options_of(function: Any) -> dict[str, Any]:
    """Those options of a user's `njit` function that can change its value."""
    given = getattr(function, "targetoptions", {})
    kept = {key: given[key] for key in ("error_model", "fastmath") if key in given}
    return kept | {"locals": getattr(function, "locals", {})}


def pinned(function: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of exactly these types, which it does not check.

    numba takes longer to work out the types of a bundle than most evaluations take.
    """
    return function.compile(tuple(numba.typeof(argument) for argument in arguments))


def address_of(function: Any, *arguments: Any) -> int:
    """Where a kernel's machine code for such arguments lies, for `call_at`."""
    kinds = tuple(numba.typeof(argument) for argument in arguments)
    function.compile(kinds)
    compiled = function.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel that returns nothing, with a tuple of arguments of exactly its types.

    A call by name would compile all of that kernel into the caller again.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        calls, kinds = context.call_conv, list(arguments)
        code = builder.inttoptr(given[0], calls.get_function_type(types.none, kinds).as_pointer())
        values = cgutils.unpack_tuple(builder, given[1])
        status, _ = calls.call_function(builder, code, types.none, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            calls.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), generate


class _PauseClock(event.Listener):
    """Keeps compiling, and loading from the cache, off every time limit."""

    def on_start(self, _: event.Event) -> None:
        clock.pause()

    def on_end(self, _: event.Event) -> None:
        clock.resume()


class _Announce(event.Listener):
    announced = False

    def on_start(self, started: event.Event) -> None:
        if not self.announced and started.data["dispatcher"].__module__.startswith("lotdeap"):
            self.announced = True
            logging.getLogger("lotdeap").warning(
                "Compiling kernels that no run has needed yet. They are kept for later runs, and "
                "this does not count against the time limit."
            )

    def on_end(self, _: event.Event) -> None:
        """The message needs no end."""


class _HeedCtrlC(event.Listener):
    """Between two of the compiler's passes is a safe place to give up."""

    def on_start(self, _: event.Event) -> None:
        clock.cut_short_if_interrupted()

    def on_end(self, _: event.Event) -> None:
        """A pass that has ended is kept."""


event.register("numba:run_pass", _HeedCtrlC())
event.register("numba:compiler_lock", _PauseClock())
event.register("numba:compile", _Announce())
