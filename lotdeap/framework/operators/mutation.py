"""Mutations of genes and of plans."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lotdeap.core.plan import Plan, completed, places_of
from lotdeap.core.randomness import generator
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.operators.binding import for_encoding
from lotdeap.framework.operators.plans import plan_mutation
from lotdeap.solver.annealing.editing.incremental import Incremental
from lotdeap.solver.annealing.schedule.loading import obeying_rules
from lotdeap.solver.construction.shifts import draft_of, postpone

CLOSES, MOVES_ALL = 0.5, 0.5  # The chances to drop a lot, and else to move all of it.
GIVING_WAY = 3  # The most lots that move to make room for a change.
_NO_CHANGE = 1e-9  # Of the cost.
Change = Callable[[], None]


def _chosen_genes(count: int, indpb: float | None) -> Iterator[int]:
    """Each index with probability `indpb`, by default 1/count, without a draw for each."""
    chance = 1 / count if indpb is None else indpb
    rate, index = -math.log1p(-chance) if chance < 1 else math.inf, -1
    while rate > 0 and (index := index + 1 + int(generator().expovariate(rate))) < count:
        yield index


@for_encoding("setups")
def mutate_flip(individual: Individual, indpb: float | None = None) -> tuple[Individual]:
    """Flip each setup of the `individual` with probability `indpb`; by default one on average."""
    for index in _chosen_genes(len(individual), indpb):
        individual[index] = not individual[index] > 0.5
    return (individual,)


@for_encoding("keys")
def mutate_keys(individual: Individual, indpb: float | None = None) -> tuple[Individual]:
    """Draw each key of an `individual` anew with the chance `indpb`; by default one on average."""
    for index in _chosen_genes(len(individual), indpb):
        individual[index] = generator().random()
    return (individual,)


def _shifted_under_rules(plan: Plan, whole: float) -> Plan:
    """Move a lot, or a part of it, to a neighbouring period or to another of its item's routes."""
    problem, lots, places = plan.problem, plan.route_lots.copy(), places_of(plan)
    made = np.argwhere(lots)
    route, t = made[generator().randrange(len(made))] if len(made) else (0, 0)
    item = problem.plant.route_item[route]
    other = generator().randrange(*problem.plant.route_start[item : item + 2])
    target = (
        t if other != route else min(max(t + generator().choice((-1, 1)), 0), lots.shape[1] - 1)
    )
    amount = lots[route, t] * (1 if generator().random() < whole else generator().random())
    lots[route, t] -= amount
    lots[other, target] += amount
    if lots[route, t] <= 0:
        places[route, t] = 0
    return obeying_rules(completed(problem, lots, places))


@plan_mutation
def mutate_shift(plan: Plan, whole: float = 0.5) -> Plan:
    """Özdamar's mutation: move some of a lot that is not yet needed to the next period.

    With probability `whole` all that can move does, since a random amount never saves a setup.
    """
    if plan.problem.used_rules:
        return _shifted_under_rules(plan, whole)
    p = plan.problem.plant
    ahead = (plan.stock - p.safety_stock > 1e-9 * plan.production) | (p.lead_time[:, None] > 0)
    movable = np.argwhere((plan.setups & ahead)[:, :-1])
    if not len(movable):
        return plan
    item, t = movable[generator().randrange(len(movable))]
    share = 1.0 if generator().random() < whole else generator().random()
    postpone(plan.problem.arrays, draft := draft_of(plan), int(item), int(t), share)
    return Plan(plan.problem, draft.lots)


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
    """Add, drop or move one lot: the best of `tries` random changes, even if that costs more.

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
