import pickle

import numpy as np
import pytest
from hypothesis import given
from support import evaluate, random_document, seeds

import lotdeap
from lotdeap import InputError, Plan, Problem


@given(seeds)
def test_cost_and_feasibility_agree_with_the_definition(seed):
    document, rng = random_document(seed), np.random.default_rng(seed)
    problem = Problem.from_dict(document)
    lots = rng.integers(0, 160, problem.shape) * rng.choice([0, 0.5, 1], problem.shape)
    plan = Plan(problem, lots)
    assert (pytest.approx(plan.cost), plan.feasible) == evaluate(document, lots.tolist())
    assert plan.feasible == (not plan.violations)
    assert sum(plan.costs.values()) == pytest.approx(plan.cost)


@given(seeds)
def test_incremental_effects_agree_with_the_definition(seed):
    document, rng = random_document(seed, periods=5), np.random.default_rng(seed)
    plan = lotdeap.solve(Problem.from_dict(document), "lot-for-lot").plan
    if any(violation.kind == "shortage" for violation in plan.violations):
        return
    draft, cost = lotdeap.Incremental(plan), plan.cost
    for _ in range(30):
        move = rng.integers(len(plan.production)), *rng.integers(5, size=2)
        amount = draft.most(*move)
        cost += draft.effect(*move, amount)[0]
        draft.shift(*move, amount)
    assert cost == pytest.approx(evaluate(document, draft.plan().production.tolist())[0])
    assert {violation.kind for violation in draft.plan().violations} <= {"overload"}


def test_a_move_past_its_limit_is_refused(problem):
    draft = lotdeap.Incremental(lotdeap.solve(problem, "lot-for-lot").plan)
    with pytest.raises(InputError, match="between 0 and most"):
        draft.shift(0, 2, 3, 1.0)
    with pytest.raises(InputError, match="outside"):
        draft.most(0, 2, 99)


def test_a_problem_in_millionths_is_checked_as_strictly():
    problem = Problem(2, [{"name": "a", "demand": [1e-7, 1e-7]}])
    assert not Plan(problem, [[1e-7, 0]]).feasible


def test_all_mistakes_are_reported_at_once():
    items = [
        {"name": "a", "demnd": 1, "setup_cost": [1, 2], "uses": {"pres": {}}},
        {"name": "a", "holding_cost": -1, "unit_cost": float("nan"), "lead_time": 0.5},
    ]
    with pytest.raises(InputError) as caught:
        Problem(3, items, [{"name": "press", "capacity": "5"}])
    for part in (
        "'demand'?",
        "2 values for 3",
        "'press'?",
        "twice",
        "negative",
        "finite",
        "whole",
        "'5'",
    ):
        assert part in str(caught.value)


def test_a_cycle_is_spelt_out():
    items = [{"name": a, "components": {b: 1}} for a, b in ("ab", "bc", "ca")]
    with pytest.raises(InputError, match="'a' -> 'b' -> 'c' -> 'a'"):
        Problem(1, items)


@pytest.mark.parametrize(("periods", "items"), [(10**12, 1), (5000, 5000), (1, 300_000)])
def test_sizes_past_the_limits_are_refused(periods, items):
    with pytest.raises(InputError, match="limit"):
        Problem(periods, [{"name": "a"}] * items)


def test_a_bill_of_materials_2000_levels_deep_is_ordinary():
    items = [{"name": str(i), "setup_cost": 1, "components": {str(i + 1): 1}} for i in range(2000)]
    items[0]["demand"], items[-1]["components"] = [1, 1], {}
    assert lotdeap.solve(Problem(2, items), generations=1, workers=1).plan.cost == 2000


def test_problems_pickle_and_stay_read_only(problem):
    twin = pickle.loads(pickle.dumps(problem))
    assert twin == problem == Problem.from_dict(problem.to_dict())
    with pytest.raises(ValueError, match="read-only"):
        twin.arrays.demand[0, 0] = 1
