"""Operators made of operators. Each result is a plain DEAP operator, for one or two individuals.

It passes the encoding, and any keywords, on to those of its operators that take them.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from lotdeap.core.errors import require
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.encoding import Encoding, merit
from lotdeap.framework.operators.binding import (
    Operator,
    Part,
    name_of,
    require_taker,
    stored_name_of,
)
from lotdeap.framework.run import Tally, current, state_of, tallies_of

_NO_GAIN = 1e-9  # A relative one that is only rounding.
_LEAST_SHARE = 0.1  # Of the best operator's, which every operator gets on top of its own.


def _named(operator: Operator, name: str, *parts: Operator) -> Operator:
    operator.__name__ = f"{name}({', '.join(map(name_of, parts))})"
    vars(operator)["stored_name"] = f"{name}({', '.join(map(stored_name_of, parts))})"
    return operator


def _when(condition: Callable[[], bool], operator: Operator, name: str) -> Operator:
    part = Part(operator)

    def conditional(
        *individuals: Any, encoding: Encoding | None = None, **options: Any
    ) -> Sequence[Any]:
        require_taker([part], options)
        return part(individuals, encoding, **options) if condition() else individuals

    return _named(conditional, name, operator)


def with_probability(probability: float, operator: Operator) -> Operator:
    """Apply the `operator` with this `probability`."""
    require(0 <= probability <= 1, f"a probability lies between 0 and 1, not at {probability}")
    return _when(lambda: generator().random() < probability, operator, "with_probability")


def in_sequence(*operators: Operator) -> Operator:
    """Apply the `operators` one after the other."""
    parts = [Part(operator) for operator in operators]

    def sequence(
        *individuals: Any, encoding: Encoding | None = None, **options: Any
    ) -> Sequence[Any]:
        require_taker(parts, options)
        result: Sequence[Any] = individuals
        for part in parts:
            result = part(result, encoding, **options)
        return result

    return _named(sequence, "in_sequence", *operators)


def diversity(population: Sequence[Any]) -> float:
    """The share of genes in which a `population` differs from its best, on average: 0 to 1."""
    best = max(population, key=lambda individual: individual.fitness).genes
    like = (other.genes for other in population if len(other) == len(best))
    return float(sum(np.mean(genes != best) for genes in like) / len(population))


def when_diversity_below(
    threshold: float, operator: Operator, population: Sequence[Any] | None = None
) -> Operator:
    """Apply the `operator` while the population's `diversity` is below the `threshold`.

    `evolve` knows its population. For DEAP's own loops pass as `population` the list that they
    evolve.
    """

    def has_fallen() -> bool:
        if population is not None:
            return diversity(population) < threshold
        measure = current().diversity
        require(measure is not None, "outside evolve(), when_diversity_below needs its population")
        return measure is not None and measure() < threshold

    return _when(has_fallen, operator, "when_diversity_below")


class AdaptiveChoice:
    """Apply one of the `operators`, favouring those that have improved individuals more often.

    Name them by keyword. Under `evolve` the tallies are in `Result.operators`; in other loops,
    `report()` gives those of this process. A loop that calls the operators itself uses `pick` and
    `record`.
    """

    def __init__(self, **operators: Operator) -> None:
        require(bool(operators), "AdaptiveChoice needs at least one operator")
        self._parts = {name: Part(operator, name) for name, operator in operators.items()}
        self.__name__ = f"AdaptiveChoice({', '.join(operators)})"

    def __call__(self, *individuals: Any, encoding: Encoding, **options: Any) -> Sequence[Any]:
        require_taker(self._parts.values(), options)
        name = self.pick()
        before = max(merit(individual, encoding)[0] for individual in individuals)
        result = self._parts[name](individuals, encoding, **options)
        after = max(merit(individual, encoding)[0] for individual in result)
        self.record(name, after > before + _NO_GAIN * abs(before))
        return result

    def pick(self, without: Collection[str] = ()) -> str:
        """An operator's name, drawn by its share of wins so far, and none of `without`."""
        tallies, names = (
            state_of(self).tallies,
            [name for name in self._parts if name not in without],
        )
        require(bool(names), "AdaptiveChoice has no operator left to pick")
        wins = np.array([tallies.get(name, Tally()).wins + 1 for name in names])
        calls = np.array([tallies.get(name, Tally()).calls + 2 for name in names])
        success = wins / calls
        return generator().choices(names, (success + _LEAST_SHARE * success.max()).tolist())[0]

    def record(self, name: str, won: bool) -> None:
        """Count a call of the operator, and whether it gave a better individual."""
        tally = state_of(self).tallies.setdefault(name, Tally())
        tally.calls += 1
        if won:
            tally.wins += 1

    def report(self) -> dict[str, dict[str, int]]:
        """For each operator, its `calls` and its `wins`: those that gave a better individual."""
        return tallies_of([state_of(self)])


def memetic(step: Operator) -> Callable[[Operator], Operator]:
    """A decorator that runs `step` on what an operator returns, for DEAP's own loops.

    `toolbox.decorate("mutate", memetic(toolbox.improve))`
    """
    after = Part(step)

    def decorate(operator: Operator) -> Operator:
        def decorated(*args: Any, encoding: Encoding | None = None, **options: Any) -> Any:
            options |= Part(operator).needs(encoding)
            return tuple(after([one], encoding)[0] for one in operator(*args, **options))

        return _named(decorated, "memetic", operator, step)

    return decorate
