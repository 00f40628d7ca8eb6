"""The papers' worked examples, and their algorithms against independent truth."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from support import evaluate, optimum, random_document, seeds, stored

import lotdeap
from lotdeap import Individual, Plan, Problem
from lotdeap.framework.algorithms.registry import BUILT_IN
from lotdeap.framework.evolution.grid import Grid, step_grid
from lotdeap.solver.construction.single_item import backshift_schedules


def on_one_machine(demand, setup_costs, capacity, **machine):
    rows = zip(demand, setup_costs, strict=True)
    items = [
        {
            "name": str(i),
            "demand": d,
            "setup_cost": s,
            "holding_cost": 1,
            "uses": {"m": {"unit_time": 1}},
        }
        for i, (d, s) in enumerate(rows)
    ]
    return Problem(len(demand[0]), items, [{"name": "m", "capacity": capacity, **machine}])


HAASE = on_one_machine([[30, 20, 40, 50], [10, 10, 20, 10], [20, 50, 50, 70]], (100, 300, 200), 100)


def test_haase_and_kohlmorgens_keys_give_their_lots():
    keys = [
        [0.2, 0.3, 0.4, 0.8, 0.6],
        [0.7, 0.8, 0.4, 0.1, 0.7],
        [0.5, 0.6, 0.3, 0.4, 0.3],
        [0.9, 0.2, 0.8, 0.7, 0.4],
    ]
    plan = lotdeap.make_toolbox(HAASE, "keys").decode(Individual(keys, "keys"))
    assert plan.production.tolist() == [[50, 0, 60, 30], [20, 0, 30, 0], [20, 100, 0, 70]]
    assert plan.cost == 1610 == pytest.approx(lotdeap.solve(HAASE, "mip").lower_bound)


def test_the_grid_finds_that_optimum_on_any_number_of_threads(problem):
    assert lotdeap.solve(HAASE, "cellular", side=16, generations=10).plan.cost == 1610
    one, two = (
        lotdeap.solve(problem, "cellular", side=12, generations=8, workers=n) for n in (1, 2)
    )
    assert one.population == two.population


def test_ozdamars_crossover_example():
    problem = Problem(5, [{"name": "a", "demand": [5, 40, 5, 25, 85]}])
    toolbox = lotdeap.make_toolbox(problem, "lots")
    parents = Individual([15, 35, 0, 70, 40], "lots"), Individual([5, 60, 20, 75, 0], "lots")
    children = toolbox.mate(*parents, periods=(1, 3))
    assert [list(child) for child in children] == [[15, 60, 20, 65, 0], [5, 40, 5, 70, 40]]


@pytest.mark.parametrize(
    ("options", "lots"),
    [
        ({"overtime": False}, [[10, 0, 20], [10, 10, 10]]),
        ({"overtime": True}, [[10, 0, 20], [10, 5, 15]]),
        ({"overtime": False, "to_previous_setup": True}, [[10, 0, 20], [20, 0, 10]]),
    ],
)
def test_xie_and_dongs_shifting_starts_with_the_last_item(options, lots):
    problem = on_one_machine([[10, 0, 20], [10, 0, 20]], (1, 1), 30, max_overtime=5)
    toolbox = lotdeap.make_toolbox(problem, "setups", **options)
    assert toolbox.decode(Individual([1, 0, 1, 1, 0, 1], "setups")).production.tolist() == lots


@pytest.mark.parametrize("algorithm", ["gac", "gao"])
def test_xie_and_dongs_first_example_comes_near_its_optimum(algorithm):
    problem = stored("xie_dong_1.json")
    result, best = (
        lotdeap.solve(problem, algorithm, workers=1),
        lotdeap.solve(problem, "mip").plan.cost,
    )
    assert result.generations == 500 or result.status == "optimal"
    assert result.plan.feasible
    assert best - 1e-6 <= result.plan.cost <= 1.1 * best


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("1", (258, 258, 328, 258, 258)),
        ("2", (94, 124, 120, 99, 95)),
        ("3a", (78, 78, 78, 78, 78)),
        ("3b", (2298.4, 2312.2, 2596, 2312.2, 2312.2)),
    ],
)
def test_zenons_datasets(name, costs):
    problem = stored(f"zenon_{name}.json")
    names = "wagner-whitin", "silver-meal", "least-unit-cost", "silver-meal-sa", "backshift-ga"
    found = [lotdeap.solve(problem, algorithm, workers=1).plan.cost for algorithm in names]
    assert found[:4] == pytest.approx(costs[:4])
    assert (
        costs[0] - 1e-9 <= found[4] <= costs[4] * (1.06 if name == "3b" else 1)
    )  # See docs/papers.md.


def test_the_true_optimum_of_dataset_3():
    lots = lotdeap.solve(stored("zenon_3b.json"), "wagner-whitin").plan.production[0]
    assert {t + 1: lot for t, lot in enumerate(lots) if lot} == {1: 424, 8: 434, 17: 513, 24: 461}


def test_backshift_gives_the_appendices():
    def schedules(name):
        return [row.tolist() for row in backshift_schedules(stored(name).arrays.demand[0])]

    first, second = [75, 0, 33, 28, 0, 10], [10, 15, 7, 20, 13, 25]
    a = [
        first,
        first,
        *[[75, 0, 61, 0, 0, 10]] * 2,
        [108, 0, 0, 38, 0, 0],
        [75, 0, 71, 0, 0, 0],
        [136, 0, 0, 0, 0, 10],
    ]
    b = [
        second,
        [25, 0, 27, 0, 38, 0],
        [25, 0, 27, 0, 13, 25],
        [32, 0, 0, 58, 0, 0],
        [10, 42, 0, 0, 13, 25],
    ]
    b += [second, [10, 15, 65, 0, 0, 0], [25, 0, 65, 0, 0, 0], [52, 0, 0, 0, 13, 25]]
    assert sorted(schedules("zenon_1.json")) == sorted(a)
    assert schedules("zenon_2.json") == b
    assert len(schedules("zenon_3b.json")[1:]) == 74


@given(seeds)
def test_wagner_whitin_matches_brute_force(seed):
    document = random_document(seed, items=1, plain=True)
    document["resources"], document["items"][0]["uses"] = [], {}
    problem = Problem.from_dict(document)
    toolbox = lotdeap.make_toolbox(problem, "setups")
    patterns = itertools.product((0, 1), repeat=problem.shape[1])
    plans = [toolbox.decode(Individual(pattern, "setups")) for pattern in patterns]
    found = lotdeap.solve(problem, "wagner-whitin").plan
    if found.feasible:
        assert found.cost == pytest.approx(
            min(evaluate(document, plan.production.tolist())[0] for plan in plans)
        )
        assert found.cost == pytest.approx(optimum(document))


@given(seeds)
def test_dixon_silver_is_feasible_whenever_a_plan_exists(seed):
    problem = lotdeap.generate("capacitated", 1 + seed % 7, 9, seed, utilisation=0.98)
    plan = lotdeap.solve(problem, "dixon-silver").plan
    assert evaluate(problem.to_dict(), plan.production.tolist()) == (pytest.approx(plan.cost), True)


def test_dixon_silver_without_a_bottleneck_is_silver_meal():
    problem = lotdeap.generate("capacitated", 5, 12, seed=4, utilisation=0.01)
    ours, theirs = (lotdeap.solve(problem, name).plan for name in ("dixon-silver", "silver-meal"))
    assert ours.production == pytest.approx(theirs.production)


@pytest.mark.parametrize("seed", range(3))
def test_gata_comes_near_the_optimum_with_four_items(seed):
    problem = lotdeap.generate("overtime", 4, 6, seed)
    best = lotdeap.solve(problem, "mip").plan.cost
    assert lotdeap.solve(problem, "gata", workers=1).plan.cost == pytest.approx(best, rel=1e-4)


def test_a_time_limit_restarts_an_algorithm_that_would_stop_sooner(problem):
    result = lotdeap.solve(
        problem,
        "psa",
        restarts=2,
        moves=100,
        time_limit=60,
        stop=lotdeap.Stop(lambda s: s.generation >= 9),
    )
    assert result.generations == 9


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("seed", range(12))
def test_every_algorithm_is_honest_or_refuses_by_name(name, seed):
    document = random_document(seed, plain=seed % 3 == 0)
    small = {"cellular": {"side": 4}, "gata": {"moves": 200, "population": 8}}.get(name, {})
    try:
        result = lotdeap.solve(Problem.from_dict(document), name, generations=2, workers=1, **small)
    except lotdeap.InputError as error:
        assert name in str(error) and "use hybrid" in str(error)
        return
    cost, feasible = evaluate(document, result.plan.production.tolist())
    assert (result.plan.cost, result.plan.feasible) == (pytest.approx(cost), feasible)
    best = optimum(document)
    assert best is None or (
        not result.proven_infeasible and result.lower_bound <= best + 1e-6 * max(best, 1)
    )
    assert result.logbook[-1]["best"] == (result.plan.cost if feasible else None)


def test_a_rule_says_that_it_overloads():
    plan = lotdeap.solve(HAASE, "lot-for-lot").plan
    assert isinstance(plan, Plan)
    assert [(v.kind, v.period, v.amount) for v in plan.violations] == [
        ("overload", "3", 10),
        ("overload", "4", 30),
    ]
    assert np.array_equal(plan.production, HAASE.arrays.demand)


@pytest.mark.parametrize("kind", ["capacitated", "setup-times"])
@pytest.mark.parametrize("utilisation", [0.6, 0.99])
def test_the_grids_fitness_is_the_toolboxs(kind, utilisation):
    problem = lotdeap.generate(kind, 7, 9, 3, utilisation)
    keys = np.random.default_rng(1).random((100, 81), np.float32)
    grid, _ = step_grid(problem, Grid(keys, np.full(100, np.inf)), 0.01, 1)
    grid, _ = step_grid(problem, grid, 0.01, 1)
    toolbox = lotdeap.make_toolbox(problem, "keys")
    expected = [toolbox.evaluate(Individual(row, "keys"))[0] for row in grid.keys]
    assert grid.fitness == pytest.approx(expected)
