"""A cost of your own: economies of scale, by which a lot costs factor * size ** power.

result = lotdeap.solve(with_concave_cost(problem, factors=12, power=0.7))
"""

import numba
import numpy as np

import lotdeap


@numba.njit
def concave_cost(lots, stock, row):
    factor, power = row[0], row[1]
    total = 0.0
    for lot in lots:
        if lot > 0:
            total += factor * lot**power
    return total


def with_concave_cost(problem: lotdeap.Problem, factors, power: float) -> lotdeap.Problem:
    table = np.ones((len(problem.items), 2))
    table[:, 0], table[:, 1] = factors, power
    return problem.with_cost("scale", concave_cost, table, never_negative=True)
