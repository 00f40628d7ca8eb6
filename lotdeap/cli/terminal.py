"""Writing to the terminal, and exit statuses."""

import contextlib
import os
import sys
from pathlib import Path

from lotdeap.core.errors import printable

FEASIBLE, NOT_FEASIBLE, BAD_INPUT, FAILED, INTERRUPTED = 0, 1, 2, 3, 130
STATUS_FILE = "LOTDEAP_STATUS_FILE"


def say(text: str) -> None:
    """Print a result. A reader that has gone, as `head` does, must not cost the output files."""
    try:
        print(text, flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def exit_with(status: int) -> None:
    """End a script with this exit `status`. Make it the script's last statement.

    Under SCOOP, where `sys.exit` prints a traceback and is lost, it returns, and leaves the status
    for `lotdeap scoop` in the file that the variable LOTDEAP_STATUS_FILE names.
    """
    if path := os.environ.get(STATUS_FILE):
        Path(path).write_text(f"{int(status)}\n")
    if not getattr(sys.modules.get("scoop"), "IS_RUNNING", False):
        sys.exit(int(status))
    if status and not path:
        print(
            f"lotdeap: exit status {int(status)}; `lotdeap scoop` would pass it on", file=sys.stderr
        )
