"""When a run ends, and when its search restarts."""

import math
from dataclasses import dataclass

from lotdeap.evolution.stopping import Stop, after_generations

_DEFAULT = after_generations(100)
_NEVER = Stop(lambda _: False)


@dataclass(frozen=True)
class Limits:
    """A search's own rule ends one of its runs, unless it is a time limit or is replaced."""

    stop: Stop  # Ends everything.
    restart: Stop | None  # Ends one run of the search.
    counts_runs: bool  # Whether the search's last run is the end.

    @classmethod
    def of(cls, given: Stop | None, own: Stop | None) -> "Limits":
        if own is None:
            return cls(given or _DEFAULT, None, False)
        if own.seconds < math.inf:
            return cls(given or own, None, False)
        if given is None:
            return cls(_NEVER, own, True)
        return cls(given, own if given.generations == math.inf else None, False)

    @property
    def time_limit(self) -> float | None:
        """The seconds by which operators may size their work. Counted runs must repeat."""
        is_timed = self.stop.seconds < math.inf and self.stop.generations == math.inf
        return self.stop.seconds if is_timed else None
