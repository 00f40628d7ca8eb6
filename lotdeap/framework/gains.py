"""Where a run's gain comes from: each operator's calls and time, and what it saved.

A fall in the cost of the best feasible plan goes to the operator in whose call it happens. If it
happens when an individual is evaluated, it goes in equal parts to those that have changed it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lotdeap.core import clock
from lotdeap.core.plan import Plan
from lotdeap.solver.job import Counts


@dataclass
class Gain:
    """What the operator `function` did in a run, in so many `calls`.

    `seconds` leaves out the operators that it called. `saved` is by how much it lowered the cost of
    the run's best feasible plan.
    """

    function: str = ""
    calls: int = 0
    seconds: float = 0.0
    saved: float = 0.0


def saving(before: Plan | None, after: Plan | None) -> float:
    if before is None or after is None or not before.feasible:
        return 0.0
    return before.cost - after.cost


@dataclass
class Account:
    """The effort and the gains of a run, or of a part of it that was done elsewhere."""

    counts: Counts = field(default_factory=Counts)
    gains: dict[str, Gain] = field(default_factory=dict)
    at_work: list[str] = field(default_factory=list)  # The operators under way, innermost last.
    _since: float = 0.0
    _best: Plan | None = None

    def settle(self, best: Plan | None, makers: Sequence[str] = ()) -> None:
        """Book the time and the saving since the last call."""
        now = clock.now()
        if self.at_work:
            self.gains[self.at_work[-1]].seconds += now - self._since
        if best is not self._best:
            credited = makers or self.at_work[-1:]
            for name in credited:
                self.gains.setdefault(name, Gain()).saved += saving(self._best, best) / len(
                    credited
                )
        self._since, self._best = now, best

    def enter(self, name: str, function: str, best: Plan | None) -> None:
        self.settle(best)
        if (gain := self.gains.get(name)) is None:
            gain = self.gains[name] = Gain()
        if not self.at_work or self.at_work[-1] != name:  # A decorator calls what it has replaced.
            gain.calls += 1
        gain.function = function
        self.at_work.append(name)

    def leave(self, best: Plan | None) -> None:
        self.settle(best)
        self.at_work.pop()

    def add(self, other: "Account", share: float) -> None:
        """Take in work that was done elsewhere, with this share of the savings that it claims."""
        self.counts.add(other.counts)
        for name, gain in other.gains.items():
            total = self.gains.setdefault(name, Gain())
            total.function = gain.function or total.function
            total.calls += gain.calls
            total.seconds += gain.seconds
            total.saved += share * gain.saved

    def add_call(self, other: "Account", before: Plan | None, after: Plan | None) -> None:
        """Calls side by side may each claim the same saving, so their claims are scaled."""
        claimed = sum(gain.saved for gain in other.gains.values())
        self.add(other, saving(before, after) / claimed if claimed else 0.0)
        self._since, self._best = clock.now(), after

    def closed(self) -> "Account":
        """What is worth sending home."""
        return Account(self.counts, self.gains)
