"""Objectives of the user's own, and the fittest individuals by them."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Real

import numpy as np

from lotdeap.core.errors import require
from lotdeap.core.plan import Plan
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import Individual, clone
from lotdeap.solver.construction.penalties import fitness_of

Objective = Callable[[Plan], float]
_INFEASIBLE = 1e100  # Scales a penalised cost past any objective's value.


def checked_weights(
    objectives: Sequence[Objective] | None, weights: Sequence[float] | None
) -> tuple[float, ...]:
    """The weights as given. Objectives without any are minimised."""
    if objectives is not None:
        valid = isinstance(objectives, Sequence) and all(map(callable, objectives))
        require(valid, "objectives must be a list of functions of a plan")
        weights = [-1.0] * len(objectives) if weights is None else weights
    given = list(np.atleast_1d(np.array(weights, object)))
    valid = all(isinstance(one, Real) and math.isfinite(one) and one != 0 for one in given)
    require(valid and len(given) > 0, f"weights must be numbers other than 0, not {weights!r}")
    if objectives is not None:
        counts = f"{len(given)} weights for {len(objectives)} objectives"
        require(len(given) == len(objectives), f"there are {counts}")
    return tuple(map(float, given))


def evaluate_objectives(
    objectives: Sequence[Objective], individual: Individual, *, encoding: Encoding
) -> tuple[float, ...]:
    """The objectives of a feasible plan. Any other is worse in all of them."""
    plan = encoding.decode(individual)
    if plan.feasible:
        return tuple(float(objective(plan)) for objective in objectives)
    penalty = _INFEASIBLE * fitness_of(plan)
    return tuple(-math.copysign(penalty, weight) for weight in encoding.weights or ())


def update_front(front: list[Individual], candidates: Iterable[Individual]) -> bool:
    """Keep the individuals that no other dominates, fittest first. Return whether any is new."""
    has_changed = False
    for candidate in candidates:
        fitness = candidate.fitness
        if not any(one.fitness == fitness or one.fitness.dominates(fitness) for one in front):
            kept = [one for one in front if not fitness.dominates(one.fitness)]
            front[:], has_changed = [*kept, clone(candidate)], True
    front.sort(key=lambda individual: individual.fitness.wvalues, reverse=True)
    return has_changed
