"""Runs that a signal stops: what they save, their exit status, and the processes they leave."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from signal import SIGINT, SIGKILL, SIGTERM

import psutil
import pytest
from support import LOOPBACK, ROOT, environment, wait_until

import lotdeap

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
SCOOP = "-m", "scoop", *LOOPBACK, 2
WRAPPER = "-m", "lotdeap", *SCOOP[1:]
SLOW_TO_SAVE = ROOT / "tests" / "slow_to_save.py"


def members_of(group):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, session = stat.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        found += [stat.parent.name] * (int(session) == group and state != "Z")
    return found


@contextmanager
def started(folder, *arguments):
    """Python in a session of its own, which must be empty soon after the block."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=environment(),
        start_new_session=True,
        stdout=subprocess.DEVNULL,
    ) as process:
        try:
            yield process
            wait_until(lambda: not members_of(process.pid), 25)
        finally:
            for pid in members_of(process.pid):
                with suppress(ProcessLookupError):
                    os.kill(int(pid), SIGKILL)


def has_feasible_plan(folder):
    return json.loads((folder / "plan.json").read_text())["feasible"]


@pytest.mark.parametrize(
    ("launcher", "number"),
    [((), SIGINT), (WRAPPER, SIGINT), ((), SIGKILL)],
    ids=["local", "scoop", "killed"],
)
def test_a_stopped_run_leaves_its_best_plan_and_no_process(launcher, number, tmp_path):
    lotdeap.write_problem(lotdeap.generate("setup-times", 20, 20), tmp_path / "problem.json")
    script = ROOT / "scenarios" / "distributed.py"
    options = "--generations", 10**6, "--workers", 2, "--checkpoint", "run", "--output", "plan.json"
    with started(tmp_path, *launcher, script, "problem.json", *options) as process:
        wait_until(lambda: (tmp_path / "run").exists() and len(members_of(process.pid)) > 2)
        (os.killpg if number == SIGINT else os.kill)(process.pid, number)
        assert process.wait(120) == (130 if number == SIGINT else -9)
        assert number == SIGKILL or has_feasible_plan(tmp_path)


@pytest.mark.parametrize("number", [SIGINT, SIGTERM], ids=["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("send", [os.killpg, os.kill], ids=["group", "wrapper"])
def test_the_wrapper_waits_for_a_script_that_is_slow_to_save(send, number, tmp_path):
    with started(tmp_path, *WRAPPER, SLOW_TO_SAVE) as process:
        wait_until((tmp_path / "running").exists)
        send(process.pid, number)
        assert process.wait(60) == 130
        assert has_feasible_plan(tmp_path)


@pytest.mark.parametrize("workers_forgotten", [False, True])
def test_a_script_that_is_slow_to_save_outlives_scoops_launcher(workers_forgotten, tmp_path):
    with started(tmp_path, *SCOOP, SLOW_TO_SAVE) as process:
        wait_until((tmp_path / "running").exists)
        if workers_forgotten:  # After Ctrl-C the launcher may end its helper before that cleans up.
            (helper,) = psutil.Process(process.pid).children()
            helper.suspend()
        os.killpg(process.pid, SIGINT)
        if workers_forgotten:
            helper.kill()
    assert has_feasible_plan(tmp_path)


@pytest.mark.parametrize("send", [os.killpg, os.kill], ids=["group", "wrapper"])
def test_a_script_stopped_before_its_run_counts_as_interrupted(send, tmp_path):
    (tmp_path / "idle.py").write_text(
        "import time\nif __name__ == '__main__':\n open('running', 'w')\n time.sleep(600)\n"
    )
    with started(tmp_path, *WRAPPER, "idle.py") as process:
        wait_until((tmp_path / "running").exists)
        send(process.pid, SIGINT)
        assert process.wait(60) == 130
