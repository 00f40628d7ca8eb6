import pickle
import random

import numpy as np
import pytest
from deap import algorithms, tools
from hypothesis import given
from support import ENCODINGS, evaluate, optimum, python, random_document, seeds

import lotdeap

every_encoding = pytest.mark.parametrize("encoding", ENCODINGS)


@every_encoding
@given(seed=seeds)
def test_decoded_plans_agree_with_the_definition(encoding, seed):
    document = random_document(seed)
    toolbox = lotdeap.make_toolbox(lotdeap.Problem.from_dict(document), encoding, seed)
    population, best = toolbox.population(n=6), optimum(document) if seed % 5 == 0 else None
    tools.mutGaussian(population[0], 0, 50, 0.5)
    population[1].genes[::3] = [np.nan, np.inf, -np.inf][seed % 3]
    toolbox.mate(*population[2:4])
    toolbox.mutate(population[4])
    toolbox.improve(population[5])
    scores = []
    for individual in population:
        plan = toolbox.decode(individual)
        cost, feasible = evaluate(document, plan.production.tolist())
        assert (plan.cost, plan.feasible) == (pytest.approx(cost), feasible)
        assert all(violation.kind != "fraction" for violation in plan.violations)
        (value,) = toolbox.evaluate(individual)
        assert value == pytest.approx(cost) if feasible else value > cost
        assert not feasible or best is None or cost >= best * (1 - 1e-6)
        scores.append((not feasible, value))
    assert sorted(scores) == sorted(scores, key=lambda score: score[1])


@every_encoding
@given(seed=seeds)
def test_without_capacity_every_plan_survives_encoding(encoding, seed):
    document = random_document(seed)
    document["resources"] = []
    for item in document["items"]:
        item["uses"] = {}
    problem = lotdeap.Problem.from_dict(document)
    plan, toolbox = (
        lotdeap.solve(problem, "wagner-whitin").plan,
        lotdeap.make_toolbox(problem, encoding),
    )
    assert toolbox.decode(toolbox.encode(plan)).production == pytest.approx(plan.production)


@pytest.mark.parametrize("plain", [True, False])
@given(seed=seeds)
def test_best_lots_match_an_independent_lp(plain, seed):
    document = random_document(seed, plain=plain)
    problem = lotdeap.Problem.from_dict(document)
    setups = np.random.default_rng(seed).random(problem.shape) < 0.7
    setups[:, 0] = True
    if (best := optimum(document, setups)) is not None:
        plan = lotdeap.Plan(problem, lotdeap.best_lots(problem, setups))
        assert plan.feasible
        assert not (plan.setups & ~setups).any()
        assert plan.cost <= best * (1 + 1e-5) + 1e-6  # An empty setup is not paid.


@every_encoding
@pytest.mark.parametrize("loop", ["eaSimple", "eaMuPlusLambda", "eaMuCommaLambda"])
def test_stock_loops_find_feasible_plans_and_one_seed_repeats(problem, encoding, loop):
    def run():
        toolbox = lotdeap.make_toolbox(problem, encoding, seed=1)
        toolbox.decorate("mutate", lotdeap.memetic(toolbox.improve))
        best, statistics = tools.HallOfFame(3), tools.Statistics(lambda one: one.fitness.values)
        statistics.register("min", np.min)
        sizes = () if loop == "eaSimple" else (20, 30)
        _, log = getattr(algorithms, loop)(
            toolbox.population(n=20), toolbox, *sizes, 0.6, 0.3, 10, statistics, best, False
        )
        return toolbox.decode(best[0]), min(log.select("min"))

    (plan, least), (again, _) = run(), run()
    assert plan.feasible
    assert plan.cost <= least + 1e-6
    assert (plan.production == again.production).all()


@every_encoding
@pytest.mark.parametrize(
    "mate", [tools.cxOnePoint, tools.cxTwoPoint, lambda a, b: tools.cxUniform(a, b, 0.5)]
)
def test_deaps_crossovers_lose_no_gene(problem, encoding, mate):
    first, second = lotdeap.make_toolbox(problem, encoding, seed=3).population(n=2)
    before = np.array([first, second])
    mate(first, second)
    assert (np.sort([first, second], axis=0) == np.sort(before, axis=0)).all()


def test_a_clone_shares_nothing(problem):
    toolbox = lotdeap.make_toolbox(problem, seed=1)
    original = toolbox.individual()
    original.fitness.values, original.history = (1.0,), []
    twin = toolbox.clone(original)
    tools.mutFlipBit(twin, 1.0)
    twin.history.append(1)
    del twin.fitness.values
    assert (original.fitness.values, original.history) == ((1.0,), [])
    assert (original.genes != twin.genes).all()


def test_toolboxes_pickle_into_a_fresh_process(problem, tmp_path):
    toolbox = lotdeap.make_toolbox(problem, "keys", seed=1)
    toolbox.decorate("evaluate", lambda evaluate: lambda one: (evaluate(one)[0] + 1,))
    individual = toolbox.individual()
    (tmp_path / "sent").write_bytes(pickle.dumps((toolbox, individual)))
    script = "import pickle; box, one = pickle.load(open('sent', 'rb')); print(box.evaluate(one))"
    assert python("-c", script, cwd=tmp_path).stdout.strip() == str(toolbox.evaluate(individual))


@pytest.mark.parametrize("name", ["scaled_roulette", "inverse_cost", "rank", "tournament"])
def test_selections_favour_low_costs(name):
    population = [lotdeap.Individual([cost], "lots") for cost in (1, 2, 4)]
    for individual in population:
        individual.fitness.values = (individual[0],)
    random.seed(1)
    chosen = [one[0] for one in getattr(lotdeap, f"select_{name}")(population, 900)]
    assert chosen.count(1) > chosen.count(2) > chosen.count(4)
