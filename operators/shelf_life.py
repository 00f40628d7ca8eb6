"""A constraint on each item, which the compiled search sees: stock keeps for only so many periods.

result = lotdeap.solve(with_shelf_life(problem, periods=2))
"""

import numba
import numpy as np

import lotdeap


@numba.njit
def too_old(lots, stock, row):
    """The oldest units leave first, so the stock must all be from the last periods' lots."""
    life, lead_time, excess = int(row[0]), int(row[1]), 0.0
    for t in range(life, len(lots)):  # The opening stock is taken to be fresh.
        fresh = 0.0
        for start in range(max(t - life + 1 - lead_time, 0), t + 1 - lead_time):
            fresh += lots[start]
        excess += max(stock[t] - fresh, 0.0)
    return excess


def with_shelf_life(problem: lotdeap.Problem, periods) -> lotdeap.Problem:
    """A unit may be in stock at the end of this many periods. It suits items without receipts."""
    table = np.ones((len(problem.items), 2))
    table[:, 0], table[:, 1] = periods, problem.arrays.lead_time
    return problem.with_item_constraint("shelf life", too_old, table)
