"""What TSSA accepts: its temperature, its two tabu lists, and how they adapt."""

from random import Random
from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.plan import Plan
from lotdeap.core.randomness import below, kernel_generator, uniform
from lotdeap.solver.construction.penalties import default_penalty

# The cells of `Control.level`.
COST, OVERLOAD, BEST, BEST_OVERLOAD, TEMPERATURE, BETA = range(6)
# The cells of `Control.counter`: moves tried and made, runs of like moves, the tabu lists' sizes.
TRIED, MADE, IMPROVING, WORSENING, UNCHANGED, MOVE_LIST_SIZE, COST_LIST_SIZE = range(7)
MOVE_LIST, COST_LIST = (5, 10), (10, 100)
LIKE_MOVES = 5  # The paper's M and N: a run this long changes β or the lists' sizes.
BETA_STEP = 0.01
FROZEN = 1e-3  # The share of the first temperature at which it is reset.
# Cumulative chances that an amount fills the target, relieves the source, or is all that can move.
FILLS, RELIEVES, EMPTIES = 0.33, 0.55, 0.97
FILLS_OVERTIME = 0.05
DRAWS = 20  # For one move. Those that can move nothing do not count.
SKIPS_IDLE = 0.5
_PENALTY_DIVISOR = 12  # Of the fitness's price of overload: the walk must pass through it.


class Control(NamedTuple):
    rng: Array
    penalty: float
    stays_feasible: bool
    is_tabu_search: bool
    skips_idle: bool
    heat: float
    level: Array
    counter: Array
    raised_at: Array  # Tabu list 1: the try that last raised each lot.
    costs: Array  # Tabu list 2, a ring.


@helper
def _is_tabu(search: Control, item: int, source: int, objective: float) -> bool:
    made = search.counter[MADE]
    if search.counter[TRIED] - search.raised_at[item, source] < search.counter[MOVE_LIST_SIZE]:
        return True
    seen = False
    for back in range(min(search.counter[COST_LIST_SIZE], made)):
        seen |= abs(search.costs[(made - back) & 127] - objective) <= 1e-9 * objective
    return seen


@helper
def _adapt(search: Control, change: float, is_made: bool) -> None:
    level, count, rng = search.level, search.counter, search.rng
    if is_made and change >= 0:
        level[TEMPERATURE] /= 1 + level[BETA] * level[TEMPERATURE]
        level[TEMPERATURE] = 1.0 if level[TEMPERATURE] < FROZEN else level[TEMPERATURE]
    if not search.is_tabu_search:
        return
    if is_made:
        count[IMPROVING] = count[IMPROVING] + 1 if change < 0 else 0
        count[WORSENING] = count[WORSENING] + 1 if change > 0 else 0
    count[UNCHANGED] = 0 if is_made else count[UNCHANGED] + 1
    if count[IMPROVING] == LIKE_MOVES:
        count[IMPROVING], level[BETA] = 0, max(level[BETA] - BETA_STEP, BETA_STEP)
    if count[WORSENING] == LIKE_MOVES:
        count[WORSENING], level[BETA] = 0, min(level[BETA] + BETA_STEP, 1 - BETA_STEP)
        for size, limits in ((MOVE_LIST_SIZE, MOVE_LIST), (COST_LIST_SIZE, COST_LIST)):
            count[size] += below(rng, limits[1] - count[size] + 1)
    if count[UNCHANGED] == LIKE_MOVES:
        count[UNCHANGED] = 0
        for size, limits in ((MOVE_LIST_SIZE, MOVE_LIST), (COST_LIST_SIZE, COST_LIST)):
            count[size] -= below(rng, count[size] - limits[0] + 1)


@helper
def accepts(search: Control, row: int, source: int, cost: float, overload: float) -> bool:
    """Judge a move out of a lot by its changes in cost and overload."""
    level = search.level
    search.counter[TRIED] += 1
    objective = level[COST] + search.penalty * level[OVERLOAD]
    change = cost + search.penalty * overload
    is_made = not (search.stays_feasible and overload > 0)
    if is_made and change > 0:
        steepness = change / (max(objective, 0.0) * search.heat * level[TEMPERATURE])
        is_made = steepness < 20 and uniform(search.rng) < np.exp(-steepness)
    aspires = objective + change < level[BEST] * (1 - 1e-9)
    if is_made and search.is_tabu_search and not aspires:
        is_made = not _is_tabu(search, row, source, objective + change)
    _adapt(search, change, is_made)
    return is_made


@helper
def note_move(search: Control, row: int, target: int, cost: float, overload: float) -> bool:
    """Book a move that was made. Return whether it has led to the best plan so far."""
    level = search.level
    objective = level[COST] + search.penalty * level[OVERLOAD]
    search.counter[MADE] += 1
    search.raised_at[row, target] = search.counter[TRIED]
    search.costs[search.counter[MADE] & 127] = objective + (cost + search.penalty * overload)
    level[COST] += cost
    level[OVERLOAD] += overload
    left = level[OVERLOAD] if level[OVERLOAD] * search.penalty > 1e-9 * level[COST] else 0.0
    is_best = left < level[BEST_OVERLOAD] or (left == 0 and level[COST] < level[BEST])
    if is_best:
        level[BEST], level[BEST_OVERLOAD] = level[COST], left
    return is_best


def new_control(
    plan: Plan, stay_feasible: bool, tabu: bool, temperature: float, skip_idle: bool, rng: Random
) -> Control:
    overload = plan.totals.overload
    return Control(
        rng=kernel_generator(rng),
        penalty=default_penalty(plan.problem).overload / _PENALTY_DIVISOR,
        stays_feasible=bool(stay_feasible),
        is_tabu_search=bool(tabu),
        skips_idle=bool(skip_idle),
        heat=float(temperature),
        level=np.array([plan.cost, overload, plan.cost, overload, 1, BETA_STEP]),
        counter=np.array([0, 0, 0, 0, 0, MOVE_LIST[0], COST_LIST[0]]),
        raised_at=np.full(plan.route_lots.shape, -MOVE_LIST[1]),
        costs=np.zeros(128),
    )
