"""The public parts that the hybrid is made of."""

import math
from collections import Counter

import pytest

import lotdeap
from lotdeap import Individual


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
