"""GAC and GAO on Xie and Dong's (2002) two examples, against the proven optimum.

The paper's product structures are lost, so ours differ and its costs are not comparable.

python scenarios/papers/xie_dong.py [SEEDS]
"""

import sys
from pathlib import Path

import numpy as np

import lotdeap

PAPER = {"xie_dong_1.json": 9245, "xie_dong_2.json": 588826}
OPTIONS = ("crossover=uniform", "selection=ranking", "selection=tournament", "shift=previous-setup")

if __name__ == "__main__":
    field = ["gac", "gao", *(f"{name} {option}" for name in ("gac", "gao") for option in OPTIONS)]
    seeds = int(sys.argv[1]) if sys.argv[1:] else 10
    for name, papers_cost in PAPER.items():
        problem = lotdeap.read(Path(__file__).parents[2] / "problems" / name)
        exact = lotdeap.solve(problem, "mip", time_limit=600)
        print(
            f"\n{name}: {exact.status} at {exact.plan.cost:,.2f}; the paper's GAC: {papers_cost:,}"
        )
        runs = lotdeap.compare([problem], field, seeds=seeds).runs
        for label in field:
            costs = [run.cost for run in runs if run.algorithm == label and run.cost is not None]
            gaps = 100 * (np.array(costs or [np.nan]) / exact.plan.cost - 1)
            print(
                f"{label:26} feasible {len(costs)}/{seeds}  mean gap {gaps.mean():.2f}%  best "
                f"{gaps.min():.2f}%"
            )
