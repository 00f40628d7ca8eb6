"""Simplifying keeps the optimum and the proofs, and a wording does not choose the engine."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import examples, optimum, random_document, seeds
from wordings import WORDINGS, dear_supplier, reworded

import lotdeap
from lotdeap.solver.exact.relaxation.ascent import relax
from lotdeap.solver.simplifying import for_bounds, searched


@pytest.mark.parametrize("wording", WORDINGS)
def test_a_wording_leaves_the_plain_problem_to_be_searched(wording, problem):
    other = reworded(problem, wording)
    assert other.features != problem.features
    assert searched(other).features == problem.features
    assert searched(other).shape == problem.shape


@settings(max_examples=examples(30))
@given(seeds, st.sampled_from(WORDINGS))
def test_plans_and_bounds_hold_for_the_users_own_problem(seed, wording):
    document = random_document(seed)
    if (best := optimum(document)) is None:
        return
    other = reworded(lotdeap.Problem.from_dict(document), wording)
    result = lotdeap.solve(other, generations=2, workers=1, without="mip")
    assert result.plan.problem is other
    assert result.lower_bound <= best + 1e-6 * max(best, 1)
    assert relax(for_bounds(other), 200).bound <= best + 1e-6 * max(best, 1)
    assert not result.plan.feasible or result.plan.cost >= best - 1e-4 * max(best, 1)


def test_a_dear_supplier_is_used_where_nothing_else_will_do():
    item = {"name": "a", "demand": [15, 5], "setup_cost": 9, "uses": {"m": {"unit_time": 1}}}
    problem = reworded(lotdeap.Problem(2, [item], [{"name": "m", "capacity": 10}]), dear_supplier)
    plan = lotdeap.solve(problem, generations=2, workers=1, without="mip").plan
    assert plan.feasible and plan.routes["a"]["dear"] == pytest.approx(np.array([5, 0]))
