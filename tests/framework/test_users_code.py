"""What DEAP's users commonly do."""

import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from deap import algorithms, tools

import lotdeap
from lotdeap import InputError, after_generations


def peak_stock(plan):
    return plan.stock.sum(axis=0).max()


def cost_by_seed(seed):
    problem = lotdeap.generate("setup-times", 6, 8, seed=2)
    return lotdeap.solve(problem, "gac", generations=5, seed=seed).plan.cost


def test_the_result_is_the_fittest_by_the_users_evaluate():
    problem = lotdeap.generate("uncapacitated", 1, 6)
    toolbox = lotdeap.make_toolbox(problem)
    toolbox.register("evaluate", lambda one: (peak_stock(toolbox.decode(one)),))
    result = lotdeap.evolve(lotdeap.Search(toolbox), after_generations(20))
    assert (peak_stock(result.plan), result.lower_bound, result.status) == (0, None, "feasible")


def test_a_weight_that_maximises_is_honoured():
    problem = lotdeap.generate("uncapacitated", 1, 5)
    toolbox = lotdeap.make_toolbox(problem, objectives=[peak_stock], weights=[1])
    plan = lotdeap.evolve(lotdeap.Search(toolbox), after_generations(20)).plan
    assert plan.setups.sum() == 1


def test_several_objectives_give_their_front(problem):
    toolbox = lotdeap.make_toolbox(problem, objectives=[lambda plan: plan.cost, peak_stock])
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda one: sum(one) > 20, 1e200))
    front = lotdeap.evolve(lotdeap.Search(toolbox), after_generations(15)).front
    assert len(front) > 1
    assert not any(a.fitness.dominates(b.fitness) for a in front for b in front)


def test_a_checkpoint_keeps_what_operators_keep(problem, tmp_path):
    def step(population, toolbox):
        for one in population:
            one.strategy = [*getattr(one, "strategy", []), random.random()]
            one.fitness.crowding_dist = len(one.strategy)
        return population

    def run(generations, path):
        search = lotdeap.Search(lotdeap.make_toolbox(problem), 3, step)
        result = lotdeap.evolve(search, after_generations(generations), checkpoint=tmp_path / path)
        return [(one.strategy, one.fitness.crowding_dist) for one in result.population]

    run(2, "broken")
    assert run(4, "broken") == run(4, "unbroken")


def test_a_checkpoint_refuses_what_it_cannot_keep(problem, tmp_path):
    def start(toolbox):
        (one := toolbox.individual()).model = object()
        return [one]

    search = lotdeap.Search(lotdeap.make_toolbox(problem), start=start)
    with pytest.raises(InputError, match="cannot hold an individual's 'model'"):
        lotdeap.evolve(search, after_generations(2), checkpoint=tmp_path / "run")


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor, multiprocessing.Pool])
def test_any_pool_gives_the_serial_results(problem, pool):
    def costs(mapper):
        toolbox = lotdeap.make_toolbox(problem, seed=1)
        toolbox.register("map", mapper)
        population, _ = algorithms.eaSimple(
            toolbox.population(n=30), toolbox, 0.7, 0.3, 3, verbose=False
        )
        return [one.fitness.values for one in population]

    with pool(2) as workers:
        assert costs(workers.map) == costs(map)
        assert list(workers.map(cost_by_seed, range(4))) == list(map(cost_by_seed, range(4)))


def test_encode_takes_a_plans_lots(problem):
    plan, toolbox = (
        lotdeap.solve(problem, "silver-meal").plan,
        lotdeap.make_toolbox(problem, "lots"),
    )
    assert toolbox.decode(toolbox.encode(plan.production)).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("encoding", ["setups", "lots", "keys"])
def test_the_hybrids_parts_work_in_a_stock_loop_under_every_rule(encoding):
    toolbox = lotdeap.make_toolbox(lotdeap.example("paint"), encoding, seed=1)
    toolbox.register("individual", lotdeap.seed_lagrangian)
    toolbox.register("mate", lotdeap.cross_splice, sweeps=20)
    toolbox.register("mutate", lotdeap.improve_window, sweeps=20)
    best = tools.HallOfFame(1)
    algorithms.eaSimple(
        toolbox.population(n=8), toolbox, 0.7, 0.7, 5, halloffame=best, verbose=False
    )
    assert toolbox.decode(best[0]).feasible
