"""A run keeps to its own problem, and the user's memory, draws and fitnesses are the user's."""

import multiprocessing
import random
import threading
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import lotdeap
from lotdeap import Plan, Problem, Search, after_generations, evolve, make_toolbox, this_run


def run_step(toolbox, step, generations=1, size=4, **options):
    return evolve(Search(toolbox, size, step), after_generations(generations), **options)


def first_items(problem, count):
    document = problem.to_dict()
    return Problem.from_dict(document | {"items": document["items"][:count]})


@pytest.mark.parametrize(
    "work",
    [
        lambda small: small.improve(small.individual()),
        lambda small: lotdeap.improve_mip(small.individual(), encoding=small.encoding),
        lambda small: lotdeap.seed_quick(encoding=small.encoding),
        lambda small: lotdeap.seed_lagrangian(encoding=small.encoding),
        lambda small: lotdeap.evaluate_all(small.population(n=3), small),
        lambda small: small.map(small.improve, small.population(n=2)),
        lambda small: lotdeap.solve(small.encoding.problem, generations=1),
    ],
)
def test_work_on_a_sub_problem_leaves_the_run_alone(work, problem):
    small, toolbox = make_toolbox(first_items(problem, 2), "lots"), make_toolbox(problem)

    def step(population, _):
        work(small)
        return population

    beside, alone = run_step(toolbox, step), run_step(toolbox, lambda population, _: population)
    assert beside.plan.problem is problem
    assert (beside.plan.cost, beside.lower_bound) == (alone.plan.cost, alone.lower_bound)


def test_a_sub_problems_first_plan_is_its_own(problem):
    small, found = make_toolbox(first_items(problem, 2), "lots"), []

    def step(population, _):
        found.append(small.decode(lotdeap.seed_quick(encoding=small.encoding)))
        return population

    run_step(make_toolbox(problem), step)
    assert found[0].feasible and found[0].production.shape == (2, 8)


def test_a_plan_of_another_problem_is_refused(problem):
    foreign = lotdeap.solve(first_items(problem, 2), "lot-for-lot").plan
    with pytest.raises(lotdeap.InputError, match="another problem"):
        run_step(make_toolbox(problem), lambda *_: this_run().offer_plan(foreign))


STORED = {
    **dict.fromkeys(("record", "seeds", "stale", "keys", "after TSSA"), -5),
    "wins:note": "text",
    "nested": {1: [2.5, (None, True)], "set": {3}},
    ("tuple", 1): np.float32(0.5),
    "array": np.arange(3),
}


def test_the_memory_is_the_users_alone_and_comes_back_from_a_checkpoint(problem, tmp_path):
    seen = []

    def step(population, toolbox):
        seen.append(repr(this_run().memory))
        this_run().memory.update(STORED)
        return lotdeap.memetic_generation(population, toolbox, improvepb=0)

    search = Search(make_toolbox(problem), 8, step, label="mine")
    for generations in (1, 3):
        result = evolve(search, after_generations(generations), checkpoint=tmp_path / "run")
    assert seen == ["{}", repr(STORED), repr(STORED)]
    assert result.plan.cost <= min(search.toolbox.decode(one).cost for one in result.population)


@pytest.mark.parametrize("value", [object(), defaultdict(int), [Counter()]])
def test_a_checkpoint_refuses_what_it_would_change(value, problem, tmp_path):
    def step(population, _):
        this_run().memory["mine"] = value
        return population

    with pytest.raises(lotdeap.InputError, match=r"memory\['mine'\]"):
        run_step(make_toolbox(problem), step, checkpoint=tmp_path / "run")


def note(number):
    memory = this_run().memory
    memory["last"], memory["least"] = 5, min(memory.get("least", 99), 7 - number)
    memory["count"] = memory.get("count", 0) + 1
    memory.setdefault("all", []).append(number)
    return len(memory["all"])


@pytest.mark.parametrize("pool", ["none", "workers", "threads", "processes"])
def test_mapped_calls_see_the_memory_as_if_they_ran_in_order(pool, problem):
    toolbox, seen = make_toolbox(problem), []

    def step(population, toolbox):
        seen.extend([toolbox.map(note, range(4)), dict(this_run().memory)])
        return population

    toolbox.register("map", lotdeap.parallel_map, costly=True)
    context = multiprocessing.get_context("fork")
    with ThreadPoolExecutor(1) as threads, ProcessPoolExecutor(2, context) as processes:
        if own := {"threads": threads, "processes": processes}.get(pool):
            toolbox.register("map", own.map)
        run_step(toolbox, step, workers=2 if pool == "workers" else 1)
    assert seen == [[1, 2, 3, 4], {"last": 5, "least": 4, "count": 4, "all": [0, 1, 2, 3]}]


def test_a_worker_names_the_memory_that_cannot_reach_it(problem):
    def step(population, toolbox):
        this_run().memory["lock"] = threading.Lock()
        assert lotdeap.parallel_map(abs, [-1, -2], costly=True) == [1, 2]
        return lotdeap.parallel_map(note, range(2), costly=True)

    with pytest.raises(lotdeap.InputError, match=r"memory\['lock'\] cannot be pickled"):
        run_step(make_toolbox(problem), step, workers=2)


def noisy_cost(lots, stock, row):
    return stock.sum() * random.random() + lots.sum() * np.random.random()


@pytest.mark.parametrize("algorithm", ["gao", "hybrid"])
@pytest.mark.parametrize("part", ["constraint", "cost", "stop"])
def test_one_seed_gives_one_result_whatever_draws(algorithm, part):
    problem, options = lotdeap.generate("uncapacitated", 3, 6, seed=2), {"generations": 2}
    if part == "constraint":
        problem = problem.with_constraint(
            "noisy", lambda plan: plan.stock.sum() * random.uniform(0.5, 1.5) - 600
        )
    elif part == "cost":
        problem = problem.with_cost("noisy", noisy_cost)
    else:
        options = {"stop": lotdeap.Stop(lambda _: random.random() < 0.3), "generations": 9}
    results = set()
    for state, workers in enumerate((1, 1, 2)):
        random.seed(state)
        result = lotdeap.solve(
            problem, algorithm, seed=1, workers=workers, islands=2, population=2, **options
        )
        results.add((result.plan.cost, result.generations))
    assert len(results) == 1


@pytest.mark.parametrize("through", ["start", "step"])
@pytest.mark.parametrize("other", ["problem", "objective"])
def test_a_fitness_holds_only_for_its_own_problem_and_objective(through, other, problem):
    earlier = run_step(make_toolbox(problem), lambda population, _: population).population
    toolbox = make_toolbox(problem, objectives=[lambda plan: plan.stock.sum()])
    if other == "problem":
        toolbox = make_toolbox(lotdeap.generate("setup-times", 6, 8, seed=3))
    result = evolve(Search(toolbox, 4, **{through: lambda *_: earlier}), after_generations(1))
    assert all(one.fitness.values == toolbox.evaluate(one) for one in result.population)


def test_a_fitness_that_a_start_brings_from_deaps_loops_is_worked_out_again(problem):
    toolbox = make_toolbox(problem)
    (one,) = toolbox.population(n=1)
    one.fitness.values = (1.0,)
    evolve(Search(toolbox, start=lambda _: [one], step=None))
    assert one.fitness.values == toolbox.evaluate(one)


@pytest.mark.parametrize(
    "combine",
    [
        lambda operator: lotdeap.with_probability(1, operator),
        lambda operator: lotdeap.in_sequence(lotdeap.mutate_shift, operator),
        lambda operator: lotdeap.AdaptiveChoice(only=operator),
        lambda operator: lotdeap.memetic(lotdeap.improve_tssa)(operator),
    ],
)
def test_every_combinator_passes_on_the_encoding_and_the_options(combine, problem):
    toolbox, seen = make_toolbox(problem, "lots"), []

    def operator(individual, strength=1, *, encoding):
        seen.append((strength, encoding))
        return (individual,)

    toolbox.register("mutate", combine(operator), strength=3)
    toolbox.mutate(toolbox.individual())
    assert seen == [(3, toolbox.encoding)]
    with pytest.raises((lotdeap.InputError, TypeError), match="colour"):
        toolbox.mutate(toolbox.individual(), colour=1)


@pytest.mark.parametrize(
    ("name", "options"),
    [("improve", {"long_share": 0.0}), ("improve", {"moves": 50}), ("mutate", {"tries": 2})],
)
def test_a_default_operator_takes_its_own_options_and_the_former_ones(name, options, problem):
    toolbox = make_toolbox(problem, "lots")
    (child,) = getattr(toolbox, name)(toolbox.individual(), **options)
    assert toolbox.decode(child).totals.shortage == 0


@pytest.mark.parametrize("price", [400.0, 4e9, -400.0])
def test_the_papers_objective_ranks_feasible_plans_by_their_cost(price):
    problem = Problem(3, [{"name": "a", "demand": 10, "holding_cost": 1}])
    problem = problem.with_cost("freight", lambda lots, _, row: row[0] * (lots > 0).sum(), [price])
    toolbox = make_toolbox(problem, "setups")
    for lots in ([[30, 0, 0]], [[10, 10, 10]]):
        (one,) = lotdeap.evaluate_all([lotdeap.Individual(np.sign(lots), "setups")], toolbox)
        assert toolbox.encoding.objective(one) == pytest.approx(Plan(problem, lots).cost)


def test_parameters_reach_the_annealer_and_the_command_line(command):
    problem = lotdeap.generate("setup-times", 12, 10)
    lotdeap.write_problem(problem, "p.json")
    options = {"generations": 1, "workers": 1, "without": "mip"}
    usual = lotdeap.solve(problem, **options).population
    assert lotdeap.solve(problem, first_temperature=5, **options).population != usual
    status, _, error = command("solve", "p.json", "--set", "last_temperature=9")
    assert status == 2 and "must be above last_temperature" in error
    assert "did you mean 'price_rate'" in command("solve", "p.json", "--set", "prize_rate=1")[2]
