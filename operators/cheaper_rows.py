"""A crossover in numba, on the problem's arrays.

toolbox.register("mate", cheaper_rows)
"""

import numba
import numpy as np

import lotdeap


@numba.njit
def row_cost(arrays, lots, stock, item):
    cost = 0.0
    for t in range(lots.shape[1]):
        cost += arrays.setup_cost[item, t] * (lots[item, t] > 0)
        cost += arrays.holding_cost[item, t] * stock[item, t]
    return cost


@numba.njit
def sort_rows(arrays, first, first_stock, second, second_stock, draws):
    for item in range(len(first)):
        ours = row_cost(arrays, first, first_stock, item)
        theirs = row_cost(arrays, second, second_stock, item)
        if (theirs < ours) == (draws[item] < 0.8):
            for t in range(first.shape[1]):
                first[item, t], second[item, t] = second[item, t], first[item, t]


@lotdeap.plan_crossover
def cheaper_rows(first: lotdeap.Plan, second: lotdeap.Plan) -> tuple[np.ndarray, np.ndarray]:
    """For most items, the first child gets the row that costs less, and the second the other."""
    a, b = first.production.copy(), second.production.copy()
    draws = np.random.random(len(a))  # Drawn here, since numba's own generator is not seeded.
    sort_rows(first.problem.arrays, a, first.stock, b, second.stock, draws)
    return a, b
