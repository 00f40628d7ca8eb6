"""The operators that a toolbox has until its user registers others."""

import copy
from functools import partial
from typing import Any

from deap import tools

from lotdeap.core.problem import Problem, is_classic
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import standing_memory
from lotdeap.framework.operators.binding import Operator, accepts, name_of, takes_encoding
from lotdeap.framework.operators.crossover import cross_repair, cross_setup_periods
from lotdeap.framework.operators.local_search import (
    improve_anneal,
    improve_descent,
    improve_mixed,
    improve_tssa,
)
from lotdeap.framework.operators.mutation import mutate_flip, mutate_keys, mutate_lot, mutate_shift

_ON_GENES = {
    "setups": (cross_setup_periods, mutate_flip),
    "keys": (tools.cxTwoPoint, mutate_keys),
}
_DESCENT_MOVES = 100
# What `improve` does when it is called with options. Checkpoints know these numbers.
_ANNEALING_SWEEPS, _TSSA_SWEEPS, _FEWEST_TSSA_MOVES, _MOST_TSSA_MOVES = 30, 20, 1_000, 50_000


class Default:
    """The `usual` operator, unless the call has options that suit the `plain` one.

    Releases 1.0 and 2.0 had the plain one in its place, so checkpoints know it by that one too.
    """

    def __init__(self, usual: Operator, plain: Operator, partners: int = 0) -> None:
        self.usual, self.plain, self.partners = usual, plain, partners
        self.__name__, self.stored_name = name_of(usual), name_of(plain)
        self.__doc__ = getattr(usual, "func", usual).__doc__

    def __call__(self, individual: Any, *args: Any, encoding: Encoding, **options: Any) -> Any:
        has_options = len(args) > self.partners or bool(options)
        is_plain = has_options and accepts(self.plain, individual, *args, **options)
        operator = self.plain if is_plain else self.usual
        if takes_encoding(operator):
            options["encoding"] = encoding
        return operator(individual, *args, **options)


def _mutate_plan_or_genes(on_genes: Operator, individual: Any, *, encoding: Encoding) -> Any:
    """Mutate the genes, or else the remembered plan, which a change of genes would lose."""
    if standing_memory(individual):
        return mutate_lot(individual, encoding=encoding)
    return on_genes(individual)


def _cross_plans_or_genes(
    on_genes: Operator, first: Any, second: Any, *, encoding: Encoding
) -> Any:
    """Cross the genes, but lose no remembered plan: two are crossed as plans, and one stays."""
    parents = first, second
    remembers = [standing_memory(one) is not None for one in parents]
    if all(remembers):
        return cross_repair(first, second, encoding=encoding)
    spared = (
        copy.deepcopy(one) if does else one for one, does in zip(parents, remembers, strict=True)
    )
    on_genes(*spared, **({"encoding": encoding} if takes_encoding(on_genes) else {}))
    return parents


def default_variation(encoding: str) -> tuple[Operator, Operator]:
    """A crossover and a mutation."""
    if encoding not in _ON_GENES:
        return cross_repair, Default(mutate_lot, mutate_shift)
    mate, mutate = _ON_GENES[encoding]
    return (
        Default(partial(_cross_plans_or_genes, mate), mate, partners=1),
        Default(partial(_mutate_plan_or_genes, mutate), mutate),
    )


def default_step(problem: Problem) -> Operator:
    if problem.constraints:  # Only the descent sees those.
        return partial(improve_descent, moves=_DESCENT_MOVES)
    if not is_classic(problem):
        return Default(improve_mixed, partial(improve_anneal, sweeps=_ANNEALING_SWEEPS))
    cells = problem.plant.demand.size
    moves = min(max(_TSSA_SWEEPS * cells, _FEWEST_TSSA_MOVES), _MOST_TSSA_MOVES)
    tssa = partial(improve_tssa, moves=moves, temperature=1 / cells, skip_idle=True)
    return Default(improve_mixed, tssa)
