"""The hybrid's worst runs: each generated plant for a short time, against ten times as long.

python scenarios/benchmarks/worst_case.py [--plants 200] [--first 0] [--seconds 2] [--workers 2]
"""

import argparse
import math
import multiprocessing
import random
from functools import partial

import numpy as np

import lotdeap

LONGER, SHOWN = 10, 5


def plant(seed: int) -> lotdeap.Problem:
    rng = random.Random(seed)
    items, periods = round(20 * 10 ** rng.random()), rng.choice([13, 26, 52])
    return lotdeap.generate("erp", items, periods, seed, rng.uniform(0.6, 1.05))


def ratio(seconds: float, seed: int) -> tuple[float, str]:
    """What the short run costs, over the long one. An infeasible run makes it infinite."""
    problem = plant(seed)
    short, long = (
        lotdeap.solve(problem, time_limit=limit, seed=seed, workers=1).plan
        for limit in (seconds, LONGER * seconds)
    )
    return short.cost / long.cost if short.feasible and long.feasible else math.inf, problem.name


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first plant's seed")
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.plants)
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        found = sorted(pool.map(partial(ratio, options.seconds), seeds, 1), reverse=True)
    ratios = np.array([value for value, _ in found])
    print(f"{len(found)} plants, {np.isinf(ratios).sum()} with an infeasible run")
    print(f"median ratio {np.median(ratios):.3f}, least {ratios.min():.3f}")
    for value, name in found[:SHOWN]:
        print(f"{value:.3f}  {name}")
