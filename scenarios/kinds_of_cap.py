"""What the same carbon costs under four kinds of cap: python kinds_of_cap.py [SECONDS]"""

import sys
from functools import partial

import numpy as np

import lotdeap

ITEMS, PERIODS, SETUPS, STOCK = 10, 12, 150, 4


def cost_under(seconds, problem):
    result = lotdeap.solve(problem, time_limit=seconds, workers=1)
    return f"{result.plan.cost:,.0f}" if result.plan.feasible else result.status


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 5.0
    problem = lotdeap.generate("setup-times", ITEMS, PERIODS, seed=1, utilisation=0.6)
    free = lotdeap.solve(problem, time_limit=seconds).plan
    a_period = 0.8 * (SETUPS * free.setups.sum() + STOCK * free.stock.sum()) / PERIODS
    allowances = {
        "horizon": PERIODS * a_period,
        "so far": np.arange(1, PERIODS + 1) * a_period,
        4: 4 * a_period,
        "period": a_period,
    }
    capped = [
        problem.with_cap("carbon", at_most, over, setups=SETUPS, stock=STOCK)
        for over, at_most in allowances.items()
    ]
    costs = lotdeap.parallel_map(partial(cost_under, seconds), capped, workers=None, costly=True)
    print(f"no cap: {free.cost:,.0f}")
    for over, cost in zip(allowances, costs, strict=True):
        print(f"a fifth less carbon, over {over}: {cost}")
