import copy
from collections import defaultdict

import pytest
from hypothesis import assume, given, settings
from random_plants import random_plant
from second_mip import plant_optimum
from support import examples, seeds

import lotdeap
from lotdeap import Plan, Problem


def problem_of(document):
    return Problem.from_dict({"format": "lotdeap-problem/2"} | document)


def test_lots_serve_needs_first_in_first_out():
    items = [
        {"name": "pump", "demand": [0, 4, 6], "components": {"seal": 2}},
        {"name": "seal", "demand": [0, 0, 3], "initial_stock": 5, "safety_stock": [0, 0, 1]},
    ]
    pegs = lotdeap.explain(Plan(Problem(3, items), [[0, 10, 0], [21, 0, 0]])).pegs
    assert [peg[:1] + peg[2:] for peg in pegs] == [
        ("pump", "2", 4, "demand", None, "2", 0),
        ("pump", "2", 6, "demand", None, "3", 1),
        ("seal", "1", 15, "parent", "pump", "2", 1),
        ("seal", "1", 3, "demand", None, "3", 2),
        ("seal", "1", 1, "safety stock", None, "3", 2),
        ("seal", "1", 2, "left over", None, "3", 2),
    ]


@settings(max_examples=examples(25))
@given(seeds)
def test_pegs_share_out_each_lot_and_no_parent_is_served_late(seed):
    document = random_plant(seed)
    plan = lotdeap.solve(problem_of(document), generations=0, workers=1, without="mip").plan
    assume(plan.feasible)
    pegged, expected = defaultdict(float), {}
    for peg in lotdeap.explain(plan).pegs:
        pegged[peg.item, peg.route, int(peg.start)] += peg.quantity
        assert peg.serves != "parent" or peg.periods_early >= 0
    for item, lots in zip(document["items"], plan.production, strict=True):
        for route in item.get("routes", [item]):
            name = route["name"] if "routes" in item else None
            for t, lot in enumerate(plan.routes[item["name"]][name] if name else lots, 1):
                if lot > 1e-6:
                    expected[item["name"], name, t] = lot * route.get("yield", 1)
    assert {key: pegged[key] for key in expected} == pytest.approx(expected, abs=1e-3)


def with_more(document, name):
    wider = copy.deepcopy(document)
    (resource,) = (one for one in wider["resources"] if one["name"] == name)
    capacity = resource["capacity"]
    resource["capacity"] = [1.1 * c for c in capacity] if type(capacity) is list else 1.1 * capacity
    return wider


def test_the_worth_of_capacity_is_what_solving_again_saves():
    savings = []
    for seed in range(8):
        document = random_plant(seed, 3, 4, rate=0.1)
        for resource in document["resources"][:2]:
            resource |= {"capacity": 22, "max_overtime": "unlimited"}
        if (optimum := plant_optimum(document)) is None:
            continue
        result = lotdeap.solve(problem_of(document), "mip")
        for worth in lotdeap.explain(result, time_limit=60).capacity[:2]:
            saving = optimum - plant_optimum(with_more(document, worth.resource))
            assert worth.saving == pytest.approx(saving, abs=1e-2) and "optimum" in worth.method
            assert bool(worth.periods) == (saving > 1e-2)
            savings.append(saving)
    assert sum(saving > 1 for saving in savings) >= 3


def test_the_estimate_for_a_larger_plant_is_close_below_the_truth():
    problem = lotdeap.generate("setup-times", 9, 8, 2, 0.97)
    result, document = lotdeap.solve(problem, "mip"), problem.to_dict()
    (worth,) = lotdeap.explain(result).capacity
    wider = lotdeap.solve(Problem.from_dict(with_more(document, worth.resource)), "mip")
    truth = result.plan.cost - wider.plan.cost
    assert "estimate" in worth.method and 0.5 * truth < worth.saving <= truth + 1e-3


@pytest.mark.parametrize("options", [{"item": "pmup"}, {"time_limit": 0}, {"time_limit": "1"}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(lotdeap.InputError):
        lotdeap.explain(Plan(Problem(1, [{"name": "pump"}]), [[0]]), **options)


def test_no_worth_is_called_exact_under_a_cost_that_may_be_negative():
    item = {"name": "a", "demand": 5, "setup_cost": 9, "uses": {"saw": {"unit_time": 1}}}
    plain = Problem(2, [item], [{"name": "saw", "capacity": 9.5}])
    rebated = plain.with_cost("rebate", lambda lots, stock, row: -1.0 * lots[0])
    methods = [lotdeap.explain(Plan(one, [[5, 5]])).capacity[0].method for one in (plain, rebated)]
    assert ["exact" in method for method in methods] == [True, False]
