"""How caps take hold in a run: gently at first, and with prices that have a ceiling."""

import numpy as np

from lotdeap.core.caps import binding_capacity, own_prices
from lotdeap.core.kernels.jit import Array
from lotdeap.core.problem import Problem, per_problem
from lotdeap.solver.annealing.schedule.loading import on_first_routes, plan_from_setups
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.parameters import GeneralTuning


@per_problem
def worth_of_caps(problem: Problem) -> tuple[Array, Array]:
    """By resource: the price at which its load would cost as much as all else, and that load."""
    p = problem.plant
    if not p.is_cap.any():
        return np.ones(len(p.capacity)), np.ones(len(p.capacity))
    plan = plan_from_setups(problem, new_schedule(problem), on_first_routes(problem))
    cost = abs(plan.cost - plan.costs["overtime"]) or 1.0
    size = np.maximum(binding_capacity(p).max(axis=1), p.load_scale)
    return cost / np.maximum(plan.ledger.own_load.sum(axis=1), size), size


def within_ceilings(problem: Problem, prices: Array, ceiling: float) -> Array:
    """The prices, with those of each cap lowered to at most `ceiling` times its worth."""
    p = problem.plant
    if not p.is_cap.any():
        return prices
    highest = ceiling * worth_of_caps(problem)[0]
    paid = np.maximum(own_prices(p, prices).mean(axis=1), highest)
    return prices * np.where(p.is_cap, highest / paid, 1)[:, None]


def cap_force(tuning: GeneralTuning, heat: float, progress: float) -> float:
    """How much of their force caps have. At full force they would freeze a hot plan at once.

    Their loads can dwarf an item's setups, by which its temperature goes.
    """
    if heat < 1:
        return tuning.cool_cap_share
    return tuning.first_cap_share ** max(1 - progress / tuning.caps_rise_until, 0)


def hold_back_caps(
    problem: Problem, prices: Array, tuning: GeneralTuning, heat: float, progress: float
) -> float:
    """Early in a run, lower the caps' prices to their ceiling. Return their penalties' raise."""
    if not problem.plant.is_cap.any():
        return 1.0
    if progress >= tuning.caps_rise_until:
        return tuning.cap_raise
    ceiling = tuning.cap_ceiling * min(cap_force(tuning, heat, progress), 1)
    prices[:] = within_ceilings(problem, prices, ceiling)
    return 1.0


def cap_margins(problem: Problem, tuning: GeneralTuning) -> Array:
    """By resource. At its very limit a cap and the machines would outbid each other without end."""
    p = problem.plant
    return np.where(p.is_cap, tuning.cap_margin * binding_capacity(p).max(axis=1), 0)
