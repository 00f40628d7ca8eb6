"""Writing to the terminal."""

import contextlib
import os
import sys

from lotdeap.runtime.errors import printable


def say(text: str) -> None:
    """Print a result. A reader that has gone, as `head` does, must not cost the output files."""
    try:
        print(text, flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
