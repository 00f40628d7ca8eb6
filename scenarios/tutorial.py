"""The tutorial's steps, from DEAP's plain GA to a hybrid. docs/tutorial.md explains them.

python [-m scoop -n 2] scenarios/tutorial.py [SECONDS] [PICTURE] [SEEDS]
"""

import sys
from functools import partial

import numpy as np
from deap import algorithms, tools
from matplotlib.figure import Figure

import lotdeap


def remanufacturing(periods=52, seed=1):
    """One machine makes a product anew, or remakes it from the units that customers return."""
    rng = np.random.default_rng(seed)
    demand, returned = rng.integers(80, 120, periods), rng.integers(20, 60, periods)
    routes = [{"name": "make"}, {"name": "remake", "components": {"returns": 1}}]
    product = {"name": "product", "demand": demand, "setup_cost": 500, "holding_cost": 1}
    product |= {"uses": {"machine": {"unit_time": 1}}, "routes": routes}
    returns = {"name": "returns", "receipts": returned, "holding_cost": 0.5, "max_lot": 0}
    machine = {"name": "machine", "capacity": 170}
    return lotdeap.Problem(periods, [product, returns], [machine], name="remanufacturing")


def plain_ga(problem):
    toolbox = lotdeap.make_toolbox(problem, "setups")
    toolbox.register("individual", toolbox.encoding.individual)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.01)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("polish", lambda best: (best,))
    return toolbox


def generation(population, toolbox):
    best = toolbox.clone(tools.selBest(population, 1)[0])
    children = algorithms.eaSimple(population, toolbox, 0.7, 0.2, 1, verbose=False)[0]
    return [*toolbox.polish(best), *children[1:]]


def seeding(toolbox):
    toolbox.register("individual", lotdeap.seed_rule, "silver-meal")


def annealing(toolbox):
    toolbox.decorate("mutate", lotdeap.memetic(lotdeap.improve_anneal))


def a_mip_step(toolbox):
    toolbox.register("polish", lotdeap.improve_part, by="time", seconds=0.3)


def a_repair_crossover(toolbox):
    toolbox.register("mate", lotdeap.cross_repair)


STEPS = (seeding, annealing, a_mip_step, a_repair_crossover)


def after_steps(problem, count=None):
    """The search after the first so many steps, or after all."""
    toolbox = plain_ga(problem)
    for step in STEPS[:count]:
        step(toolbox)
    return lotdeap.Search(toolbox, size=10, step=generation)


def compare_steps(problem, seeds, **budget):
    """The last step goes first, because the controls are those of the first algorithm."""
    labels = ["plain GA", *(f"+ {step.__name__.replace('_', ' ')}" for step in STEPS)]
    searches = {label: partial(after_steps, count=n) for n, label in enumerate(labels)}
    searches = {labels[-1]: after_steps} | searches | {"HiGHS": "mip"}
    runs = lotdeap.compare([problem], searches, seeds=seeds, controls=True, **budget).runs
    costs = {label: [] for label in labels}
    for run in runs:
        costs.setdefault(run.algorithm.replace(f"{labels[-1]} ", ""), []).append(run.cost or np.inf)
    return costs


def draw(costs, path):
    figure = Figure((7.5, 3.6), layout="constrained")
    ax, least = figure.add_subplot(), min(map(min, costs.values()))
    for row, found in enumerate(costs.values()):
        gaps = 100 * (np.array(found) / least - 1)
        ax.scatter(gaps, [row] * len(gaps), color="C0" if row <= len(STEPS) else "C7", alpha=0.6)
    ax.set_yticks(range(len(costs)), costs)
    ax.set_xscale("symlog", linthresh=1)
    ax.set_xticks([0, 1, 2, 5, 10, 20, 40], minor=False)
    ax.set_xlim(left=-0.1)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.invert_yaxis()
    ax.grid(alpha=0.3, axis="x")
    ax.set_xlabel("% above the cheapest plan; each dot is a seed")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 5.0
    costs = compare_steps(
        remanufacturing(), int(sys.argv[3]) if sys.argv[3:] else 6, time_limit=seconds
    )
    least = min(map(min, costs.values()))
    for label, found in costs.items():
        mean, worst = (100 * (of(found) / least - 1) for of in (np.mean, max))
        print(f"{label:24} {mean:6.2f}% above the cheapest on average, {worst:6.2f}% at worst")
    if sys.argv[2:]:
        draw(costs, sys.argv[2])
