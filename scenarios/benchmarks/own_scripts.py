"""Short scripts of a user's own against the hybrid, in each encoding, on one core each.

python scenarios/benchmarks/own_scripts.py FILE... [--seconds 5] [--workers 2]
"""

import argparse
import math
import time
from pathlib import Path

import numpy as np
from deap import algorithms, tools
from resuming import run_jobs

import lotdeap

ENCODINGS = ("setups", "lots", "keys")
SIZE, GENERATIONS = 60, 50


def cost_of(plan: lotdeap.Plan) -> float | None:
    return plan.cost if plan.feasible else None


def memetic_script(toolbox: lotdeap.Toolbox, seconds: float) -> dict:
    """eaSimple with the memetic step. The generation that passes the limit runs to its end."""
    ends_at, best = time.monotonic() + seconds, tools.HallOfFame(1)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.decorate("mutate", lotdeap.memetic(toolbox.improve))
    population = toolbox.population(n=SIZE)
    while time.monotonic() < ends_at:
        algorithms.eaSimple(population, toolbox, 0.7, 0.2, 1, halloffame=best, verbose=False)
    return {"cost": cost_of(toolbox.decode(best[0])), "late": time.monotonic() - ends_at}


def evolved(toolbox: lotdeap.Toolbox, seconds: float) -> dict:
    result = lotdeap.evolve(lotdeap.Search(toolbox), lotdeap.after_seconds(seconds))
    return {"cost": cost_of(result.plan)}


def plain_script(toolbox: lotdeap.Toolbox, _: float) -> dict:
    population, best = toolbox.population(n=SIZE), tools.HallOfFame(1)
    first = min(map(toolbox.evaluate, population))
    algorithms.eaSimple(population, toolbox, 0.7, 0.2, GENERATIONS, halloffame=best, verbose=False)
    return {"cost": cost_of(toolbox.decode(best[0])), "improved": best[0].fitness.values < first}


SCRIPTS = {"memetic": memetic_script, "evolve": evolved, "plain": plain_script}


def perform(job: tuple[str, str, str, float]) -> dict:
    file, script, encoding, seconds = job
    if script == "hybrid":
        result = lotdeap.solve(lotdeap.read(file), time_limit=seconds, workers=1)
        return {"cost": cost_of(result.plan)}
    warm = lotdeap.make_toolbox(lotdeap.read(file), encoding)  # Kernels load off the clock.
    lotdeap.improve_anneal(warm.individual(), sweeps=1, encoding=warm.encoding)
    return SCRIPTS[script](lotdeap.make_toolbox(lotdeap.read(file), encoding, seed=1), seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    parser.add_argument("--log", type=Path, default=Path("results/own_scripts.jsonl"))
    options = parser.parse_args()
    kinds = [(script, encoding) for script in SCRIPTS for encoding in ENCODINGS]
    jobs = [
        (file, *kind, options.seconds)
        for file in options.files
        for kind in [("hybrid", ""), *kinds]
    ]
    runs = run_jobs(perform, jobs, options.log, options.workers)
    hybrid = np.array([runs[file, "hybrid", "", options.seconds]["cost"] for file in options.files])
    for kind in kinds:
        found = [runs[file, *kind, options.seconds] for file in options.files]
        gaps = np.array([run["cost"] or math.inf for run in found]) / hybrid - 1
        stuck = sum(not run.get("improved", True) for run in found)
        print(
            f"{kind[0]}, {kind[1]}: median gap {np.median(gaps):.2%}, worst {gaps.max():.2%} on "
            f"{Path(options.files[gaps.argmax()]).stem}; {np.isinf(gaps).sum()} infeasible, "
            f"{stuck} no better than their first population"
        )
