import highspy
import numpy as np
import pytest
from false_proofs import badly_scaled, judge
from hypothesis import given, settings
from random_plants import random_plant
from second_mip import plant_optimum
from support import SHARED, examples, needs_shared, python, seeds

import lotdeap
from lotdeap import InputError, Problem
from lotdeap.solver.exact.relaxation.ascent import relax


@settings(max_examples=examples(40))
@given(seeds)
def test_mip_and_hybrid_reach_the_optimum_under_every_rule(seed):
    document = random_plant(seed)
    problem, best = Problem.from_dict(document), plant_optimum(document)
    for algorithm in ("mip", "hybrid"):
        result = lotdeap.solve(problem, algorithm, generations=0, workers=1)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert best is None or result.plan.cost == pytest.approx(best, rel=1e-5)
    assert best is None or relax(problem, 300).bound <= best * (1 + 1e-6)


@settings(max_examples=examples(80))
@given(seeds)
def test_no_claim_on_a_badly_scaled_problem_is_false(seed):
    assert "FALSE" not in judge(seed)


def test_whole_steps_at_costs_far_apart_reach_the_optimum():
    result = lotdeap.solve(badly_scaled(3840)[0], "mip")
    assert result.plan.cost == pytest.approx(1.052622381234e12, rel=1e-6)


def test_one_huge_cost_does_not_hide_the_others():
    items = [
        {"name": "gold", "demand": [1, 1], "holding_cost": 1e12, "setup_cost": 1},
        {"name": "sand", "demand": [5, 5], "holding_cost": 1, "setup_cost": 30},
    ]
    result = lotdeap.solve(Problem(2, items), "mip")
    assert (result.plan.cost, result.status) == (pytest.approx(37), "optimal")


@pytest.mark.parametrize("unit", [1, 1e-4, 1e5])
def test_a_surplus_that_uses_up_a_dear_component_is_found_in_any_unit(unit):
    items = [
        {"name": "jar", "demand": [4], "lot_multiple": 4, "unit_cost": 1}
        | {"components": {"saffron": unit}},
        {"name": "saffron", "lot_multiple": 7 * unit, "holding_cost": 1e4 / unit},
    ]
    result = lotdeap.solve(Problem(1, items), "mip")
    assert (result.plan.cost, result.status) == (pytest.approx(28), "optimal")


def test_numbers_that_carry_no_proof_say_so():
    use = {"m": {"unit_time": 1, "setup_time": 2}}
    items = [
        {"name": n, "demand": [1e-5, 3, 1e4], "setup_cost": 90, "holding_cost": 1, "uses": use}
        for n in "ab"
    ]
    result = lotdeap.solve(Problem(3, items, [{"name": "m", "capacity": 1.5e4}]), "mip")
    assert result.status == "feasible"
    assert "'a' lie too far apart" in result.caveat
    assert "not proven" in lotdeap.summary(result)


def test_a_refuted_bound_is_dropped_and_not_clamped(problem):
    def start(toolbox):
        lotdeap.this_run().offer_bound(1e15)
        lotdeap.this_run().offer_plan(lotdeap.solve(problem, "mip").plan)
        return []

    result = lotdeap.evolve(lotdeap.Search(lotdeap.make_toolbox(problem), start=start, step=None))
    assert (result.status, "dropped" in result.caveat) == ("feasible", True)
    assert result.lower_bound < result.plan.cost


def test_best_lots_refuses_a_wrong_shape(problem):
    with pytest.raises(InputError, match="items by periods"):
        lotdeap.best_lots(problem, np.ones((2, 2)))


def test_a_users_highs_keeps_its_own_threads():
    script = f"""
import {highspy.__name__}, lotdeap
def own():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False); model.setOptionValue("threads", 3)
    model.maximize(model.addIntegral(ub=2.5))
    assert model.getObjectiveValue() == 2
own(); assert lotdeap.solve(lotdeap.example(), "mip").status == "optimal"; own()
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr


@needs_shared
@pytest.mark.parametrize(
    ("name", "cost"), [("published/pp08a.json", 7350), ("psp/pigment15a.psp", 1195)]
)
def test_published_optima(name, cost):
    problem = lotdeap.read(SHARED / "instances" / name)
    assert lotdeap.solve(problem, generations=2, workers=1).plan.cost == pytest.approx(cost)
