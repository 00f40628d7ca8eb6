"""Every second copy of the model is held to `Plan`, under every rule."""

import copy
import random

import numpy as np
import pytest
from hypothesis import given, settings
from random_plants import capped_plant, random_plant
from support import ENCODINGS, examples, random_document, seeds

import lotdeap
from lotdeap import Incremental, Plan, Problem
from lotdeap.core.problem import is_classic
from lotdeap.solver.annealing import slots, switches
from lotdeap.solver.annealing.schedule import state
from lotdeap.solver.annealing.schedule.loading import overlooked_shortage
from lotdeap.solver.construction.penalties import fitness_of
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.construction.shifts import draft_of, postpone
from lotdeap.solver.exact import flow, formulation, limits, proofs
from lotdeap.solver.exact.mip import solve_whole


def assert_same(draft, plan):
    assert draft.cost == pytest.approx(plan.cost, abs=1e-4)
    assert draft._schedule.load == pytest.approx(plan.load, abs=1e-4)
    assert draft.overload == pytest.approx(plan.totals.overload, abs=1e-4)


def check_editor(plan, rng):
    draft = Incremental(plan)
    assert_same(draft, plan)
    assert draft.plan().cost == pytest.approx(plan.cost, abs=1e-4)
    for _ in range(6):
        edit = rng.choice([draft.open, draft.close])
        edit(rng.randrange(draft.routes), rng.randrange(draft.periods))
        assert_same(draft, draft.plan())
    draft.undo()
    assert_same(draft, plan)


def check_decoders(problem, seed):
    for encoding in ENCODINGS:
        toolbox = lotdeap.make_toolbox(problem, encoding, seed)
        one = toolbox.encoding.individual()
        assert toolbox.evaluate(one)[0] == pytest.approx(fitness_of(toolbox.decode(one)))


def check_program(plan):
    """The MIP, with all of a plan's decisions fixed, costs what the plan does."""
    mip = lotdeap.Mip(plan.problem)
    mip.solve(start=plan, free=np.zeros(plan.problem.shape), hold_lots=True)
    assert mip.caveat or mip.bound == pytest.approx(plan.cost, rel=1e-5, abs=1e-3)


@settings(max_examples=examples(40))
@pytest.mark.parametrize("documents", [random_document, random_plant, capped_plant])
@given(seeds)
def test_each_copy_of_the_model_agrees_with_the_plan(documents, seed):
    problem = Problem.from_dict(documents(seed))
    check_decoders(problem, seed)
    optimum, _ = solve_whole(problem)
    if optimum is None or not optimum.feasible:
        return
    check_editor(optimum, random.Random(seed))
    check_program(optimum)
    assert proofs.quick_bound(problem) <= optimum.cost + 1e-4
    if is_classic(problem) and not overlooked_shortage(optimum).round(9).any():
        assert Plan(problem, repaired(problem, optimum.production)).cost <= optimum.cost + 1e-4
    if is_classic(problem) and problem.shape[1] > 1:
        postpone(problem.arrays, draft := draft_of(optimum), 0, 0, 1.0)
        assert draft.load == pytest.approx(Plan(problem, draft.lots).load, abs=1e-6)


@pytest.mark.parametrize("unmet", ["backlog", "lost"])
def test_an_unchanged_plan_keeps_what_it_leaves_unmet(unmet):
    item = {"name": "a", "demand": [10, 0], "initial_stock": 10, "safety_stock": 10, "lead_time": 1}
    item |= {"shortfall_cost": 10, "backlog_cost" if unmet == "backlog" else "lost_sales_cost": 1}
    lots = [[10, 0]] if unmet == "backlog" else [[0, 0]]
    plan = Plan(Problem(2, [item]), lots, **{unmet: [[10, 0]]})
    assert plan.cost == Incremental(plan).cost == Incremental(plan).plan().cost == 10


def test_a_rule_that_nobody_has_thought_about_is_refused_or_passed_by():
    problem = lotdeap.generate("setup-times", 3, 4)
    assert flow.fits_flow(problem) and is_classic(problem)
    problem = copy.copy(problem)
    problem.used_rules = ("shelf_life",)
    assert not flow.fits_flow(problem) and not is_classic(problem)
    assert not slots.fits_slots(problem) and not switches.fits_switches(problem)
    assert proofs.quick_bound(problem) == 0
    for part in (formulation.textbook, limits.lot_limits, state.new_schedule):
        with pytest.raises(lotdeap.InputError, match="cannot honour shelf_life"):
            part(problem)
