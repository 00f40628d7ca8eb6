"""A local search that prices every move in full, and so sees a user's constraints."""

import math

from lotdeap.model.plan import Plan, better
from lotdeap.operators.plans import plan_improvement
from lotdeap.runtime import clock
from lotdeap.runtime.randomness import generator
from lotdeap.search.context import current
from lotdeap.search.schedule.loading import mended


def _neighbour(plan: Plan) -> Plan:
    """Move one or two lots, or parts of them, to nearby periods. Components follow by repair."""
    (items, periods), lots = plan.problem.shape, plan.production.copy()
    source = generator().randrange(periods)
    target = min(max(source + generator().choice((-3, -2, -1, -1, 1, 1, 2, 3)), 0), periods - 1)
    for _ in range(generator().choice((1, 1, 2))):
        item = generator().randrange(items)
        amount = lots[item, source]
        if target > source and generator().random() < 0.8:
            spare = plan.stock[item] - plan.problem.plant.safety_stock[item]
            amount = min(amount, max(spare[source:target].min(), 0))
        amount *= 1 if generator().random() < 0.75 else generator().random()
        lots[item, source] -= amount
        lots[item, target] += amount
        source, target = target, source
    return mended(plan, lots)


@plan_improvement
def improve_descent(plan: Plan, moves: int = 500, seconds: float | None = None) -> Plan:
    """Shift lots at random and keep what is no worse. Slow, but it sees every constraint."""
    context, drawn = current(), 0
    deadline, limit = context.deadline_in(seconds), moves if seconds is None else math.inf
    while (drawn := drawn + 1) <= limit and not clock.expired(deadline):
        plan = better(_neighbour(plan), plan)
    return plan
