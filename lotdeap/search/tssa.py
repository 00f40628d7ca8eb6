"""TSSA: Özdamar, Birbil and Portmann's (2002) annealing with two dynamic tabu lists."""

from typing import NamedTuple

import numpy as np

from lotdeap.heuristics.penalties import default_penalty
from lotdeap.heuristics.shifts import Draft, apply_shift, draft_of, most_shift, shift_effect
from lotdeap.model.arrays import Arrays
from lotdeap.model.plan import Plan
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array, helper, kernel
from lotdeap.runtime.randomness import below, kernel_generator, uniform

# The cells of `_Search.level`.
COST, OVERLOAD, BEST, BEST_OVERLOAD, TEMPERATURE, BETA = range(6)
# The cells of `_Search.counter`: moves tried and made, runs of like moves, the tabu lists' sizes.
TRIED, MADE, IMPROVING, WORSENING, UNCHANGED, MOVE_LIST_SIZE, COST_LIST_SIZE = range(7)
MOVE_LIST, COST_LIST = (5, 10), (10, 100)
LIKE_MOVES = 5  # The paper's M and N: a run this long changes β or the lists' sizes.
BETA_STEP = 0.01
FROZEN = 1e-3  # The share of the first temperature at which it is reset.
# Cumulative chances that an amount fills the target, relieves the source, or is all that can move.
FILLS, RELIEVES, EMPTIES = 0.33, 0.55, 0.97
FILLS_OVERTIME = 0.05
_MOVES_PER_CALL = 200_000


class _Search(NamedTuple):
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
    best_lots: Array
    is_unsaved: Array


@helper
def _draw_amount(
    p: Arrays, draft: Draft, search: _Search, item: int, source: int, target: int
) -> float:
    """A uniform amount never empties a lot or fills a resource, so those amounts get weight."""
    amount = most = most_shift(p, draft, item, source, target)
    kind = uniform(search.rng)
    for use in range(p.use_start[item], p.use_start[item + 1]):
        resource, unit_time = p.use_resource[use], p.unit_time[use, target]
        room = p.capacity[resource, target] - draft.load[resource, target]
        if draft.lots[item, target] == 0:
            room -= p.setup_time[use, target]
        above = draft.load[resource, source] - p.capacity[resource, source]
        if search.stays_feasible and unit_time > 0:
            most = min(most, (room + p.max_overtime[resource, target]) / unit_time)
        if kind < FILLS and unit_time > 0:
            if room < 1e-9 * most or kind < FILLS_OVERTIME:
                room += p.max_overtime[resource, target]
            amount = min(amount, room / unit_time)
        elif kind < RELIEVES and above > 1e-9 * most:
            beyond = above - p.max_overtime[resource, source]
            amount = min(
                amount, (beyond if beyond > 1e-9 * most else above) / p.unit_time[use, source]
            )
    amount = min(amount, most)
    if kind > EMPTIES:
        amount *= uniform(search.rng) ** 2
    amount = np.floor(amount + 1e-9) if p.whole_units[item] else amount
    return amount if amount > 1e-9 * draft.lots[item, source] else 0.0


@helper
def _is_tabu(search: _Search, item: int, source: int, objective: float) -> bool:
    made = search.counter[MADE]
    if search.counter[TRIED] - search.raised_at[item, source] < search.counter[MOVE_LIST_SIZE]:
        return True
    seen = False
    for back in range(min(search.counter[COST_LIST_SIZE], made)):
        seen |= abs(search.costs[(made - back) & 127] - objective) <= 1e-9 * objective
    return seen


@helper
def _adapt(search: _Search, change: float, is_made: bool) -> None:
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
def _record_if_best(draft: Draft, search: _Search) -> None:
    level = search.level
    overload = level[OVERLOAD] if level[OVERLOAD] * search.penalty > 1e-9 * level[COST] else 0.0
    if overload < level[BEST_OVERLOAD] or (overload == 0 and level[COST] < level[BEST]):
        level[BEST], level[BEST_OVERLOAD] = level[COST], overload
        for item in range(len(draft.lots)):
            if search.is_unsaved[item]:
                search.is_unsaved[item] = False
                for t in range(draft.lots.shape[1]):
                    search.best_lots[item, t] = draft.lots[item, t]


@kernel
def _search(p: Arrays, draft: Draft, search: _Search, moves: int) -> None:
    (items, periods), level, rng = draft.lots.shape, search.level, search.rng
    for _ in range(moves):
        # A move raises or lowers a lot at the expense of the next period's. Draws that can move
        # nothing do not count.
        item, source, target, amount = 0, 0, 0, 0.0
        for _ in range(20):
            item, t, later = below(rng, items), below(rng, periods - 1), below(rng, 2)
            source, target = t + 1 - later, t + later
            if draft.lots[item, source] > 0:
                if search.skips_idle and uniform(rng) < 0.5:
                    while 0 < target < periods - 1 and draft.lots[item, target] == 0:
                        target += 2 * later - 1
                amount = _draw_amount(p, draft, search, item, source, target)
                if amount > 0:
                    break
        if amount == 0:
            continue
        search.counter[TRIED] += 1
        cost, overload = shift_effect(p, draft, item, source, target, amount)
        objective = level[COST] + search.penalty * level[OVERLOAD]
        change = cost + search.penalty * overload
        is_made = not (search.stays_feasible and overload > 0)
        if is_made and change > 0:
            steepness = change / (max(objective, 0.0) * search.heat * level[TEMPERATURE])
            is_made = steepness < 20 and uniform(rng) < np.exp(-steepness)
        aspires = objective + change < level[BEST] * (1 - 1e-9)
        if is_made and search.is_tabu_search and not aspires:
            is_made = not _is_tabu(search, item, source, objective + change)
        _adapt(search, change, is_made)
        if is_made:
            apply_shift(p, draft, item, source, target, amount)
            level[COST] += cost
            level[OVERLOAD] += overload
            search.counter[MADE] += 1
            search.raised_at[item, target] = search.counter[TRIED]
            search.costs[search.counter[MADE] & 127] = objective + change
            search.is_unsaved[item] = True
            _record_if_best(draft, search)


def tssa_lots(
    plan: Plan,
    moves: int,
    stay_feasible: bool,
    tabu: bool,
    temperature: float,
    skip_idle: bool,
    deadline: float,
) -> Array:
    """The best lots that TSSA meets from a plan."""
    if plan.problem.shape[1] < 2:
        return plan.production
    draft, overload = draft_of(plan), plan.totals.overload
    search = _Search(
        rng=kernel_generator(),
        penalty=default_penalty(plan.problem).overload / 12,
        stays_feasible=bool(stay_feasible),
        is_tabu_search=bool(tabu),
        skips_idle=bool(skip_idle),
        heat=float(temperature),
        level=np.array([plan.cost, overload, plan.cost, overload, 1, BETA_STEP]),
        counter=np.array([0, 0, 0, 0, 0, MOVE_LIST[0], COST_LIST[0]]),
        raised_at=np.full(draft.lots.shape, -MOVE_LIST[1]),
        costs=np.zeros(128),
        best_lots=plan.production.copy(),
        is_unsaved=np.zeros(len(draft.lots), bool),
    )
    for done in range(0, moves, _MOVES_PER_CALL):
        if not clock.expired(deadline):
            _search(plan.problem.arrays, draft, search, min(moves - done, _MOVES_PER_CALL))
    return search.best_lots
