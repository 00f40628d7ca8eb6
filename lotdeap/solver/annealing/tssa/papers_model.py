"""TSSA's moves as the paper has them: an amount shifts, and no other lot changes."""

import numpy as np

from lotdeap.core import clock
from lotdeap.core.arrays import Arrays
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plan import Plan
from lotdeap.core.randomness import below, uniform
from lotdeap.solver.annealing.tssa.control import (
    DRAWS,
    EMPTIES,
    FILLS,
    FILLS_OVERTIME,
    RELIEVES,
    SKIPS_IDLE,
    Control,
    accepts,
    note_move,
)
from lotdeap.solver.construction.shifts import (
    Draft,
    apply_shift,
    draft_of,
    most_shift,
    shift_effect,
)
from lotdeap.solver.job import Job

_MOVES_PER_CALL = 200_000


@helper
def _draw_amount(
    p: Arrays, draft: Draft, search: Control, item: int, source: int, target: int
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
def _save(draft: Draft, best_lots: Array, is_unsaved: Array) -> None:
    for item in range(len(draft.lots)):
        if is_unsaved[item]:
            is_unsaved[item] = False
            for t in range(draft.lots.shape[1]):
                best_lots[item, t] = draft.lots[item, t]


@kernel
def _search(
    p: Arrays, draft: Draft, search: Control, best_lots: Array, is_unsaved: Array, moves: int
) -> None:
    (items, periods), rng = draft.lots.shape, search.rng
    for _ in range(moves):
        # A move raises or lowers a lot at the expense of the next period's.
        item, source, target, amount = 0, 0, 0, 0.0
        for _ in range(DRAWS):
            item, t, later = below(rng, items), below(rng, periods - 1), below(rng, 2)
            source, target = t + 1 - later, t + later
            if draft.lots[item, source] > 0:
                if search.skips_idle and uniform(rng) < SKIPS_IDLE:
                    while 0 < target < periods - 1 and draft.lots[item, target] == 0:
                        target += 2 * later - 1
                amount = _draw_amount(p, draft, search, item, source, target)
                if amount > 0:
                    break
        if amount == 0:
            continue
        cost, overload = shift_effect(p, draft, item, source, target, amount)
        if accepts(search, item, source, cost, overload):
            apply_shift(p, draft, item, source, target, amount)
            is_unsaved[item] = True
            if note_move(search, item, target, cost, overload):
                _save(draft, best_lots, is_unsaved)


def tssa_on_papers_model(plan: Plan, search: Control, moves: int, job: Job) -> Plan:
    """The best plan that TSSA meets."""
    draft, best_lots = draft_of(plan), plan.production.copy()
    state = plan.problem.arrays, draft, search, best_lots, np.zeros(len(best_lots), bool)
    for done in range(0, moves, _MOVES_PER_CALL):
        if not clock.expired(job.deadline):
            _search(*state, batch := min(moves - done, _MOVES_PER_CALL))
            job.counts.moves += batch
    return Plan(plan.problem, best_lots)
