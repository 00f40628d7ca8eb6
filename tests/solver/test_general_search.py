import random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from random_plants import random_plant
from second_mip import plant_optimum
from support import examples, seeds

import lotdeap
from lotdeap import Problem
from lotdeap.solver.annealing.anneal import Effort, anneal
from lotdeap.solver.annealing.cooling import cool_by_clock
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat
from lotdeap.solver.annealing.priced_caps import anneal_at_prices, fits_flow_without_caps
from lotdeap.solver.annealing.slots import fits_slots
from lotdeap.solver.annealing.switches import fits_switches
from lotdeap.solver.job import lone_job

ANNEALING_ALONE = {"generations": 2, "workers": 1, "without": "mip"}


@given(seeds)
def test_the_schedule_keeps_the_true_cost_and_loads(seed):
    random.seed(seed)
    problem = Problem.from_dict(random_plant(seed))
    toolbox = lotdeap.make_toolbox(problem, "setups")
    everywhere, no_prices = np.ones(problem.shape, bool), np.zeros(problem.arrays.capacity.shape)
    annealer = GeneralAnnealer.of(
        toolbox.decode(toolbox.individual()),
        everywhere,
        no_prices,
        Heat(3.0),
        lone_job(problem, seed),
    )
    for _ in range(4):
        annealer.walk(0.0, 300)
        plan = annealer.last()
        assert annealer.schedule.cost == pytest.approx(plan.cost - plan.costs["overtime"], abs=1e-4)
        assert annealer.schedule.load == pytest.approx(plan.load, abs=1e-5)


def test_annealing_alone_comes_near_the_optimum_under_every_rule():
    gaps = []
    for seed in range(12):
        if (best := plant_optimum(document := random_plant(seed))) is not None:
            plan = lotdeap.solve(Problem.from_dict(document), **ANNEALING_ALONE).plan
            assert plan.feasible
            gaps.append(plan.cost / best - 1)
    assert min(gaps) > -1e-6
    assert np.mean(gaps) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_one_unit_a_period_is_sequenced_optimally(seed):
    rng = random.Random(seed)
    line = {"name": "line", "capacity": 1, "keeps_setup": True}
    line["changeovers"] = [
        {"from": a, "to": b, "cost": rng.randint(100, 199)} for a in "abc" for b in "abc" if a != b
    ]
    due = {name: rng.sample(range(4, 12), 3) for name in "abc"}
    items = [
        {"name": name, "demand": [int(t in due[name]) for t in range(12)], "holding_cost": 10}
        | {"whole_units": True, "uses": {"line": {"unit_time": 1}}}
        for name in "abc"
    ]
    problem = Problem(12, items, [line])
    assert fits_slots(problem)
    best = lotdeap.solve(problem, "mip").plan.cost
    assert lotdeap.solve(problem, **ANNEALING_ALONE).plan.cost == pytest.approx(best)


def test_setups_that_only_families_have_are_annealed_with_exact_lots():
    document = lotdeap.generate("families", 10, 5, seed=1).to_dict()
    for item in document["items"]:
        item |= {"setup_cost": 0, "uses": {"machine": {"unit_time": 1}}}
    problem = Problem.from_dict(document)
    assert fits_switches(problem)
    best = lotdeap.solve(problem, "mip").plan.cost
    assert lotdeap.solve(problem, **ANNEALING_ALONE).plan.cost == pytest.approx(best, rel=1e-3)


@settings(max_examples=examples(25))
@pytest.mark.parametrize("encoding", ["setups", "lots", "keys"])
@given(seeds)
def test_any_genome_obeys_the_rules_on_lots_and_lines(encoding, seed):
    toolbox = lotdeap.make_toolbox(Problem.from_dict(random_plant(seed)), encoding, seed)
    first, second = toolbox.population(n=2)
    first.genes[:] = np.random.normal(0.5, 20 if encoding == "lots" else 0.5, len(first))
    for individual in (
        *toolbox.mutate(first),
        *toolbox.mate(first, second),
        *toolbox.improve(second),
    ):
        kinds = {violation.kind for violation in toolbox.decode(individual).violations}
        assert kinds <= {"overload", "shortage", "max_stock"}


def test_cooling_by_the_clock_ends_when_the_engine_has_nothing_to_try():
    batches = []
    problem = lotdeap.example()
    idle = SimpleNamespace(
        problem=problem,
        job=lone_job(problem, 0),
        walk=lambda progress, moves: batches.append(moves),
    )
    assert cool_by_clock(idle, 0.1) == 1
    assert max(batches) <= 1_000_000


def annealer_from(plan, prices=0.0):
    problem, everywhere = plan.problem, np.ones(plan.problem.shape, bool)
    prices = prices + np.zeros(problem.plant.capacity.shape)
    return GeneralAnnealer.of(plan, everywhere, prices, Heat(), lone_job(problem, 0))


@pytest.mark.parametrize("rule", ["min_lot", "lot_multiple"])
def test_what_rounding_has_left_in_a_start_is_not_wanted_again(rule):
    bolt = {"name": "bolt", "demand": [30] * 6, "setup_cost": 5, "holding_cost": 1, rule: 100}
    plan = lotdeap.Plan(Problem(6, [bolt]), [[100, 0, 0, 100, 0, 0]])
    annealer = annealer_from(plan)
    assert annealer.last().production.tolist() == plan.production.tolist()
    assert not annealer.schedule.ahead.any() and not annealer.schedule.ahead_at_end.any()


@pytest.mark.parametrize("seed", range(3))
def test_dear_lots_that_must_all_be_full_stay_as_few_as_can_be(seed):
    demand = np.random.default_rng(seed).integers(8, 13, (12, 24))
    demand[:, 0] = 8
    shop = {"setup_cost": 15, "holding_cost": 1, "components": {"mix": 1}}
    shops = [shop | {"name": f"shop {n}", "demand": row.tolist()} for n, row in enumerate(demand)]
    mix = {"name": "mix", "setup_cost": 4000, "holding_cost": 0.2}
    mix["uses"] = {"mixer": {"unit_time": 1}}
    problem = Problem(24, [mix, *shops], [{"name": "mixer", "capacity": demand.sum() / 16}])
    toolbox = lotdeap.make_toolbox(problem, "lots", seed)
    (seeded,) = lotdeap.mutate_guided(toolbox.individual(), 400, encoding=toolbox.encoding)
    plan = toolbox.decode(seeded)
    assert plan.feasible and plan.setups[0].sum() == 16


def test_moves_know_what_a_lot_adds_to_the_charge_for_stock():
    part = {"name": "part", "initial_stock": 50}
    pump = {"name": "pump", "lead_time": 1, "yield": 0.5, "components": {"part": 2}}
    problem = Problem(4, [pump, part]).with_cap("carbon", 1e3, over=2, stock=[7, 1])
    prices, lots = np.array([[0.1, 0, 0.3, 0.2]]), np.zeros((2, 4))
    before = lotdeap.Plan(problem, lots)
    lots[0, 1] = 10
    added = (prices * (lotdeap.Plan(problem, lots).load - before.load)).sum()
    assert 10 * annealer_from(before, prices).schedule.stock_charge[0, 1] == pytest.approx(added)


@pytest.mark.parametrize("seed", range(3))
def test_prices_in_place_of_a_cap_come_near_the_optimum(seed):
    plain = lotdeap.generate("setup-times", 8, 8, seed=seed)
    loose = plain.with_cap("carbon", 1e9, stock=1)
    uncapped = lotdeap.solve(loose, "mip").plan
    problem = plain.with_cap("carbon", 0.8 * uncapped.load[-1, -1], stock=1)
    assert fits_flow_without_caps(problem)
    assert not fits_flow_without_caps(plain.with_cap("carbon", 0, stock=1, price=2))
    everywhere, best = np.ones(problem.shape, bool), lotdeap.solve(problem, "mip").plan
    found = anneal_at_prices(
        lotdeap.Plan(problem, uncapped.production),
        lambda plan, job: anneal(plan, everywhere, Effort(300), 1.0, job),
        lone_job(problem, seed),
    )
    assert found.feasible and uncapped.cost < best.cost <= found.cost * (1 + 1e-9)
    assert found.cost < 1.03 * best.cost
