"""A cost of your own: every unit of a lot is cheaper once the lot reaches a break.

result = lotdeap.solve(with_discounts(problem, breaks=200, savings=0.5))
"""

import numba
import numpy as np

import lotdeap


@numba.njit
def discounts(lots, stock, row):
    least_lot, saving = row[0], row[1]
    discounted = 0.0
    for lot in lots:
        if lot >= least_lot:
            discounted += lot
    return -saving * discounted


def with_discounts(problem: lotdeap.Problem, breaks, savings) -> lotdeap.Problem:
    """`breaks` and `savings` are one number, or one for each item."""
    table = np.ones((len(problem.items), 2))
    table[:, 0], table[:, 1] = breaks, savings
    return problem.with_cost("discounts", discounts, table)
