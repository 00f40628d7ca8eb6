"""How time and memory grow with the items. Each case runs in a process of its own.

python scenarios/benchmarks/growth.py
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import lotdeap


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def solve(kind: str, items: int) -> str:
    lotdeap.solve(lotdeap.generate(kind, 30, 52), time_limit=0.3, workers=1)  # Loads the kernels.
    before = megabytes()
    result = lotdeap.solve(lotdeap.generate(kind, items, 52), time_limit=10, workers=1)
    first = next((row["seconds"] for row in result.logbook if row["best"]), float("nan"))
    return (
        f"{kind}, {items} x 52: first feasible plan at {first:.3f} s, ended at "
        f"{result.seconds:.2f} s "
        f"with a proven gap of {result.gap or 0:.4%}; {megabytes() - before:.0f} MB more, "
        f"{megabytes():.0f} MB in all"
    )


def read(name: str, items: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        lotdeap.write_problem(lotdeap.generate("multi-level", items, 52), Path(folder, name))
        began = time.perf_counter()
        lotdeap.read(Path(folder, name))
        return f"reading {name}, {items} x 52: {time.perf_counter() - began:.2f} s"


if __name__ == "__main__":
    cases = [
        (solve, "setup-times"),
        (solve, "multi-level"),
        (read, "a.json"),
        (read, "a.xlsx"),
        (read, "csv"),
    ]
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for function, case in cases:
            for items in (1_000, 10_000):
                print(pool.submit(function, case, items).result(), flush=True)
