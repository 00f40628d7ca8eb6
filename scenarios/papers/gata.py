"""Özdamar, Birbil and Portmann's (2002) Tables 4 and 5, on generated problems.

The paper's problems are not public. Ours are `generate("overtime", items, 6, seed, utilisation)`
at three utilisations, and gaps are to the optimum that HiGHS proves. With 14 items the paper's
gaps are to the best of its heuristics, so those are printed too.

python scenarios/papers/gata.py [PROBLEMS_OF_4_ITEMS PROBLEMS_OF_14]
"""

import sys

import numpy as np

import lotdeap

FIELD = {
    "PSA": "psa",
    "TSSA*": "tssa stay_feasible=true",
    "GATA-I": "gata variant=I",
    "GATA-II": "gata variant=II",
    "GATA-III": "gata",
    "optimum": "mip",
}
PAPER = {
    4: (
        "1.08%, 39 optimal",
        "0.20%, 86 optimal",
        "0.15%, 84 optimal",
        "0.04%, 89 optimal",
        "0.00%, 90 optimal",
    ),
    14: ("1.33%", "2.48%", "0.88%", "0.50%", "0.17%"),
}


def gaps_to(costs: dict[str, float], runs: list[lotdeap.Run]) -> np.ndarray:
    return np.array([100 * (run.cost / costs[run.problem] - 1) if run.cost else 0 for run in runs])


if __name__ == "__main__":
    counts = map(int, sys.argv[1:] or (90, 90))
    for (items, papers), count in zip(PAPER.items(), counts, strict=True):
        problems = [
            lotdeap.generate("overtime", items, 6, seed, (0.8, 0.9, 1.0)[seed % 3])
            for seed in range(count)
        ]
        comparison = lotdeap.compare(problems, FIELD, seeds=1)
        optimum = {run.problem: run.cost for run in comparison.runs if run.algorithm == "optimum"}
        best = {
            name: min(
                run.cost
                for run in comparison.runs
                if run.problem == name and run.algorithm != "optimum" and run.cost is not None
            )
            for name in optimum
        }
        print(f"\n{items} items, 6 periods, {count} problems")
        for label, paper in zip(FIELD, papers, strict=False):
            runs = [
                run for run in comparison.runs if run.algorithm == label and run.cost is not None
            ]
            gaps = gaps_to(optimum, runs)
            print(
                f"{label:9} {gaps.mean():.3f}%, {(gaps <= 0.01).sum()} optimal, {len(runs)} "
                f"feasible, {gaps_to(best, runs).mean():.3f}% from the best heuristic; "
                f"the paper: {paper}"
            )
        print(comparison.summary())
