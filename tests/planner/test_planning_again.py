import numpy as np
import pytest
from hypothesis import given, settings
from random_plants import random_plant
from support import examples, seeds

import lotdeap
from lotdeap import InputError, InputWarning, Plan, Problem

EXACT = {"algorithm": "mip", "workers": 1}
SUPPLIERS = [{"name": "van", "unit_cost": 4}, {"name": "ship", "unit_cost": 1, "lead_time": 1}]


def decisions(plan, periods):
    named = {
        name: np.array(
            [table[item, periods] for table in (plan.production, plan.backlog, plan.lost)]
        )
        for item, name in enumerate(plan.problem.items)
    }
    for item, routes in plan.routes.items():
        named |= {(item, route): lots[periods] for route, lots in routes.items()}
    orders = {line: lists[periods] for line, lists in plan.sequences.items()}
    return {key: value.round(6).tolist() for key, value in named.items()}, orders


@settings(max_examples=examples(40))
@given(seeds)
def test_firm_periods_keep_every_decision_in_any_order_of_the_names(seed):
    document = random_plant(seed, rate=0.5)
    old = lotdeap.solve(Problem.from_dict(document), **EXACT).plan
    if not old.feasible:
        return
    for rows in (document["items"], document["resources"]):
        rows.reverse()
    for item in document["items"]:
        item.get("routes", []).reverse()
        item["demand"] = [*item["demand"][:2], *(value + 1 for value in item["demand"][2:])]
    new = lotdeap.solve(Problem.from_dict(document), start=old, firm=2, **EXACT).plan
    assert decisions(new, slice(2)) == decisions(old, slice(2))
    assert not {violation.kind for violation in new.violations} & {"lost_sales", "no_setup"}


def test_demand_that_was_kept_waiting_is_neither_served_early_nor_lost():
    item = {"name": "a", "demand": [10, 0, 0], "backlog_cost": 50, "lost_sales_cost": 1}
    problem = Problem(3, [item | {"initial_stock": 4, "setup_cost": 200}])
    start = Plan(problem, [[0, 0, 0]], backlog=[[10, 10, 10]])
    plan = lotdeap.solve(problem, start=start, firm=1, **EXACT).plan
    assert (plan.feasible, plan.backlog.tolist(), plan.cost) == (True, [[10, 0, 0]], 700)


def weeks_from(week, stock, routes=SUPPLIERS):
    item = {"name": "tin", "demand": 30, "holding_cost": 9, "initial_stock": stock}
    return Problem([f"W{week + t}" for t in range(4)], [item | {"routes": routes}])


def test_last_weeks_plan_is_a_start_for_the_erps_own_stock():
    old = lotdeap.solve(weeks_from(7, 0), **EXACT).plan
    new = lotdeap.solve(weeks_from(8, 31), start=old, firm=2, **EXACT).plan
    assert new.routes["tin"]["ship"].tolist() == [30, 30, 29, 0]


def test_a_firm_lot_with_no_home_is_refused_and_another_is_named():
    old, without_ship = (
        lotdeap.solve(weeks_from(7, 0), **EXACT).plan,
        weeks_from(7, 0, SUPPLIERS[:1]),
    )
    with pytest.raises(InputError, match="lacks 'tin' by 'ship', which has firm lots"):
        lotdeap.solve(without_ship, start=old, firm=1, **EXACT)
    with pytest.warns(InputWarning, match="lacks 'tin' by 'ship'"):
        assert lotdeap.solve(without_ship, start=old, **EXACT).plan.cost == 4 * 120
    with pytest.raises(InputError, match="'W7' to 'W10', do not lead into"):
        lotdeap.solve(weeks_from(20, 0), start=old, **EXACT)


def test_counted_periods_roll_only_by_a_given_count():
    problem = Problem(3, [{"name": "a", "demand": 5}])
    plan = Plan(problem, [[9, 6, 0]])
    with pytest.raises(InputError, match="periods=1"):
        lotdeap.roll_forward(plan, problem)
    rolled = lotdeap.roll_forward(plan, problem, periods=1)
    assert rolled.production.tolist() == [[6, 0, 0]]
    assert rolled.problem.arrays.initial_stock.tolist() == [4]
