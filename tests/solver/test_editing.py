"""`Incremental`, and the papers' parts that are built on it, under every rule."""

import pickle
import random

import numba
import numpy as np
import pytest
from compiled_descent import compiled_descent
from hypothesis import given, settings
from random_plants import random_plant
from support import ENCODINGS, examples, seeds

import lotdeap
from lotdeap import Incremental, InputError, Problem

PLANT = lotdeap.generate("every-rule", 10, 8, seed=1)


def seeded_plan(problem):
    toolbox = lotdeap.make_toolbox(problem, "setups", seed=1)
    return toolbox.decode(lotdeap.seed_rule(encoding=toolbox.encoding))


def change(draft, rng):
    route, t, kind = rng.randrange(draft.routes), rng.randrange(draft.periods), rng.randrange(4)
    if kind == 0:
        draft.open(route, t)
    elif kind == 1:
        draft.close(route, t)
    elif kind == 2:
        other = rng.randrange(*draft.routes_of(draft.item_of(route)))
        amount = draft.lot(route, t) * rng.choice([1, rng.random()])
        draft.move(route, t, other, rng.randrange(draft.periods), amount)
    elif draft.line_of(route) >= 0:
        fellows = [r for r in range(draft.routes) if draft.line_of(r) == draft.line_of(route)]
        draft.reorder(route, t, rng.choice([-1, *fellows]))


@settings(max_examples=examples(150))
@given(seeds)
def test_prices_agree_with_the_full_check_and_undo_restores_all(seed):
    draft, rng = (
        Incremental(seeded_plan(Problem.from_dict(random_plant(seed)))),
        random.Random(seed),
    )
    for _ in range(12):
        kept, cost = draft.plan(), draft.cost
        for _ in range(rng.randint(1, 2)):
            change(draft, rng)
        plan = draft.plan()
        broken = {violation.kind for violation in plan.violations} - {"overload"}
        assert bool(broken) == (draft.faults > 0)
        if not broken:
            assert draft.cost == pytest.approx(plan.cost, abs=1e-6)
            assert draft.overload == pytest.approx(plan.totals.overload, abs=1e-6)
        if rng.random() < 0.5:
            draft.undo()
            assert draft.cost == cost and draft.plan().sequences == kept.sequences
            assert np.array_equal(draft.plan().route_lots, kept.route_lots)
        draft.keep()


def test_a_change_of_order_pays_the_other_changeover():
    use = {"line": {"unit_time": 1}}
    pairs = [{"from": "a", "to": "b", "cost": 5}, {"from": "b", "to": "a", "cost": 70}]
    line = {"name": "line", "capacity": 10, "keeps_setup": True, "changeovers": pairs}
    problem = Problem(1, [{"name": name, "demand": 2, "uses": use} for name in "ab"], [line])
    draft = Incremental(lotdeap.Plan(problem, [[2], [2]], sequences={"line": [["a", "b"]]}))
    assert draft.cost == 5
    draft.reorder(1, 0, -1)
    assert (draft.cost, draft.plan().sequences) == (70, {"line": [["b", "a"]]})
    assert pickle.loads(pickle.dumps(draft)).cost == 70


def test_components_follow_a_move_but_not_a_shift():
    pump = {"name": "pump", "demand": [0, 4], "holding_cost": 3, "components": {"seal": 2}}
    plan = lotdeap.Plan(Problem(2, [pump, {"name": "seal", "holding_cost": 1}]), [[4, 0], [8, 0]])
    moved, shifted = Incremental(plan), Incremental(plan)
    moved.move(0, 0, 0, 1, 4)
    shifted.shift(0, 0, 1, 4)
    assert (moved.cost, shifted.cost) == (0, 8)
    assert (shifted.stock(1, 0), moved.lot(1, 1)) == (8, 8)


def test_compiled_code_gets_the_same_methods_and_the_same_errors():
    @numba.njit
    def close(draft, route):
        draft.close(route, 2)
        return draft.cost

    compiled, plain = Incremental(seeded_plan(PLANT)), Incremental(seeded_plan(PLANT))
    for route in range(plain.routes):
        plain.close(route, 2)
        assert close(compiled, route) == plain.cost
    with pytest.raises(InputError, match="outside the problem"):
        close(compiled, plain.routes)
    with pytest.raises(InputError, match="between the routes of one item"):
        plain.move(0, 0, plain.routes - 1, 0, 0)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("step", [compiled_descent, lotdeap.improve_tssa])
def test_steps_on_it_improve_a_plants_plan(step, encoding):
    toolbox = lotdeap.make_toolbox(PLANT, encoding, seed=1)
    one = toolbox.encode(seeded_plan(PLANT))
    before = toolbox.decode(one)
    after = toolbox.decode(*step(one, encoding=toolbox.encoding))
    assert after.feasible and (after.cost < 0.95 * before.cost or not before.feasible)


@settings(max_examples=examples(30))
@pytest.mark.parametrize("encoding", ENCODINGS)
@given(seeds)
def test_the_papers_operators_obey_the_rules_on_lots_and_lines(encoding, seed):
    toolbox = lotdeap.make_toolbox(Problem.from_dict(random_plant(seed)), encoding, seed)
    given = {"encoding": toolbox.encoding}
    first, second = lotdeap.cross_repair(lotdeap.seed_rule(**given), toolbox.individual(), **given)
    lotdeap.mutate_shift(first, **given)
    before = toolbox.decode(second)
    after = toolbox.decode(*lotdeap.improve_tssa(second, 300, **given))
    assert not before.feasible or (after.feasible and after.cost <= before.cost)
    for plan in (toolbox.decode(first), after):
        assert {one.kind for one in plan.violations} <= {"overload", "shortage", "max_stock"}


@pytest.mark.parametrize("kind", ["every-rule", "erp"])
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("gac", {}),
        ("gao", {}),
        ("gata", {"population": 10, "moves": 2000}),
        ("cellular", {"side": 4}),
        ("tssa", {}),
        ("psa", {}),
    ],
)
def test_the_papers_algorithms_plan_real_plants(algorithm, options, kind):
    problem = lotdeap.generate(kind, 10, 8, seed=1)
    first, last = (
        lotdeap.solve(problem, algorithm, generations=count, workers=1, **options).plan
        for count in (0, 12)
    )
    assert last.feasible and (last.cost <= first.cost or not first.feasible)
    assert last.cost < lotdeap.Plan(problem, np.zeros(problem.shape)).cost
