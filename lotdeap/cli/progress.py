"""The live line on a terminal, or in a notebook."""

import sys
import time

from lotdeap.core.wording import amount
from lotdeap.framework.evolution.stopping import Status

_CLEAR = "\r\x1b[K"
_SECONDS_APART = 0.1
_WIDTH = 70


class Progress:
    """A `callback` for `solve` and `evolve`: one live line, on a terminal or in a notebook."""

    def __init__(self) -> None:
        self._in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._is_live, self._shown_at = self._in_notebook or sys.stderr.isatty(), 0.0

    def __call__(self, status: Status) -> None:
        if not self._is_live or time.monotonic() - self._shown_at < _SECONDS_APART:
            return
        self._shown_at, best = time.monotonic(), status.best
        found = (
            f"best cost {amount(best.cost)}" if best and best.feasible else "no feasible plan yet"
        )
        gap = "" if not status.lower_bound or status.gap is None else f"   gap {status.gap:.2%}"
        self._show(f"{status.seconds:6.1f} s   {found}{gap}")

    def _show(self, line: str) -> None:
        if self._in_notebook:  # It knows no codes to clear a line.
            print(f"\r{line:{_WIDTH}}", end="", flush=True)
        else:
            print(_CLEAR + line, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Take the line away."""
        if self._shown_at:
            self._show("")
