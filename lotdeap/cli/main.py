"""The entry point: parses, runs a command, and turns what happened into an exit status."""

import io
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from lotdeap.cli import terminal
from lotdeap.cli.arguments import build_parser
from lotdeap.core.errors import SCREENFUL, InputError, InputWarning, WorkersLost


def _run(arguments: Sequence[str], algorithm: Callable[..., Any] | None) -> int:
    if arguments[:1] == ["scoop"]:
        from lotdeap.cli.scoop_launcher import launch_scoop

        return launch_scoop(list(arguments[1:]))
    try:
        options = build_parser().parse_args(arguments or ["--help"])
    except SystemExit:  # After --help or --version.
        return 0 if arguments else terminal.BAD_INPUT
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # Only --workers decides how many cores are busy.
    from lotdeap.cli import commands

    if options.command == "solve":
        options.algorithm = options.algorithm or algorithm or "hybrid"
    return getattr(commands, f"run_{options.command}")(options)


def main(
    arguments: Sequence[str] | None = None, algorithm: Callable[..., Any] | None = None
) -> int:
    """Run a `lotdeap` command line, and return its exit status.

    `arguments` are its words, such as ["solve", "plant.xlsx"], and by default the script's. For
    `solve`, `algorithm` takes the place of the default.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    shown: list[str] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        shown.append(str(message))
        if len(shown) <= SCREENFUL + 1:
            text = message if len(shown) <= SCREENFUL else "... and more"
            print(f"lotdeap: warning: {text}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            return _run(list(sys.argv[1:] if arguments is None else arguments), algorithm)
        except InputError as error:
            for line in str(error).splitlines():
                print(f"lotdeap: {line}", file=sys.stderr)
            return terminal.BAD_INPUT
        except WorkersLost as error:
            print(f"lotdeap: {error}", file=sys.stderr)
            return terminal.FAILED
        except MemoryError:
            print("lotdeap: there is not enough memory for this problem", file=sys.stderr)
            return terminal.BAD_INPUT
        except KeyboardInterrupt:
            return terminal.INTERRUPTED
        except Exception:  # Python's own status of 1 would read as "no feasible plan".
            traceback.print_exc()
            return terminal.FAILED
