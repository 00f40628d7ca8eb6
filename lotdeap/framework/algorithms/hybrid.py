"""The default: a memetic algorithm in which every child is annealed or solved by HiGHS.

It uses the public API alone, so you can copy this file and change it.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from lotdeap.framework import parts as lotdeap  # In a copy of your own: import lotdeap

MIP_PARTS = {f"part by {way}": way for way in ("cost", "time", "level", "resource")}
PARTS = ("window", "agreement", "exact", "fix-and-optimize", "mip")
FORMER_PARTS = ("lagrangian", "splice")  # `without` still takes these names.
SETTLING_NODES = 500
GUIDED = 0.5  # The share of the later seeds that the relaxation guides, where it is near.
IDLE_PARTS = 0.3  # The chance that a part of the MIP may be picked, once no step pays well.
WARM = 0.4  # The heat at which a given start keeps what is good in it.
COOL = 0.05  # The heat at which all cheap setups adapt to the dear ones.
PATIENCE = 6  # Children for each pair of individuals, after which a stalled run is seeded anew.
FIRST_SEEDS = 2  # Generations of seeds before any other step.


def hybrid(
    problem: lotdeap.Problem, *, population: int | None = None, without: str = "", **annealing: Any
) -> lotdeap.Search:
    """Any `problem`: the best plans for the time given, with a proven bound.

    By default the `population` grows with the time limit. `without` leaves out parts, joined by
    "+": window, agreement, exact, fix-and-optimize, or with mip all use of HiGHS's MIP. The other
    keywords, `annealing`, are those of `Parameters`.
    """
    left_out = set(filter(None, without.split("+")))
    for part in sorted(left_out - {*PARTS, *FORMER_PARTS}):
        raise lotdeap.InputError(f"unknown part {part!r}; known: {', '.join(PARTS)}")
    toolbox, parameters = lotdeap.make_toolbox(problem, "lots"), lotdeap.Parameters(**annealing)
    toolbox.register("quick", lotdeap.seed_quick)
    toolbox.register("individual", lambda: toolbox.encode(lotdeap.this_run().best))
    toolbox.register("reheat", lotdeap.mutate_reheat, parameters=parameters)
    toolbox.register("guided", lotdeap.mutate_guided, parameters=parameters)
    toolbox.register("warm", lotdeap.improve_anneal, sweeps=500, heat=WARM, parameters=parameters)
    toolbox.register("polish", lotdeap.improve_anneal, sweeps=60, heat=COOL, parameters=parameters)
    toolbox.register("window", lotdeap.improve_window, sweeps=150, parameters=parameters)
    toolbox.register("agreement", lotdeap.cross_agreement, parameters=parameters)
    for name, way in MIP_PARTS.items():
        toolbox.register(name, lotdeap.improve_part, by=way)
    toolbox.register("exact", lotdeap.improve_exact)
    toolbox.register("mip", lotdeap.improve_mip)
    toolbox.register("descent", lotdeap.improve_descent)
    toolbox.register("join", lotdeap.join_changes)
    toolbox.register("map", lotdeap.parallel_map, costly=True)
    steps = ["reheat"] if "window" in left_out else ["window", "polish"]
    steps += [] if "agreement" in left_out else ["agreement"]
    steps += [] if left_out & {"fix-and-optimize", "mip"} else MIP_PARTS
    budget = lotdeap.Budget(problem, population, proves="mip" not in left_out)
    if budget.takes_exact() and parameters == lotdeap.Parameters():  # That step would ignore them.
        steps += [] if "exact" in left_out else ["exact"]
    portfolio = lotdeap.Portfolio(**{name: getattr(toolbox, name) for name in steps})
    label = f"hybrid {population} {without}" if population or without else "hybrid"
    return lotdeap.Search(
        toolbox,
        start=partial(start, budget=budget),
        step=partial(generation, budget=budget, portfolio=portfolio),
        stop=lotdeap.after_seconds(budget.usual_seconds),
        label=f"{label} {annealing}" if annealing else label,
        own_generators=True,  # Leave this out if you add code that draws from `random`.
    )


def start(toolbox: lotdeap.Toolbox, budget: lotdeap.Budget) -> list[lotdeap.Individual]:
    """A quick plan and a bound. A small problem goes to HiGHS at once, which mostly settles it."""
    if budget.starts_with_proof():
        nothing = np.zeros(budget.problem.shape)  # The decoder adds the lots that must be.
        (first,) = toolbox.mip(toolbox.encode(nothing), seconds=budget.for_proof())
        if lotdeap.this_run().is_settled and toolbox.decode(first).feasible:
            return [first]
    first = toolbox.quick()
    if budget.takes_proof():
        lotdeap.this_run().offer_plan(toolbox.decode(*toolbox.reheat(first)))
        (first,) = toolbox.mip(toolbox.individual(), SETTLING_NODES, budget.for_proof())
    return [first]


def seeding(budget: lotdeap.Budget) -> str:
    """The operator for the next seeds."""
    run = lotdeap.this_run()
    if run.generation == 1 and run.start is run.best:
        return "warm"
    is_guided = run.generation <= FIRST_SEEDS or run.random.random() < GUIDED
    return "guided" if is_guided and budget.is_near_bound() else "reheat"


def generation(
    population: list[lotdeap.Individual],
    toolbox: lotdeap.Toolbox,
    budget: lotdeap.Budget,
    portfolio: lotdeap.Portfolio,
) -> list[lotdeap.Individual]:
    """Breed a few children side by side, and let each compete with the individual most like it."""
    run, best = lotdeap.this_run(), max(population, key=lambda one: one.fitness)
    crowd = lotdeap.Crowding(patience=PATIENCE * budget.size)
    too_few = [] if len(population) > 1 else ["agreement"]
    # Where no step pays, annealing at least keeps the whole population moving.
    rests = not portfolio.is_gaining(too_few) and run.random.random() > IDLE_PARTS
    rests |= not budget.takes_parts()
    is_first, left_out = run.generation <= FIRST_SEEDS, [*too_few, *MIP_PARTS] if rests else too_few
    is_seeding = (is_first or not portfolio.is_gaining(too_few)) and crowd.wants_seeds(budget.size)
    if is_seeding:
        name, seconds = seeding(budget), budget.for_seed()
        families = [[toolbox.individual()] for _ in range(budget.brood)]
    elif budget.takes_proof():
        name, seconds, families = "mip", budget.for_proof(), [[best]]
    elif (name := portfolio.pick(left_out)) in (*MIP_PARTS, "exact"):
        seconds, families = budget.for_part(), [[best]] * budget.batch_size
    else:
        seconds, parents = budget.for_child(), 2 if name == "agreement" else 1
        families = [crowd.parents(population, parents) for _ in range(budget.batch_size)]
    # A single child is bred at home, where it can report its progress and share the workers.
    mapping, began = map if len(families) == 1 else toolbox.map, run.seconds_left
    children = list(mapping(partial(breed, toolbox, name, seconds), families))
    if len(children) > 1 and all(family[0] is families[0][0] for family in families):
        children = [toolbox.join(families[0][0], children)]
    costs = [one.fitness.values[0] for one in [best, *lotdeap.evaluate_all(children, toolbox)]]
    portfolio.record(name, costs[0], min(costs), began - run.seconds_left if seconds else 0)
    for child in children:
        crowd.admit(population, child, budget.size, is_seeding)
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
        (child,) = toolbox.descent(child, seconds=seconds)
    child.fitness.values = toolbox.evaluate(child)
    return child
