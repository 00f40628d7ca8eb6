"""What workers gain and cost, as ratios in one run. Run it on an idle machine, both ways:

python scenarios/benchmarks/scaling.py
python -m scoop --host 127.0.0.1 -n 2 scenarios/benchmarks/scaling.py
"""

import cProfile
import pickle
import pstats
import statistics
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import scoop

import lotdeap


def python_work(individual: lotdeap.Individual) -> tuple[float]:
    return (sum(gene * weight for weight in range(150) for gene in individual),)


def median_times(serial, parallel, repeat: int) -> list[float]:
    """The two take turns, so that a drift in the machine's speed favours neither."""
    parallel()  # Starts the workers.
    turns = [[timeit.timeit(run, number=1) for run in (serial, parallel)] for _ in range(repeat)]
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def ceiling() -> None:
    """What this machine's two cores give to two processes that exchange nothing."""
    halves = [range(15_000_000)] * 2
    with ProcessPoolExecutor(2) as pool:
        runs = (lambda spread=spread: list(spread(sum, halves)) for spread in (map, pool.map))
        serial, parallel = median_times(*runs, 12)
    print(f"two independent processes: {serial / parallel:.2f} times as fast")


def maps(problem: lotdeap.Problem) -> None:
    spread = partial(lotdeap.parallel_map, workers=2)
    cheap = lotdeap.make_toolbox(problem, "setups", seed=1)
    exact = lotdeap.make_toolbox(problem, "setups", decoder=lotdeap.best_lots)
    cases = (
        ("Python", python_work, 400, 12),
        ("LP", exact.evaluate, 200, 10),
        ("cheap", cheap.evaluate, 100, 500),
    )
    for what, evaluate, count, repeat in cases:
        work = evaluate, cheap.population(n=count)
        serial, parallel = median_times(
            lambda work=work: list(map(*work)), partial(spread, *work), repeat
        )
        ratio = serial / parallel
        print(f"{what} evaluation ({serial / count * 1e3:.3f} ms): {ratio:.2f} times as fast")


def islands(problem: lotdeap.Problem, algorithm: str) -> None:
    for count in (2, 4):
        run = partial(lotdeap.solve, problem, algorithm, generations=100 // count, islands=count)
        # A run inside a task stays in its process, which gives the serial time under SCOOP too.
        at_home = partial(lotdeap.parallel_map, lambda _, run=run: run(), [0])
        serial, parallel = median_times(at_home, partial(run, workers=2), 5)
        print(f"{count} {algorithm} islands on two workers: {serial / parallel:.2f} times as fast")


def coordinator(problem: lotdeap.Problem) -> None:
    """The main process's own CPU time limits how many workers it can keep busy."""
    for algorithm, interval, epochs in (("hybrid", 10, 1), ("gac", 25, 8)):
        for count in (4, 16, 64):
            marks = []
            result = lotdeap.solve(
                problem,
                algorithm,
                generations=interval * epochs,
                islands=count,
                workers=2,
                callback=lambda status, marks=marks: marks.append(
                    (time.process_time(), status.seconds)
                ),
            )
            own, wall = (
                (end - start) / epochs / count
                for start, end in zip(marks[0], marks[-1], strict=True)
            )
            size = 2 * len(pickle.dumps(result.population)) / count
            print(
                f"{algorithm}, {count} islands: {size / 1e3:.0f} kB and {own * 1e3:.2f} ms "
                "for each island and "
                f"epoch of {2 * wall:.3f} s: the limit is {2 * wall / own:.0f} workers",
                flush=True,
            )


def checkpoints(problem: lotdeap.Problem) -> None:
    """Timed by the profiler, since the cost is below the noise between two runs."""
    with tempfile.TemporaryDirectory() as folder, cProfile.Profile() as profile:
        result = lotdeap.solve(problem, time_limit=30, workers=1, checkpoint=f"{folder}/run")
    saving = pstats.Stats(profile).get_stats_profile().func_profiles["save"].cumtime
    print(f"checkpoints of {problem.shape}: {saving / result.seconds:.2%} of the run")


if __name__ == "__main__":
    ceiling()
    maps(lotdeap.generate("multi-level", 12, 12))
    islands(lotdeap.generate("overtime", 8, 8), "gata")  # Its epochs differ in length.
    islands(lotdeap.generate("multi-level", 300, 52), "gac")
    if not scoop.IS_RUNNING:
        coordinator(lotdeap.generate("setup-times", 10, 20))
        for shape in ((40, 16), (1000, 52)):
            checkpoints(lotdeap.generate("multi-level", *shape))
