"""Items grouped into stages for a backward pass: parents first, and by resource where possible."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plant import busiest_resources, parts_in_order
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import lot_cost, own_lot_cost
from lotdeap.core.sparse import owners

# The last axis of `Stages.cost` and of `Stages.use_time`.
SETUP, UNIT, CARRY = range(3)


class Stages(NamedTuple):
    """Items are renumbered, stage by stage. A slot is one stage's share of one resource."""

    original: Array
    stage_start: Array
    needs_netting: Array
    noise: Array  # The quantity below which an item's amounts are rounding error.
    cost: Array  # By period and item. CARRY also counts the components that move with a lot.
    component_start: Array
    component: Array
    component_quantity: Array
    slot_start: Array
    slot_resource: Array
    use_start: Array  # By slot.
    use_item: Array
    use_time: Array  # By period and use.


def _group(p: Arrays, main: list[int]) -> list[list[int]]:
    """Take, time and again, the ready items of the resource that has the largest share ready."""
    waiting = np.bincount(p.component, minlength=len(main)).tolist()
    left, ready, groups = Counter(main), defaultdict(list), []
    for item in np.flatnonzero(np.array(waiting) == 0).tolist():
        ready[main[item]].append(item)
    while ready:
        resource = -1 if -1 in ready else max(ready, key=lambda k: len(ready[k]) / left[k])
        groups.append(sorted(ready.pop(resource)))
        left[resource] -= len(groups[-1])
        for item in groups[-1]:
            for component in p.component[p.component_start[item] : p.component_start[item + 1]]:
                waiting[component] -= 1
                if not waiting[component]:
                    ready[main[component]].append(int(component))
    return groups


def _starts(sorted_keys: Array, count: int) -> Array:
    return np.searchsorted(sorted_keys, np.arange(count + 1))


@per_problem
def stages_of(problem: Problem) -> Stages:
    p, items, resources = problem.arrays, len(problem.items), max(len(problem.resources), 1)
    busiest = busiest_resources(problem.plant, least_lots(problem))
    groups = _group(p, busiest.tolist())
    original = np.concatenate(groups).astype(np.int64)
    position = np.argsort(original)
    stage_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])

    parent, component, part = np.array(parts_in_order(problem.plant), int).reshape(-1, 3).T
    parent, component = position[parent], position[component]
    down = np.argsort(parent, kind="stable")

    user = position[owners(p.use_start)]
    slots, slot_of_use = np.unique(stage_of[user] * resources + p.use_resource, return_inverse=True)
    slot_stage, slot_resource = np.divmod(slots, resources)
    uses = np.lexsort((user, slot_of_use))

    carry = (lot_cost(problem) + own_lot_cost(problem)) / 2
    cost = np.stack([p.setup_cost, lot_cost(problem), carry], axis=2)
    has_stock = (p.initial_stock > 0) | p.receipts.any(axis=1) | p.safety_stock.any(axis=1)
    volume = least_lots(problem).sum(axis=1)
    stages = Stages(
        original=original,
        stage_start=_starts(stage_of, len(groups)),
        needs_netting=(has_stock | p.whole_units | (p.lead_time > 0))[original],
        noise=1e-11 * np.where(volume > 0, volume, p.stock_scale)[original],
        cost=cost[original].transpose(1, 0, 2).copy(),
        component_start=_starts(parent[down], items),
        component=component[down],
        component_quantity=p.component_quantity[part[down]],
        slot_start=_starts(slot_stage, len(groups)),
        slot_resource=slot_resource,
        use_start=_starts(slot_of_use[uses], len(slots)),
        use_item=user[uses],
        use_time=np.stack([p.setup_time, p.unit_time], axis=2)[uses].transpose(1, 0, 2).copy(),
    )
    # Unsigned indices spare numba's test for negative ones, in the search's hottest loops.
    indices = {k: v for k, v in stages._asdict().items() if v.dtype.kind == "i"}
    return stages._replace(**{name: array.astype(np.uint32) for name, array in indices.items()})
