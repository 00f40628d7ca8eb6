"""Mutations."""

import math
from collections.abc import Iterator

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.heuristics.shifts import draft_of, postpone
from lotdeap.model.plan import Plan, completed, places_of
from lotdeap.operators.binding import for_encoding
from lotdeap.operators.plans import plan_mutation
from lotdeap.runtime.randomness import generator
from lotdeap.search.schedule.loading import obeying_rules


def _chosen_genes(count: int, indpb: float | None) -> Iterator[int]:
    """Each index with probability `indpb`, by default 1/count, without a draw for each."""
    chance = 1 / count if indpb is None else indpb
    rate, index = -math.log1p(-chance) if chance < 1 else math.inf, -1
    while rate > 0 and (index := index + 1 + int(generator().expovariate(rate))) < count:
        yield index


@for_encoding("setups")
def mutate_flip(individual: Individual, indpb: float | None = None) -> tuple[Individual]:
    """Flip each setup with probability `indpb`; by default one on average."""
    for index in _chosen_genes(len(individual), indpb):
        individual[index] = not individual[index] > 0.5
    return (individual,)


@for_encoding("keys")
def mutate_keys(individual: Individual, indpb: float | None = None) -> tuple[Individual]:
    """Draw each key anew with probability `indpb`; by default one on average."""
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
