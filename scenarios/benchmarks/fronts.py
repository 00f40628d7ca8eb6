"""NSGA-II's front of cost against carbon, beside eleven weighted annealings in the same time.

python scenarios/benchmarks/fronts.py FILE... [--seconds 11]
"""

import argparse

import numpy as np
from deap import algorithms, tools

import lotdeap

WEIGHTS, SIZE, BY_SETUP = 11, 20, 150


def nsga2(population, toolbox):
    children = algorithms.varAnd(population, toolbox, 0.3, 0.0)
    children = [child for (child,) in toolbox.map(toolbox.improve, children)]
    return tools.selNSGA2(population + lotdeap.evaluate_all(children, toolbox), len(population))


def weighted_points(problem, by_stock, seconds):
    """The first annealing has no price, and shows what a unit of carbon is about worth."""
    points, prices = [], [0.0]
    for number in range(WEIGHTS):
        cap = {"setups": BY_SETUP, "stock": by_stock, "price": prices[number]}
        toolbox = lotdeap.make_toolbox(problem.with_cap("carbon", 0, **cap), "lots", seed=number)
        toolbox.register("individual", lotdeap.seed_quick)
        toolbox.register("improve", lotdeap.improve_anneal, seconds=seconds / WEIGHTS)
        plan = toolbox.decode(*toolbox.improve(toolbox.individual()))
        cost, carbon = lotdeap.Plan(problem, plan.production).cost, plan.load[-1].sum()
        points += [(cost, carbon)] if plan.feasible else []
        prices += list(cost / carbon * np.geomspace(0.1, 30, WEIGHTS - 1))
    return points


def front_points(problem, by_stock, seconds):
    counted = problem.with_cap("carbon", 1e15, setups=BY_SETUP, stock=by_stock)
    objectives = [lambda plan: plan.cost, lambda plan: plan.load[-1].sum()]
    toolbox = lotdeap.make_toolbox(counted, "lots", objectives=objectives)
    front = lotdeap.evolve(
        lotdeap.Search(toolbox, SIZE, nsga2), lotdeap.after_seconds(seconds)
    ).front
    return [one.fitness.values for one in front]


def hypervolume(points, corner):
    area, ceiling = 0.0, corner[1]
    for cost, carbon in sorted(points):
        area += max(corner[0] - cost, 0) * max(ceiling - carbon, 0)
        ceiling = min(ceiling, carbon)
    return area


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--seconds", type=float, default=11)
    options = parser.parse_args()
    for problem in map(lotdeap.read, options.files):
        by_stock = np.random.default_rng(1).uniform(2, 6, len(problem.items))
        weighted = weighted_points(problem, by_stock, options.seconds)
        corner = np.max(weighted, axis=0) + 0.1 * np.ptp(weighted, axis=0)
        front = front_points(problem, by_stock, options.seconds)
        share = hypervolume(front, corner) / hypervolume(weighted, corner)
        print(
            f"{problem.name}: {len(front)} plans, with {share:.1%} of the hypervolume", flush=True
        )
