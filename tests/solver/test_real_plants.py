"""The default search on plants in an ERP's shape: it ends feasible, and offers plans as it goes."""

import dataclasses
import random

import numpy as np
import pytest
import worst_case
from hypothesis import given, settings
from support import LOOPBACK, examples, python, seeds

import lotdeap
from lotdeap.core.plan import completed
from lotdeap.solver.annealing.anneal import Effort, anneal
from lotdeap.solver.annealing.general import sharing
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat
from lotdeap.solver.annealing.general.running import set_free
from lotdeap.solver.annealing.schedule.loading import (
    decisions_in,
    on_first_routes,
    plan_from_setups,
)
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.construction.cutting import cut_to_fit
from lotdeap.solver.first_plans import hot_start
from lotdeap.solver.job import lone_job


def lot_for_lot(problem):
    return plan_from_setups(problem, new_schedule(problem), on_first_routes(problem))


def annealed(problem, sweeps):
    job = dataclasses.replace(lone_job(problem, 0), rng=random)
    return anneal(lot_for_lot(problem), np.ones(problem.shape, bool), Effort(sweeps), 1.0, job)


@given(seeds)
def test_making_nothing_is_feasible_in_a_generated_plant(seed):
    problem = lotdeap.generate("erp", 1 + seed % 40, 1 + seed % 9, seed)
    assert lotdeap.Plan(problem, np.zeros(problem.shape)).feasible


@settings(max_examples=examples(40))
@given(seeds)
def test_trimming_makes_any_overloaded_plan_fit_where_customers_can_wait(seed):
    overloaded = lot_for_lot(lotdeap.generate("erp", 30, 8, seed, utilisation=3))
    assert not overloaded.feasible
    plan = cut_to_fit(overloaded)
    assert plan.feasible
    assert plan.production.any()


@pytest.mark.parametrize("seed", range(8))
def test_a_short_run_is_feasible_and_near_a_run_of_ten_times_the_moves(seed):
    random.seed(seed)
    problem = lotdeap.generate("erp", 20 + 3 * seed, 10, seed, utilisation=0.6 + seed / 16)
    short, long = annealed(problem, 150), annealed(problem, 1_500)
    assert short.feasible and long.feasible
    assert short.cost <= 1.10 * long.cost


def test_the_quick_plan_is_feasible_however_tight_the_plant():
    for seed in range(6):
        problem = lotdeap.generate("erp", 80, 13, seed, utilisation=1.5)
        plan = lotdeap.solve(problem, generations=0, workers=1).plan
        assert plan.feasible
        assert plan.cost < lotdeap.Plan(problem, np.zeros(problem.shape)).cost


def test_one_long_annealing_reports_as_it_goes():
    problem = lotdeap.generate("erp", 250, 26, seed=1)
    result = lotdeap.solve(problem, time_limit=3, workers=1)
    assert result.plan.feasible
    assert len(result.logbook) > result.generations + 2
    costs = [cost for cost in result.logbook.select("best") if cost is not None]
    assert costs == sorted(costs, reverse=True)
    assert "would clearly help" in lotdeap.summary(result)


def test_the_summary_says_when_a_gap_means_little():
    problem = lotdeap.generate("every-rule", 40, 12)
    result = lotdeap.solve(problem, generations=0, workers=1)
    assert result.gap > 0.25
    assert "too weak" in lotdeap.summary(result)
    solved = lotdeap.summary(lotdeap.solve(lotdeap.generate("uncapacitated", 3, 5)))
    assert "too weak" not in solved and "more time" not in solved


def test_windows_that_are_annealed_apart_keep_their_gains_when_joined():
    problem = lotdeap.generate("erp", 40, 24, seed=2, utilisation=0.4)
    start, prices = cut_to_fit(lot_for_lot(problem)), np.zeros(problem.arrays.capacity.shape)
    windows = np.arange(24) // 12 == np.arange(2)[:, None]
    home = GeneralAnnealer.of(
        start, np.ones(problem.shape, bool), prices, Heat(), lone_job(problem, 1)
    )
    before, done, gains = decisions_in(problem, home.schedule), [], []
    for window in windows:
        annealer = GeneralAnnealer(problem, home.scales, Heat(), home.job, kept_moves=20_000)
        sharing._take(annealer, before, home.penalties)
        set_free(annealer.state, np.broadcast_to(window, annealer.schedule.lot.shape))
        annealer.walk(0.9, 20_000)
        done.append(sharing._found_by(annealer))
        gains.append(start.cost - annealer.last().cost)
    home.set_progress(0.9)
    sharing._join(home, windows, done)
    assert min(gains) > 0
    assert start.cost - home.last().cost > max(gains)


SHARED_RUN = """
import lotdeap
from lotdeap.solver.annealing.general import sharing

if __name__ == "__main__":
    join, rounds = sharing._join, []
    sharing._join = lambda *parts: rounds.append(len(parts[-1])) or join(*parts)
    problem = lotdeap.generate("erp", 250, 26, seed=1)
    print(lotdeap.solve(problem, time_limit=6, workers=2).plan.feasible, set(rounds))
"""


@pytest.mark.parametrize("launcher", [(), ("-m", "scoop", *LOOPBACK, 2)])
def test_two_workers_anneal_one_large_plan(launcher, tmp_path):
    (script := tmp_path / "shared_run.py").write_text(SHARED_RUN)
    done = python(*launcher, script)
    assert done.stdout.strip() == "True {2}", done.stderr


@pytest.mark.parametrize("names", [("dear", "cheap"), ("cheap", "dear")])
def test_trimming_spares_the_dear_product(names):
    prices, made = {"dear": 100, "cheap": 1}, {"uses": {"press": {"unit_time": 1}}}
    products = [
        {"name": name, "demand": 10, "backlog_cost": prices[name], "components": {"part": 1}} | made
        for name in names
    ]
    part = {"name": "part", "uses": {"saw": {"unit_time": 1}}}
    for press, saw in ((14, 99), (99, 14)):
        resources = [{"name": "press", "capacity": press}, {"name": "saw", "capacity": saw}]
        problem = lotdeap.Problem(1, [*products, part], resources)
        plan = cut_to_fit(lotdeap.Plan(problem, [[10], [10], [20]]))
        assert plan.feasible and plan.costs["backlog"] == pytest.approx(6)


@pytest.mark.parametrize("seed", [1098, 1118])
def test_clearing_the_last_overload_does_not_ruin_a_long_plan(seed):
    """Both plants have hard capacities, 52 periods, and one product that is far the dearest."""
    random.seed(seed)
    problem = worst_case.plant(seed)
    short, long = annealed(problem, 200), annealed(problem, 800)
    assert short.feasible and short.cost <= 1.25 * long.cost


def test_a_hot_annealing_does_not_start_from_a_plan_that_is_late_on_every_level():
    problem = lotdeap.generate("erp", 20, 13, seed=1)
    idle = completed(problem, np.zeros(problem.plant.setup_cost.shape))
    start = hot_start(idle)
    assert idle.feasible and start.backlog.sum() < idle.backlog.sum() / 10
    annealed = lotdeap.solve(problem, generations=1, population=1, workers=1).plan
    assert annealed.cost < start.cost and hot_start(annealed) is annealed
