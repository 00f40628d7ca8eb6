"""Adaptive large neighbourhood search: ruin a part, and repair it by the MIP or by annealing."""

import random
import sys
from functools import partial

import numpy as np

import lotdeap


def window(plan, items, periods):
    return abs(periods - random.choice(periods[0])) <= 1


def dear_stock(plan, items, periods):
    held = (plan.stock * plan.problem.arrays.holding_cost).sum(axis=1)
    return np.isin(items, random.choices(items[:, 0], held + 1, k=3))


def ruin_and_repair(ruin, mip, individual, *, encoding):
    plan = encoding.decode(individual)
    free = ruin(plan, *np.indices(plan.problem.shape))
    if mip is None:
        return lotdeap.improve_anneal(individual, free=free, encoding=encoding)
    found = mip.solve(1, start=plan, free=free, overload=not plan.feasible, nodes=20)
    return (encoding.encode(found or plan),)


def algorithm(problem):
    toolbox, pairs = lotdeap.make_toolbox(problem, "lots"), {}
    for ruin in (window, dear_stock):
        for repair, mip in {"MIP": lotdeap.Mip(problem), "annealing": None}.items():
            pairs[f"{ruin.__name__}, {repair}"] = partial(ruin_and_repair, ruin, mip)
    toolbox.register("improve", lotdeap.AdaptiveChoice(**pairs))
    step = partial(lotdeap.memetic_generation, cxpb=0, mutpb=0, improvepb=1)
    return lotdeap.Search(toolbox, 5, step, stop=lotdeap.after_generations(25))


if __name__ == "__main__":
    lotdeap.exit_with(lotdeap.main(["solve", *sys.argv[1:]], algorithm))
