"""The public parts that the hybrid is made of."""

import math
from collections import Counter

import numpy as np
import pytest

import lotdeap
from lotdeap import Individual
from lotdeap.framework.run import state_of


def scored(genes, cost):
    one = Individual(genes, "setups")
    one.fitness.values = (cost,)
    return one


def test_a_child_replaces_the_individual_most_like_it_and_not_the_worst():
    crowd, population = lotdeap.Crowding(), [scored([0] * 10, 5), scored([1] * 10, 9)]
    crowd.admit(population, scored([1] + [0] * 9, 6), 2)
    assert [one.fitness.values[0] for one in population] == [5, 9]
    crowd.admit(population, scored([1] + [0] * 9, 4), 2)
    assert [one.fitness.values[0] for one in population] == [4, 9]


def test_a_stale_population_wants_seeds_and_keeps_its_best():
    crowd, population = lotdeap.Crowding(patience=2), []
    for cost in (3, 4):
        assert crowd.wants_seeds(2)
        crowd.admit(population, scored([cost % 2], cost), 2, is_seed=True)
    for _ in range(4):
        assert not crowd.wants_seeds(2)
        crowd.admit(population, scored([0], 8), 2)
    assert crowd.wants_seeds(2)
    crowd.admit(population, scored([1], 20), 2, is_seed=True)
    assert [one.fitness.values[0] for one in population] == [3, 20]


def test_the_operator_that_wins_is_picked_most_and_the_other_still_sometimes():
    choice = lotdeap.AdaptiveChoice(winner=print, idle=print, never=print)
    for name in ["winner", "never"] * 50:
        choice.record(name, True)
        choice.record("idle", False)
    picks = Counter(choice.pick(without=["never"]) for _ in range(3000))
    assert picks["winner"] > 4 * picks["idle"] > 0 and not picks["never"]


@pytest.mark.parametrize("stop", [lotdeap.after_generations(0), lotdeap.after_seconds(0.2)])
def test_a_budget_gives_seconds_only_to_a_timed_run(problem, stop):
    budget, seen = lotdeap.Budget(problem), []

    def start(toolbox):
        seen.extend([budget.for_seed(), budget.for_child(), budget.for_proof()])
        return toolbox.population(n=1)

    lotdeap.evolve(lotdeap.Search(lotdeap.make_toolbox(problem), start=start, step=None), stop)
    if stop.seconds == math.inf:
        assert seen == [None] * 3
    else:
        assert len(seen) == 3 and all(0 <= seconds <= 0.2 for seconds in seen)


def test_a_portfolio_favours_what_gains_and_forgets_it_when_it_stops():
    portfolio = lotdeap.Portfolio(first=print, second=print)
    for gainer, idle in (("first", "second"), ("second", "first")):
        for _ in range(30):
            portfolio.record(gainer, 100, 99, 1)
            portfolio.record(idle, 100, 100, 1)
        picks = Counter(portfolio.pick() for _ in range(2000))
        assert picks[gainer] > 5 * picks[idle] > 0


def test_changes_that_do_not_touch_add_up():
    items = [{"name": n, "demand": [5, 5], "setup_cost": 100, "holding_cost": 1} for n in "ab"]
    toolbox = lotdeap.make_toolbox(lotdeap.Problem(2, items), "lots")
    parent, *children = map(
        toolbox.encode, ([[5, 5], [5, 5]], [[10, 0], [5, 5]], [[5, 5], [10, 0]])
    )
    joined = lotdeap.join_changes(parent, children, encoding=toolbox.encoding)
    assert toolbox.decode(joined).cost == 210


@pytest.mark.parametrize("by", ["cost", "level", "resource", "time"])
def test_each_kind_of_part_improves_lot_for_lot(by):
    plan = lotdeap.solve(lotdeap.generate("multi-level", 8, 6, utilisation=0.5), "lot-for-lot").plan
    toolbox = lotdeap.make_toolbox(plan.problem, "lots", seed=1)
    (better,) = lotdeap.improve_part(toolbox.encode(plan), by, encoding=toolbox.encoding)
    assert toolbox.decode(better).feasible and toolbox.decode(better).cost < plan.cost


def test_the_relaxation_guides_a_plan_to_its_few_full_lots():
    """Two full lots just meet all demand, and a third would cost more than all stock."""
    plant = {"name": "p", "setup_cost": 5000, "holding_cost": 0.1, "uses": {"m": {"unit_time": 1}}}
    shop = {"demand": 10, "setup_cost": 20, "holding_cost": 0.5, "components": {"p": 1}}
    items = [plant, *({"name": name, **shop} for name in "abc")]
    problem = lotdeap.Problem(8, items, [{"name": "m", "capacity": 120}])
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    (guided,) = lotdeap.mutate_guided(toolbox.individual(), encoding=toolbox.encoding)
    plan = toolbox.decode(guided)
    assert plan.feasible and plan.setups[0].sum() == 2


def test_the_memetic_step_reaches_both_ends_of_a_front():
    item = {"name": "a", "demand": [10] * 6, "setup_cost": 100, "holding_cost": 0.1}
    problem = lotdeap.Problem(6, [item]).with_cap("carbon", 1e9, stock=1)
    objectives = [lambda plan: plan.cost, lambda plan: plan.load[-1].sum()]
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1, objectives=objectives)
    toolbox.register("improve", lotdeap.improve_anneal)
    start = [[20, 0, 10, 30, 0, 0]]
    found = {toolbox.evaluate(*toolbox.improve(toolbox.encode(start))) for _ in range(60)}
    assert {(115, 150), (600, 0)} <= {(round(cost), round(load)) for cost, load in found}


@pytest.mark.parametrize(("items", "takes_parts"), [(4, True), (40, False)])
def test_no_run_without_a_clock_gives_highs_many_lots_in_steps(items, takes_parts, monkeypatch):
    problem, solved = lotdeap.generate("batches", items, 16, seed=1), []
    monkeypatch.setattr(lotdeap.Mip, "solve", lambda *_, **options: solved.append(options))
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    individual = toolbox.individual()
    for _ in range(60):
        toolbox.improve(individual, long_share=0)
    assert bool(solved) == takes_parts
    solved.clear()
    lotdeap.solve(problem, generations=8, population=1, workers=1)
    assert any("free" in options for options in solved) == takes_parts


@pytest.mark.parametrize(("part_size", "is_granted"), [(20, False), (100, True)])
def test_the_timed_parts_decide_whether_highs_may_seek_a_first_plan(part_size, is_granted):
    problem, granted = lotdeap.generate("multi-level", 40, 25, seed=1), []
    toolbox, budget = lotdeap.make_toolbox(problem, "lots"), lotdeap.Budget(problem)

    def step(population, toolbox):
        state_of(budget).part_sizes["time"] = part_size
        granted.extend([budget.takes_proof(), budget.takes_proof()])
        return population

    nothing = lotdeap.Plan(problem, np.zeros(problem.shape))
    search = lotdeap.Search(toolbox, start=lambda toolbox: [toolbox.encode(nothing)], step=step)
    assert not lotdeap.evolve(search, lotdeap.after_generations(1)).plan.feasible
    assert granted == [is_granted, False]
