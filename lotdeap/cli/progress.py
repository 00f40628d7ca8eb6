"""The live line on a terminal."""

import sys
import time

from lotdeap.evolution.stopping import Status
from lotdeap.io.report import amount

_CLEAR = "\r\x1b[K"


class ProgressLine:
    """A run's callback. It writes nothing unless standard error is a terminal."""

    def __init__(self) -> None:
        self.is_live, self.shown_at = sys.stderr.isatty(), 0.0

    def __call__(self, status: Status) -> None:
        if self.is_live and time.monotonic() - self.shown_at > 0.1:
            self.shown_at, best = time.monotonic(), status.best
            found = (
                f"best cost {amount(best.cost)}"
                if best and best.feasible
                else "no feasible plan yet"
            )
            gap = "" if status.gap is None else f"   gap {status.gap:.2%}"
            print(
                f"{_CLEAR}{status.seconds:6.1f} s   {found}{gap}",
                end="",
                file=sys.stderr,
                flush=True,
            )

    def clear(self) -> None:
        if self.shown_at:
            print(_CLEAR, end="", file=sys.stderr, flush=True)
