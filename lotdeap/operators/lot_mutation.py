"""A mutation of plans that keeps a feasible one feasible."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lotdeap.model.plan import Plan
from lotdeap.operators.plans import plan_mutation
from lotdeap.runtime.randomness import generator
from lotdeap.search.editing.incremental import Incremental

CLOSES, MOVES_ALL = 0.5, 0.5  # The chances to drop a lot, and else to move all of it.
GIVING_WAY = 3  # The most lots that move to make room for a change.
_NO_CHANGE = 1e-9  # Of the cost.
Change = Callable[[], None]


def _near(draft: Incremental, t: int) -> int:
    return min(max(t + generator().choice((-1, 1)), 0), draft.periods - 1)


def _random_change(draft: Incremental) -> Change:
    draw = generator()
    route, t = draw.randrange(draft.routes), draw.randrange(draft.periods)
    if not (lot := draft.lot(route, t)):
        return partial(draft.open, route, t)
    if draw.random() < CLOSES:
        return partial(draft.close, route, t)
    other = draw.randrange(*draft.routes_of(draft.item_of(route)))
    amount = lot if draw.random() < MOVES_ALL else lot * draw.random()
    return partial(draft.move, route, t, other, _near(draft, t) if other == route else t, amount)


def _giving_way(draft: Incremental) -> Change | None:
    """Move the largest overload to a neighbouring period, out of a random lot that causes it."""
    p, s = draft._plant, draft._schedule
    excess = s.load - p.capacity - p.max_overtime
    k, t = divmod(int(excess.argmax()), draft.periods)
    uses = np.flatnonzero((p.use_resource == k) & (p.unit_time[:, t] * s.lot[p.use_route, t] > 0))
    if not len(uses):
        return None
    use = uses[generator().randrange(len(uses))]
    route, needed = p.use_route[use], excess[k, t] / p.unit_time[use, t]
    return partial(draft.move, route, t, route, _near(draft, t), min(needed, s.lot[route, t]))


def _try_changes(draft: Incremental) -> list[Change]:
    overload, cost, changes = draft.overload, draft.cost, [_random_change(draft)]
    changes[0]()
    while draft.overload > overload and draft.cost < cost and len(changes) <= GIVING_WAY:
        if (change := _giving_way(draft)) is None:
            break
        change()
        changes.append(change)
    return changes


@plan_mutation
def mutate_lot(plan: Plan, tries: int = 30) -> Plan:
    """Add, drop or move one lot: the best of a few random changes, even if that costs more.

    Other lots may give way to it. It breaks no further limit, so a feasible plan stays feasible.
    """
    draft, tried = Incremental(plan), []
    faults, overload, cost = draft.faults, draft.overload, draft.cost
    for _ in range(tries):
        changes = _try_changes(draft)
        has_changed = abs(draft.cost - cost) > _NO_CHANGE * abs(cost) or draft.overload < overload
        if has_changed and draft.overload <= overload and draft.faults <= faults:
            tried.append(((draft.faults, draft.overload, draft.cost), changes))
        draft.undo()
    if not tried:
        return plan
    for change in min(tried, key=lambda priced: priced[0])[1]:
        change()
    return draft.plan()
