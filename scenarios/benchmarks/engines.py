"""Each special engine against the general one: one annealing run from the same quick plan.

python scenarios/benchmarks/engines.py FILE... [--seconds 3] [--seeds 2]
"""

import argparse
import math

import numpy as np

import lotdeap


def annealed(problem: lotdeap.Problem, seconds: float, seed: int, general: bool) -> float:
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=seed)
    toolbox.register("individual", lotdeap.seed_quick)
    toolbox.register("improve", lotdeap.improve_anneal, seconds=seconds, general=general)
    plan = toolbox.decode(*toolbox.improve(toolbox.individual()))
    return plan.cost if plan.feasible else math.inf


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    for problem in map(lotdeap.read, options.files):
        special, general = (
            np.mean(
                [annealed(problem, options.seconds, seed, flag) for seed in range(options.seeds)]
            )
            for flag in (False, True)
        )
        print(
            f"{problem.name}: the general engine costs {general / special - 1:+.2%} more",
            flush=True,
        )
