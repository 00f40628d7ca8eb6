"""How kernels are compiled and cached.

This file changes numba's private workings in four places, so setup.cfg allows one minor release.

1. Reference counting is off, which halves the time of a TSSA move. So kernels cannot allocate, and
   their Python wrappers pass the workspace in.
2. Helpers are compiled only for linking, which halves the wait for a first plan: see `_ForLinking`.
3. A cached kernel is stamped with all the source in it, or it would go stale: see `kernel`.
4. A cache that fails does not end the run: see `_or_without_cache`.
"""

import functools
import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import cgutils, compiler, event, types
from numba.extending import intrinsic, is_jitted
from numpy.typing import NDArray

from lotdeap.runtime import clock

Array = NDArray[Any]
Index = Any  # In kernels an integer of any width. Unsigned ones index faster.
Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _source_stamp(module_name: str) -> tuple[Any, ...]:
    """Identifies a module's source, and that of the modules whose kernels or bundles it imports."""
    module = sys.modules[module_name]
    imported = {
        value.__module__
        for value in vars(module).values()
        if is_jitted(value) or (isinstance(value, type) and hasattr(value, "_numba_type_"))
    }
    source = hashlib.sha256(Path(str(module.__file__)).read_bytes()).hexdigest()
    bundles = hashlib.sha256(Path(__file__).with_name("bundles.py").read_bytes()).hexdigest()
    return source, bundles, *(_source_stamp(name) for name in sorted(imported - {module_name}))


def _or_without_cache(access: Callable[..., Any]) -> Callable[..., Any]:
    """A cache that is full, unreadable or damaged costs time, and not the run."""

    def attempt(*arguments: Any) -> Any:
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
    # numba watches only the kernel's own file. It would go on running stale helpers, and code
    # without the bounds checks that are now asked for.
    stamp = _source_stamp(function.__module__), bool(numba.config.BOUNDSCHECK)
    compiled._cache._cache_file._source_stamp = stamp
    compiled._cache.save_overload = _or_without_cache(compiled._cache.save_overload)
    compiled._cache.load_overload = _or_without_cache(compiled._cache.load_overload)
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


def _for_kernels(function: Any, is_inlined: bool) -> Any:
    options = {"forceinline": is_inlined, "no_cpython_wrapper": True, **_OPTIONS}
    compiled = numba.njit(pipeline_class=_ForLinking, **options)(function)
    compiled._insert = lambda *_: None  # Python never calls it.
    return compiled


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return _for_kernels(function, True)


def routine(function: Function) -> Function:
    """A helper that is too large to copy into each of its callers. It should take bundles."""
    return _for_kernels(function, False)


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


event.register("numba:compiler_lock", _PauseClock())
event.register("numba:compile", _Announce())
