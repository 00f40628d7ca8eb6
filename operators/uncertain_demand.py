"""A cost of your own: the expected holding and backlog cost of a fixed plan under normal demand.

The model prices the stock and backlog that the mean demand leaves. This adds what the spread costs
on top, through the standard normal loss function. Each item needs a `backlog_cost`.

result = lotdeap.solve(with_uncertain_demand(problem, 0.3 * problem.arrays.demand))
"""

import math

import numba
import numpy as np

import lotdeap

NEGLIGIBLE_FROM = 6.0  # Standard deviations.


@numba.njit
def cost_of_spread(lots, stock, row):
    """`row` holds each period's holding plus backlog cost, then the spread of the demand so far."""
    periods, total = len(stock), 0.0
    for t in range(periods):
        deviation = row[periods + t]
        if abs(stock[t]) < NEGLIGIBLE_FROM * deviation:
            z = abs(stock[t]) / deviation
            loss = (
                math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
            )
            total += row[t] * deviation * loss
    return total


def backlog_costs(problem: lotdeap.Problem) -> np.ndarray:
    periods = len(problem.periods)
    return np.array(
        [np.zeros(periods) + item["backlog_cost"] for item in problem.to_dict()["items"]]
    )


def with_uncertain_demand(problem: lotdeap.Problem, deviations) -> lotdeap.Problem:
    """`deviations` are those of each item's demand in each period, which are independent."""
    so_far = np.sqrt(np.cumsum(np.square(deviations), axis=1))
    table = np.hstack([problem.arrays.holding_cost + backlog_costs(problem), so_far])
    return problem.with_cost("uncertainty", cost_of_spread, table, never_negative=True)


def simulated_cost(plan: lotdeap.Plan, deviations, draws: int, seed: int) -> float:
    """The plan's mean cost over random demands. Its lots stay as they are."""
    problem, rng = plan.problem, np.random.default_rng(seed)
    surprise = rng.normal(0, deviations, (draws, *problem.shape)).cumsum(axis=2)
    net = plan.stock - plan.backlog - surprise
    held, owed = np.maximum(net, 0).mean(axis=0), np.maximum(-net, 0).mean(axis=0)
    simulated = ("holding", "backlog", "uncertainty")
    certain = sum(cost for kind, cost in plan.costs.items() if kind not in simulated)
    return certain + (problem.arrays.holding_cost * held + backlog_costs(problem) * owed).sum()
