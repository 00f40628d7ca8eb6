"""The default: a memetic algorithm in which every child is annealed.

Individuals are `lots`, which hold any plan exactly, while the operators work on their setups.
"""

import random
from functools import partial

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.evolution.migration import Population
from lotdeap.evolution.search import Search, evaluate_all
from lotdeap.evolution.stopping import after_seconds
from lotdeap.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.exact.flow import fits_flow
from lotdeap.model.problem import Problem
from lotdeap.operators.annealing import improve_window, mutate_reheat
from lotdeap.operators.bounding import first_plans, prove_by_mip
from lotdeap.operators.combinators import tally
from lotdeap.operators.descent import improve_descent
from lotdeap.operators.fix_and_optimize import (
    cross_agreement,
    cross_splice,
    improve_fix_and_optimize,
)
from lotdeap.operators.pacing import POLISH, PROVE, SEED, Round, next_round
from lotdeap.operators.seeding import seed_lagrangian
from lotdeap.running.context import current
from lotdeap.runtime.errors import require, unknown

WEIGHTS = {"window": 3, "splice": 3, "agreement": 2}
CROSSOVERS = ("splice", "agreement")
PARTS = ("lagrangian", *WEIGHTS, "fix-and-optimize", "mip")
NEAR = 0.2  # Of the population's widest distance: a nearer child competes with its neighbour.


def hybrid(problem: Problem, *, population: int | None = None, without: str = "") -> Search:
    """Any problem: the best plans for the time given, with a proven bound.

    By default the population grows with the time limit. `without` leaves out parts, joined by
    "+": lagrangian, window, splice, agreement, fix-and-optimize, mip.
    """
    for part in filter(None, without.split("+")):
        require(part in PARTS, unknown("part", part, PARTS))
    require(population is None or population >= 1, "the population needs at least 1 individual")
    parts = tuple(part for part in PARTS if part not in without.split("+"))
    toolbox = make_toolbox(problem, "lots")
    # On several levels a relaxed plan can be too far from feasible to anneal its way back.
    if "lagrangian" in parts and fits_flow(problem):
        toolbox.register("individual", seed_lagrangian)
    else:
        toolbox.register("individual", lambda: toolbox.encode(current().best))
    toolbox.register("reheat", mutate_reheat)
    toolbox.register("window", improve_window, sweeps=150)
    toolbox.register("splice", cross_splice, sweeps=150)
    toolbox.register("agreement", cross_agreement)
    toolbox.register("fix-and-optimize", improve_fix_and_optimize)
    toolbox.register("mip", prove_by_mip)
    toolbox.register("descent", improve_descent)
    toolbox.register("breed", breed, toolbox)
    return Search(
        toolbox,
        start=lambda _: [toolbox.encode(first_plans(problem, "mip" in parts))],
        step=partial(generation, parts=parts, size=population),
        stop=after_seconds(10),
    )


def generation(
    population: Population, toolbox: Toolbox, parts: tuple[str, ...], size: int | None
) -> Population:
    """Breed a few children side by side, and let each compete with the individual most like it."""
    context, problem = current(), toolbox.encoding.problem
    work = next_round(problem, size, "mip" in parts)
    context.step_seconds = work.seconds
    population.sort(key=lambda individual: individual.fitness, reverse=True)
    operators = [
        choose_operator(work, index, parts, len(population)) for index in range(work.brood)
    ]
    parents = [choose_parents(population, operator) for operator in operators]
    children = evaluate_all(toolbox.map(toolbox.breed, operators, parents), toolbox)
    for operator, child in zip(operators, children, strict=True):
        tally(context.memory, operator, insert(population, child, work.size, work.kind == SEED))
    return population


def choose_operator(work: Round, index: int, parts: tuple[str, ...], parents: int) -> str:
    if work.kind == PROVE and index == 0:
        return "mip"
    if work.kind == POLISH and "fix-and-optimize" in parts:
        return "fix-and-optimize"
    usable = [name for name in WEIGHTS if name in parts and (parents > 1 or name not in CROSSOVERS)]
    if work.kind == SEED or not usable:
        return "reheat"
    return random.choices(usable, [WEIGHTS[name] for name in usable])[0]


def choose_parents(ranked: Population, operator: str) -> Population:
    """The best for HiGHS; else the winner of a tournament, with any other for a crossover."""
    if operator in ("reheat", "mip", "fix-and-optimize"):
        return [] if operator == "reheat" else ranked[:1]
    first = min(random.choices(range(len(ranked)), k=2))
    others = ranked[:first] + ranked[first + 1 :]
    return [ranked[first], *([random.choice(others)] if operator in CROSSOVERS else [])]


def breed(toolbox: Toolbox, operator: str, parents: Population) -> Individual:
    """One child. Without parents it is a new seed, annealed from hot to cold."""
    parents = [toolbox.clone(parent) for parent in parents] or [toolbox.individual()]
    if toolbox.encoding.problem.constraints:
        # Only the descent sees a user's constraints. The others' results are checked against them.
        if (context := current()).step_seconds:
            context.step_seconds /= 2
        return toolbox.descent(getattr(toolbox, operator)(*parents)[0])[0]
    return getattr(toolbox, operator)(*parents)[0]


def insert(population: Population, child: Individual, size: int, is_seed: bool) -> bool:
    """Return whether the child found a place. A seed always does, unless it would oust the best."""
    setups = child.genes > 0
    distance = [np.count_nonzero((other.genes > 0) != setups) for other in population]
    rival = int(np.argmin(distance))
    is_new = distance[rival] > NEAR * max(distance)
    if (is_new or is_seed) and len(population) < size:
        population.append(child)
        return True
    if is_seed or (is_new and not child.fitness > population[rival].fitness):
        rival = min(range(len(population)), key=lambda index: population[index].fitness)
    won = child.fitness.values[0] < population[rival].fitness.values[0] * (1 - 1e-9)
    if won or (is_seed and len(population) > 1):
        population[rival] = child
    return won
