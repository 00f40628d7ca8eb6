"""Haase and Kohlmorgen's Table 3, on generated problems.

The paper's problems are not at hand. Ours are `generate("capacitated", items, periods, seed)`.
The paper's gaps are to the best of three heuristics; ours to the best of these two and HiGHS.

python scenarios/papers/cellular.py [PROBLEMS [HIGHS_SECONDS]]
"""

import sys

import numpy as np

import lotdeap

PAPER = {(50, 8): (1.29, 0.17), (20, 20): (7.55, 1.50), (8, 50): (9.57, 0.76)}

if __name__ == "__main__":
    count, seconds = [*map(int, sys.argv[1:]), *(3, 30)[len(sys.argv) - 1 :]]
    everything = []
    for (items, periods), paper in PAPER.items():
        gaps = []
        for seed in range(count):
            problem = lotdeap.generate(
                "capacitated", items, periods, seed, (0.8, 0.9, 0.7)[seed % 3]
            )
            plans = [
                lotdeap.solve(problem, "dixon-silver").plan,
                lotdeap.solve(problem, "cellular").plan,
                lotdeap.solve(problem, "mip", time_limit=seconds, formulation="strong").plan,
            ]
            costs = np.array([plan.cost if plan.feasible else np.inf for plan in plans])
            gaps.append(100 * (costs / costs.min() - 1))
        everything += gaps
        rule, grid, highs = np.mean(gaps, axis=0)
        print(
            f"{items} x {periods}: Dixon-Silver {rule:.2f}% (paper {paper[0]}), cellular "
            f"{grid:.2f}% (paper {paper[1]}), HiGHS {highs:.2f}%",
            flush=True,
        )
    rule, grid, _ = np.mean(everything, axis=0)
    print(f"all: Dixon-Silver {rule:.2f}% (paper 6.14), cellular {grid:.2f}% (paper 0.81)")
