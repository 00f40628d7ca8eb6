"""A run as a guest in another program, whose threads and generators are not its own."""

import dataclasses
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from deap import tools

import lotdeap
from lotdeap.framework.algorithms.registry import BUILT_IN
from lotdeap.framework.evolution.search import has_own_generators

FEW = {"generations": 2, "workers": 1}


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_algorithms_draw_from_generators_of_their_own(name):
    search = BUILT_IN[name](lotdeap.generate("capacitated", 1, 4))
    assert has_own_generators(search)
    assert not has_own_generators(dataclasses.replace(search, step=print))
    search.toolbox.register("mate", tools.cxUniform, indpb=0.5)
    assert not has_own_generators(search)


@pytest.mark.parametrize("algorithm", ["hybrid", "gao", "gata"])
def test_the_hosts_draws_and_a_seeded_run_leave_each_other_alone(algorithm, problem):
    drawn, twin = [], random.Random(5)
    alone = lotdeap.solve(problem, algorithm, **FEW).population
    random.seed(5)
    beside = lotdeap.solve(
        problem, algorithm, callback=lambda _: drawn.append(random.random()), **FEW
    )
    drawn.append(random.random())
    assert beside.population == alone
    assert len(drawn) > 1 and drawn == [twin.random() for _ in drawn]


@pytest.mark.parametrize("seed", [None, 1])
def test_a_solve_ends_while_another_threads_operator_is_running(seed, problem):
    has_begun, may_end = threading.Event(), threading.Event()

    def step(population, toolbox):
        has_begun.set()
        assert may_end.wait(120)
        return population

    search = lotdeap.Search(lotdeap.make_toolbox(problem), 2, step)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(lotdeap.evolve, search, lotdeap.after_generations(1))
        has_begun.wait(120)
        assert lotdeap.solve(problem, seed=seed, **FEW).plan.feasible
        may_end.set()
        other.result()


def test_a_users_operator_is_still_seeded_and_the_hosts_generator_kept(problem):
    toolbox = lotdeap.make_toolbox(problem)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    state, search = random.getstate(), lotdeap.Search(toolbox, 6)
    first = lotdeap.evolve(search, lotdeap.after_generations(3)).population
    assert random.getstate() == state
    random.random()
    assert lotdeap.evolve(search, lotdeap.after_generations(3)).population == first


def test_a_map_may_return_futures_but_not_anything(problem):
    toolbox = lotdeap.make_toolbox(problem, seed=1)
    population = toolbox.population(n=4)
    with ThreadPoolExecutor(2) as pool:
        toolbox.register("map", lambda call, items: [pool.submit(call, one) for one in items])
        assert toolbox.map(toolbox.evaluate, population) == list(map(toolbox.evaluate, population))
    toolbox.register("map", lambda call, items: [None for _ in items])
    with pytest.raises(lotdeap.InputError, match="result or future"):
        toolbox.map(toolbox.evaluate, population)
