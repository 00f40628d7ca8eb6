import math

import numpy as np
import pytest
from hypothesis import given
from random_plants import random_plant
from support import seeds

import lotdeap
from lotdeap import Plan, Problem
from lotdeap.solver.exact.switched_lp import SwitchedLP

NOT_LINEAR = {"min_lot", "lot_multiple", "whole_units", "keeps_setup", "changeovers"}


def linear(part):
    if isinstance(part, dict):
        return {k: linear(v) for k, v in part.items() if k not in {*NOT_LINEAR, "initial_setup"}}
    return [linear(one) for one in part] if isinstance(part, list) else part


def switched(problem):
    return SwitchedLP(Plan(problem, np.zeros(problem.shape)))


@given(seeds)
def test_no_bound_lies_above_its_lp(seed):
    problem, rng = Problem.from_dict(linear(random_plant(seed))), np.random.default_rng(seed)
    lp = switched(problem)
    for _ in range(6):
        is_on = rng.random((len(lp.governs), len(problem.periods))) < 0.8
        before = lp.bounds.at(is_on, math.inf)
        cost = lp.solve(is_on, math.inf)
        assert max(before, lp.bounds.at(is_on, math.inf)) <= cost * (1 + 1e-6) + 1e-6


@pytest.mark.parametrize("kind", ["families", "backlog", "machines", "warehouse"])
def test_an_lps_own_prices_give_its_cost(kind):
    lp = switched(lotdeap.generate(kind, 8, 6, seed=1))
    is_on = np.ones((len(lp.governs), 6), bool)
    is_on[::2, 1::2] = False
    cost = lp.solve(is_on, math.inf)
    assert cost < math.inf
    assert lp.bounds.at(is_on, math.inf) == pytest.approx(cost, rel=1e-6)
