"""The hybrid's worst runs: each generated plant for a short time, against ten times as long.

python scenarios/benchmarks/worst_case.py [--plants 200] [--first 0] [--seconds 2] [--workers 2]
"""

import argparse
import math
import random
from pathlib import Path

import numpy as np
from resuming import run_jobs

import lotdeap

LONGER, SHOWN = 10, 5


def plant(seed: int) -> lotdeap.Problem:
    rng = random.Random(seed)
    items, periods = round(20 * 10 ** rng.random()), rng.choice([13, 26, 52])
    return lotdeap.generate("erp", items, periods, seed, rng.uniform(0.6, 1.05))


def cost_of(job: tuple[int, float]) -> float | None:
    seed, seconds = job
    plan = lotdeap.solve(plant(seed), time_limit=seconds, seed=seed, workers=1).plan
    return plan.cost if plan.feasible else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first plant's seed")
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    parser.add_argument("--log", type=Path, default=Path("results/worst_case.jsonl"))
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.plants)
    limits = options.seconds, LONGER * options.seconds
    jobs = [(seed, limit) for seed in seeds for limit in limits]
    costs = run_jobs(cost_of, jobs, options.log, options.workers)
    pairs = [[costs[seed, limit] for limit in limits] for seed in seeds]
    ratios = np.array([short / long if short and long else math.inf for short, long in pairs])
    print(f"{len(ratios)} plants, {np.isinf(ratios).sum()} with an infeasible run")
    print(f"median ratio {np.median(ratios):.3f}, least {ratios.min():.3f}")
    for index in np.argsort(-ratios)[:SHOWN]:
        print(f"{ratios[index]:.3f}  {plant(seeds[index]).name}")
