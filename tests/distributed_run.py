"""A user's script for the tests of workers. It prints the plans of runs that use own operators.

Its arguments are the count of local workers, and optionally a fault and a scratch folder.
"""

import os
import signal
import sys
import time
from pathlib import Path

import cycle_encoding  # noqa: F401
import scoop
from best_shift import best_shift
from cheaper_rows import cheaper_rows
from deap import algorithms, tools
from merge_lots import merge_lots
from scoop import futures
from storage_limit import with_storage_limit

import lotdeap


def slowed(function):
    return lambda *arguments: time.sleep(0.002) or function(*arguments)


def stock_loop(problem, mapper):
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    toolbox.register("map", mapper)
    toolbox.decorate("evaluate", slowed)
    best = tools.HallOfFame(1)
    algorithms.eaSimple(
        toolbox.population(n=20), toolbox, 0.7, 0.3, 3, halloffame=best, verbose=False
    )
    return toolbox.decode(best[0]).cost


def islands(problem, workers, fault, folder):
    home = os.getpid()

    def step(population, toolbox):
        if os.getpid() != home:
            (folder / "worked").touch()
            if fault == "raise":
                raise KeyError("from a worker")
            if (
                fault == "kill"
                and population[0].encoding == "keys"
                and not (folder / "killed").exists()
            ):
                (folder / "killed").touch()
                os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.02)
        return lotdeap.memetic_generation(population, toolbox, improvepb=0.3)

    searches = []
    for encoding in ("keys", "lots", "cycles"):
        toolbox = lotdeap.make_toolbox(problem, encoding)
        toolbox.register("mate", cheaper_rows if encoding == "lots" else tools.cxTwoPoint)
        toolbox.register("mutate", merge_lots)
        toolbox.register(
            "improve", lotdeap.AdaptiveChoice(shift=best_shift, idle=lambda one: (one,))
        )
        searches.append(lotdeap.Search(toolbox, 6, step, migration=lotdeap.Migration(2)))
    result = lotdeap.evolve(searches, lotdeap.after_generations(6), seed=3, workers=workers)
    return [one.fitness.values for one in result.population], result.operators


def wait_for_workers():
    """SCOOP's workers take seconds to start, and until then the main process does their work."""
    while (
        scoop.IS_RUNNING
        and len(
            set(lotdeap.parallel_map(slowed(lambda _: time.sleep(0.1) or os.getpid()), range(9)))
        )
        < 2
    ):
        time.sleep(0.2)


if __name__ == "__main__":
    workers, fault, folder = int(sys.argv[1]), sys.argv[2], Path(sys.argv[3])
    problem = lotdeap.generate("setup-times", 6, 12, seed=2)
    wait_for_workers()
    print(islands(with_storage_limit(problem, 900), workers, fault, folder))
    if fault == "none":
        print(stock_loop(problem, futures.map if scoop.IS_RUNNING else map))
        print(stock_loop(problem, lambda *work: lotdeap.parallel_map(*work, workers=workers)))
        for name, options in (("hybrid", {}), ("hybrid", {"islands": 2}), ("gata", {"moves": 500})):
            result = lotdeap.solve(problem, name, generations=6, workers=workers, **options)
            print([one.fitness.values for one in result.population])
    lotdeap.exit_with(0)
