"""What workers gain and cost, as ratios in one run. Run it on an idle machine, both ways:

python scenarios/scaling.py
python -m scoop --host 127.0.0.1 -n 2 scenarios/scaling.py
"""

import pickle
import time
from functools import partial

import scoop
from speed import seconds

import lotdeap


def python_work(individual: lotdeap.Individual) -> tuple[float]:
    return (sum(gene * weight for weight in range(150) for gene in individual),)


def maps(problem: lotdeap.Problem) -> None:
    spread = partial(lotdeap.parallel_map, workers=2)
    cheap = lotdeap.make_toolbox(problem, "setups", seed=1)
    exact = lotdeap.make_toolbox(problem, "setups", decoder=lotdeap.best_lots)
    cases = (
        ("Python", python_work, 400, 5),
        ("LP", exact.evaluate, 300, 3),
        ("cheap", cheap.evaluate, 100, 200),
    )
    for what, evaluate, count, repeat in cases:
        work = evaluate, cheap.population(n=count)
        serial = seconds(lambda work=work: list(map(*work)), repeat)
        ratio = serial / seconds(partial(spread, *work), repeat)
        print(f"{what} evaluation ({serial / count * 1e3:.3f} ms): {ratio:.2f} times as fast")


def islands(problem: lotdeap.Problem) -> None:
    run = partial(lotdeap.solve, problem, "gata", generations=50, islands=2)
    # A run inside a task stays in its process, which gives the serial time under SCOOP too.
    serial = seconds(lambda: lotdeap.parallel_map(lambda _: run(), [0]), 2)
    print(
        f"two islands on two workers: {serial / seconds(partial(run, workers=2), 2):.2f} "
        "times as fast"
    )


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


if __name__ == "__main__":
    maps(lotdeap.generate("multi-level", 12, 12))
    islands(lotdeap.generate("overtime", 8, 8))
    if not scoop.IS_RUNNING:
        coordinator(lotdeap.generate("setup-times", 10, 20))
