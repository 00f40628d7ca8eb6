"""Lets a run find out which steps pay on its problem."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from lotdeap.core import clock
from lotdeap.core.cost import NOISE
from lotdeap.core.errors import require
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.encoding import Encoding, merit
from lotdeap.framework.operators.binding import Operator, Part, require_taker
from lotdeap.framework.run import IslandState, Record, Tally, current, state_of

_MEMORY = 0.75  # What is left of a step's record after each of its calls.
_LONG_MEMORY = 0.05  # The weight of its rate over the whole run.
_WORTH_GOING_ON = 0.003  # What the best step would gain at its rate, in the whole time limit.
_LEAST_SHARE = 0.04  # Of the best step's time, which a step gets however little it gains.
_LARGEST_GAIN = 0.02  # More says only that the plan was poor, or infeasible.
_NO_GAIN = 1e-9  # A relative one that is only rounding.


def relative_gain(before: float, after: float) -> float:
    """Of a value to minimise."""
    gain = (before - after) / (abs(before) or 1.0)
    return min(gain, _LARGEST_GAIN) if gain > _NO_GAIN else 0.0


def pick_step(state: IslandState, names: Sequence[str]) -> str:
    """Each step is tried once. Then each gets the share of time that its gain a second earns."""
    if untried := [name for name in names if name not in state.records]:
        return untried[0]
    gains, costs, calls, whole_gains, whole_costs = np.array([state.records[n] for n in names]).T
    rates = gains / costs + _LONG_MEMORY * whole_gains / whole_costs
    shares = rates + _LEAST_SHARE * rates.max() if rates.any() else np.ones(len(names))
    return generator().choices(names, (shares * calls / costs).tolist())[0]


def record_step(state: IslandState, name: str, gain: float, seconds: float) -> None:
    cost = max(seconds, NOISE) if current().time_limit else 1.0
    earlier = np.array(state.records.get(name, Record())) * (_MEMORY, _MEMORY, _MEMORY, 1, 1)
    state.records[name] = Record(*(earlier + (gain, cost, 1, gain, cost)).tolist())
    tally = state.tallies.setdefault(name, Tally())
    tally.calls += 1
    if gain:
        tally.wins += 1


class Portfolio:
    """Apply one of the `steps`, each with the share of time that its recent gain a second earns.

    Name them by keyword. Only a run with a time limit looks at the clock; any other counts calls.
    A loop that calls the steps itself uses `pick` and `record`.
    """

    def __init__(self, **steps: Operator) -> None:
        require(bool(steps), "Portfolio needs at least one step")
        self._parts = {name: Part(step, name) for name, step in steps.items()}
        self.__name__ = f"Portfolio({', '.join(steps)})"

    def __call__(self, *individuals: Any, encoding: Encoding, **options: Any) -> Sequence[Any]:
        require_taker(self._parts.values(), options)
        name, began = self.pick(), clock.now()
        before = -max(merit(individual, encoding)[0] for individual in individuals)
        result = self._parts[name](individuals, encoding, **options)
        after = -max(merit(individual, encoding)[0] for individual in result)
        self.record(name, before, after, clock.now() - began)
        return result

    def pick(self, without: Collection[str] = ()) -> str:
        """The name of the next step, which is none of `without`."""
        names = [name for name in self._parts if name not in without]
        require(bool(names), "Portfolio has no step left to pick")
        return pick_step(state_of(self), names)

    def is_gaining(self, without: Collection[str] = ()) -> bool:
        """Whether a timed run has a step, but for `without`, that is untried or still pays well."""
        limit, records = current().time_limit, state_of(self).records
        known = [records.get(name) for name in self._parts if name not in without]
        return bool(limit) and any(
            one is None or one.gain * (limit or 0) > _WORTH_GOING_ON * one.cost for one in known
        )

    def record(self, name: str, before: float, after: float, seconds: float) -> None:
        """Note that a step took so long to bring a cost, or a fitness, from `before` to `after`."""
        record_step(state_of(self), name, relative_gain(before, after), seconds)
