"""A run that builds on an earlier run's plan, against one run of twice the time.

python scenarios/benchmarks/starts.py FILE... [--seconds 10] [--seeds 2] [--workers 2]
"""

import argparse
from pathlib import Path

import numpy as np
from resuming import run_jobs

import lotdeap


def cost_after(job: tuple[str, int, float, int]) -> float:
    path, runs, seconds, seed = job
    problem, plan = lotdeap.read(path), None
    for run in range(runs):
        options = {"time_limit": seconds / runs, "seed": seed * runs + run, "workers": 1}
        plan = lotdeap.solve(problem, start=plan, **options).plan
    assert plan.feasible
    return plan.cost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--seconds", type=float, default=10, help="for each of the two runs")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    parser.add_argument("--log", type=Path, default=Path("results/starts.jsonl"))
    options = parser.parse_args()
    seconds, seeds = 2 * options.seconds, range(options.seeds)
    jobs = [(path, n, seconds, seed) for path in options.files for n in (1, 2) for seed in seeds]
    costs = run_jobs(cost_after, jobs, options.log, options.workers)
    for path in options.files:
        one, two = (np.mean([costs[path, n, seconds, seed] for seed in seeds]) for n in (1, 2))
        print(f"{Path(path).stem}: two runs cost {two / one - 1:+.2%} more")
