"""The hybrid on two cores for 5 s, against one core for 10 s.

python scenarios/benchmarks/two_cores.py FILE...
"""

import sys

import numpy as np

import lotdeap

SEEDS = 2

if __name__ == "__main__":
    for file in sys.argv[1:]:
        problem = lotdeap.read(file)
        one = [
            run.cost
            for run in lotdeap.compare([problem], ["hybrid"], seeds=SEEDS, time_limit=10).runs
        ]
        two = [
            lotdeap.solve(problem, time_limit=5, workers=2, seed=seed).plan.cost
            for seed in range(SEEDS)
        ]
        print(
            f"{problem.name}: two cores cost {np.mean(two) / np.mean(one) - 1:+.3%} more",
            flush=True,
        )
