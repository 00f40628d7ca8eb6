"""The default: a memetic algorithm in which every child is annealed.

Individuals are `lots`, which hold any plan exactly, while the operators work on their setups.
"""

import random
from functools import partial
from typing import Any

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.evolution.migration import Migration, Population
from lotdeap.evolution.search import Search, evaluate_all
from lotdeap.evolution.stopping import after_seconds
from lotdeap.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.exact.flow import fits_flow
from lotdeap.model.problem import Problem
from lotdeap.operators.annealing import K, improve_anneal, improve_window
from lotdeap.operators.bounding import first_plans, prove_by_mip
from lotdeap.operators.combinators import tally
from lotdeap.operators.context import current
from lotdeap.operators.descent import improve_descent
from lotdeap.operators.fix_and_optimize import (
    cross_agreement,
    cross_splice,
    improve_fix_and_optimize,
)
from lotdeap.operators.pacing import Pace, pace_for
from lotdeap.operators.seeding import seed_lagrangian
from lotdeap.runtime.errors import require, unknown

K.update(window=3, splice=3, agreement=2, fao=0.15, near=0.06, tour=2, amip=0)
PARTS = ("lagrangian", "window", "splice", "agreement", "fix-and-optimize", "mip")


def hybrid(problem: Problem, *, population: int | None = None, without: str = "") -> Search:
    """Any problem: the best plans for the time given, with a proven bound.

    By default the population grows with the time limit. `without` leaves out parts, joined by
    "+": lagrangian, window, splice, agreement, fix-and-optimize, mip.
    """
    left_out = [part for part in without.split("+") if part]
    for part in left_out:
        require(part in PARTS, unknown("part", part, PARTS))
    require(population is None or population >= 1, "the population needs at least 1 individual")
    toolbox = make_toolbox(problem, "lots")
    if "lagrangian" not in left_out:
        toolbox.register("individual", seed_lagrangian)
    toolbox.register("improve", improve_anneal, sweeps=1000)
    toolbox.register("window", improve_window)
    toolbox.register("splice", cross_splice)
    toolbox.register("agreement", cross_agreement)
    toolbox.register("amip", cross_agreement, nodes=100)
    toolbox.register("fix-and-optimize", improve_fix_and_optimize)
    toolbox.register("mip", prove_by_mip)
    toolbox.register("descent", improve_descent)
    toolbox.register("breed", breed, toolbox)
    weights = {
        "window": K["window"],
        "splice": K["splice"],
        "agreement": K["agreement"],
        "fix-and-optimize": K["fao"],
        "amip": K["amip"],
    }
    weights = {name: weight for name, weight in weights.items() if name not in left_out}
    if problem.constraints:
        weights["descent"] = 8
    step = partial(generation, weights=weights, size=population, mip="mip" not in left_out)
    return Search(
        toolbox,
        start=lambda _: [toolbox.encode(first_plans(problem, "mip" not in left_out))],
        step=step,
        stop=after_seconds(10),
        migration=Migration(interval=5),
    )


def first_parent(toolbox: Toolbox) -> Individual:
    """On several levels a relaxed plan can be too far from feasible to anneal its way back."""
    best = current().best
    if best is None or fits_flow(toolbox.encoding.problem):
        return toolbox.individual()
    return toolbox.encode(best)


def breed(toolbox: Toolbox, operator: str, seconds: float | None, parents: Population) -> Any:
    """One child. Without parents it is a new seed, annealed from hot to cold."""
    current().step_seconds = seconds
    parents = [toolbox.clone(parent) for parent in parents] or [first_parent(toolbox)]
    child = getattr(toolbox, operator)(*parents)[0]
    if toolbox.encoding.problem.constraints and operator in ("improve", "splice", "agreement"):
        (child,) = toolbox.descent(child)  # The annealers cannot see a user's constraints.
    return child


def generation(
    population: Population, toolbox: Toolbox, weights: dict[str, float], size: int | None, mip: bool
) -> Population:
    """Seed until the population is full. Then breed, and let each child replace its like."""
    context = current()
    pace = pace_for(toolbox.encoding.problem, size, mip)
    population.sort(key=lambda individual: individual.fitness, reverse=True)
    jobs = [next_job(population, pace, weights, index) for index in range(pace.brood)]
    operators, seconds, parents = zip(*jobs, strict=True)
    context.step_seconds = seconds[0]
    children = evaluate_all(toolbox.map(toolbox.breed, operators, seconds, parents), toolbox)
    for operator, child in zip(operators, children, strict=True):
        won = insert(population, child, pace.size, is_seed=operator == "improve")
        tally(context.memory, "anneal" if operator == "improve" else operator, won)
    return population


def next_job(
    population: Population, pace: Pace, weights: dict[str, float], index: int
) -> tuple[str, float | None, Population]:
    if pace.mip_is_due and index == 0:
        return "mip", pace.mip_seconds, population[:1]
    seconds = pace.mip_seconds if pace.mip_is_due else None
    if index < pace.seeds_due or not weights:
        return "improve", seconds or pace.seed_seconds, []
    (operator,) = random.choices(list(weights), list(weights.values()))
    first = min(random.choices(range(len(population)), k=K["tour"]))
    if operator in ("splice", "agreement", "amip"):
        others = population[:first] + population[first + 1 :]
        if others:
            return (
                operator,
                seconds or pace.child_seconds,
                [population[first], random.choice(others)],
            )
        operator = "window"
    return operator, seconds or pace.child_seconds, [population[first]]


def insert(population: Population, child: Individual, size: int, is_seed: bool) -> bool:
    """A child competes with the individual most like it; if none is near, with the worst."""
    distance = [np.mean((other.genes > 0) != (child.genes > 0)) for other in population]
    rival = int(np.argmin(distance))
    is_new = distance[rival] > K["near"] * np.max(distance) / 0.25 and distance[rival] > 0
    if (is_new or is_seed) and len(population) < size:
        population.append(child)
        return True
    if is_seed or (is_new and not child.fitness > population[rival].fitness):
        rival = min(range(len(population)), key=lambda index: population[index].fitness)
    won = child.fitness.values[0] < population[rival].fitness.values[0] * (1 - 1e-9)
    if won or (is_seed and len(population) > 1):
        population[rival] = child
    return won
