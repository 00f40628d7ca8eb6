"""The limits on lots lose no optimum. These tests take the bounds before any run can clamp them."""

import math

import pytest
from hypothesis import given, settings
from random_plants import strained_plant
from second_mip import plant_optimum
from support import examples, seeds

import lotdeap
from lotdeap import Problem
from lotdeap.solver.exact.mip import solve_whole
from lotdeap.solver.exact.proofs import quick_bound
from lotdeap.solver.exact.relaxation.ascent import relax


def assert_bounds_hold(document):
    problem, best = Problem.from_dict(document), plant_optimum(document)
    found, bound = solve_whole(problem)
    if best is None:
        assert found is None or not found.feasible or found.production.max() > 1000
        return
    for claim in (bound, quick_bound(problem), relax(problem, 300).bound):
        assert claim <= best + 1e-5 * (1 + best)
    assert found.feasible and found.cost <= best + 1e-3 * (1 + best)


@settings(max_examples=examples(200))
@given(seeds)
def test_no_bound_lies_above_a_second_mip_with_ample_limits(seed):
    assert_bounds_hold(strained_plant(seed))


def proven_cost(periods, items, resources=()):
    results = [
        lotdeap.solve(Problem(periods, items, resources), algorithm, generations=0, workers=1)
        for algorithm in ("mip", "hybrid")
    ]
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].plan.cost == pytest.approx(results[1].plan.cost)
    return results[0].plan.cost


def test_routes_that_start_together_add_up_their_needs():
    routes = [{"name": "here", "unit_cost": 9}, {"name": "away", "lead_time": 1, "yield": 0.5}]
    gear = {"name": "gear", "demand": 6, "holding_cost": 50, "components": {"blank": 1}}
    blank = {"name": "blank", "setup_cost": 400, "holding_cost": 20}
    assert proven_cost(2, [gear | {"routes": routes}, blank]) == pytest.approx(6 * 9 + 400)


def test_a_late_lot_that_uses_up_a_component_may_be_its_minimum():
    jam = {"name": "jam", "lead_time": 1, "min_lot": 50, "components": {"fruit": 1}}
    fruit = {"name": "fruit", "initial_stock": 5, "holding_cost": 100, "unit_cost": 1}
    assert proven_cost(1, [jam, fruit]) == pytest.approx(45)


def test_a_wished_reserve_may_be_used_up_again_and_again():
    jam = {"name": "jam", "components": {"fruit": 1}}
    fruit = {"name": "fruit", "safety_stock": [8, 0, 8, 0], "shortfall_cost": 90}
    assert proven_cost(4, [jam, fruit | {"holding_cost": [0, 50, 0, 50]}]) == pytest.approx(0)


def test_steps_that_never_come_out_even_carry_no_proof_by_the_mip():
    jar = {"name": "jar", "demand": 1, "lot_multiple": 1, "components": {"oil": math.pi}}
    oil = {"name": "oil", "lot_multiple": 1, "holding_cost": 100, "setup_cost": 1}
    result = lotdeap.solve(Problem(1, [jar | {"unit_cost": 1}, oil]), "mip")
    assert result.status == "feasible"
    assert "no limit could be proven on lots of 'jar'" in result.caveat


def plant_with_patient_customers(seed):
    document = strained_plant(seed)
    document["items"][0] |= {"backlog_cost": 1 + seed % 30}
    document["items"][0].pop("lost_sales_cost", None)
    return document


@settings(max_examples=examples(100))
@given(seeds)
def test_prices_of_lateness_keep_the_bound_true(seed):
    assert_bounds_hold(plant_with_patient_customers(seed))


def test_the_bound_counts_components_setups_although_customers_can_wait():
    part = {"name": "part", "setup_cost": 100, "holding_cost": 5}
    product = {"name": "product", "demand": 10, "holding_cost": 6, "backlog_cost": 60}
    problem = Problem(12, [product | {"components": {"part": 1}}, part])
    best = lotdeap.solve(problem, "mip").plan.cost
    assert 0.9 * best <= relax(problem, 300).bound <= best
