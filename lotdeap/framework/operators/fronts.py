"""Lets a memetic step serve a whole front, where each objective is the cost or a resource's load.

Each individual keeps to a weighting of the objectives, and now and then tries the next. A step then
works on the problem in which the loads have those prices.
"""

import numpy as np

from lotdeap.core import randomness
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, derived_from, per_problem, with_tables
from lotdeap.core.randomness import generator
from lotdeap.core.scales import costs_at_prices
from lotdeap.framework.encodings.encoding import Encoding, has_own_fitness, merit
from lotdeap.framework.encodings.individual import Individual
from lotdeap.solver.annealing.schedule.loading import on_first_routes, plan_from_setups
from lotdeap.solver.annealing.schedule.state import new_schedule

_RUNGS = 16  # Prices of one load, from 0 up.
_PRICE_SPAN = 30.0  # They reach this far to each side of the cost for each unit of load.
_TRIES_NEXT = 0.3
_PROBES = 3
_COST = -1  # In place of a resource.


def _values(plan: Plan, encoding: Encoding) -> Array:
    if encoding.objectives:
        return np.array([objective(plan) for objective in encoding.objectives], float)
    return np.array(merit(encoding.encode(plan), encoding)) / encoding.weights


def _probes(problem: Problem) -> list[Plan]:
    """Unlike plans, on which an objective shows what it is."""
    periods = np.arange(problem.plant.periods)
    cycles = (on_first_routes(problem) & (periods % n == 0) for n in range(1, _PROBES + 1))
    return [plan_from_setups(problem, new_schedule(problem), setups) for setups in cycles]


def _measures(encoding: Encoding) -> list[int]:
    """For each objective the resource whose load it is, or the cost. Empty if any is neither."""
    plans = _probes(encoding.problem)
    totals = np.array([[*plan.ledger.own_load.sum(axis=1), plan.cost] for plan in plans]).T
    measures = []
    for values, weight in zip(
        np.array([_values(plan, encoding) for plan in plans]).T, encoding.weights or (), strict=True
    ):
        sums, minimised = totals.sum(axis=1, keepdims=True), -weight * values
        factor = np.divide(minimised.sum(), sums, out=np.zeros(sums.shape), where=sums > 0)
        is_proportional = np.isclose(factor * totals, minimised, atol=0).all(axis=1)
        matches = np.flatnonzero(is_proportional & (factor[:, 0] > 0))
        if not len(matches):
            return []
        measures.append(_COST if matches[-1] == len(totals) - 1 else int(matches[0]))
    return measures


def priced_loads(encoding: Encoding) -> list[int]:
    """The resources whose loads are objectives, if that is all there is beside the cost."""
    if len(encoding.weights or ()) < 2 or not has_own_fitness(encoding):
        return []
    found = derived_from(encoding.problem)
    if (key := (priced_loads, encoding._fitness_mark)) not in found:
        with randomness.preserved():
            found[key] = [k for k in _measures(encoding) if k != _COST]
    return found[key]


@per_problem
def _at_prices(problem: Problem, rungs: tuple[tuple[int, int], ...]) -> Problem:
    """The problem whose costs hold each resource's load, at the price of its rung."""
    p, usual, prices = problem.plant, _probes(problem)[1], np.zeros((len(problem.resources), 1))
    ladder = np.append(0, np.geomspace(1 / _PRICE_SPAN, _PRICE_SPAN, _RUNGS - 1))
    for k, rung in rungs:
        regular_cost = usual.cost - usual.costs["overtime"]
        prices[k] = ladder[rung] * regular_cost / usual.ledger.own_load[k].sum()
    return with_tables(problem, costs_at_prices(p, prices))


def weighted_problem(individual: Individual, encoding: Encoding) -> Problem:
    """The problem at the individual's prices, which its children inherit."""
    draw, loads = generator(), priced_loads(encoding)
    rungs = dict(getattr(individual, "_price_rungs", ()))
    for k in loads:
        rung = rungs.get(k, draw.randrange(_RUNGS))
        if draw.random() < _TRIES_NEXT:
            rung += draw.choice((-1, 1))
        rungs[k] = min(max(rung, 0), _RUNGS - 1)
    vars(individual)["_price_rungs"] = chosen = tuple((k, rungs[k]) for k in loads)
    return _at_prices(encoding.problem, chosen)
