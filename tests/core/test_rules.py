import pickle

import numpy as np
import pytest

import lotdeap
from lotdeap import InputError, Plan, Problem

LINE = {"name": "press", "capacity": 20, "keeps_setup": True, "initial_setup": "a"}
LINE["changeovers"] = [{"from": "a", "to": "b", "cost": 40, "time": 3}]
ON_PRESS = {"press": {"unit_time": 1, "setup_time": 1}}
BUY = {"name": "buy", "uses": {}, "unit_cost": 5, "min_lot": 4, "setup_cost": 0}
ITEMS = [
    {"name": "a", "demand": [4, 4], "setup_cost": 10, "holding_cost": 1, "uses": ON_PRESS}
    | {"backlog_cost": 2, "max_stock": 6},
    {"name": "b", "demand": [0, 6], "setup_cost": 20, "holding_cost": 1, "uses": ON_PRESS}
    | {"routes": [{"name": "make", "yield": 0.5}, BUY], "lost_sales_cost": 9},
]
PLANT = Problem(2, ITEMS, [LINE])


def test_a_plan_is_priced_as_by_hand():
    routes = {"b": {"make": [0, 4], "buy": [0, 0]}}
    plan = Plan(PLANT, [[3, 5], [0, 4]], routes=routes, sequences={"press": [[], ["b"]]})
    assert plan.feasible
    assert {kind: cost for kind, cost in plan.costs.items() if cost} == {
        "changeover": 40,
        "backlog": 2,
        "lost sales": 36,
    }
    assert plan.load.tolist() == [[3, 12]]
    assert pickle.loads(pickle.dumps(plan)).sequences == {"press": [[], ["b"]]}


def test_violations_name_the_rule():
    routes = {"b": {"make": [2, 0], "buy": [0, 3]}}
    plan = Plan(PLANT, [[12, 0], [2, 3]], routes=routes, sequences={"press": [[], []]})
    assert {(one.kind, one.name) for one in plan.violations} == {
        ("max_stock", "a"),
        ("min_lot", "b (buy)"),
        ("no_setup", "b (make)"),
    }


def test_lots_by_item_are_completed():
    plan = Plan(PLANT, [[4, 4], [0, 6]])
    assert plan.feasible
    assert sum(plan.routes["b"].values()).tolist() == [0, 6]


@pytest.mark.parametrize(
    ("item", "line", "message"),
    [
        ({"min_lot": 9, "max_lot": 5}, {}, "min_lot 9 is above max_lot 5"),
        ({"min_lot": 6, "max_lot": 9, "lot_multiple": 5}, {}, "no positive multiple of 5"),
        ({}, {"changeovers": [{"from": "a", "to": "c"}]}, "unknown item 'c'"),
        ({"uses": {"press": {}, "saw": {}}}, {}, "one line at most"),
        ({"routes": [{"name": "again", "components": {"a": 1}}]}, {}, "cycle"),
        ({"routes": [{"name": str(n), "uses": {}} for n in range(101)]}, {}, "limit of 100"),
    ],
)
def test_bad_rules_name_the_place_and_cause(item, line, message):
    saw = {"name": "saw", "capacity": 5, "keeps_setup": True}
    with pytest.raises(InputError, match=rf"(items|resources)\[0\].*{message}"):
        Problem(2, [ITEMS[0] | item, ITEMS[1]], [LINE | line, saw])


@pytest.mark.parametrize(
    "algorithm",
    "silver-meal-sa backshift-ga lot-for-lot dixon-silver".split(),  # noqa: SIM905
)
def test_the_single_item_algorithms_and_rules_refuse_version_2_by_name(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} cannot honour backlog_cost.*use hybrid"):
        lotdeap.solve(PLANT, algorithm)


@pytest.mark.parametrize(
    "kind",
    [
        "backlog",
        "warehouse",
        "batches",
        "families",
        "machines",
        "carry-over",
        "sequence",
        "every-rule",
    ],
)
def test_each_generated_kind_gets_a_plan_and_a_bound(kind):
    problem = lotdeap.generate(kind, 16, 10, seed=1)
    result = lotdeap.solve(problem, generations=0, workers=1)
    assert (problem.version, result.plan.feasible) == (2, True)
    assert 0 < result.lower_bound <= result.plan.cost


def test_an_infeasible_plant_names_its_rules():
    item = {"name": "a", "demand": [5, 5], "min_lot": 20, "max_stock": 8}
    result = lotdeap.solve(Problem(2, [item]), workers=1)
    assert result.status == "infeasible"
    assert "minimum lots (min_lot)" in lotdeap.summary(result)


def weeks(problem, first, count):
    def cut(value):
        if isinstance(value, dict):
            return {key: cut(part) for key, part in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return list(map(cut, value))
        return value[first : first + count] if isinstance(value, list) else value

    return Problem.from_dict(cut(problem.to_dict()))


@pytest.mark.parametrize("name", ["pumps", "paint"])
def test_a_plan_rolled_forward_is_the_rest_of_it(name):
    plan = lotdeap.solve(lotdeap.example(name), generations=0, workers=1).plan
    rolled = lotdeap.roll_forward(plan, weeks(plan.problem, 2, 10))
    assert rolled.feasible
    assert rolled.production == pytest.approx(plan.production[:, 2:])
    assert rolled.stock - rolled.backlog == pytest.approx(
        (plan.stock - plan.backlog)[:, 2:], abs=1e-6
    )


def test_firm_periods_keep_their_lots(problem):
    start = lotdeap.solve(problem, "lot-for-lot").plan
    start = lotdeap.solve(problem, "gac", generations=30).plan if not start.feasible else start
    result = lotdeap.solve(problem, start=start, firm=3, generations=1, workers=1)
    assert (result.plan.production[:, :3] == start.production[:, :3]).all()
    assert result.plan.feasible and result.plan.cost < start.cost
    assert result.lower_bound is None


def test_a_plans_stock_is_valid_opening_stock():
    plan = Plan(Problem(2, [{"name": "a", "demand": [0.1, 0.2]}]), [[0.3, 0]])
    assert plan.feasible and np.min(plan.stock) == 0
