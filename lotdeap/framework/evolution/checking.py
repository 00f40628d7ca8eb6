"""A helper for users' own tests of their operators."""

import pickle
from typing import Any

import numpy as np

from lotdeap.core import randomness
from lotdeap.core.errors import InputError, require
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.framework.operators.binding import Operator, checked, name_of


def check_operator(
    operator: Operator, toolbox: Toolbox, parents: int = 1, trials: int = 10
) -> None:
    """Raise `InputError` unless the `operator` behaves as DEAP and lotdeap need it to.

    It must return a tuple of `parents` separate individuals with valid genomes, leave earlier ones
    alone, give the same result for the same seed, and survive pickling. It is tried `trials` times,
    on individuals of the `toolbox`.
    """
    name, holder = f"the operator {name_of(operator)}", Toolbox(toolbox.encoding)
    holder.register("operator", operator)
    try:
        travelled = pickle.loads(pickle.dumps(holder.operator))
    except Exception as error:
        raise InputError(
            f"{name} cannot be pickled, so it cannot reach workers: {error}"
        ) from error

    def apply(function: Any, trial: int) -> list[Individual]:
        randomness.seed("check", trial)
        given = toolbox.population(n=parents)
        for individual in given:
            individual.fitness.values = toolbox.evaluate(individual)
        return list(checked(operator, function(*given), parents))

    seen: list[tuple[Individual, bytes]] = []
    with randomness.preserved():
        for trial in range(trials):
            children = apply(holder.operator, trial)
            for child in children:
                shared = any(child is other or child.fitness is other.fitness for other, _ in seen)
                require(not shared, f"{name} returns an individual, or its fitness, twice")
                require(
                    bool(np.isfinite(child.genes).all()), f"{name} leaves genes that are not finite"
                )
                try:
                    toolbox.decode(child)
                except InputError as error:
                    raise InputError(
                        f"{name} leaves a genome that does not decode: {error}"
                    ) from None
                seen.append((child, child.tobytes()))
            require(
                apply(holder.operator, trial) == children == apply(travelled, trial),
                f"{name} is not reproducible: draw from `random` or `numpy.random`, and keep "
                "no state",
            )
            untouched = all(child.tobytes() == genes for child, genes in seen)
            require(untouched, f"{name} changes individuals from earlier calls")
