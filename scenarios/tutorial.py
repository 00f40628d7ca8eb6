"""The tutorial's five steps, from DEAP's plain GA to a hybrid. docs/tutorial.md explains them.

python [-m scoop -n 2] scenarios/tutorial.py [SECONDS] [PICTURE]
"""

import random
import sys

from deap import algorithms, tools
from matplotlib.figure import Figure

import lotdeap

problem = lotdeap.generate("multi-level", items=60, periods=16, seed=1, utilisation=0.6)


def plain_ga():
    toolbox = lotdeap.make_toolbox(problem, "setups")
    toolbox.register("individual", toolbox.encoding.individual)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.002)
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


def generation(population, toolbox):
    best = tools.selBest(population, 1)
    return best + algorithms.eaSimple(population, toolbox, 0.7, 0.2, 1, verbose=False)[0][1:]


def seeding(toolbox):
    toolbox.register("individual", lotdeap.seed_rule, "silver-meal")


def repair_crossover(toolbox):
    toolbox.register("mate", lotdeap.cross_repair)


def memetic_step(toolbox):
    toolbox.decorate("mutate", lotdeap.memetic(toolbox.improve))


@lotdeap.plan_mutation
def clear_period(plan):
    """Try to drop each lot of one period, and keep what pays."""
    draft = lotdeap.Incremental(plan)
    period = random.randrange(draft.periods)
    for route in range(draft.routes):
        before = draft.faults, draft.overload, draft.cost
        draft.close(route, period)
        if (draft.faults, draft.overload, draft.cost) > before:
            draft.undo()
        draft.keep()
    return draft.plan()


def own_operator(toolbox):
    toolbox.register("mutate", clear_period)
    memetic_step(toolbox)


def run(toolbox, stop, islands=1):
    search = lotdeap.Search(toolbox, size=30, step=generation)
    return lotdeap.evolve(search, stop, seed=1, islands=islands, workers=islands).plan


def each_step(stop):
    """The plan after each step, by the step's name."""
    toolbox = plain_ga()
    yield "DEAP's plain GA", run(toolbox, stop)
    for step in (seeding, repair_crossover, memetic_step, own_operator):
        step(toolbox)
        yield f"+ {step.__name__.replace('_', ' ')}", run(toolbox, stop)
    yield "+ two islands", run(toolbox, stop, islands=2)


def draw(plans, path):
    figure = Figure((7.5, 3.2), layout="constrained")
    ax, least = figure.add_subplot(), min(plan.cost for plan in plans.values() if plan.feasible)
    gaps = [100 * (plan.cost / least - 1) if plan.feasible else 0 for plan in plans.values()]
    bars = ax.barh(list(plans), gaps, color=["C0"] * (len(plans) - 1) + ["C7"])
    labels = [f"{plan.cost:,.0f}" if plan.feasible else "no plan" for plan in plans.values()]
    ax.bar_label(bars, labels, padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.set_xlabel("% above the cheapest plan; each bar is labelled with its cost")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 10.0
    plans = dict(each_step(lotdeap.after_seconds(seconds)))
    plans["HiGHS"] = lotdeap.solve(problem, "mip", time_limit=seconds, workers=1).plan
    for name, plan in plans.items():
        print(f"{name:20}{plan}")
    if sys.argv[2:]:
        draw(plans, sys.argv[2])
