"""The public MIP, against brute force and a second solver."""

import copy
import itertools
import math
import pickle
import re

import numpy as np
import pyscipopt
import pytest
from hypothesis import given, settings
from random_plants import capped_plant, random_plant
from support import examples, seeds

import lotdeap
from lotdeap import InputError, Mip, Plan, Problem
from lotdeap.core.plan import plan_of


def one_item(**keys):
    item = {"name": "a", "demand": [20, 30, 10, 40], "setup_cost": 60, "holding_cost": 1}
    return Problem(4, [item | keys])


def by_brute_force(is_allowed):
    problem, costs = one_item(), []
    for later in itertools.product((0, 1), repeat=3):
        if is_allowed(setups := (1, *later)):
            costs.append(Plan(problem, lotdeap.best_lots(problem, np.array([setups]))).cost)
    return min(costs)


def test_a_row_on_setups_gives_the_best_plan_that_obeys_it():
    mip = Mip(one_item())
    assert mip.solve().cost == pytest.approx(by_brute_force(lambda _: True))
    mip.add_row(mip.setups[0, [0, 3]], [1, 1], at_most=1)
    copy = pickle.loads(pickle.dumps(mip))
    best = by_brute_force(lambda setups: not setups[3])
    assert (copy.solve().cost, copy.bound) == pytest.approx((best, best))


@pytest.mark.parametrize("scale", [1, 1e6, 1e-4])
def test_a_row_is_in_the_problems_own_units_and_may_ask_for_more_than_is_needed(scale):
    mip = Mip(one_item(demand=[scale * need for need in (20, 30, 10, 40)], holding_cost=1 / scale))
    usual = mip.solve().cost
    mip.add_row(mip.stock[0, -1:], 1, at_least=500 * scale)
    plan = mip.solve()
    assert plan.stock[0, -1] == pytest.approx(500 * scale)
    assert (plan.cost, mip.bound) == pytest.approx((usual + 500, usual + 500))


def test_no_bound_is_claimed_under_a_row_that_the_limits_may_not_allow_for():
    mip = Mip(one_item())
    mip.add_row([mip.lots[0, 1], mip.lots[0, 0]], [1, -2], at_least=0)
    plan = mip.solve()
    assert plan.production[0, 1] >= 2 * plan.production[0, 0] - 1e-6
    assert mip.bound == 0 and "row of yours" in mip.caveat


def test_rows_that_no_plan_obeys_give_none():
    mip = Mip(one_item())
    start = mip.solve()
    mip.add_row(mip.setups[0, 0], 1, at_most=0)
    assert mip.solve() is None and mip.bound == math.inf
    assert mip.solve(start=start, free=np.zeros((1, 4))) is None


@settings(max_examples=examples(40))
@pytest.mark.parametrize("hold_lots", [False, True])
@given(seed=seeds)
def test_a_part_changes_only_what_is_free(hold_lots, seed):
    problem = Problem.from_dict(random_plant(seed))
    dearer = copy.copy(problem)
    dearer.tables = problem.tables | {"holding_cost": 9 * problem.tables["holding_cost"]}
    if (start := Mip(dearer).solve()) is None:
        return
    start, mip = plan_of(problem, start.route_lots, start.choices), Mip(problem)
    free = np.random.default_rng(seed).random(problem.shape) < 0.5
    free[seed % len(free)] = False
    plan = mip.solve(start=start, free=free, hold_lots=hold_lots)
    assert plan.feasible and mip.bound - 1e-2 <= plan.cost <= start.cost + 1e-6
    p = problem.plant
    is_bound = ~free[p.route_item] & ((p.line < 0) & ~p.needs_no_setup)[:, None]
    assert not (plan.route_lots > 0)[is_bound & (start.route_lots == 0)].any()
    if hold_lots:
        held = ~free.any(axis=1)
        assert plan.production[held] == pytest.approx(start.production[held], abs=1e-5)
    else:
        everything = mip.solve(start=start, free=np.ones(problem.shape, bool))
        assert everything.cost <= plan.cost + 1e-4


@pytest.mark.parametrize("kind", ["setup-times", "multi-level", "sequence", "batches"])
def test_relax_and_fix_ends_feasible(kind):
    problem, plan = lotdeap.generate(kind, 4, 6, seed=1, utilisation=0.5), None
    mip, periods = Mip(problem), np.broadcast_to(np.arange(6), problem.shape)
    for first in (0, 2, 4):
        free = (first <= periods) & (periods < first + 2)
        plan = mip.solve(start=plan, free=free, relaxed=periods >= first + 2)
    best = mip.solve()
    assert plan.feasible and best.cost - 1e-6 <= plan.cost <= 1.25 * best.cost


@settings(max_examples=examples(15))
@pytest.mark.parametrize("suffix", ["mps", "lp"])
@given(seed=seeds)
def test_a_second_solver_finds_the_same_optimum_in_the_written_model(
    suffix, seed, tmp_path_factory
):
    document = capped_plant(seed)
    document["resources"].append({"name": "1 é: [x]", "capacity": 1})
    mip, path = Mip(Problem.from_dict(document)), tmp_path_factory.mktemp("mip") / f"model.{suffix}"
    mip.add_row(mip.setups[:2, 0], [1, 1], at_most=1)
    best = mip.solve()
    mip.write(path)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert (best is None) == (scip.getStatus() == "infeasible")
    if best is not None:
        plan = mip.plan({column.name: scip.getVal(column) for column in scip.getVars()})
        assert plan.feasible
        assert (plan.cost, scip.getObjVal()) == pytest.approx((best.cost,) * 2, rel=1e-4, abs=1e-2)
    assert re.search(r"lot_(multiples_)?I0\w*_1\b", path.read_text())


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda mip: mip.add_row([0], [1]), "at_most or at_least"),
        (lambda mip: mip.add_row([99], [1], at_most=1), "come from lots"),
        (lambda mip: mip.add_row([0, 1], [1, 2, 3], at_most=1), "coefficient"),
        (lambda mip: mip.solve(free=np.zeros((1, 4))), "need a start"),
        (lambda mip: mip.solve(free=np.ones(4)), "items by periods"),
        (lambda mip: mip.write("model.txt"), ".mps or .lp"),
        (lambda mip: mip.plan({"lot_a_9": 1}), "unknown column"),
    ],
)
def test_misuse_gets_a_clear_error(use, message):
    with pytest.raises(InputError, match=message):
        use(Mip(one_item()))


@pytest.mark.parametrize("kind", ["setup-times", "multi-level", "every-rule"])
def test_annealing_with_a_mask_changes_only_those_setups(kind):
    problem = lotdeap.generate(kind, 8, 8, utilisation=0.5)
    problem = problem.with_cap("setups", 0, setups=1, price=2000)  # So that dropping some pays.
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    one = lotdeap.seed_rule("lot-for-lot", 0, encoding=toolbox.encoding)
    start, free = toolbox.decode(one), np.zeros((8, 8), bool)
    free[2:, 2:6] = True
    toolbox.register("improve", lotdeap.improve_anneal, free=free)
    plan = toolbox.decode(*toolbox.improve(one))
    assert (plan.setups != start.setups)[free].any()
    assert (plan.setups == start.setups)[~free].all()
