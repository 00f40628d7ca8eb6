"""Annealing on setups with the incremental backward pass, for any model."""

from typing import NamedTuple

import numpy as np

from lotdeap.model.arrays import Arrays
from lotdeap.model.plan import Plan
from lotdeap.moves import backward
from lotdeap.moves.backward import (
    CLEAN,
    CLOSED,
    GENE,
    LATE,
    LOAD,
    LOT,
    LOT_COST,
    OPEN,
    OVERLOAD,
    OVERLOAD_PRICE,
    OVERTIME_COST,
    PREFERS_OVERTIME,
    PUSHED,
    RESERVE,
    SOFT_COST,
    YIELDING,
    Sweep,
    book_load,
    energy,
    mark,
    propagate,
)
from lotdeap.moves.rows import NOWHERE, draw_move
from lotdeap.moves.stages import SETUP, UNIT, Stages, stages_of
from lotdeap.runtime.jit import Array, helper, kernel
from lotdeap.runtime.randomness import below, kernel_generator, uniform

# The cells of `_Walk.score`.
BEST_COST, BEST_VIOLATION, NO_VIOLATION = range(3)
# The cumulative chances of the kinds of move. The rest move two items in opposite ways.
_PUSHES, _ALONE = 0.25, 0.33
Move = tuple[int, int, int, int]


class _Walk(NamedTuple):
    rng: Array
    free: Array  # The flat indices of the setups at which a move may start.
    kept_item: Array  # The sweep as it was before the current move.
    kept_slot: Array
    kept_total: Array
    reached: Array  # The items that a move has spread to, and when each one's turn comes.
    delay: Array
    is_reached: Array
    score: Array
    best_lots: Array
    is_unsaved: Array  # Cells that differ from the best plan.
    unsaved: Array


@helper
def _set_gene(stages: Stages, sweep: Sweep, item: int, t: int, gene: float) -> None:
    if t >= 0 and t < len(sweep.net) and (sweep.item[t, item, GENE] > 0) != (gene > 0):
        sweep.item[t, item, GENE] = gene
        sweep.hope[stages.stage_of[item]] += (0.7 if gene == CLOSED else -0.3) * stages.cost[
            t, item, SETUP
        ]
        mark(sweep, stages.stage_of[item], t)
        for slot in range(
            stages.slot_start[stages.stage_of[item]], stages.slot_start[stages.stage_of[item] + 1]
        ):
            sweep.slot[t, slot, RESERVE] = 0.0


@helper
def _spread(p: Arrays, stages: Stages, sweep: Sweep, walk: _Walk, first: int, move: Move) -> None:
    """Apply a move to an item and, by chance, to the relatives that share its setup."""
    rng, periods, (closed, _, opened, _) = walk.rng, len(sweep.net), move
    kind = uniform(rng)
    down = 0.0 if kind < 0.28 else 0.7 if kind < 0.75 else 1.0
    up = 0.0 if uniform(rng) < 0.93 else 0.8
    walk.reached[0], walk.delay[0], walk.is_reached[first] = first, 0, True
    done, count = 0, 1
    while done < count:
        item, delay = walk.reached[done], walk.delay[done]
        done += 1
        for index in range(4):
            if move[index] != NOWHERE:
                _set_gene(stages, sweep, item, move[index] + delay, CLOSED if index < 2 else OPEN)
        components, parents = stages.component_start[item], stages.parent_start[item]
        below_count = np.int64(stages.component_start[item + 1]) - components
        above_count = np.int64(stages.parent_start[item + 1]) - parents if up else 0
        for index in range(below_count + above_count if count < 64 else 0):
            if index < below_count:
                other, chance = stages.component[components + index], down
                other_delay = delay - p.lead_time[stages.original[other]]
            else:
                other, chance = stages.parent[parents + index - below_count], up
                other_delay = delay + p.lead_time[stages.original[item]]
            t = (opened if closed == NOWHERE else closed) + other_delay
            if walk.is_reached[other] or t < 0 or t >= periods:
                continue
            follows = (sweep.item[t, other, GENE] > 0) == (closed != NOWHERE)
            # A new setup also reaches through components that have one already.
            follows |= closed == NOWHERE and index < below_count and kind > 0.75
            if follows and uniform(rng) < chance:
                walk.reached[count], walk.delay[count] = other, other_delay
                walk.is_reached[other] = True
                count += 1
    for index in range(count):
        walk.is_reached[walk.reached[index]] = False


@helper
def _reserve_room(p: Arrays, stages: Stages, sweep: Sweep, slot: int, t: int, share: float) -> None:
    """Make earlier stages give way to a share of what a slot pushes back."""
    before, pushed = stages.slot_before[slot], 0.0
    for use in range(stages.use_start[slot], stages.use_start[slot + 1]):
        item = stages.use_item[use]
        if sweep.item[t, item, LOT] > 0:
            pushed += sweep.item[t, item, PUSHED] * stages.use_time[t, use, UNIT]
    if pushed > 0:
        room = p.capacity[stages.slot_resource[slot], t] - sweep.slot[t, before, LOAD]
        sweep.slot[t, before, RESERVE] = room + share * pushed
        mark(sweep, stages.stage_of[stages.use_item[stages.use_start[before]]], t)


@helper
def _change_pushes(p: Arrays, stages: Stages, sweep: Sweep, rng: Array, item: int, t: int) -> None:
    """Change who gives way on one of the stage's resources, or whether it works overtime."""
    stage, kind = stages.stage_of[item], uniform(rng)
    slots = np.int64(stages.slot_start[stage + 1]) - stages.slot_start[stage]
    if slots == 0:
        return
    slot = stages.slot_start[stage] + below(rng, slots)
    resource, cell = stages.slot_resource[slot], sweep.slot[t, slot]
    if cell[LOAD] + cell[RESERVE] < 0.9 * p.capacity[resource, t]:
        return
    mark(sweep, stage, t)
    is_cheap = p.overtime_cost[resource, t] < sweep.total[OVERLOAD_PRICE]
    if cell[RESERVE] > 0 and kind < 0.7:
        cell[RESERVE] *= 0.0 if kind < 0.5 else uniform(rng)
    elif stages.slot_before[slot] >= 0 and kind < 0.6:
        _reserve_room(p, stages, sweep, slot, t, min(1.0, 2 * uniform(rng)))
    elif kind > 0.8 and is_cheap and p.max_overtime[resource, t] > 0:
        cell[PREFERS_OVERTIME] = not cell[PREFERS_OVERTIME]
    else:
        sweep.item[t, item, GENE] = OPEN + YIELDING - sweep.item[t, item, GENE]


@helper
def _propose(p: Arrays, stages: Stages, sweep: Sweep, walk: _Walk) -> None:
    rng, periods = walk.rng, len(sweep.net)
    item, t = divmod(walk.free[below(rng, len(walk.free))], periods)
    kind = uniform(rng)
    if kind < _PUSHES and sweep.item[t, item, GENE] != CLOSED:
        _change_pushes(p, stages, sweep, rng, item, t)
        return
    move = draw_move(sweep.item[:periods, item, GENE], t, rng)
    closed, _, opened, _ = move
    first, end = np.int64(stages.rival_range[item, 0]), np.int64(stages.rival_range[item, 1])
    partner = NOWHERE
    for _ in range(3 if kind > _ALONE else 0):  # Another item takes the room that this one leaves.
        other = int(stages.rival[first + below(rng, int(end - first))])
        has_room = closed == NOWHERE or sweep.item[closed, other, GENE] == CLOSED
        if has_room and (opened == NOWHERE or sweep.item[opened, other, GENE] != CLOSED):
            partner = other
            break
    for _ in range(1 if partner == NOWHERE else 2):
        _spread(p, stages, sweep, walk, item, move)
        item, move = partner, (opened, NOWHERE, closed, NOWHERE)


@helper
def _copy_cell(
    stages: Stages, cell: int, target: tuple[Array, Array], source: tuple[Array, Array]
) -> None:
    stage, t = cell >> 16, np.uint64(cell & 0xFFFF)
    for item in range(stages.stage_start[stage], stages.stage_start[stage + 1]):
        for field in range(5):
            target[0][t, item, field] = source[0][t, item, field]
    for slot in range(stages.slot_start[stage], stages.slot_start[stage + 1]):
        for field in range(3):
            target[1][t, slot, field] = source[1][t, slot, field]


@helper
def _settle(stages: Stages, sweep: Sweep, walk: _Walk, keep: bool) -> None:
    """Keep or undo what a move did to the cells that it touched."""
    moved, kept = (sweep.item, sweep.slot), (walk.kept_item, walk.kept_slot)
    for index in range(1, sweep.touched[0] + 1):
        cell = sweep.touched[index]
        stage, t = cell >> 16, cell & 0xFFFF
        sweep.cell_state[stage, t], sweep.latest_dirty[stage] = CLEAN, -1
        sweep.hope[stage] = 0.0
        if not keep:
            _copy_cell(stages, cell, moved, kept)
            continue
        _copy_cell(stages, cell, kept, moved)
        if not walk.is_unsaved[stage, t]:
            walk.is_unsaved[stage, t] = True
            walk.unsaved[0] += 1
            walk.unsaved[walk.unsaved[0]] = cell
    sweep.touched[0] = 0
    for index in range(LATE + 1):
        sweep.total[index] = walk.kept_total[index] = (sweep.total if keep else walk.kept_total)[
            index
        ]


@helper
def _record_if_best(stages: Stages, sweep: Sweep, walk: _Walk) -> bool:
    """Return whether the current plan pays less for its overload than it truly costs."""
    total, score = sweep.total, walk.score
    cost, violation = total[LOT_COST] + total[OVERTIME_COST], total[OVERLOAD] + total[LATE]
    violation *= violation > score[NO_VIOLATION]
    if violation < score[BEST_VIOLATION] or (violation == 0 and cost < score[BEST_COST]):
        score[BEST_COST], score[BEST_VIOLATION] = cost, violation
        for index in range(1, walk.unsaved[0] + 1):
            stage, t = walk.unsaved[index] >> 16, walk.unsaved[index] & 0xFFFF
            walk.is_unsaved[stage, t] = False
            for item in range(stages.stage_start[stage], stages.stage_start[stage + 1]):
                walk.best_lots[t, item] = sweep.item[t, item, LOT]
        walk.unsaved[0] = 0
    return violation > 0 or total[OVERTIME_COST] > total[SOFT_COST] + 1e-7 * abs(cost)


@kernel
def _walk(
    p: Arrays,
    stages: Stages,
    sweep: Sweep,
    walk: _Walk,
    temperature: float,
    moves: int,
    hope: float,
) -> float:
    """Draw moves at one temperature. Return the share of them made from an underpaid state."""
    # The totals are sums of changes, so they start afresh before rounding errors add up.
    sweep.total[SOFT_COST] = sweep.total[OVERTIME_COST] = sweep.total[OVERLOAD] = 0.0
    for slot in range(len(stages.slot_resource)):
        for t in range(len(sweep.net) if stages.stage_after[slot] < 0 else 0):
            book_load(p, sweep.total, stages.slot_resource[slot], t, sweep.slot[t, slot, LOAD], 1.0)
    for index in range(LATE + 1):
        walk.kept_total[index] = sweep.total[index]
    is_underpaid, underpaid = _record_if_best(stages, sweep, walk), 0
    for _ in range(moves):
        underpaid += is_underpaid
        _propose(p, stages, sweep, walk)
        threshold = energy(sweep.total) - temperature * np.log(1 - uniform(walk.rng))
        # Later stages can win back little more than their closed setups, and the penalties.
        hopeless = threshold + hope + energy(sweep.total) - sweep.total[LOT_COST]
        keep = propagate(p, stages, sweep, hopeless) and energy(sweep.total) <= threshold
        _settle(stages, sweep, walk, keep)
        if keep:
            is_underpaid = _record_if_best(stages, sweep, walk)
    return underpaid / max(moves, 1)


def _copy_reserves(plan: Plan, stages: Stages, was_pushed: Array, slots: Array) -> None:
    """Where a stage has pushed work back on a full resource, later stages keep their load."""
    shared = np.flatnonzero(stages.stage_after >= 0)
    if plan.feasible and len(shared):
        item, starts = stages.original[stages.use_item], stages.use_start[:-1]
        lots, times = plan.production[item].T, stages.use_time
        load = np.add.reduceat(times[..., UNIT] * lots + times[..., SETUP] * (lots > 0), starts, 1)
        pushes = np.add.reduceat((was_pushed & plan.setups)[item].T, starts, 1) > 0
        for slot in np.flatnonzero(stages.slot_before >= 0):
            load[:, slot] += load[:, stages.slot_before[slot]]
        total = plan.load[stages.slot_resource].T
        is_full = total > plan.problem.arrays.capacity[stages.slot_resource].T * (1 - 1e-6)
        slots[:-1, shared, RESERVE] = ((total - load) * (is_full & pushes))[:, shared].clip(0)


class BackwardAnnealer:
    """The state of one annealing run."""

    def __init__(self, plan: Plan, free: Array, overload_price: float, hope: float) -> None:
        self.problem = problem = plan.problem
        p, (items, periods) = problem.arrays, problem.shape
        self.stages = stages = stages_of(problem)
        # A lot that arrives before the stock has run down was pushed back from.
        before_arrival = np.clip(np.arange(periods) + p.lead_time[:, None] - 1, 0, periods - 1)
        ahead = np.take_along_axis(plan.stock - p.safety_stock, before_arrival, axis=1)
        was_pushed = ahead > 1e-6 * plan.production + p.whole_units[:, None]
        genes = plan.setups * np.where(was_pushed, YIELDING, OPEN)
        works_overtime = plan.overtime > 1e-6 * p.capacity
        works_overtime &= (p.overtime_cost < overload_price) & plan.feasible
        slots = backward.blank_slots(problem, works_overtime)
        _copy_reserves(plan, stages, was_pushed, slots)
        self.sweep = sweep = backward.new_sweep(problem, genes, slots, overload_price)
        smallest = min(p.load_scale[p.load_scale > 0].min(initial=1), p.stock_scale.min())
        self.hope = hope
        self.state = _Walk(
            rng=kernel_generator(),
            free=np.argsort(stages.original)[free // periods] * periods + free % periods,
            kept_item=sweep.item.copy(),
            kept_slot=sweep.slot.copy(),
            kept_total=sweep.total.copy(),
            reached=np.zeros(items, np.int64),
            delay=np.zeros(items, np.int64),
            is_reached=np.zeros(items, bool),
            score=np.array([np.inf, np.inf, 1e-7 * smallest]),
            best_lots=sweep.item[:, :, LOT].copy(),
            is_unsaved=np.zeros(sweep.cell_state.shape, bool),
            unsaved=np.zeros_like(sweep.touched),
        )

    def set_overload_price(self, price: float) -> None:
        self.sweep.total[OVERLOAD_PRICE] = price

    def walk(self, temperature: float, moves: int) -> float:
        p = self.problem.arrays
        return _walk(p, self.stages, self.sweep, self.state, temperature, moves, self.hope)

    def best_lots(self) -> Array:
        return backward.lots_of(self.problem, self.state.best_lots)
