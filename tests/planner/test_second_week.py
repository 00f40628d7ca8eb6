"""Kept orders, a cost of changes, and last week's plan as a start."""

import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from random_plants import random_plant
from support import examples, seeds

import lotdeap
from lotdeap import InputError, Plan, Problem
from lotdeap.planner.replanning.ties import tied
from lotdeap.solver.annealing.schedule.loading import load_plan
from lotdeap.solver.annealing.schedule.state import new_schedule

pytestmark = pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
QUICK = {"generations": 2, "workers": 1}
WEEKS = [f"2027-03-{day:02}" for day in (1, 8, 15, 22, 29)]


def plant_and_plan(seed):
    problem = Problem.from_dict({"format": "lotdeap-problem/2"} | random_plant(seed, rate=0.4))
    plan = lotdeap.solve(problem, generations=0, workers=1, without="mip").plan
    assume(plan.feasible)
    return problem, plan


@pytest.mark.parametrize("algorithm", ["hybrid", "mip"])
@pytest.mark.parametrize(("keep", "price"), [(0, 4), (0, 25), (0, 500), (2, 0), (1, 25), (4, 0)])
def test_the_best_tied_plan_is_that_of_brute_force(algorithm, keep, price):
    item = {
        "name": "a",
        "demand": [1, 3, 0, 2],
        "setup_cost": 12,
        "holding_cost": 5,
        "whole_units": True,
    }
    problem = Problem(4, [item])
    start = Plan(problem, [[2, 0, 3, 0]])

    def total(plan):
        return plan.cost + price * (plan.setups != start.setups).sum()

    plans = (Plan(problem, [lots]) for lots in itertools.product(range(7), repeat=4))
    allowed = [
        p for p in plans if p.feasible and (p.production >= start.production)[:, :keep].all()
    ]
    result = lotdeap.solve(problem, algorithm, start=start, keep=keep, change_cost=price, **QUICK)
    assert result.plan.cost + result.change_cost == total(result.plan) == min(map(total, allowed))
    assert result.plan.problem is problem and result.lower_bound is None


@settings(max_examples=examples(25))
@given(seeds)
def test_kept_orders_stay_under_every_rule(seed):
    problem, start = plant_and_plan(seed)
    result = lotdeap.solve(problem, start=start, keep=3, change_cost=7, firm=seed % 2, **QUICK)
    assert result.plan.feasible and result.plan.cost + result.change_cost <= start.cost * (1 + 1e-6)
    assert (result.plan.route_lots >= start.route_lots * (1 - 1e-6))[:, :3].all()
    assert result.changes == ((result.plan.route_lots > 0) != (start.route_lots > 0)).sum()


@settings(max_examples=examples(25))
@given(seeds)
def test_the_annealer_prices_changes_as_a_plan_does(seed):
    problem, start = plant_and_plan(seed)
    rng, costs = np.random.default_rng(seed), []
    other = tied(
        Plan(problem, rng.integers(0, 2, problem.shape)), np.zeros(start.route_lots.shape), 9
    )
    for plan in (
        start,
        Plan(
            other.problem,
            start.production,
            routes=start.routes,
            sequences=start.sequences,
            backlog=start.backlog,
            lost=start.lost,
        ),
    ):
        load_plan(plan, schedule := new_schedule(plan.problem))
        costs.append([plan.cost, schedule.cost])
    changes = ((other.route_lots > 0) != (start.route_lots > 0)).sum()
    assert np.diff(costs, axis=0)[0] == pytest.approx([9 * changes] * 2, abs=1e-5)


@pytest.mark.parametrize(
    "algorithm", ["gac", "gao", "gata", "cellular", "tssa", "psa", "silver-meal"]
)
def test_each_algorithm_honours_kept_orders_or_refuses_them(algorithm):
    problem = Problem(3, [{"name": "a", "demand": 5, "setup_cost": 50, "holding_cost": 1}])
    try:
        result = lotdeap.solve(
            problem, algorithm, start=Plan(problem, [[5, 5, 5]]), keep=2, generations=1, workers=1
        )
    except InputError as error:
        assert "kept orders" in str(error)
    else:
        assert result.plan.feasible and (result.plan.production[0, :2] >= 5).all()


def pumps(seals=30, hours=99, **rules):
    pump = {
        "name": "pump",
        "demand": [0, 30],
        "components": {"seal": 1},
        "uses": {"press": {"unit_time": 1}},
    }
    seal = {"name": "seal", "initial_stock": seals, "lead_time": 1, "min_lot": 5}
    return Problem(["W1", "W2"], [pump | rules, seal], [{"name": "press", "capacity": [hours, 99]}])


@pytest.mark.parametrize("how", ["firm", "keep"])
@pytest.mark.parametrize(
    ("change", "lack"),
    [({"seals": 20}, "10 of seal are lacking"), ({"hours": 22}, "8 of time on press")],
)
def test_an_order_that_cannot_be_made_is_named(how, change, lack):
    result = lotdeap.solve(
        pumps(**change), start=Plan(pumps(), [[30, 0], [0, 0]]), **{how: 1}, **QUICK
    )
    said = lotdeap.summary(result)
    assert not result.plan.feasible and "min_lot" not in said
    assert f"order for 30 of pump in W1 cannot be made: {lack}" in said


def test_a_kept_order_above_the_maximum_lot_is_refused():
    with pytest.raises(InputError, match="30 of pump in W1 is above its maximum lot of 20"):
        lotdeap.solve(pumps(max_lot=20), start=Plan(pumps(), [[30, 0], [0, 0]]), keep=1)


@pytest.mark.parametrize(
    "options", [{"keep": 1}, {"change_cost": 3}, {"change_cost": -1}, {"keep": 9}]
)
def test_bad_ties_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        lotdeap.solve(pumps(), **options)


def week(first, names):
    made = {
        "setup_cost": 50,
        "holding_cost": 1,
        "backlog_cost": 9,
        "uses": {"line": {"unit_time": 1}},
    }
    items = [{"name": name, "demand": 10} | made for name in names]
    return Problem(
        WEEKS[first : first + 4], items, [{"name": "line", "capacity": 99, "keeps_setup": True}]
    )


@pytest.mark.parametrize("kind", ["json", "xlsx", "csv"])
def test_last_weeks_plan_is_a_start(command, kind):
    order = [["jug", "cup", "old"], ["jug", "cup"], ["jug"], ["cup"]]
    lots = [[10, 20, 0, 10], [10, 10, 20, 0], [40, 0, 0, 0]]
    lotdeap.write_plan(
        Plan(week(0, ["cup", "jug", "old"]), lots, sequences={"line": order}), f"old.{kind}"
    )
    lotdeap.write_problem(week(1, ["cup", "jug", "new"]), "now.json")
    given = "--start", f"old.{kind}", "--generations", 2, "--workers", 1, "--output", "new.json"
    status, _, err = command("solve", "now.json", *given, "--firm", 1, "--change-cost", 1000)
    plan = json.loads(Path("new.json").read_text())
    assert status == 0 and "3 orders began earlier" in err
    assert plan["setups"]["line"][0] == ["jug", "cup"] and plan["production"]["cup"][:2] == [20, 0]
    # The last week is new, so a lot there is no change.
    assert (plan["changes"], plan["production"]["new"]) == (0, [0, 0, 0, 40])


def test_an_order_marked_keep_stays_and_keeps_its_mark(tmp_path):
    problem = Problem(3, [{"name": "a", "demand": 5, "setup_cost": 50, "holding_cost": 1}])
    (tmp_path / "a.csv").write_text("item,start,quantity,Keep\na,1,5,\na,2,6,no\na,3,4,Yes\n")
    start = pickle.loads(pickle.dumps(lotdeap.read_plan(tmp_path / "a.csv", problem)))
    result = lotdeap.solve(problem, start=start, **QUICK)
    assert result.plan.production.tolist() == [[10, 0, 5]]
    lotdeap.write_plan(result, tmp_path / "b.csv")
    assert "a,3,3,5,yes" in (tmp_path / "b.csv").read_text()


@settings(max_examples=examples(25))
@given(seeds)
def test_a_plan_and_its_own_roll_forward_do_not_differ(seed):
    document = random_plant(seed, rate=0.4) | {"periods": WEEKS}
    problem = Problem.from_dict({"format": "lotdeap-problem/2"} | document)
    plan = lotdeap.solve(problem, generations=0, workers=1, without="mip").plan
    assume(plan.feasible)

    def later(value):
        if isinstance(value, dict):
            return {key: later(one) for key, one in value.items()}
        if not isinstance(value, list) or not value:
            return value
        return list(map(later, value)) if isinstance(value[0], dict) else value[1:]

    difference = lotdeap.diff(
        plan, lotdeap.roll_forward(plan, Problem.from_dict(later(problem.to_dict())))
    )
    changes = [one.change for one in (*difference.costs, *difference.lateness, *difference.load)]
    assert not difference.orders and changes == pytest.approx([0] * len(changes), abs=1e-5)


def test_another_order_on_a_line_is_a_change():
    problem, lots = week(0, "abc"), [[40, 0, 0, 0]] * 3
    old, new = (
        Plan(problem, lots, sequences={"line": [list(one), [], [], []]}) for one in ("abc", "bca")
    )
    assert [one[:2] for one in lotdeap.diff(old, new).orders] == [("a", "reordered")]


def test_a_surplus_is_named_with_its_cause():
    stool = {"name": "stool", "demand": [10, 0], "holding_cost": 1, "components": {"leg": 3}}
    items = [
        stool,
        {"name": "leg", "initial_stock": 600, "holding_cost": 1},
        {"name": "glue", "demand": 1, "min_lot": 5, "holding_cost": 1},
    ]
    result = lotdeap.solve(Problem(2, items), "mip")
    found = [one[:3] for one in lotdeap.explain(result).surplus]
    assert found == [
        ("stool", pytest.approx(190), "uses up parts"),
        ("glue", pytest.approx(3), "lot rule"),
    ]
    assert "stool 190. It is made only to use up leg" in lotdeap.summary(result)


def causes_of(plan):
    return [(one.cause, pytest.approx(one.quantity)) for one in lotdeap.explain(plan).unmet]


def test_a_late_quantity_is_split_among_its_causes():
    pump = {
        "name": "pump",
        "demand": [100, 0],
        "backlog_cost": 1,
        "unit_cost": [5, 0],
        "max_lot": 100,
    }
    pump |= {"components": {"seal": 2}, "uses": {"press": {"unit_time": 1}}}
    seal = {"name": "seal", "demand": [20, 0], "initial_stock": 200, "lead_time": 1}
    problem = Problem(2, [pump, seal], [{"name": "press", "capacity": [60, 100]}])
    plan = Plan(problem, [[0, 100], [20, 0]])
    assert causes_of(plan) == [("lead time", 10), ("capacity", 30), ("cost", 60)]
    assert (
        lotdeap.explain(plan)
        .unmet[2]
        .why.endswith("at most 240 more. The plan delivers it in period 2.")
    )


def test_the_cheapest_route_prices_being_on_time_and_never_is_said():
    routes = [{"name": "make", "setup_cost": 400}, {"name": "buy", "unit_cost": 9}]
    problem = Problem(1, [{"name": "a", "demand": 10, "backlog_cost": 1, "routes": routes}])
    (late,) = lotdeap.explain(Plan(problem, [[0]])).unmet
    assert late.why == "It could be on time, for at most 80 more. The plan never delivers it."


def test_a_worth_is_shown_by_a_plan_or_left_open_with_its_command(command):
    items = [
        {"name": f"i{n}", "demand": 1, "uses": {"idle one": {"unit_time": 1}}} for n in range(20)
    ]
    cloth = {
        "name": "cloth",
        "demand": [90, 0, 0, 0],
        "backlog_cost": 2,
        "uses": {"loom": {"unit_time": 1}},
    }
    problem = Problem(
        4, [cloth, *items], [{"name": "loom", "capacity": 30}, {"name": "idle one", "capacity": 99}]
    )
    lotdeap.write_problem(problem, "a.json")
    lotdeap.write_plan(plan := Plan(problem, [[30, 30, 30, 0]] + [[1] * 4] * 20), "plan.json")
    assert [one.saving for one in lotdeap.explain(plan).capacity] == [pytest.approx(18), None]
    assert (
        "lotdeap solve a.json --start plan.json --more 'idle one=10%'"
        in command("explain", "a.json", "plan.json")[1]
    )
    command("solve", "a.json", "--more", "loom=10%", "--algorithm", "mip", "--output", "more.json")
    assert json.loads(Path("more.json").read_text())["cost"] == pytest.approx(plan.cost - 18)
    assert (
        command("solve", "a.json", "--more", "lom=3")[0]
        == command("solve", "a.json", "--more", "loom")[0]
        == 2
    )
