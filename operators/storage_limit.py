"""A rule that the model lacks: the store holds only so many units.

result = lotdeap.solve(with_storage_limit(problem, 500))
"""

import lotdeap


def with_storage_limit(problem: lotdeap.Problem, units: float) -> lotdeap.Problem:
    """The problem, with at most this many units in stock at the end of each period."""
    return problem.with_constraint("storage", lambda plan: plan.stock.sum(axis=0) - units)
