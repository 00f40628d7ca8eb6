"""The front of cost against carbon, by NSGA-II: python carbon_front.py [SECONDS] [PICTURE]"""

import sys

import numpy as np
from deap import algorithms, tools
from matplotlib.figure import Figure

import lotdeap


def nsga2(population, toolbox):
    children = algorithms.varAnd(population, toolbox, 0.3, 0.0)
    children = [child for (child,) in toolbox.map(toolbox.improve, children)]
    return tools.selNSGA2(population + lotdeap.evaluate_all(children, toolbox), len(population))


if __name__ == "__main__":
    seconds, picture = [*sys.argv[1:], *("10", "carbon_front.png")[len(sys.argv) - 1 :]]
    problem = lotdeap.generate("setup-times", items=12, periods=15, seed=1)
    by_item = np.random.default_rng(1).uniform(2, 6, 12)
    problem = problem.with_cap("carbon", at_most=1e9, setups=150, stock=by_item)
    objectives = [lambda plan: plan.cost, lambda plan: plan.load[-1].sum()]
    toolbox = lotdeap.make_toolbox(problem, "lots", objectives=objectives)
    search, stop = lotdeap.Search(toolbox, 20, nsga2), lotdeap.after_seconds(float(seconds))
    front = lotdeap.evolve(search, stop, workers=None).front
    axes = Figure(layout="constrained").add_subplot(xlabel="cost", ylabel="carbon")
    axes.plot(*zip(*(one.fitness.values for one in front), strict=True), ".-")
    axes.figure.savefig(picture)
    print(f"{len(front)} plans on the front, drawn in {picture}")
