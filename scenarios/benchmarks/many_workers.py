"""How many more MIP parts many workers would solve, simulated from steps measured on one core.

python scenarios/benchmarks/many_workers.py FILE... [--parts 40]
"""

import argparse
import itertools
import pickle
import time

import numpy as np

import lotdeap

WAYS, PART_SECONDS, FIRST_PLAN_SECONDS, GENERATIONS = ("cost", "level", "time"), 0.3, 3, 1000


def measured(problem, count):
    """The seconds of each part, and those that the main process spends on one."""
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=0)
    toolbox.register("part", lotdeap.improve_part, seconds=PART_SECONDS)
    toolbox.register("join", lotdeap.join_changes)
    best = toolbox.encode(lotdeap.solve(problem, time_limit=FIRST_PLAN_SECONDS, workers=1).plan)
    seconds, children = [], []
    for way in itertools.islice(itertools.cycle(WAYS), count):
        began = time.perf_counter()
        children += toolbox.part(toolbox.clone(best), by=way)
        seconds.append(time.perf_counter() - began)
    began = time.perf_counter()
    toolbox.join(best, [pickle.loads(pickle.dumps(child)) for child in children])
    return np.array(seconds), (time.perf_counter() - began) / count


def gain(seconds, at_home, workers):
    """A generation waits for its slowest part, and then for the main process to join them all."""
    slowest = np.random.default_rng(0).choice(seconds, (GENERATIONS, workers)).max(axis=1)
    return workers * seconds.mean() / (slowest.mean() + workers * at_home)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--parts", type=int, default=40)
    options = parser.parse_args()
    for problem in map(lotdeap.read, options.files):
        seconds, at_home = measured(problem, options.parts)
        gains = ", ".join(f"{gain(seconds, at_home, n):.1f} on {n}" for n in (2, 16, 64))
        limit = seconds.mean() / at_home
        print(f"{problem.name}: {gains} workers; the main process can serve {limit:.0f}")
