"""Adaptive large neighbourhood search: ruin a part, and repair it by the MIP or by annealing."""

import itertools
import random
import sys

import numpy as np

import lotdeap


def window(plan):
    return abs(np.indices(plan.setups.shape)[1] - random.randrange(plan.setups.shape[1])) <= 1


def dear_stock(plan):
    held = (plan.stock * plan.problem.arrays.holding_cost).sum(axis=1)
    return np.isin(
        np.indices(plan.setups.shape)[0], random.choices(range(len(held)), held + 1, k=3)
    )


def by_mip(individual, free, encoding):
    plan = encoding.decode(individual)
    found = lotdeap.Mip(plan.problem).solve(1, start=plan, free=free, overload=not plan.feasible)
    return (encoding.encode(found or plan),)


def by_annealing(individual, free, encoding):
    return lotdeap.improve_anneal(individual, free=free, encoding=encoding)


def pair(ruin, repair):
    return lambda one, *, encoding: repair(one, ruin(encoding.decode(one)), encoding)


def algorithm(problem):
    pairs = itertools.product((window, dear_stock), (by_mip, by_annealing))
    choice = lotdeap.AdaptiveChoice(**{f"{a.__name__} {b.__name__}": pair(a, b) for a, b in pairs})
    toolbox = lotdeap.make_toolbox(problem, "lots")
    toolbox.register("improve", choice)

    def step(population, toolbox):
        best = max(population, key=lambda one: one.fitness)
        children = toolbox.map(toolbox.improve, [toolbox.clone(best) for _ in range(4)])
        return [best, *(child for (child,) in children)]

    return lotdeap.Search(toolbox, 4, step, stop=lotdeap.after_generations(25))


if __name__ == "__main__":
    lotdeap.exit_with(lotdeap.main(["solve", *sys.argv[1:]], algorithm))
