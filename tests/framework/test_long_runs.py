"""A long run loses nothing, whatever its workers and its host do."""

import os
import random
import signal
import sys
import time

import faults
import pytest
from support import python, wait_until

import lotdeap
from lotdeap import InputError, Search, after_generations
from lotdeap.framework.parallel import local_workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sends signals")


@pytest.mark.parametrize(
    ("fault", "scoop"),
    [
        ("stop a worker", False),
        ("kill all", False),
        ("full disk", False),
        ("terminate", False),
        ("kill all", True),
    ],
)
def test_a_fault_at_a_random_moment_costs_no_plan(fault, scoop):
    assert faults.trial(fault, random.Random(fault), scoop) == ""


def saved_cost(path, problem):
    if not path.exists():
        return None
    import numpy as np

    with np.load(path) as archive:
        return lotdeap.Plan(problem, archive["latest" if "latest" in archive else "best"]).cost


@pytest.mark.parametrize("options", [{}, {"islands": 2}, {"islands": 2, "workers": 2}])
def test_a_plan_is_saved_while_its_generation_still_runs(problem, options, tmp_path):
    best, path = lotdeap.solve(problem, "mip").plan, tmp_path / "run"

    def step(population, toolbox):
        lotdeap.this_run().offer_plan(best)
        wait_until(lambda: saved_cost(path, problem) == pytest.approx(best.cost), 60)
        return population

    search = Search(lotdeap.make_toolbox(problem), 2, step)
    assert (
        lotdeap.evolve(search, after_generations(1), checkpoint=path, **options).plan.cost
        == best.cost
    )


def test_two_runs_cannot_share_a_checkpoint(tmp_path):
    def second_run(_):
        with pytest.raises(InputError, match="another run is using it"):
            lotdeap.solve(lotdeap.example(), "gac", generations=0, checkpoint=tmp_path / "run")
        done = python(
            "-m", "lotdeap", "solve", "--algorithm", "gac", "--checkpoint", tmp_path / "run"
        )
        assert done.returncode == 2 and "another run is using it" in done.stderr

    lotdeap.solve(
        lotdeap.example(), "gac", generations=0, checkpoint=tmp_path / "run", callback=second_run
    )
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def away_from_home(problem, act):
    home = os.getpid()

    def step(population, toolbox):
        if os.getpid() != home:
            act()
        return population

    return Search(lotdeap.make_toolbox(problem), 4, step)


def spin():
    while True:
        pass


def test_workers_that_keep_dying_leave_the_best_plan(problem):
    search = away_from_home(problem, lambda: os.kill(os.getpid(), signal.SIGKILL))
    result = lotdeap.evolve(search, after_generations(2), islands=2, workers=2)
    assert (
        result.interrupted
        and result.plan.cost == lotdeap.evolve(search, after_generations(0), islands=2).plan.cost
    )


def test_a_worker_that_never_ends_does_not_outlast_the_time_limit(problem):
    result = lotdeap.evolve(
        away_from_home(problem, spin), lotdeap.after_seconds(1), islands=2, workers=2
    )
    assert result.plan.production.any() and not result.interrupted


def test_a_worker_that_only_waits_is_replaced_in_a_run_without_a_time_limit(problem, monkeypatch):
    monkeypatch.setattr(local_workers, "_LEAST_PATIENCE", 1)
    search = away_from_home(problem, lambda: time.sleep(1e6))
    assert lotdeap.evolve(search, after_generations(1), islands=2, workers=2).generations == 1


UNGUARDED = """
import os, signal, sys, threading, time
import highspy, numba, numpy as np, lotdeap

print("once")
signal.signal(signal.SIGUSR1, lambda *_: print("handler", flush=True))
home = os.getpid()

@numba.njit(parallel=True)
def total(values):
    found = 0.0
    for index in numba.prange(len(values)):
        found += values[index]
    return found

def own_model():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 3)
    x = model.addIntegral(0, 4)
    model.addConstr(2 * x <= 5)
    model.maximize(x)

use = {"numba": lambda: total(np.ones(9)), "highs": own_model, "none": lambda: None}[sys.argv[1]]

def step(population, toolbox):
    use()
    if os.getpid() != home:
        os.kill(os.getpid(), signal.SIGUSR1)
    return lotdeap.memetic_generation(population, toolbox, improvepb=0)

use()
search = lotdeap.Search(lotdeap.make_toolbox(lotdeap.generate("setup-times", 6, 8)), 6, step)
stop = lotdeap.after_generations(2)
print(len({lotdeap.evolve(search, stop, islands=2, workers=n).plan.cost for n in (2, 1)}))
"""


@pytest.mark.parametrize("threads", ["numba", "highs", "none"])
def test_workers_are_safe_after_threads_and_need_no_guard(threads, tmp_path):
    (tmp_path / "run.py").write_text(UNGUARDED)
    done = python(tmp_path / "run.py", threads)
    assert done.stdout.split() == ["once", "1"] and "died" not in done.stderr, done.stderr


def test_ctrl_c_does_not_wait_for_the_compiler(problem):
    import numba

    compiled = numba.njit(lambda: 1)

    def step(population, toolbox):
        signal.raise_signal(signal.SIGINT)
        compiled()
        return population

    result = lotdeap.evolve(Search(lotdeap.make_toolbox(problem), 4, step), after_generations(3))
    assert result.interrupted and result.plan.production.any() and not compiled.signatures
    assert compiled() == 1


def test_no_file_is_named_that_was_not_written(command, monkeypatch, tmp_path):
    def fails(result, path):
        raise InputError(f"{path}: cannot be written: No space left on device")

    (tmp_path / "plan.json").write_text("last week's")
    monkeypatch.setattr("lotdeap.cli.commands.write_plan", fails)
    status, out, _ = command("solve", "--algorithm", "lot-for-lot", "--output", "plan.json")
    assert status == 2 and "plan.json" not in out and '"production"' in out
