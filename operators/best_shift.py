"""A local search on the public incremental evaluation.

toolbox.register("improve", best_shift)
"""

import random

import lotdeap


@lotdeap.plan_improvement
def best_shift(plan: lotdeap.Plan, tries: int = 100) -> lotdeap.Plan:
    """Move a random lot to the nearby period where it removes most overload, or else saves most."""
    items, periods = plan.problem.shape
    draft = lotdeap.Incremental(plan)
    for _ in range(tries):
        item, source = random.randrange(items), random.randrange(periods)
        moves = []
        for target in range(max(source - 3, 0), min(source + 3, periods)):
            amount = draft.most(item, source, target)
            cost, overload = draft.effect(item, source, target, amount)
            moves.append((overload, cost, target, amount))
        overload, cost, target, amount = min(moves)
        if (overload, cost) < (0, 0):
            draft.shift(item, source, target, amount)
    return draft.plan()
