import itertools
import math
import pickle

import numba
import numpy as np
import pytest
from concave_cost import with_concave_cost
from quantity_discounts import with_discounts
from shelf_life import with_shelf_life
from uncertain_demand import simulated_cost, with_uncertain_demand

import lotdeap
from lotdeap import InputError, InputWarning, Plan, Problem

ONE_ITEM = Problem(
    5, [{"name": "a", "demand": [4, 2, 6, 3, 5], "setup_cost": 9, "holding_cost": 1}]
)
QUICK = {"generations": 2, "workers": 1}


def brute_force(problem):
    """The best plan whose lots each cover whole periods."""
    demand, plans = problem.arrays.demand[0], []
    for later in itertools.product([False, True], repeat=len(demand) - 1):
        serving = np.maximum.accumulate(np.array([True, *later]) * np.arange(len(demand)))
        plans.append(Plan(problem, [np.bincount(serving, demand, len(demand))]))
    return min(plan.cost for plan in plans if plan.feasible)


def test_a_cost_is_in_the_plan_its_breakdown_and_the_fitness():
    priced = with_discounts(ONE_ITEM, 10, 0.5)
    plan = Plan(priced, [[12, 0, 0, 8, 0]])
    assert (plan.cost, plan.costs["discounts"]) == (18 + 19 - 6, -6)
    for encoding in ("setups", "lots", "keys"):
        toolbox = lotdeap.make_toolbox(priced, encoding)
        assert toolbox.evaluate(toolbox.encode(plan)) == (plan.cost,)


@pytest.mark.parametrize(
    "problem",
    [with_concave_cost(ONE_ITEM, 9, 0.5), with_shelf_life(with_concave_cost(ONE_ITEM, 30, 0.3), 1)],
)
def test_the_search_sees_costs_and_constraints_on_items(problem):
    result = lotdeap.solve(problem, **QUICK)
    assert result.plan.feasible
    assert result.plan.cost == pytest.approx(brute_force(problem), rel=1e-3)
    assert result.lower_bound <= result.plan.cost


def test_a_cost_that_may_be_negative_has_no_bound():
    result = lotdeap.solve(with_discounts(ONE_ITEM, 20, 5), **QUICK)
    assert (result.lower_bound, result.status) == (None, "feasible")
    assert result.plan.costs["discounts"] <= -100
    assert "never_negative" in result.caveat


def test_the_loss_function_agrees_with_simulation():
    problem = Problem(5, [{**ONE_ITEM.to_dict()["items"][0], "backlog_cost": 9}])
    deviations = 0.4 * problem.arrays.demand
    plan = lotdeap.solve(with_uncertain_demand(problem, deviations), **QUICK).plan
    assert simulated_cost(plan, deviations, 200_000, 1) == pytest.approx(plan.cost, rel=0.005)
    assert plan.production.sum() > problem.arrays.demand.sum()


def test_workers_give_the_serial_plan(problem):
    priced = with_concave_cost(problem, 20, 0.7)
    one, two = (lotdeap.solve(priced, generations=2, workers=n).plan.cost for n in (1, 2))
    assert one == two


def test_a_function_that_numba_refuses_runs_in_python():
    def by_name(lots, stock, row):
        return {"rate": 2.0, "note": "text"}["rate"] * math.fsum(lots)

    with pytest.warns(InputWarning, match="'toll'.*runs in Python"):
        priced = ONE_ITEM.with_cost("toll", by_name)
    assert lotdeap.solve(priced, generations=0, workers=1).plan.costs["toll"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda lots, stock, row: np.nan if lots.max() > 8 else 0.0, "returned nan"),
        (numba.njit(lambda lots, stock, row: row[3]), "raised IndexError"),
    ],
)
def test_a_failing_function_is_named_with_its_item(function, cause):
    with pytest.raises(InputError, match=f"the cost 'odd', for the item 'a', {cause}"):
        lotdeap.solve(ONE_ITEM.with_cost("odd", function), **QUICK)


def test_what_cannot_hold_code_refuses_it(tmp_path):
    priced = with_discounts(ONE_ITEM, 10, 0.5)
    with pytest.raises(InputError, match="mip cannot honour the cost 'discounts'"):
        lotdeap.solve(priced, "mip")
    with pytest.raises(InputError, match="cannot hold the cost 'discounts'"):
        lotdeap.write_problem(priced, tmp_path / "a.json")


RATE = 1.0


def by_rate(lots, stock, row):
    return RATE * lots.sum()


def test_each_cost_keeps_the_constants_of_its_moment(monkeypatch):
    first = ONE_ITEM.with_cost("toll", by_rate)
    monkeypatch.setitem(globals(), "RATE", 7.0)
    second, stored = ONE_ITEM.with_cost("toll", by_rate), pickle.dumps(first)
    monkeypatch.setattr("lotdeap.core.own_costs._codes", {})  # As on a worker.
    plans = [Plan(one, ONE_ITEM.arrays.demand) for one in (first, second, pickle.loads(stored))]
    assert [plan.costs["toll"] for plan in plans] == [20, 140, 20]
    assert first != second


def test_a_costs_own_options_hold():
    capped = numba.njit(error_model="numpy")(lambda lots, stock, row: min(1 / stock[0], 3.0))
    assert Plan(ONE_ITEM.with_cost("c", capped), ONE_ITEM.arrays.demand).costs["c"] == 3


def test_a_cost_that_writes_to_its_arguments_changes_nothing():
    def doubling(lots, stock, row):
        row *= 2
        lots[:] = stock[:] = 0
        return row[0]

    priced = ONE_ITEM.with_cost("double", doubling, [5])
    assert lotdeap.solve(priced, **QUICK).plan.cost == pytest.approx(brute_force(ONE_ITEM) + 10)
