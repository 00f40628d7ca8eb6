"""The default: a memetic algorithm in which every child is annealed or solved by HiGHS.

It uses the public API alone, so you can copy this file and change it.
"""

from __future__ import annotations

from functools import partial

import lotdeap

CROSSOVERS = ("splice", "agreement")
PARTS = ("lagrangian", "window", "splice", "agreement", "fix-and-optimize", "mip")


def hybrid(
    problem: lotdeap.Problem, *, population: int | None = None, without: str = ""
) -> lotdeap.Search:
    """Any problem: the best plans for the time given, with a proven bound.

    By default the population grows with the time limit. `without` leaves out parts, joined by
    "+": window, splice, fix-and-optimize, mip.
    """
    left_out = set(filter(None, without.split("+")))
    for part in sorted(left_out - set(PARTS)):
        raise lotdeap.InputError(f"unknown part {part!r}; known: {', '.join(PARTS)}")
    breeding = {
        "window": partial(lotdeap.improve_window, sweeps=150),
        "splice": partial(lotdeap.cross_splice, sweeps=150),
        "agreement": lotdeap.cross_agreement,
        "fix-and-optimize": partial(lotdeap.improve_fix_and_optimize, fills_time=True),
    }
    breeding = {name: operator for name, operator in breeding.items() if name not in left_out}
    breeding = breeding or {"reheat": lotdeap.mutate_reheat}

    toolbox = lotdeap.make_toolbox(problem, "lots")
    for name, operator in breeding.items():
        toolbox.register(name, operator)
    toolbox.register("seed", lotdeap.mutate_reheat)
    toolbox.register("mip", lotdeap.improve_mip)
    toolbox.register("map", lotdeap.parallel_map, costly=True)
    toolbox.lagrangian = (
        "lagrangian" not in left_out
        and problem.version == 1
        and len(problem.resources) <= 1
        and not len(problem.arrays.component)
    )
    budget = lotdeap.Budget(problem, population)
    if "mip" in left_out:
        budget.proving = 0
    return lotdeap.Search(
        toolbox,
        start=partial(start, budget=budget),
        step=partial(
            generation,
            budget=budget,
            crowd=lotdeap.Crowding(),
            choice=lotdeap.AdaptiveChoice(**breeding),
        ),
        stop=lotdeap.after_seconds(budget.usual_seconds),
        label=f"hybrid {population} {without}" if population or without else "hybrid",
    )


def start(toolbox: lotdeap.Toolbox, budget: lotdeap.Budget) -> list[lotdeap.Individual]:
    """A quick plan and a bound. A small problem goes to HiGHS at once, which mostly settles it."""
    first = lotdeap.seed_quick(encoding=toolbox.encoding)
    if budget.takes_proof():
        toolbox.seed(first)
        (first,) = toolbox.mip(toolbox.encode(lotdeap.this_run().best), 500, budget.for_proof())
    return [first]


def generation(
    population: list[lotdeap.Individual],
    toolbox: lotdeap.Toolbox,
    budget: lotdeap.Budget,
    crowd: lotdeap.Crowding,
    choice: lotdeap.AdaptiveChoice,
) -> list[lotdeap.Individual]:
    """Breed a few children side by side, and let each compete with the individual most like it."""
    best = max(population, key=lambda individual: individual.fitness)
    parents = [[best]] * budget.brood
    if crowd.seeds_wanted(budget.size):
        name, seconds = "seed", budget.for_seed()
        if toolbox.lagrangian:
            parents = [[lotdeap.seed_lagrangian(encoding=toolbox.encoding)] for _ in parents]
    elif budget.takes_proof():
        name, seconds, parents = "mip", budget.for_proof(), [[best]]
    else:
        seconds, sub_mip = budget.for_child(), budget.for_sub_mip()
        name = choice.pick(
            {
                "fix-and-optimize": sub_mip / seconds if seconds and sub_mip else 1,
                **dict.fromkeys(CROSSOVERS, 1 if len(population) > 1 else 1e9),
            }
        )
        if name == "fix-and-optimize":
            seconds = sub_mip
        else:
            parents = [crowd.parents(population)[: 2 if name in CROSSOVERS else 1] for _ in parents]

    # A single child is bred at home, where it can report its progress and share the workers.
    mapping = map if len(parents) == 1 else toolbox.map
    children = list(mapping(partial(breed, toolbox, name, seconds), parents))
    for child, (parent, *_) in zip(lotdeap.evaluate_all(children, toolbox), parents, strict=True):
        choice.record(
            name,
            parent.fitness.valid
            and child.fitness.values[0] < parent.fitness.values[0] * (1 - 1e-9),
        )
        crowd.admit(population, child, budget.size, is_seed=name == "seed")
    return population


def breed(
    toolbox: lotdeap.Toolbox, name: str, seconds: float | None, parents: list[lotdeap.Individual]
) -> lotdeap.Individual:
    """One child. Only the descent sees a constraint on whole plans, so that gets half the time."""
    has_constraints = bool(toolbox.encoding.problem.constraints)
    if seconds and has_constraints:
        seconds /= 2
    child = getattr(toolbox, name)(*map(toolbox.clone, parents), seconds=seconds)[0]
    if has_constraints:
        (child,) = lotdeap.improve_descent(child, seconds=seconds, encoding=toolbox.encoding)
    child.fitness.values = toolbox.evaluate(child)
    return child
