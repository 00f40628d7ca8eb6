"""Controls for an algorithm, which show what its crossover and its population are worth."""

import inspect
from collections.abc import Callable
from typing import Any

from lotdeap.core.problem import Problem
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.evolution.search import Search
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.operators.binding import Operator, checked
from lotdeap.framework.operators.local_search import improve_anneal
from lotdeap.framework.operators.seeding import seed_quick
from lotdeap.framework.run import current

ONE_ANNEALING = "one annealing"


def _crossovers(toolbox: Toolbox) -> list[str]:
    """`mate`, and any other operator whose parents are called `first` and `second`."""

    def is_crossover(operator: Any) -> bool:
        try:
            return list(inspect.signature(operator).parameters)[:2] == ["first", "second"]
        except (TypeError, ValueError):
            return False

    return [alias for alias, one in vars(toolbox).items() if alias == "mate" or is_crossover(one)]


def without_crossover(mate: Operator, first: Any, second: Any, *_: Any, **__: Any) -> Any:
    return first, second


def with_a_random_mate(
    mate: Operator, first: Any, second: Any, *args: Any, encoding: Encoding, **options: Any
) -> Any:
    pairs = (mate(one, encoding.individual(), *args, **options) for one in (first, second))
    return tuple(checked(mate, pair, 2)[0] for pair in pairs)


CROSSOVER_CONTROLS: dict[str, Callable[..., Any]] = {
    "without crossover": without_crossover,
    "with a random mate": with_a_random_mate,
}


def replace_crossovers(searches: list[Search], control: str) -> list[str]:
    """Put the control in the place of each crossover, and return their aliases."""
    aliases = []
    for toolbox in {id(search.toolbox): search.toolbox for search in searches}.values():
        for alias in _crossovers(toolbox):
            toolbox.register(alias, CROSSOVER_CONTROLS[control], getattr(toolbox, alias))
            aliases.append(alias)
    return aliases


def one_annealing(problem: Problem, moves: int | None = None) -> Search:
    """A quick plan, annealed once from hot to cold: for so many moves, or for the time limit."""

    def start(toolbox: Toolbox) -> Any:
        first, cells = seed_quick(encoding=toolbox.encoding), problem.plant.setup_cost.size
        sweeps = moves and (moves - current().account.counts.moves) / cells
        return list(improve_anneal(first, sweeps, encoding=toolbox.encoding))

    return Search(make_toolbox(problem, "lots"), start=start, step=None, own_generators=True)
