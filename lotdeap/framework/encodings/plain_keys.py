"""The keys decoder for Haase and Kohlmorgen's own case, fused with its cost.

On one level and one resource, without setup times or overtime, the whole state fits in a few
registers, and the grid runs several times as fast as with the general decoder.
"""

from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import NOISE, TOLERANCE
from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import lot_cost

SUPPORTS = frozenset({"lead times", "costs that vary by period"})
# The last axis of `PlainCase.cell`. All is in the resource's time.
NEED, SETUP_COST, WORK_COST = range(3)


class PlainCase(NamedTuple):
    applies: bool
    cell: Array  # By period and item.
    capacity: Array
    required: float
    base_cost: float  # What every plan pays, whatever its lots.


@per_problem
def plain_case(problem: Problem) -> PlainCase:
    p, need = problem.arrays, least_lots(problem)
    uses_it = len(p.unit_time) == len(need) and p.unit_time.all()
    if not (problem.features <= SUPPORTS and uses_it and not p.overtime_cost.any()):
        return PlainCase(False, np.zeros((0, 0, 3)), np.zeros(0), 0.0, 0.0)
    cell = np.stack([need * p.unit_time, p.setup_cost, lot_cost(problem) / p.unit_time], axis=2)
    simplest = Plan(problem, need)
    base = (
        simplest.costs["production"] + simplest.costs["holding"] - (lot_cost(problem) * need).sum()
    )
    required = float(cell[..., NEED].sum())
    return PlainCase(
        True, cell.transpose(1, 0, 2).copy(), p.capacity[0].copy(), required, float(base)
    )


@helper
def plain_cost(case: PlainCase, keys: Array, waiting: Array, passed: Array) -> tuple[float, float]:
    """The cost of the keys' plan, and its overload.

    `passed` lists the items that the first pass leaves: the preferred, then in its second
    half the rest.
    """
    periods, items = case.cell.shape[:2]
    cost, required, before, available = case.base_cost, case.required, 0.0, 0.0
    for period in range(periods):
        before += case.capacity[period]
    for index in range(items):
        waiting[index] = 0.0
    for back in range(periods):
        t = np.uint32(periods - 1 - back)
        cell, alpha, available = case.cell[t], keys[t], case.capacity[t]
        threshold, rotation = alpha[items], alpha[items + 1]
        start = int(np.ceil(min(rotation, 1.0) * items)) - 1 if rotation > 0 else 0
        before -= available
        preferred = others = 0
        for step in range(start, start + items):
            item = np.uint32(step if step < items else step - items)
            work, is_preferred = waiting[item] + cell[item, NEED], alpha[item] >= threshold
            is_made = (is_preferred & (work <= available)) | (t == 0)
            made = work if is_made else 0.0
            available, waiting[item] = available - made, work - made
            # Random keys make these branches unpredictable, so this loop counts with booleans.
            cost += cell[item, WORK_COST] * made + cell[item, SETUP_COST] * (made > 0)
            passed[np.uint32(preferred)] = passed[np.uint32(items + others)] = item
            preferred += is_preferred & (work > made)
            others += (not is_preferred) & (work > made)
        required -= case.capacity[t] - available
        for index in range(preferred + others):
            noise = NOISE * case.capacity[t]
            if required <= before * (1 + NOISE) or available <= noise:
                break
            item = np.uint32(passed[index if index < preferred else items + index - preferred])
            made = waiting[item] if waiting[item] <= available + noise else available
            waiting[item] -= made
            available, required = available - made, required - made
            cost += cell[item, WORK_COST] * made + cell[item, SETUP_COST]
    return cost, -available if -available > TOLERANCE * case.capacity[0] else 0.0
