"""Workers, SCOOP on loopback, checkpoints and faults."""

import functools
import random
import re
import tempfile
import time

import pytest
from support import LOOPBACK, ROOT, python

import lotdeap
from lotdeap import InputError
from lotdeap.framework.evolution import checkpoint

SCRIPT = ROOT / "tests" / "distributed_run.py"
LAUNCHERS = {"local": (), "scoop": ("-m", "scoop", *LOOPBACK, 2)}


@functools.cache
def serial():
    with tempfile.TemporaryDirectory() as folder:
        done = python(SCRIPT, 1, "none", folder)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_workers_give_the_serial_plans(launcher, tmp_path):
    done = python(*LAUNCHERS[launcher], SCRIPT, 3, "none", tmp_path)
    assert done.stdout.splitlines() == serial(), done.stderr
    assert (tmp_path / "worked").exists()


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_killed_worker_changes_nothing(launcher, tmp_path):
    done = python(*LAUNCHERS[launcher], SCRIPT, 2, "kill", tmp_path)
    assert done.stdout.splitlines() == serial()[:1], done.stderr
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("launcher", [(), ("-m", "lotdeap", "scoop", *LOOPBACK, 2)])
def test_an_exception_comes_back_with_its_traceback(launcher, tmp_path):
    done = python(*launcher, SCRIPT, 2, "raise", tmp_path)
    assert done.returncode != 0
    assert re.search(r'distributed_run.py", line \d+, in step', done.stdout + done.stderr)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--algorithm", "gac", "--islands", 2], 0),
        (["--algorithm", "wagner-whitin"], 1),
        (["absent.json"], 2),
    ],
)
def test_the_exit_status_gets_past_the_launcher(arguments, status):
    script = ROOT / "scenarios" / "distributed.py"
    done = python("-m", "lotdeap", "scoop", *LOOPBACK, 2, script, *arguments, "--generations", 60)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stdout + done.stderr


def test_random_work_is_seeded_for_each_item():
    def draws(workers):
        random.seed(1)
        return [
            lotdeap.parallel_map(
                lambda _: time.sleep(0.003) or random.random(), range(12), workers=workers
            )
            for _ in "ab"
        ]

    first, second = draws(1)
    assert [first, second] == draws(2)
    assert len({*first, *second}) == 24


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hybrid", {"without": "mip"}),
        ("gac", {"islands": 3}),
        ("gata", {"moves": 300, "population": 10}),
        ("cellular", {"side": 6}),
    ],
)
def test_a_resumed_run_ends_as_an_unbroken_one(problem, name, options, tmp_path):
    generations = 5 if name == "hybrid" else 60
    run = functools.partial(lotdeap.solve, problem, name, seed=2, **options)
    unbroken = run(generations=generations, workers=1)
    run(generations=generations // 2, workers=1, checkpoint=tmp_path / "run")
    resumed = run(generations=generations, workers=2, checkpoint=tmp_path / "run")
    assert resumed.population == unbroken.population
    assert (resumed.plan.production == unbroken.plan.production).all()


def test_a_wrong_checkpoint_is_refused_and_left_alone(problem, tmp_path):
    path = tmp_path / "run.checkpoint"
    run = functools.partial(lotdeap.solve, algorithm="gac", generations=3, checkpoint=path)
    run(problem)
    good = path.read_bytes()
    flipped = good[:900] + bytes([good[900] ^ 1]) + good[901:]
    for data, other, options, cause in (
        (good, lotdeap.example(), {}, "another problem"),
        (good, problem, {"seed": 5}, "seed 0, and this run 5"),
        (good, problem, {"cxpb": 0.1}, "cxpb"),
        (good[:-40], problem, {}, "damaged"),
        (flipped, problem, {}, "damaged"),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=f"run.checkpoint: .*{cause}"):
            run(other, **options)
        assert path.read_bytes() == data


def test_a_composed_searchs_parameters_are_part_of_its_checkpoint(problem, tmp_path):
    def run(indpb):
        toolbox = lotdeap.make_toolbox(problem)
        toolbox.register(
            "mutate",
            lotdeap.with_probability(0.5, functools.partial(lotdeap.mutate_flip, indpb=indpb)),
        )
        return lotdeap.evolve(
            lotdeap.Search(toolbox), lotdeap.after_generations(2), checkpoint=tmp_path / "run"
        )

    assert run(0.1).population == run(0.1).population
    with pytest.raises(InputError, match="algorithm"):
        run(0.2)


def test_a_kill_in_mid_write_leaves_the_last_checkpoint(tmp_path):
    script = f"""
import json, os, numpy, lotdeap, {checkpoint.__name__} as checkpoint
checkpoint._INTERVAL, checkpoint._MOST_SHARE, save = 0, 1e9, numpy.savez
def dying(file, **arrays):
    if json.loads(arrays["header"].tobytes())["generation"] == 4:
        file.write(b"half"); file.flush(); os.kill(os.getpid(), 9)
    save(file, **arrays)
numpy.savez = dying
lotdeap.solve(lotdeap.example(), "gac", generations=30, checkpoint="run")
"""
    assert python("-c", script, cwd=tmp_path).returncode == -9
    run, seen = functools.partial(lotdeap.solve, lotdeap.example(), "gac", generations=30), []
    assert run(checkpoint=tmp_path / "run", callback=seen.append).population == run().population
    assert seen[0].generation == 4


def test_problems_made_on_a_worker_come_home():
    def plan(seed):
        time.sleep(0.01)
        return lotdeap.solve(lotdeap.generate("capacitated", 3, 4, seed), "silver-meal").plan

    plans = lotdeap.parallel_map(plan, range(6), workers=2)
    assert [one.cost for one in plans] == [plan(seed).cost for seed in range(6)]
