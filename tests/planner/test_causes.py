"""Each cause is held against a second MIP, in which the demand is forced to be on time."""

import copy
import math
from collections import Counter

import numpy as np
import pytest
from random_plants import random_plant
from second_mip import plant_optimum
from support import SHARED, needs_shared

import lotdeap
from lotdeap import Plan, Problem

AMPLE, V2 = 10_000, {"format": "lotdeap-problem/2"}
RULES = ("min_lot", "max_lot", "lot_multiple", "max_stock", "whole_units")


def late_plant(seed):
    """Every customer can wait, machines are small, and parts take time."""
    document = random_plant(seed, rate=0.25)
    for n, item in enumerate(document["items"]):
        for key in ("lost_sales_cost", "max_backlog", "safety_stock"):
            item.pop(key, None)
        item["backlog_cost"] = [3, 60, 400][(seed + n) % 3]
    for resource in document["resources"][:3]:
        resource |= {"capacity": 12 + seed % 15, "max_overtime": 0}
    return document


CAUSES = ("lead time", "rule", "capacity", "cost", "unknown")


def on_time(document, plan, unmet):
    """The item must ship, by that period, all but what other causes were given for."""
    forced, t = copy.deepcopy(document), plan.problem.periods.index(unmet.period)
    row = plan.problem.items.index(unmet.item)
    # Each limit takes the part that it stops, so the parts of the stricter ones stay late.
    stricter = CAUSES[: CAUSES.index(unmet.cause)]
    excused = sum(
        one.quantity
        for one in lotdeap.explain(plan, unmet.item).unmet
        if one.period == unmet.period and one.cause in stricter
    )
    limits = ["unlimited"] * document["periods"]
    limits[t] = excused + 1e-4
    if unmet.cause == "lead time":
        limits[t] = max(plan.backlog[row, t] - unmet.quantity, 0) + 1e-4
    forced["items"][row]["max_backlog"] = limits
    return forced


def with_less_late(document, unmet):
    document = copy.deepcopy(document)
    (item,) = (one for one in document["items"] if one["name"] == unmet.item)
    item["max_backlog"][int(unmet.period) - 1] = 0.99 * unmet.quantity
    return document


def with_ample(document, names=None):
    for resource in document["resources"]:
        if names is None or resource["name"] in names:
            resource["capacity"] = AMPLE
    return document


def without(document, keys, name=None):
    for item in document["items"]:
        for part in [item, *item.get("routes", [])] if name in (None, item["name"]) else ():
            for key in keys:
                part.pop(key, None)
    return document


def test_lifting_the_named_cause_makes_the_lateness_avoidable():
    seen = Counter()
    for seed in (*range(40), 55, 172):
        document = late_plant(seed)
        plan = lotdeap.solve(Problem.from_dict(V2 | document), generations=0, workers=1).plan
        found = lotdeap.explain(plan).unmet if plan.feasible else []
        for unmet in {one.cause: one for one in found}.values():
            forced = on_time(document, plan, unmet)
            if unmet.cause == "capacity":
                with_ample(forced, [unmet.of, *unmet.also])
            elif unmet.cause == "rule":
                with_ample(without(forced, RULES, unmet.of))
            elif unmet.cause == "lead time":
                without(with_ample(forced), RULES)
                if "too little" in unmet.why:
                    assert plant_optimum(with_less_late(forced, unmet)) is None, (seed, unmet)
                without(forced, ["lead_time"], unmet.of)
            if unmet.cause != "unknown":
                assert plant_optimum(forced) is not None, (seed, unmet)
            seen[unmet.cause] += 1
    assert all(seen[cause] >= 2 for cause in ("capacity", "cost", "lead time", "rule")), seen


def pump_plant(seal=None, pump=None, press=100):
    return Problem(
        ["W1", "W2", "W3"],
        [
            {"name": "pump", "demand": [0, 20, 0], "backlog_cost": 50, "components": {"seal": 2}}
            | {"holding_cost": 1}
            | (pump or {}),
            {"name": "seal", "holding_cost": 1, "uses": {"press": {"unit_time": 1}}} | (seal or {}),
        ],
        [{"name": "press", "capacity": press}],
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"seal": {"lead_time": 2, "initial_stock": 10}}, (15, "lead time", "seal")),
        ({"press": 15}, (5, "capacity", "press")),
        ({"seal": {"max_lot": 12}}, (8, "rule", "seal")),
        ({"pump": {"setup_cost": [9000, 9000, 0]}}, (20, "cost", None)),
    ],
)
def test_the_cause_is_followed_down_the_bill(changes, expected):
    (unmet,) = lotdeap.explain(lotdeap.solve(pump_plant(**changes), "mip")).unmet
    assert (unmet.item, unmet.period, unmet.kind) == ("pump", "W2", "late")
    assert (round(unmet.quantity, 6), unmet.cause, unmet.of) == expected
    assert unmet.of is None or unmet.of in unmet.why


def test_a_poor_plan_is_not_excused():
    (unmet,) = lotdeap.explain(Plan(pump_plant(), [[0, 0, 20], [0, 0, 40]])).unmet
    assert unmet.cause == "unknown" and "would save 1,000" in unmet.why


def test_lost_demand_has_a_cause_too():
    item = {"name": "a", "demand": [4, 6], "lead_time": 1, "lost_sales_cost": 9}
    (unmet,) = lotdeap.explain(Plan(Problem(2, [item]), [[6, 0]])).unmet
    assert unmet[:6] == ("a", "1", 4, "lost", "lead time", "a")


@pytest.mark.parametrize("seed", range(3))
def test_the_causes_add_up_to_what_is_unmet(seed):
    problem = lotdeap.generate("erp", 30, 10, seed, 1.1)
    plan = lotdeap.solve(problem, generations=0, workers=1).plan
    found = np.zeros(problem.shape)
    for one in lotdeap.explain(plan).unmet:
        found[problem.items.index(one.item), problem.periods.index(one.period)] += one.quantity
    late = np.minimum(plan.backlog, problem.arrays.demand - plan.lost)
    assert found.any() and found == pytest.approx(late + plan.lost, rel=1e-4, abs=1e-3)


@needs_shared
@pytest.mark.parametrize("name", ["assembly-60-26", "every-rule-60-26", "tablets-1"])
def test_little_is_unknown_on_the_shared_plants(name):
    problem = lotdeap.read(SHARED / "instances" / "plants" / f"{name}.json")
    unmet = lotdeap.explain(lotdeap.solve(problem, time_limit=2, workers=1)).unmet
    unknown = math.fsum(one.quantity for one in unmet if one.cause == "unknown")
    assert unknown <= 0.1 * math.fsum(one.quantity for one in unmet)


def test_an_infeasible_problem_names_the_parents_of_a_short_component():
    items = [
        {"name": "pump", "demand": [5, 0], "components": {"seal": 1}},
        {"name": "valve", "demand": [0, 5], "components": {"seal": 1}},
        {"name": "seal", "lead_time": 1},
    ]
    text = lotdeap.summary(lotdeap.solve(Problem(2, items), generations=0, workers=1))
    assert "seal cannot arrive in time" in text and "It is needed for pump." in text
