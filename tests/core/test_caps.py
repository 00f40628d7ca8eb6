"""Caps, against the contract's example and a second MIP."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from random_plants import capped_plant
from second_mip import plant_optimum
from support import ENCODINGS, SHARED, examples, needs_shared, python, seeds

import lotdeap
from lotdeap import InputError, Plan, Problem
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat
from lotdeap.solver.exact.mip import solve_whole
from lotdeap.solver.exact.proofs import plain_bound
from lotdeap.solver.exact.relaxation.ascent import relax
from lotdeap.solver.job import lone_job

PUMP = {"name": "pump", "demand": [20, 30, 10], "setup_cost": 300, "holding_cost": 1}


def pumps(at_most=100, **options):
    return Problem(3, [PUMP]).with_cap("carbon", at_most, setups=25, stock=2, **options)


@pytest.mark.parametrize("algorithm", ["mip", "hybrid", "gao", "tssa"])
def test_the_example_costs_610_with_its_cap(algorithm):
    result = lotdeap.solve(pumps(), algorithm, generations=9, workers=1)
    assert result.plan.cost == pytest.approx(610) and result.plan.feasible
    assert result.plan.production.tolist() == [pytest.approx([20, 40, 0])]
    assert result.plan.load.tolist() == [pytest.approx([0, 0, 70])]


@pytest.mark.parametrize(
    ("over", "load"),
    [
        ("period", [105, 20, 0]),
        (2, [105, 125, 20]),
        ("so far", [105, 125, 125]),
        (9, [105, 125, 125]),
    ],
)
def test_each_kind_sums_its_own_periods(over, load):
    plan = Plan(pumps(over=over, price=2), [[60, 0, 0]])
    assert plan.load.tolist() == [load]
    assert plan.cost == 350 + 2 * sum(max(one - 100, 0) for one in load)


@settings(max_examples=examples(80))
@given(seeds)
def test_no_claim_under_caps_is_false(seed):
    document = capped_plant(seed)
    problem, optimum = Problem.from_dict(document), plant_optimum(document)
    plan, bound = solve_whole(problem)
    assert (plan is None) == (optimum is None)
    if optimum is not None:
        assert plan.cost == pytest.approx(optimum, rel=1e-5, abs=1e-2)
        assert max(bound, plain_bound(problem), relax(problem, 300).bound) <= optimum + 1e-2


@settings(max_examples=examples(40))
@given(seeds)
def test_the_schedule_keeps_a_caps_load(seed):
    problem = Problem.from_dict(capped_plant(seed))
    start, prices = Plan(problem, problem.arrays.demand), np.zeros(problem.arrays.capacity.shape)
    job, everywhere = lone_job(problem, seed), np.ones(problem.shape, bool)
    annealer = GeneralAnnealer.of(start, everywhere, prices, Heat(3.0), job)
    annealer.walk(0.0, 600)
    assert annealer.schedule.load == pytest.approx(annealer.last().load, abs=1e-5)


@pytest.mark.parametrize("over", ["horizon", "so far", 3])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_annealing_keeps_a_cap_near_the_optimum(over, encoding):
    problem = lotdeap.generate("setup-times", 4, 8, seed=1)
    free = lotdeap.solve(problem, "mip").plan
    used = Plan(problem.with_cap("stock", 0, over, stock=1), free.production).load[-1]
    capped = problem.with_cap("stock", np.maximum(0.7 * used, 0.3 * used.max()), over, stock=1)
    best, toolbox = lotdeap.solve(capped, "mip").plan, lotdeap.make_toolbox(capped, encoding, 1)
    (one,) = lotdeap.improve_anneal(toolbox.individual(), 1500, encoding=toolbox.encoding)
    assert best.cost > free.cost and toolbox.decode(one).feasible
    assert toolbox.decode(one).cost <= 1.03 * best.cost


@settings(max_examples=examples(12))
@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "folder"])
@given(seed=seeds)
def test_caps_and_descriptions_survive_every_file(name, seed, tmp_path_factory):
    document = capped_plant(seed)
    document["items"][0]["description"] = "=Chair, 'oak' 007"
    problem, path = Problem.from_dict(document), tmp_path_factory.mktemp("caps") / name
    lotdeap.write_problem(problem, path)
    assert problem.version == 3
    assert lotdeap.read(path) == problem == pickle.loads(pickle.dumps(problem))


def test_a_description_changes_no_genome_and_no_checkpoint():
    plain, described = Problem(3, [PUMP]), Problem(3, [PUMP | {"description": "Blue"}])
    assert described.to_dict()["format"] == "lotdeap-problem/3"
    assert described.fingerprint == plain.fingerprint and described != plain
    assert type(lotdeap.make_toolbox(described).encoding) is type(
        lotdeap.make_toolbox(plain).encoding
    )


@settings(max_examples=examples(30))
@given(seeds)
def test_firm_periods_use_up_their_share_of_a_cap(seed):
    problem = Problem.from_dict(capped_plant(seed))
    best, _ = solve_whole(problem)
    if best is not None and problem.shape[1] > 1:
        again = lotdeap.solve(problem, "mip", start=best, firm=1).plan
        assert again.feasible and again.cost == pytest.approx(best.cost, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize(("over", "left"), [("horizon", [200, 200, 95]), (2, [95, 200, 200])])
def test_rolling_forward_takes_off_what_has_been_used(over, left):
    plan = Plan(pumps(200, over=over), [[60, 0, 0]])
    rolled = lotdeap.roll_forward(plan, plan.problem, periods=1)
    assert rolled.problem.arrays.capacity.tolist() == [left]
    with pytest.raises(InputError, match="exceed the cap 'carbon'"):
        lotdeap.roll_forward(plan, pumps(90, over=over), periods=1)


@pytest.mark.parametrize("at_most", [20, 60])
def test_a_cap_that_no_plan_can_keep_is_named(at_most):
    result = lotdeap.solve(pumps(at_most), generations=1, workers=1)
    assert result.status == "infeasible"
    assert re.search("The cap carbon stands|carbon is short by", lotdeap.summary(result))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stock": -1}, "stock must be finite and not negative"),
        ({"lots": [1, 2, 3]}, "lots must be one number, one for each of 1 items"),
        ({"lots": 1, "over": "year"}, "'so far', 'horizon' or a count"),
        ({"lots": 1, "over": 0}, "count of periods"),
        ({}, "needs one of lots"),
    ],
)
def test_a_faulty_cap_gets_a_clear_error(options, message):
    with pytest.raises(InputError, match=message):
        Problem(3, [PUMP]).with_cap("carbon", 10, **options)


def test_what_cannot_honour_a_cap_refuses_it():
    with pytest.raises(InputError, match="a line's load cannot be summed"):
        Problem(3, [PUMP], [{"name": "line", "capacity": 1, "keeps_setup": True, "over": 2}])
    with pytest.raises(InputError, match="cannot honour over"):
        lotdeap.solve(pumps(), "wagner-whitin")


def test_a_cap_is_blamed_for_the_lateness_that_it_causes(command):
    item = {"name": "a", "demand": [10, 10], "backlog_cost": 50}
    lotdeap.write_problem(Problem(2, [item]).with_cap("budget", 15, lots=1), "p.json")
    outputs = [
        part for kind in ("json", "html", "png", "xlsx") for part in ("--output", f"o.{kind}")
    ]
    assert command("solve", "p.json", *outputs)[0] == 0
    assert json.loads(Path("o.json").read_text())["format"] == "lotdeap-plan/2"
    (unmet,) = lotdeap.explain(lotdeap.read_plan("o.xlsx", lotdeap.read("p.json"))).unmet
    assert (unmet.quantity, unmet.cause, unmet.of) == (pytest.approx(5), "capacity", "budget")


@needs_shared
@pytest.mark.parametrize("name", ["G72-carbon-4", "backlog-30-16-1-service-horizon"])
def test_the_referee_agrees_on_capped_files(name, command):
    file = SHARED / "instances" / "caps" / f"{name}.json"
    status = command("solve", file, "--generations", 1, "--workers", 1, "--output", "plan.json")[0]
    verdict = python(SHARED / "tools" / "referee.py", "check", file, "plan.json").stdout
    assert status == 0 and verdict.startswith("feasible")
