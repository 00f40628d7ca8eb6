import math

import numpy as np
import pytest
from hypothesis import given
from random_plants import random_plant
from support import seeds
from wordings import DEAR, dear_supplier, reworded

import lotdeap
from lotdeap import Plan, Problem
from lotdeap.core.kernels.jit import kernel
from lotdeap.solver.annealing.anneal import Effort, anneal
from lotdeap.solver.annealing.switches import LPAnnealer, fits_switches
from lotdeap.solver.exact.switched_lp import SwitchedLP, governed_routes, set_bounds
from lotdeap.solver.exact.tableau import is_below, keep
from lotdeap.solver.job import lone_job

NOT_LINEAR = {"min_lot", "lot_multiple", "whole_units", "keeps_setup", "changeovers"}


def linear(part):
    if isinstance(part, dict):
        return {k: linear(v) for k, v in part.items() if k not in {*NOT_LINEAR, "initial_setup"}}
    return [linear(one) for one in part] if isinstance(part, list) else part


@kernel
def tried(tableau, cutoff, keeps):
    is_found = is_below(tableau, cutoff)
    if is_found and keeps:
        keep(tableau)
    return is_found


@given(seeds)
def test_each_trial_finds_what_highs_finds_from_the_start(seed):
    problem, rng = Problem.from_dict(linear(random_plant(seed))), np.random.default_rng(seed)
    shape = len(governed_routes(problem)), len(problem.periods)
    lp = SwitchedLP(problem, np.ones(shape), math.inf)
    for _ in range(8 if lp.tableau else 0):
        lp.switches.is_on[:] = rng.random(shape) < 0.8
        set_bounds(lp.switches, lp.tableau)
        fresh = SwitchedLP(problem, lp.switches.is_on, math.inf).tableau
        if fresh is None:
            assert not tried(lp.tableau, math.inf, False)
            continue
        assert not tried(lp.tableau, 0.999 * fresh.objective - 1e-3, False)
        assert tried(lp.tableau, math.inf, rng.random() < 0.5)
        assert lp.tableau.objective == pytest.approx(fresh.objective, rel=1e-6, abs=1e-3)
        assert not lp.has_drifted()


def remanufacturing(seed, periods=12):
    rng = np.random.default_rng(seed)
    remake = {"name": "remake", "setup_cost": 200, "components": {"returns": 1}}
    product = {"name": "product", "demand": rng.integers(70, 130, periods).tolist()}
    product |= {"holding_cost": 1, "uses": {"machine": {"unit_time": 1}}}
    product["routes"] = [{"name": "make", "setup_cost": 500}, remake]
    returns = {"name": "returns", "receipts": rng.integers(30, 70, periods).tolist()}
    returns |= {"holding_cost": 0.5, "max_lot": 0}
    return Problem(periods, [product, returns], [{"name": "machine", "capacity": 165}])


@pytest.mark.parametrize("seed", range(3))
def test_routes_that_share_a_scarce_part_are_annealed_to_the_optimum(seed):
    problem = remanufacturing(seed)
    assert fits_switches(problem)
    start, everywhere = Plan(problem, np.zeros(problem.shape)), np.ones(problem.shape, bool)
    plan = anneal(start, everywhere, Effort(1000), 1.0, lone_job(problem, seed))
    assert plan.feasible and plan.cost == pytest.approx(lotdeap.solve(problem, "mip").plan.cost)


def test_a_tableau_that_has_drifted_is_made_anew():
    problem = remanufacturing(0)
    start, everywhere = Plan(problem, np.zeros(problem.shape)), np.ones(problem.shape, bool)
    annealer = LPAnnealer(start, everywhere, 1.0, lone_job(problem, 0))
    annealer.lp.tableau.kept_value[annealer.lp.tableau.kept_basic] += 1
    assert annealer.lp.has_drifted()
    annealer.walk(0.0, 5)
    assert not annealer.lp.has_drifted()


def test_the_exact_step_takes_lot_for_lot_near_the_optimum():
    problem = lotdeap.generate("multi-level", 6, 5, seed=2)
    toolbox, best = (
        lotdeap.make_toolbox(problem, "lots", 0),
        lotdeap.solve(problem, "mip").plan.cost,
    )
    start = toolbox.encode(lotdeap.solve(problem, "lot-for-lot").plan)
    assert not toolbox.decode(start).feasible
    (child,) = lotdeap.improve_exact(start, 500, 1.0, encoding=toolbox.encoding)
    assert toolbox.decode(child).feasible
    assert best - 1e-6 <= toolbox.decode(child).cost <= 1.005 * best


def test_the_exact_step_frees_a_plan_of_a_supplier_that_is_far_too_dear():
    item = {"name": "a", "demand": [5, 5, 5], "setup_cost": 20, "holding_cost": 1}
    problem = reworded(Problem(3, [item]), dear_supplier)
    toolbox = lotdeap.make_toolbox(problem, "lots", 0)
    start = Plan(problem, [[5, 5, 5]], routes={"a": {"usual": [5, 5, 0], "dear": [0, 0, 5]}})
    assert start.feasible and start.cost > DEAR
    (child,) = lotdeap.improve_exact(toolbox.encode(start), 500, encoding=toolbox.encoding)
    assert toolbox.decode(child).cost == pytest.approx(20 + 10 + 5)


@pytest.mark.parametrize(("options", "is_used"), [({}, True), ({"repairs": 1}, False)])
def test_the_hybrid_leaves_out_the_exact_step_where_it_would_ignore_parameters(options, is_used):
    problem = lotdeap.generate("multi-level", 12, 8, seed=2)
    result = lotdeap.solve(problem, generations=6, without="mip", workers=1, **options)
    assert ("exact" in result.gains) == is_used


def test_the_exact_step_refuses_what_its_lp_would_not_see():
    toolbox = lotdeap.make_toolbox(lotdeap.generate("batches", 6, 5), "lots", 0)
    with pytest.raises(lotdeap.InputError, match="lot rules"):
        lotdeap.improve_exact(toolbox.individual(), encoding=toolbox.encoding)
