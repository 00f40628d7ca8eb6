"""Random keys, with Haase and Kohlmorgen's backward decoder and its cumulative capacity check."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.cost import NOISE, add_component_needs, copy_into
from lotdeap.core.kernels.jit import Array, Index, helper, kernel
from lotdeap.core.netting import least_lots, net_requirements
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import array_generator
from lotdeap.framework.encodings.encoding import CompiledEncoding
from lotdeap.solver.construction.stages import stages_of

# The rows of `KeyWorkspace.resource`. The paper calls the first two TRC and CC.
REQUIRED, CAPACITY_BEFORE, SETUP_TIME_USED = range(3)


class KeyWorkspace(NamedTuple):
    """On several levels the paper's decoder runs once a stage, on what capacity is left."""

    item: Array  # Stage by stage.
    stage_start: Array
    slot_start: Array
    slot_resource: Array
    is_component: Array
    least: Array
    overtime: Array  # What the check may count on.
    gross: Array
    available: Array  # The paper's AC: regular capacity left, by resource and period.
    resource: Array
    waiting: Array  # The paper's D: what is needed and not yet made, by item.


def key_workspace(problem: Problem) -> KeyWorkspace:
    p, stages = problem.arrays, stages_of(problem)
    return KeyWorkspace(
        *(stages.original, stages.stage_start, stages.slot_start, stages.slot_resource),
        is_component=np.isin(np.arange(len(p.order)), p.component),
        least=least_lots(problem),
        overtime=np.where(np.isfinite(p.max_overtime), p.max_overtime, 0),
        gross=np.empty(problem.shape),
        available=np.empty(p.capacity.shape),
        resource=np.zeros((3, len(p.capacity))),
        waiting=np.zeros(len(p.order)),
    )


@helper
def _make(p: Arrays, work: KeyWorkspace, lots: Array, item: Index, t: int, amount: float) -> None:
    opens = (lots[item, t] == 0) & (amount > 0)
    lots[item, t] += amount
    work.waiting[item] -= amount
    for use in range(np.uint64(p.use_start[item]), np.uint64(p.use_start[item + np.uint64(1)])):
        resource, setup_time = np.uint64(p.use_resource[use]), p.setup_time[use, t]
        setup_time = setup_time if opens else 0.0
        work.available[resource, t] -= amount * p.unit_time[use, t] + setup_time
        work.resource[REQUIRED, resource] -= amount * p.unit_time[use, 0]
        work.resource[SETUP_TIME_USED, resource] += setup_time


@helper
def _is_behind(work: KeyWorkspace, resource: int, t: int) -> bool:
    """Whether the periods before t cannot hold what is left, with setups at the rate so far."""
    periods = work.available.shape[1]
    setups = work.resource[SETUP_TIME_USED, resource] * t / (periods - t)
    room = work.resource[CAPACITY_BEFORE, resource]
    return work.resource[REQUIRED, resource] + setups > room * (1 + NOISE)


@helper
def _catch_up(p: Arrays, work: KeyWorkspace, lots: Array, item: Index, t: int) -> None:
    """The second pass: make as much of an item as fits, if one of its resources is behind."""
    amount, behind = float(work.waiting[item]), False
    for use in range(p.use_start[item], p.use_start[item + 1]):
        resource = p.use_resource[use]
        behind |= _is_behind(work, resource, t)
        room = work.available[resource, t] + work.overtime[resource, t]
        if lots[item, t] == 0:
            room -= p.setup_time[use, t]
        if amount * p.unit_time[use, t] > room + NOISE * p.capacity[resource, t]:
            amount = room / p.unit_time[use, t] if room > NOISE * p.capacity[resource, t] else 0.0
    if behind:
        _make(p, work, lots, item, t, np.floor(amount) if p.whole_units[item] else amount)


@helper
def _decode_period(
    p: Arrays, work: KeyWorkspace, keys: Array, lots: Array, stage: int, t: int
) -> None:
    first, count = work.stage_start[stage], work.stage_start[stage + 1] - work.stage_start[stage]
    threshold, rotation = keys[t, len(lots)], keys[t, len(lots) + 1]
    start = int(np.ceil(min(rotation, 1.0) * count)) - 1 if rotation > 0 else 0
    for step in range(start, start + count):
        item = np.uint64(work.item[np.uint64(first + (step if step < count else step - count))])
        work.waiting[item] += lots[item, t]
        lots[item, t] = 0.0
        chosen = keys[t, item] >= threshold
        for use in range(np.uint64(p.use_start[item]), np.uint64(p.use_start[item + np.uint64(1)])):
            load = work.waiting[item] * p.unit_time[use, t] + p.setup_time[use, t]
            chosen &= load <= work.available[np.uint64(p.use_resource[use]), t]
        _make(p, work, lots, item, t, work.waiting[item] if chosen | (t == 0) else 0.0)
    behind = False
    for slot in range(work.slot_start[stage], work.slot_start[stage + 1]):
        resource = work.slot_resource[slot]
        behind |= _is_behind(work, resource, t) & (t > 0)
    if not behind:
        return
    for wants_chosen in (True, False):
        for step in range(start, start + count):
            item = np.uint64(work.item[np.uint64(first + (step if step < count else step - count))])
            if ((keys[t, item] >= threshold) == wants_chosen) & (work.waiting[item] > 0):
                _catch_up(p, work, lots, np.int64(item), t)


@kernel
def decode_keys(p: Arrays, work: KeyWorkspace, keys: Array, lots: Array) -> None:
    periods = lots.shape[1]
    copy_into(work.gross, p.demand)
    copy_into(lots, work.least)  # A period's cell holds its net need until it is decided.
    copy_into(work.available, p.capacity)
    for stage in range(len(work.stage_start) - 1):
        slots = range(work.slot_start[stage], work.slot_start[stage + 1])
        items = range(work.stage_start[stage], work.stage_start[stage + 1])
        for slot in slots:
            for row in range(3):
                work.resource[row, work.slot_resource[slot]] = 0.0
        for position in items:
            item, needed = work.item[position], 0.0
            if work.is_component[item]:
                net_requirements(p, item, work.gross[item], lots[item])
            for t in range(periods):
                needed += lots[item, t]
            work.waiting[item] = 0.0
            for use in range(p.use_start[item], p.use_start[item + 1]):
                work.resource[REQUIRED, p.use_resource[use]] += needed * p.unit_time[use, 0]
        for slot in slots:
            resource = work.slot_resource[slot]
            for t in range(periods):
                left = work.available[resource, t] + work.overtime[resource, t]
                work.resource[CAPACITY_BEFORE, resource] += max(left, 0.0)
        for back in range(periods):
            t = max(periods - 1 - back, 0)
            for slot in slots:
                resource = work.slot_resource[slot]
                left = work.available[resource, t] + work.overtime[resource, t]
                work.resource[CAPACITY_BEFORE, resource] -= max(left, 0.0)
            _decode_period(p, work, keys, lots, stage, t)
        for position in items:
            add_component_needs(p, work.item[position], lots, work.gross)


class Keys(CompiledEncoding):
    """For each period: a key α for each item, a threshold θ, and ψ, which picks the first item."""

    name = "keys"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.shape = len(problem.periods), len(problem.items) + 2

    def random_genes(self) -> Array:
        return array_generator().random(self.shape)

    def to_genes(self, plan: Plan) -> Array:
        p, items = self.problem.arrays, len(self.problem.items)
        keys = np.full(self.shape, 0.5)
        keys[:, :items] = np.where(plan.setups.T, 0.75, 0.25)
        # A lot that meets stock was cut short by capacity, so it must come last in the order.
        entering = np.pad((plan.stock - p.safety_stock)[:, :-1], ((0, 0), (1, 0)))
        entering = np.where(plan.setups & (np.diff(p.use_start) > 0)[:, None], entering, 0)
        keys[:, -1] = ((entering.argmax(axis=0) + 1) % items + 0.5) / items
        return keys

    def _decoder(self) -> Callable[[Array, Array], None]:
        return self._bound(decode_keys, key_workspace(self.problem))
