"""The default: a memetic algorithm in which every child is annealed or solved by HiGHS.

It uses the public API alone, so you can copy this file and change it.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

import lotdeap

WEIGHTS = {"window": 3, "splice": 3, "agreement": 2, "fix-and-optimize": 3}
CROSSOVERS = ("splice", "agreement")
PARTS = ("lagrangian", *WEIGHTS, "mip")
NEAR = 0.2  # Of the population's widest distance: a nearer child competes with its neighbour.
STALE = 80  # Children for each individual without a better plan, after which new seeds come.
FORGETTING, LEAST_CHANCE = 0.1, 0.08  # Operators are chosen by their recent gains.
LARGE_GAIN = 0.01  # A larger one is a repair, and says no more of an operator.

# Time, in shares of the limit. A sweep is one move for each setup.
SEEDING, MOST_FOR_SEED, MOST_FOR_CHILD = 0.35, 0.8, 0.07
SHARED_FROM = 5_000  # Setups. From here all workers anneal one plan together.
# Without a limit, a run takes this many seconds times the root of the count of setups.
USUAL_PACE, SHORTEST_RUN, LONGEST_RUN = 0.2, 10, 120
LONGEST_SEED, LONGEST_CHILD = 120.0, 5.0  # Seconds. Checkpoints come between steps.
SHORTEST_CHILD = 0.005
SUB_MIP, SHORTEST_SUB_MIP = 0.03, 0.12  # A share, and seconds.
SUB_MIP_PREPARING = 6e-5  # Seconds for each setup, in which HiGHS cannot be stopped.
REPAIR_STEPS = 5  # An overload yields to one long annealing more often than to several short ones.
# HiGHS on the whole model: its size in setups and changeovers, and its share of the time.
SETTLED_AT_ONCE, SETTLING, SETTLING_NODES = 150, 0.5, 500
SIZE_PER_SECOND, PROVING_FROM, PROVING, RESCUING = 60, 0.6, 0.1, 0.3
WORTH_PROVING = 0.009  # A smaller gap is left to the search, unless the model is small.
# Runs that count generations must not look at the clock.
COUNTED_SIZE, COUNTED_BROOD, COUNTED_PROOF, COUNTED_LIMIT = 6, 4, 10, 10.0


class Effort(NamedTuple):
    move_seconds: float  # Roughly.
    seed_sweeps: int
    child_sweeps: int


ONE_MACHINE, ONE_LEVEL = Effort(9e-7, 500, 60), Effort(1e-6, 500, 100)
SEVERAL_LEVELS = Effort(3.5e-6, 1500, 100)


def hybrid(
    problem: lotdeap.Problem, *, population: int | None = None, without: str = ""
) -> lotdeap.Search:
    """Any problem: the best plans for the time given, with a proven bound.

    By default the population grows with the time limit. `without` leaves out parts, joined by
    "+": lagrangian, window, splice, agreement, fix-and-optimize, mip.
    """
    left_out = set(filter(None, without.split("+")))
    for part in sorted(left_out - set(PARTS)):
        raise lotdeap.InputError(f"unknown part {part!r}; known: {', '.join(PARTS)}")
    if population is not None and population < 1:
        raise lotdeap.InputError("the population needs at least 1 individual")
    parts = tuple(part for part in PARTS if part not in left_out)
    toolbox = lotdeap.make_toolbox(problem, "lots")  # Lots hold any plan exactly.
    # On several levels a relaxed plan can be too far from feasible to anneal its way back.
    if "lagrangian" in parts and effort_for(problem) is ONE_MACHINE:
        toolbox.register("individual", lotdeap.seed_lagrangian)
    else:
        toolbox.register("individual", lambda: toolbox.encode(lotdeap.this_run().best))
    toolbox.register("quick", lotdeap.seed_quick)
    toolbox.register("reheat", lotdeap.mutate_reheat)
    toolbox.register("window", lotdeap.improve_window, sweeps=150)
    toolbox.register("splice", lotdeap.cross_splice, sweeps=150)
    toolbox.register("agreement", lotdeap.cross_agreement)
    toolbox.register("fix-and-optimize", lotdeap.improve_fix_and_optimize)
    toolbox.register("mip", lotdeap.improve_mip)
    toolbox.register("descent", lotdeap.improve_descent)
    toolbox.register("breed", breed, toolbox)
    toolbox.register("map", lotdeap.parallel_map, costly=True)
    return lotdeap.Search(
        toolbox,
        start=partial(start, parts=parts),
        step=partial(generation, parts=parts, size=population),
        stop=lotdeap.after_seconds(usual_seconds(problem)),
        label=f"hybrid {population} {without}" if population or without else "hybrid",
    )


def effort_for(problem: lotdeap.Problem) -> Effort:
    if len(problem.arrays.component):
        return SEVERAL_LEVELS
    is_plain = problem.version == 1 and not problem.arrays.whole_units.any()
    return ONE_MACHINE if is_plain and len(problem.resources) <= 1 else ONE_LEVEL


def setup_count(problem: lotdeap.Problem) -> int:
    return sum(len(routes) or 1 for routes in problem.routes) * len(problem.periods)


def usual_seconds(problem: lotdeap.Problem) -> int:
    return round(np.clip(USUAL_PACE * setup_count(problem) ** 0.5, SHORTEST_RUN, LONGEST_RUN))


def is_shared(problem: lotdeap.Problem) -> bool:
    """Whether the plan is so large that there is time to anneal only one, by all workers."""
    run, effort = lotdeap.this_run(), effort_for(problem)
    if not run.time_limit or effort is ONE_MACHINE or setup_count(problem) < SHARED_FROM:
        return False
    wanted = setup_count(problem) * effort.move_seconds * effort.seed_sweeps
    return wanted > SEEDING * run.time_limit


def model_size(problem: lotdeap.Problem) -> int:
    ordered_lines = sum(map(bool, problem.changeovers.values()))
    return setup_count(problem) * (1 + min(ordered_lines, 1) * len(problem.items) // 4)


def start(toolbox: lotdeap.Toolbox, parts: tuple[str, ...]) -> list[lotdeap.Individual]:
    """A quick plan. A small problem goes to HiGHS at once, which mostly settles it."""
    run, first = lotdeap.this_run(), toolbox.quick()
    is_small = model_size(toolbox.encoding.problem) <= SETTLED_AT_ONCE
    if "mip" in parts and is_small and run.island == 0 and not run.is_settled:
        run.offer_plan(toolbox.decode(toolbox.reheat(toolbox.clone(first))[0]))
        seconds = run.time_limit and SETTLING * run.time_limit
        (first,) = toolbox.mip(toolbox.encode(run.best), SETTLING_NODES, seconds)
    return [first]


def sizes_and_seconds(problem: lotdeap.Problem, size: int | None) -> tuple[int, float, float]:
    """The population's size, and the seconds of a seed and of a child, for the time limit."""
    run, effort = lotdeap.this_run(), effort_for(problem)
    limit, workers = run.time_limit or COUNTED_LIMIT, 1 if is_shared(problem) else run.workers
    sweep, work = setup_count(problem) * effort.move_seconds, limit * workers
    wanted = sweep * effort.seed_sweeps
    size = size or max(int(np.clip(SEEDING * work / wanted, 1, 12 + work / 10)), workers)
    seed = max(SEEDING * limit / -(-size // workers), min(wanted, MOST_FOR_SEED * limit))
    seed = MOST_FOR_SEED * limit if size == 1 and effort is not ONE_MACHINE else seed
    if is_shared(problem):  # Windows of so large a plan gain less than a slower cooling does.
        seed = run.seconds_left
    child = sweep * effort.child_sweeps * max(work / 10, 0.2) ** 0.5
    child *= 1 if run.gap is not None or (run.best and run.best.feasible) else REPAIR_STEPS
    child = min(max(child, SHORTEST_CHILD), MOST_FOR_CHILD * limit, LONGEST_CHILD)
    return size, min(seed, LONGEST_SEED), child


def proving_share(problem: lotdeap.Problem) -> float:
    """The share of the run that HiGHS should get now: to raise the bound, or to find any plan."""
    run, size = lotdeap.this_run(), model_size(problem)
    if size > SIZE_PER_SECOND * max(run.time_limit or 0, COUNTED_LIMIT) or run.island:
        return 0.0
    if not (run.best and run.best.feasible):
        return RESCUING * (run.memory.get("rescued", 0) == 0)
    is_time = run.progress > PROVING_FROM if run.time_limit else run.generation >= COUNTED_PROOF
    is_worth = run.gap is not None and (run.gap > WORTH_PROVING or size <= SETTLED_AT_ONCE)
    return PROVING * (is_time and is_worth and "proved" not in run.memory)


def generation(
    population: list[lotdeap.Individual],
    toolbox: lotdeap.Toolbox,
    parts: tuple[str, ...],
    size: int | None,
) -> list[lotdeap.Individual]:
    """Breed a few children side by side, and let each compete with the individual most like it."""
    run, problem = lotdeap.this_run(), toolbox.encoding.problem
    memory, brood = run.memory, run.workers if run.time_limit else COUNTED_BROOD
    brood = 1 if is_shared(problem) else brood
    size, seed_seconds, seconds = sizes_and_seconds(
        problem, size or (None if run.time_limit else COUNTED_SIZE)
    )
    if memory["record"] < memory.get("last record", np.inf):
        memory["last record"], memory["stale"] = memory["record"] - 1e-9 * abs(memory["record"]), 0
    memory["stale"] = memory.get("stale", 0) + brood
    if memory["stale"] > STALE * size:
        memory["seeds"], memory["stale"] = size // 2, 0

    sub_mip = max(SUB_MIP * (run.time_limit or 0), SHORTEST_SUB_MIP, seconds)
    if SUB_MIP_PREPARING * setup_count(problem) > run.seconds_left:
        parts = tuple(part for part in parts if part != "fix-and-optimize")
    operators = [choose_operator(parts, len(population), seconds / sub_mip) for _ in range(brood)]
    if "fix-and-optimize" in operators:
        seconds = min(sub_mip, LONGEST_CHILD)
    share = proving_share(problem) * ("mip" in parts) * (memory.get("seeds", 0) > 0)
    if share:
        memory["proved" if run.best and run.best.feasible else "rescued"] = 1
        operators[0], seconds = "mip", share * (run.time_limit or 0)
    elif memory.get("seeds", 0) < size:
        memory["seeds"] = memory.get("seeds", 0) + brood
        operators, seconds = ["reheat"] * brood, seed_seconds

    population.sort(key=lambda individual: individual.fitness, reverse=True)
    parents = [choose_parents(population, operator) for operator in operators]
    durations = [seconds if run.time_limit else None] * brood
    # A single child is bred at home, where it can report its progress and use the workers.
    mapping = map if brood == 1 else toolbox.map
    children = list(mapping(toolbox.breed, operators, parents, durations))
    lotdeap.evaluate_all(children, toolbox)
    for operator, own, child in zip(operators, parents, children, strict=True):
        note_gain(operator, own, child)
        won = insert(population, child, size, is_seed=not own)
        for key, count in ((f"calls:{operator}", 1), (f"wins:{operator}", int(won))):
            memory[key] = memory.get(key, 0) + count
    return population


def note_gain(operator: str, parents: list[lotdeap.Individual], child: lotdeap.Individual) -> None:
    """Keep a fading mean of how much the operator improves on its parents."""
    memory = lotdeap.this_run().memory
    before = min((parent.fitness.values[0] for parent in parents), default=0.0)
    gain = (
        np.sqrt(np.clip(1 - child.fitness.values[0] / before, 0, LARGE_GAIN)) if before > 0 else 0.0
    )
    usual = memory.get(f"gain:{operator}", gain)
    memory[f"gain:{operator}"] = float(usual + FORGETTING * (gain - usual))


def choose_operator(parts: tuple[str, ...], parents: int, sub_mip_pace: float) -> str:
    """Time is shared out by recent gains. A sub-MIP takes longer, so it is chosen less often."""
    usable = [name for name in WEIGHTS if name in parts and (parents > 1 or name not in CROSSOVERS)]
    if not usable:
        return "reheat"
    gains = [lotdeap.this_run().memory.get(f"gain:{name}", 1.0) for name in usable]
    chances = [
        ((gain / (max(gains) or 1)) ** 2 + LEAST_CHANCE * WEIGHTS[name])
        * (sub_mip_pace if name == "fix-and-optimize" else 1)
        for name, gain in zip(usable, gains, strict=True)
    ]
    return lotdeap.this_run().random.choices(usable, chances)[0]


def choose_parents(ranked: list[lotdeap.Individual], operator: str) -> list[lotdeap.Individual]:
    """The best for HiGHS; else the winner of a tournament, with any other for a crossover."""
    if operator in ("reheat", "mip", "fix-and-optimize"):
        return [] if operator == "reheat" else ranked[:1]
    first = min(lotdeap.this_run().random.choices(range(len(ranked)), k=2))
    others = ranked[:first] + ranked[first + 1 :]
    return [
        ranked[first],
        *([lotdeap.this_run().random.choice(others)] if operator in CROSSOVERS else []),
    ]


def breed(
    toolbox: lotdeap.Toolbox,
    operator: str,
    parents: list[lotdeap.Individual],
    seconds: float | None,
) -> lotdeap.Individual:
    """One child. Without parents it is a new seed, annealed from hot to cold."""
    run, has_constraints = lotdeap.this_run(), bool(toolbox.encoding.problem.constraints)
    child, *others = [toolbox.clone(parent) for parent in parents] or [toolbox.individual()]
    seconds = seconds and seconds / (1 + has_constraints)
    ends_at = run.seconds_left - (seconds or 0)
    child = getattr(toolbox, operator)(child, *others, seconds=seconds)[0]
    while operator == "fix-and-optimize" and seconds and run.seconds_left > max(ends_at, 0):
        (child,) = getattr(toolbox, operator)(child, seconds=seconds)
    if has_constraints:  # Only the descent sees a constraint on whole plans.
        (child,) = toolbox.descent(child, seconds=seconds)
    child.fitness.values = toolbox.evaluate(child)
    return child


def insert(
    population: list[lotdeap.Individual], child: lotdeap.Individual, size: int, is_seed: bool
) -> bool:
    """Return whether the child found a place.

    A new seed joins the population, in place of the worst if it is full, but never of the best.
    """
    setups = child.genes > 0
    distance = [np.count_nonzero((other.genes > 0) != setups) for other in population]
    rival = int(np.argmin(distance))
    is_new = distance[rival] > NEAR * max(distance)
    if (is_new or is_seed) and len(population) < size:
        population.append(child)
        return True
    if is_seed or (is_new and not child.fitness > population[rival].fitness):
        rival = min(range(len(population)), key=lambda index: population[index].fitness)
    to_beat = population[rival].fitness.values[0]
    won = child.fitness.values[0] < to_beat - 1e-9 * abs(to_beat)
    if won or (is_seed and len(population) > 1):
        population[rival] = child
    return won
