"""The kernels against plain Python, as ratios in one run. Run it on an idle machine.

python scenarios/benchmarks/speed.py
"""

import random
import statistics
import subprocess
import sys
import timeit
import tracemalloc
from pathlib import Path

from deap import algorithms, base, creator, tools
from plain_python import Plain

import lotdeap


def seconds(function, repeat: int = 5) -> float:
    function()
    return min(timeit.repeat(function, number=1, repeat=repeat))


def in_turns(slow, fast, repeat: int) -> list[float]:
    """The best time of each. They take turns, so that a drift in speed favours neither."""
    turns = [(seconds(slow, 1), seconds(fast, 1)) for _ in range(repeat)]
    return [min(times) for times in zip(*turns, strict=True)]


def show(what: str, slow: float, fast: float) -> None:
    print(
        f"{what}: {slow / fast:.1f} times ({slow * 1e6:,.2f} against {fast * 1e6:,.2f} µs)",
        flush=True,
    )


def genetic_algorithm(problem: lotdeap.Problem, plain: Plain) -> None:
    creator.create("Minimise", base.Fitness, weights=(-1,))
    creator.create("Bits", list, fitness=creator.Minimise)
    ours, theirs = lotdeap.make_toolbox(problem, "setups", seed=1), base.Toolbox()
    ours.register("mate", tools.cxTwoPoint)
    theirs.register("evaluate", plain.evaluate_setups)
    theirs.register("mate", tools.cxTwoPoint)
    theirs.register("mutate", tools.mutFlipBit, indpb=1 / 400)
    theirs.register("select", tools.selTournament, tournsize=3)
    population = [ours.encoding.individual() for _ in range(100)]
    pairs = (theirs, [creator.Bits(map(int, one)) for one in population]), (ours, population)
    evaluations = (lambda b=box, p=many: list(map(b.evaluate, p)) for box, many in pairs)
    show("an evaluation", *(taken / 100 for taken in in_turns(*evaluations, 100)))
    loops = (
        lambda b=box, p=many: algorithms.eaSimple(list(p), b, 0.7, 0.2, 10, verbose=False)
        for box, many in pairs
    )
    show("an eaSimple generation", *(taken / 10 for taken in in_turns(*loops, 5)))


def tssa(problem: lotdeap.Problem, plain: Plain) -> None:
    toolbox, lots = lotdeap.make_toolbox(problem, "lots", seed=1), problem.arrays.demand
    start = toolbox.encode(lotdeap.Plan(problem, lots))
    ours = (
        seconds(
            lambda: lotdeap.improve_tssa(toolbox.clone(start), 200_000, encoding=toolbox.encoding)
        )
        / 200_000
    )
    show(
        "a TSSA move, against pricing in full",
        seconds(lambda: plain.tssa(lots.tolist(), 2000, False)) / 2000,
        ours,
    )
    show(
        "a TSSA move, against incremental Python",
        seconds(lambda: plain.tssa(lots.tolist(), 20_000, True)) / 20_000,
        ours,
    )


def grid(problem: lotdeap.Problem, plain: Plain) -> None:
    def generation(threads: int) -> float:
        times = []
        lotdeap.solve(
            problem,
            "cellular",
            generations=12,
            workers=threads,
            callback=lambda status: times.append(status.seconds),
        )
        return (
            min(later - earlier for earlier, later in zip(times, times[1:], strict=False)) / 128**2
        )

    cells = [[random.random() for _ in range(22 * 20)] for _ in range(101)]
    python = (
        seconds(lambda: [plain.step_cell(a, 0, b) for a, b in zip(cells, cells[1:], strict=False)])
        / 100
    )
    show("a cell of the 128 x 128 grid, one thread", python, generation(1))
    ratios = [generation(1) / generation(2) for _ in range(15)]  # One turn shows mostly drift.
    print(
        f"two threads against one: {statistics.median(ratios):.2f} times at the median, "
        f"from {min(ratios):.2f} to {max(ratios):.2f}"
    )
    tracemalloc.start()
    lotdeap.solve(problem, "cellular", generations=3)
    print(
        "the grid's peak memory: "
        f"{tracemalloc.get_traced_memory()[1] / (128**2 * 22 * 20 * 4):.2f} copies"
    )
    tracemalloc.stop()


def own_neighbourhood() -> None:
    sys.path.append(str(Path(__file__).parents[2] / "operators"))
    from compiled_descent import compiled_descent

    toolbox = lotdeap.make_toolbox(lotdeap.generate("every-rule", 60, 26), "lots", seed=1)
    toolbox.register("anneal", lotdeap.improve_anneal, sweeps=100)
    start = lotdeap.seed_quick(encoding=toolbox.encoding)
    toolbox.register("descend", compiled_descent, moves=100 * toolbox.decode(start).route_lots.size)
    steps = (
        lambda step=step: step(toolbox.clone(start)) for step in (toolbox.anneal, toolbox.descend)
    )
    show("a user's compiled moves, against as many of the annealer's", *in_turns(*steps, 3))


def start_up() -> None:
    for arguments in (["--help"], ["solve", "--time-limit", "0.5"]):
        command = [sys.executable, "-m", "lotdeap", *arguments]
        taken = seconds(
            lambda command=command: subprocess.run(command, capture_output=True, check=True), 3
        )
        print(f"lotdeap {' '.join(arguments)}: {taken:.2f} s")


if __name__ == "__main__":
    problem = lotdeap.generate("capacitated", 20, 20, seed=1)
    for measure in (genetic_algorithm, tssa, grid):
        measure(problem, Plain(problem))
    own_neighbourhood()
    start_up()
