"""Runs that meet a fault at a random moment. Each must end with the best plan it had reported.

python scenarios/benchmarks/faults.py [--trials 30] [--seed 0] [--scoop]
"""

import argparse
import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import lotdeap

FAULTS = ("kill a worker", "stop a worker", "terminate", "full disk", "kill all")
LOOPBACK = "--quiet", "--host", "127.0.0.1", "--external-hostname", "127.0.0.1", "-n", "2"
SAVED_WITHIN = 3.0  # Seconds, after which a reported plan must be in the checkpoint.
SECONDS, LONGEST_WAIT = 7, 120


def plant() -> lotdeap.Problem:
    return lotdeap.generate("erp", 60, 13, seed=1)


def under_test(islands: int) -> None:
    """It reports through a pipe, which a full disk does not stop."""

    def report(status: lotdeap.Status) -> None:
        if status.best and status.best.feasible:
            print("report", os.getpid(), time.time(), status.best.cost, flush=True)

    options = {"time_limit": SECONDS, "workers": 2, "islands": islands, "checkpoint": "run"}
    result = lotdeap.solve(plant(), callback=report, **options)
    print("result", os.getpid(), time.time(), result.plan.cost, flush=True)
    lotdeap.exit_with(0)


def strike(fault: str, launcher: psutil.Process, main: psutil.Process) -> None:
    family = [launcher, *launcher.children(recursive=True)]
    workers = [one for one in family if one != main and "scoop.bootstrap.__main__" in one.cmdline()]
    workers = workers or main.children()
    if fault == "kill all":
        for process in family:
            process.kill()
    elif fault == "terminate":
        launcher.terminate()
    elif fault == "full disk":
        main.rlimit(resource.RLIMIT_FSIZE, (0, 0))
    elif workers:
        workers[0].send_signal(signal.SIGKILL if fault == "kill a worker" else signal.SIGSTOP)


def trial(fault: str, rng: random.Random, scoop: bool) -> str:
    """What went wrong, if anything did."""
    islands, launcher = rng.choice((1, 2)), ("-m", "lotdeap", "scoop", *LOOPBACK) if scoop else ()
    command = [sys.executable, *launcher, __file__, "under-test", str(islands)]
    with tempfile.TemporaryDirectory() as folder:
        run = psutil.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, text=True, start_new_session=True
        )
        try:
            first = next(line for line in run.stdout if line.startswith("report"))
            time.sleep(rng.uniform(0.5, SECONDS - 2))
            with suppress(psutil.NoSuchProcess):
                strike(fault, run, psutil.Process(int(first.split()[1])))
            struck_at, output = time.time(), run.communicate(timeout=LONGEST_WAIT)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
        lines = [line.split() for line in [first, *output.splitlines()]]
        said = [
            (line[0], float(line[2]), float(line[3]))
            for line in lines
            if line[:1] in (["report"], ["result"])
        ]
        options = {"time_limit": 1e-3, "workers": 1, "islands": islands}
        saved = lotdeap.solve(plant(), checkpoint=Path(folder, "run"), **options).plan.cost
    due = struck_at - SAVED_WITHIN if fault in ("kill all", "full disk") else time.time()
    if saved > min((cost for _, when, cost in said if when <= due), default=saved):
        return f"the checkpoint holds {saved:,.0f}, which is worse than what was reported"
    if fault not in ("kill all", "terminate") and said[-1][::2] != (
        "result",
        min(one[2] for one in said),
    ):
        return "the run did not return its best plan"
    return ""


if __name__ == "__main__" and sys.argv[1:2] == ["under-test"]:
    under_test(int(sys.argv[2]))
elif __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scoop", action="store_true")
    options = parser.parse_args()
    rng, failures = random.Random(options.seed), 0
    for number in range(options.trials):
        fault = FAULTS[number % len(FAULTS)]
        wrong = trial(fault, rng, options.scoop)
        failures += bool(wrong)
        print(f"{fault}: {wrong or 'nothing is lost'}", flush=True)
    sys.exit(failures)
