"""Quick lots for a setup matrix on any problem of version 1, by a backward pass.

Stage by stage, from the last period to the first, each setup makes all that is needed until the
next. Where a resource is full, what is cheapest to hold is pushed back to its previous setup.
"""

from typing import NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.kernels.jit import Array, Index, helper, kernel
from lotdeap.core.netting import net_requirements
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.construction.stages import CARRY, SETUP, UNIT, Stages, stages_of


class Sweep(NamedTuple):
    # By period, and by item in the stages' order.
    is_open: Array
    need: Array
    lots: Array
    # By resource and period.
    prefers_overtime: Array
    load: Array  # Of the stages that are done.
    pushed: Array  # By item: what later periods have left to this one.
    push_cost: Array  # A heap of the period's lots, with `push_use`.
    push_use: Array
    net: Array


@helper
def _slot_load(stages: Stages, sweep: Sweep, slot: int, t: int) -> float:
    load = sweep.load[stages.slot_resource[slot], t]
    for use in range(stages.use_start[slot], stages.use_start[slot + 1]):
        lot = sweep.lots[t, stages.use_item[use]]
        if lot > 0:
            load += stages.use_time[t, use, UNIT] * lot + stages.use_time[t, use, SETUP]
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
def _rank_lots(stages: Stages, sweep: Sweep, slot: int, t: int) -> int:
    """Fill the heap with the cost of making each lot earlier, for each unit of time. Count them."""
    size = np.int64(0)
    for use in range(stages.use_start[slot], stages.use_start[slot + 1]):
        item = stages.use_item[use]
        if sweep.lots[t, item] > 0:
            earlier = t - 1
            while earlier > 0 and not sweep.is_open[earlier, item]:
                earlier -= 1
            carry = stages.cost[earlier, item, CARRY] - stages.cost[t, item, CARRY]
            unit_time = stages.use_time[t, use, UNIT]
            if unit_time == 0:
                unit_time = stages.use_time[t, use, SETUP] / sweep.lots[t, item]
            if unit_time > 0:
                sweep.push_cost[size], sweep.push_use[size] = carry / unit_time, use
                size += 1
    for place in range(size // 2 - 1, -1, -1):
        _sift_down(sweep, place, size)
    return int(size)


@helper
def _push_back(p: Arrays, stages: Stages, sweep: Sweep, slot: int, t: int) -> None:
    """Cut the lots that are cheapest to make earlier until the resource fits."""
    resource, load = stages.slot_resource[slot], _slot_load(stages, sweep, slot, t)
    size = _rank_lots(stages, sweep, slot, t) if load > p.capacity[resource, t] else 0
    while size > 0:
        use, limit = sweep.push_use[0], p.capacity[resource, t]
        if (
            sweep.prefers_overtime[resource, t]
            or sweep.push_cost[0] >= p.overtime_cost[resource, t]
        ):
            limit += p.max_overtime[resource, t]
        if load <= limit * (1 + 1e-12):
            break
        item, unit_time = stages.use_item[use], stages.use_time[t, use, UNIT]
        cut = (load - limit) / unit_time
        if p.whole_units[stages.original[item]]:
            cut = np.ceil(cut - 1e-9)
        if cut < sweep.lots[t, item] - stages.noise[item]:
            sweep.lots[t, item] -= cut
            break
        load -= sweep.lots[t, item] * unit_time + stages.use_time[t, use, SETUP]
        sweep.lots[t, item] = 0.0
        size -= 1
        sweep.push_cost[0], sweep.push_use[0] = sweep.push_cost[size], sweep.push_use[size]
        _sift_down(sweep, 0, size)


@helper
def _plan_period(p: Arrays, stages: Stages, sweep: Sweep, stage: int, t: int) -> None:
    first, end = stages.stage_start[stage], stages.stage_start[stage + 1]
    for item in range(first, end):
        need = sweep.need[t, item] + sweep.pushed[item]
        sweep.pushed[item] = need if need > stages.noise[item] else 0.0
        sweep.lots[t, item] = sweep.pushed[item] if sweep.is_open[t, item] or t == 0 else 0.0
    if t > 0:
        for slot in range(stages.slot_start[stage], stages.slot_start[stage + 1]):
            _push_back(p, stages, sweep, slot, t)
    for slot in range(stages.slot_start[stage], stages.slot_start[stage + 1]):
        sweep.load[stages.slot_resource[slot], t] = _slot_load(stages, sweep, slot, t)
    for item in range(first, end):
        lot = sweep.lots[t, item]
        sweep.pushed[item] -= lot
        for line in range(stages.component_start[item], stages.component_start[item + 1]):
            sweep.need[t, stages.component[line]] += stages.component_quantity[line] * lot


@kernel
def _plan_stages(p: Arrays, stages: Stages, sweep: Sweep) -> None:
    periods = len(sweep.net)
    for stage in range(len(stages.stage_start) - 1):
        for item in range(stages.stage_start[stage], stages.stage_start[stage + 1]):
            if stages.needs_netting[item]:
                net_requirements(p, stages.original[item], sweep.need[:, item], sweep.net)
                for t in range(periods):
                    sweep.need[t, item] = sweep.net[t]
        for t in range(periods - 1, -1, -1):
            _plan_period(p, stages, sweep, stage, t)


def _lots(problem: Problem, setups: Array, prefers_overtime: Array) -> Array:
    p, stages, (items, periods) = problem.arrays, stages_of(problem), problem.shape
    sweep = Sweep(
        is_open=setups[stages.original].T.astype(bool, order="C"),
        need=p.demand[stages.original].T.copy(),
        lots=np.zeros((periods, items)),
        prefers_overtime=prefers_overtime,
        load=np.zeros(p.capacity.shape),
        pushed=np.zeros(items),
        push_cost=np.zeros(items),
        push_use=np.zeros(items, np.uint32),
        net=np.zeros(periods),
    )
    _plan_stages(p, stages, sweep)
    lots = np.empty(problem.shape)
    lots[stages.original] = sweep.lots.T
    return lots


def lots_by_backward_pass(problem: Problem, setups: Array) -> Plan:
    """A quick plan for version 1. It uses overtime only if it cannot do without."""
    p, best = problem.arrays, None
    for prefers_overtime in (False, True):
        lots = _lots(problem, setups, np.isfinite(p.max_overtime) & prefers_overtime)
        best = better(best, Plan(problem, repaired(problem, lots)))
        if best.feasible or not p.max_overtime.any():
            break
    assert best is not None
    return best
