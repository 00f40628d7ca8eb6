"""The hybrid on two cores, against one core for twice as long.

python [-m scoop -n 2] scenarios/benchmarks/two_cores.py FILE... [--seconds 5] [--seeds 2]
"""

import argparse

import numpy as np

import lotdeap


def mean_cost(problem: lotdeap.Problem, seeds: int, seconds: float, workers: int) -> float:
    results = [
        lotdeap.solve(problem, time_limit=seconds, workers=workers, seed=seed)
        for seed in range(seeds)
    ]
    assert all(result.plan.feasible for result in results)
    return float(np.mean([result.plan.cost for result in results]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--seconds", type=float, default=5, help="on two cores")
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    for problem in map(lotdeap.read, options.files):
        one = mean_cost(problem, options.seeds, 2 * options.seconds, 1)
        two = mean_cost(problem, options.seeds, options.seconds, 2)
        print(f"{problem.name}: two cores cost {two / one - 1:+.3%} more", flush=True)
