"""Zenon, Ali and Ahmad's annealing and genetic algorithm for one item."""

import math
from functools import partial

import numpy as np

from lotdeap.core.errors import require
from lotdeap.core.features import OWN_CODE, PAPERS_MODEL
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem, require_support
from lotdeap.core.randomness import array_generator, generator
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.evolution.search import Search, vary
from lotdeap.framework.evolution.stopping import after_generations
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.operators.crossover import cross_shared_setup
from lotdeap.framework.operators.plans import plan_mutation
from lotdeap.framework.operators.selection import select_scaled_roulette
from lotdeap.solver.construction.single_item import backshift_schedules, lots_by_rule


def _single_item_toolbox(problem: Problem, name: str) -> Toolbox:
    require_support(problem, PAPERS_MODEL | OWN_CODE, name, "use hybrid")
    count = len(problem.items)
    require(count == 1, f"{name} plans a single item, and this problem has {count}: use hybrid")
    return make_toolbox(problem, "lots")


def silver_meal_sa(problem: Problem, *, hot: float = 0.05, cold: float = 0.001) -> Search:
    """One item: annealing that merges the lots at Silver-Meal's centre points.

    The first and last temperatures are shares of the mean cost of a Silver-Meal lot.
    """
    require(0 < cold <= hot, "the temperatures must satisfy 0 < cold <= hot")
    toolbox = _single_item_toolbox(problem, "silver-meal-sa")
    one_pass = partial(anneal_centres, hot=hot, cold=cold)
    return Search(
        toolbox,
        1,
        lambda _, toolbox: one_pass(toolbox),
        one_pass,
        after_generations(0),
        own_generators=True,
    )


def anneal_centres(toolbox: Toolbox, hot: float, cold: float) -> Population:
    problem = toolbox.encoding.problem
    plan = best = Plan(problem, lots_by_rule(problem, "silver-meal"))
    centres = np.flatnonzero(plan.setups[0])
    scale = (plan.costs["setup"] + plan.costs["holding"]) / max(len(centres), 1) or 1.0
    temperatures = scale * np.geomspace(hot, cold, max(len(centres), 1))
    for centre, following, temperature in zip(centres, centres[1:], temperatures, strict=False):
        if plan.setups[0, centre]:  # A centre that was merged away is skipped.
            lots = plan.production.copy()
            lots[0, centre], lots[0, following] = lots[0, centre] + lots[0, following], 0
            candidate = Plan(problem, lots)
            if generator().random() < math.exp(min(plan.cost - candidate.cost, 0) / temperature):
                plan, best = candidate, better(best, candidate)
    return [toolbox.encode(best)]


def backshift_ga(problem: Problem, *, cxpb: float = 1.0, mutpb: float = 0.001) -> Search:
    """One item: a GA whose first population comes from shifting production backward."""
    require(0 <= cxpb <= 1 and 0 <= mutpb <= 1, "cxpb and mutpb must lie between 0 and 1")
    toolbox = _single_item_toolbox(problem, "backshift-ga")
    toolbox.register("select", select_scaled_roulette, objective=toolbox.encoding.objective)
    toolbox.register("mate", cross_shared_setup)
    toolbox.register("mutate", mutate_setups, indpb=mutpb)
    return Search(
        toolbox,
        1,
        partial(generation, cxpb=cxpb),
        backshift_population,
        after_generations(50),
        own_generators=True,
    )


def backshift_population(toolbox: Toolbox) -> Population:
    problem = toolbox.encoding.problem
    schedules = backshift_schedules(least_lots(problem)[0])
    return [toolbox.encode(Plan(problem, [lots])) for lots in schedules]


@plan_mutation
def mutate_setups(plan: Plan, indpb: float) -> Array:
    """Switch each period's lot on or off with probability `indpb`; the lots then follow."""
    need = least_lots(plan.problem)[0]
    setups = plan.setups[0] ^ (array_generator().random(len(need)) < indpb)
    setups[(need > 0).argmax()] |= not setups[: (need > 0).argmax() + 1].any()
    serving = np.maximum.accumulate(np.where(setups, np.arange(len(need)), 0))
    return np.bincount(serving, need, len(need))[None]


def generation(population: Population, toolbox: Toolbox, cxpb: float) -> Population:
    return vary(toolbox.select(population, len(population)), toolbox, cxpb, 1.0)
