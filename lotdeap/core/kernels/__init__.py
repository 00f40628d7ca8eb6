"""Compiled kernels. This is the one place that uses numba's private parts, and these are all:

| Part | Used to |
|---|---|
| The option `_nrt` | Turn reference counting off, which halves the time of a TSSA move |
| `compiler.Compiler`, a library's `_optimize_final_module` and `_finalize_final_module`, and \
a dispatcher's `_insert` | Compile helpers only for linking, which halves the first wait |
| A dispatcher's `_cache` | Stamp a cached kernel with all that is in it, and survive a bad cache |
| A dispatcher's `overloads`, and the context's `call_conv` | Call a kernel by its address |
| A dispatcher's `targetoptions` and `locals` | Compile a user's cost with the options that it has |
| `core.event` | Stop the clock while kernels compile, and heed Ctrl-C then |
| `core.types`, `core.cgutils` and `core.typing.templates` | Teach numba the bundles |

So setup.cfg allows one minor release of numba.
"""
