"""Quick lots for a setup matrix on any problem of version 1, by a backward pass.

Stage by stage, from the last period to the first, each setup makes all that is needed until the
next. Where a resource is full, what is cheapest to hold is pushed back to its previous setup.
"""

from typing import NamedTuple

import numpy as np

from lotdeap.model.arrays import Arrays
from lotdeap.model.cost import excess_load
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.model.repair import repaired
from lotdeap.model.requirements import net_requirements
from lotdeap.model.volumes import default_penalty
from lotdeap.moves.stages import CARRY, SETUP, UNIT, Stages, stages_of
from lotdeap.runtime.jit import Array, Index, helper, kernel

# The last axis of `Sweep.item`. PUSHED is what a period leaves to earlier ones. The row after
# the last period holds, as its NET, what cannot arrive in time.
GENE, LOT, PUSHED, GROSS, NET = range(5)
# Genes: no setup, a setup, and a setup that is the first to give way on a full resource.
CLOSED, OPEN, YIELDING = 0.0, 1.0, 2.0
# The last axis of `Sweep.slot`. LOAD includes earlier stages'; RESERVE is left for later ones.
LOAD, PREFERS_OVERTIME, RESERVE = range(3)
# The cells of `Sweep.total`. SOFT_COST is overtime and overload at the search's own price.
LOT_COST, SOFT_COST, OVERTIME_COST, OVERLOAD, LATE, OVERLOAD_PRICE, LATE_PRICE = range(7)
# The states of a cell.
CLEAN, DIRTY, DONE = range(3)


class Sweep(NamedTuple):
    item: Array  # By period and item.
    slot: Array  # By period and slot.
    total: Array
    cell_state: Array  # By stage and period.
    latest_dirty: Array  # By stage.
    touched: Array  # Their count, then the cells that the current change has touched.
    stale: Array  # Items whose gross needs have changed since they were netted.
    wanted: Array  # By item, within a cell.
    push_cost: Array  # A heap of the cell's lots, with `push_use`.
    push_use: Array
    net: Array
    hope: Array  # By stage: what it may yet win back for the current change.


def blank_slots(problem: Problem, prefers_overtime: Array) -> Array:
    """Slots with no reserves. `prefers_overtime` is resources by periods."""
    resource = stages_of(problem).slot_resource
    slots = np.zeros((len(problem.periods) + 1, len(resource), 3))
    slots[:-1, :, PREFERS_OVERTIME] = prefers_overtime[resource].T
    return slots


def new_sweep(problem: Problem, genes: Array, slots: Array, overload_price: float) -> Sweep:
    """Run the whole pass. `genes` is items by periods, and `slots` as from `blank_slots`."""
    p, stages, (items, periods) = problem.arrays, stages_of(problem), problem.shape
    count = len(stages.stage_start) - 1
    sweep = Sweep(
        item=np.zeros((periods + 1, items, 5)),
        slot=slots,
        total=np.array([0, 0, 0, 0, 0, overload_price, default_penalty(problem).shortage]),
        cell_state=np.full((count, periods + 1), DIRTY, np.int8),
        latest_dirty=np.full(count, periods - 1),
        touched=np.zeros(count * (periods + 1) + 1, np.int64),
        stale=stages.needs_netting.copy(),
        wanted=np.zeros(items),
        push_cost=np.zeros(items),
        push_use=np.zeros(items, np.uint32),
        net=np.zeros(periods),
        hope=np.zeros(count),
    )
    sweep.item[:-1, :, GENE] = genes[stages.original].T
    sweep.item[:-1, :, GROSS] = p.demand[stages.original].T
    propagate(p, stages, sweep, np.inf)
    sweep.cell_state[:] = CLEAN
    return sweep


def lots_of(problem: Problem, by_period: Array) -> Array:
    lots = np.empty(problem.shape)
    lots[stages_of(problem).original] = by_period[: lots.shape[1]].T
    return lots


@helper
def mark(sweep: Sweep, stage: int, t: int) -> None:
    if sweep.cell_state[stage, t] == CLEAN:
        sweep.touched[0] += 1
        sweep.touched[sweep.touched[0]] = stage << 16 | t
    sweep.cell_state[stage, t] = DIRTY
    sweep.latest_dirty[stage] = max(sweep.latest_dirty[stage], t)


@helper
def energy(total: Array) -> float:
    return total[LOT_COST] + total[SOFT_COST] + total[LATE_PRICE] * total[LATE]


@helper
def _net_again(p: Arrays, stages: Stages, sweep: Sweep, item: int) -> None:
    periods, stage = len(sweep.net), stages.stage_of[item]
    late = net_requirements(p, stages.original[item], sweep.item[:periods, item, GROSS], sweep.net)
    sweep.stale[item] = False
    if late != sweep.item[periods, item, NET]:
        sweep.total[LATE] += late - sweep.item[periods, item, NET]
        sweep.item[periods, item, NET] = late
        mark(sweep, stage, periods)
    for t in range(periods):
        if abs(sweep.net[t] - sweep.item[t, item, NET]) > stages.noise[item]:
            sweep.item[t, item, NET] = sweep.net[t]
            mark(sweep, stage, t)


@helper
def _slot_load(stages: Stages, sweep: Sweep, slot: int, t: int) -> float:
    before = stages.slot_before[slot]
    load = sweep.slot[t, before, LOAD] if before >= 0 else 0.0
    for use in range(stages.use_start[slot], stages.use_start[slot + 1]):
        lot = sweep.wanted[stages.use_item[use]]
        load += stages.use_time[t, use, UNIT] * lot + stages.use_time[t, use, SETUP] * (lot > 0)
    return load


@helper
def _sift_down(sweep: Sweep, place: int, size: Index) -> None:
    cost, use = sweep.push_cost[place], sweep.push_use[place]
    while 2 * place + 1 < size:
        left, right = 2 * place + 1, min(2 * place + 2, size - 1)
        child = right if sweep.push_cost[right] < sweep.push_cost[left] else left
        if sweep.push_cost[child] >= cost:
            break
        sweep.push_cost[place], sweep.push_use[place] = (
            sweep.push_cost[child],
            sweep.push_use[child],
        )
        place = child
    sweep.push_cost[place], sweep.push_use[place] = cost, use


@helper
def _push_back(p: Arrays, stages: Stages, sweep: Sweep, slot: int, t: int, load: float) -> float:
    """Cut the lots that are cheapest to make earlier until the resource fits. Return its load."""
    resource, size = stages.slot_resource[slot], np.int64(0)
    for use in range(stages.use_start[slot], stages.use_start[slot + 1]):
        item = stages.use_item[use]
        if sweep.wanted[item] > 0:
            earlier = t - 1
            while earlier > 0 and sweep.item[earlier, item, GENE] == CLOSED:
                earlier -= 1
            carry = stages.cost[earlier, item, CARRY] - stages.cost[t, item, CARRY]
            carry *= 1e-3 if sweep.item[t, item, GENE] == YIELDING else 1.0
            unit_time = stages.use_time[t, use, UNIT]
            if unit_time == 0:
                unit_time = stages.use_time[t, use, SETUP] / sweep.wanted[item]
            sweep.push_cost[size], sweep.push_use[size] = carry / unit_time, use
            size += unit_time > 0
    for place in range(size // 2 - 1, -1, -1):
        _sift_down(sweep, place, size)
    while size > 0:
        use, limit = sweep.push_use[0], p.capacity[resource, t] - sweep.slot[t, slot, RESERVE]
        overtime_cost = p.overtime_cost[resource, t]
        if sweep.slot[t, slot, PREFERS_OVERTIME] or sweep.push_cost[0] >= overtime_cost:
            limit += p.max_overtime[resource, t]
        if load <= limit * (1 + 1e-12):
            break
        item, unit_time = stages.use_item[use], stages.use_time[t, use, UNIT]
        cut = (load - limit) / unit_time
        if stages.needs_netting[item] and p.whole_units[stages.original[item]]:
            cut = np.ceil(cut - 1e-9)
        if cut < sweep.wanted[item] - stages.noise[item]:
            sweep.wanted[item] -= cut
            return load - cut * unit_time
        load -= sweep.wanted[item] * unit_time + stages.use_time[t, use, SETUP]
        sweep.wanted[item] = 0.0
        size -= 1
        sweep.push_cost[0], sweep.push_use[0] = sweep.push_cost[size], sweep.push_use[size]
        _sift_down(sweep, 0, size)
    return load


@helper
def book_load(p: Arrays, total: Array, resource: int, t: int, load: float, sign: float) -> None:
    above = load - p.capacity[resource, t]
    if above > 1e-10 * p.capacity[resource, t]:
        overtime = min(above, p.max_overtime[resource, t])
        price, overtime_cost = total[OVERLOAD_PRICE], p.overtime_cost[resource, t]
        total[SOFT_COST] += sign * (
            min(overtime_cost, price) * overtime + price * (above - overtime)
        )
        total[OVERTIME_COST] += sign * overtime_cost * above
        total[OVERLOAD] += sign * excess_load(p, resource, t, load)


@helper
def _set_load(p: Arrays, stages: Stages, sweep: Sweep, slot: int, t: int, load: float) -> None:
    old = sweep.slot[t, slot, LOAD]
    if abs(load - old) > 1e-12 * load:
        sweep.slot[t, slot, LOAD] = load
        if stages.stage_after[slot] >= 0:
            mark(sweep, stages.stage_after[slot], t)
        else:
            book_load(p, sweep.total, stages.slot_resource[slot], t, old, -1.0)
            book_load(p, sweep.total, stages.slot_resource[slot], t, load, 1.0)


@helper
def _need(stages: Stages, sweep: Sweep, item: int, t: int) -> float:
    own = sweep.item[t, item, NET] if stages.needs_netting[item] else sweep.item[t, item, GROSS]
    need = own + sweep.item[t + 1, item, PUSHED]
    return need * (need > stages.noise[item])


@helper
def _recompute(p: Arrays, stages: Stages, sweep: Sweep, stage: Index, t: Index) -> None:
    first, end = stages.stage_start[stage], stages.stage_start[stage + 1]
    for item in range(first, end):
        is_open = (sweep.item[t, item, GENE] != CLOSED) | (t == 0)
        sweep.wanted[item] = _need(stages, sweep, item, t) * is_open
    first_slot, last_slot = stages.slot_start[stage], np.int64(stages.slot_start[stage + 1]) - 1
    load = 0.0
    for slot in range(first_slot, last_slot + 1):
        load = _slot_load(stages, sweep, slot, t)
        if (
            t > 0
            and load + sweep.slot[t, slot, RESERVE] > p.capacity[stages.slot_resource[slot], t]
        ):
            load = _push_back(p, stages, sweep, slot, t, load)
    for slot in range(last_slot, first_slot - 1, -1):
        load = load if slot == last_slot else _slot_load(stages, sweep, slot, t)
        _set_load(p, stages, sweep, slot, t, load)
    pushes_changed = False
    for item in range(first, end):
        lot, old = sweep.wanted[item], sweep.item[t, item, LOT]
        pushed = _need(stages, sweep, item, t) - lot
        pushes_changed |= abs(pushed - sweep.item[t, item, PUSHED]) > stages.noise[item]
        sweep.item[t, item, PUSHED] = pushed
        sweep.item[t, item, GENE] = max(sweep.item[t, item, GENE], OPEN) * (lot > 0)
        if abs(lot - old) > 0.5 * stages.noise[item]:
            sweep.item[t, item, LOT] = lot
            setups = int(lot > 0) - int(old > 0)
            sweep.total[LOT_COST] += stages.cost[t, item, UNIT] * (lot - old)
            sweep.total[LOT_COST] += stages.cost[t, item, SETUP] * setups
            for line in range(stages.component_start[item], stages.component_start[item + 1]):
                component = stages.component[line]
                sweep.item[t, component, GROSS] += stages.component_quantity[line] * (lot - old)
                sweep.stale[component] = stages.needs_netting[component]
                mark(sweep, stages.stage_of[component], t)
    if pushes_changed and t > 0:
        mark(sweep, stage, t - 1)


@kernel
def propagate(p: Arrays, stages: Stages, sweep: Sweep, hopeless: float) -> bool:
    """Recompute the dirty cells. Give up when a stage leaves the energy above `hopeless`."""
    periods = len(sweep.net)
    for stage in range(len(sweep.hope)):
        hopeless += sweep.hope[stage]
    for stage in range(len(sweep.hope)):
        hopeless -= sweep.hope[stage]
        if sweep.latest_dirty[stage] < 0:
            continue
        for item in range(stages.stage_start[stage], stages.stage_start[stage + 1]):
            if sweep.stale[item]:
                _net_again(p, stages, sweep, item)
        for t in range(min(sweep.latest_dirty[stage], periods - 1), -1, -1):
            if sweep.cell_state[stage, t] == DIRTY:
                _recompute(p, stages, sweep, np.uint32(stage), np.uint32(t))
                sweep.cell_state[stage, t] = DONE
        sweep.latest_dirty[stage] = -1
        if energy(sweep.total) > hopeless:
            return False
    return True


def lots_by_backward_pass(problem: Problem, setups: Array) -> Plan:
    """A quick plan for version 1. It uses overtime only if it cannot do without."""
    p, best = problem.arrays, None
    for prefers_overtime in (False, True):
        slots = blank_slots(problem, np.isfinite(p.max_overtime) & prefers_overtime)
        lots = lots_of(problem, new_sweep(problem, setups, slots, np.inf).item[:, :, LOT])
        best = better(best, Plan(problem, repaired(problem, lots)))
        if best.feasible or not p.max_overtime.any():
            break
    assert best is not None
    return best
