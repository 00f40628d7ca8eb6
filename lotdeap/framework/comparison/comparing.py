"""Algorithms by problems by seeds."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lotdeap.core import clock, notebooks
from lotdeap.core.atomic import PathLike, replacing
from lotdeap.core.errors import InputError, require
from lotdeap.core.problem import Problem
from lotdeap.framework.comparison import figures, statistics
from lotdeap.framework.comparison.runs import Algorithms, Run, RunLog, entrants, perform
from lotdeap.framework.evolution.stopping import first_of
from lotdeap.framework.parallel.local_workers import core_count
from lotdeap.framework.parallel.workers import pick_workers


@dataclass(frozen=True)
class Comparison:
    """The `runs` of a comparison. It is `interrupted` if some are still to come."""

    runs: list[Run]
    interrupted: bool = False

    def summary(self) -> str:
        """The table of gaps, and the paired tests."""
        return statistics.report(self.runs)

    def _repr_html_(self) -> str:
        gaps = statistics.gap_rows(self.runs, statistics.best_costs(self.runs))
        return notebooks.html_table("Gaps to the best run, over feasible runs", gaps)


def _open_log(folder: Path, wanted: list[Run]) -> RunLog:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    log, prints = RunLog(folder / "runs.csv"), {run.problem: run.fingerprint for run in wanted}
    for run in log.runs:
        same = run.budget == wanted[0].budget
        require(same, f"{log.path}: its runs had the budget {run.budget!r}; name another folder")
        same = prints.get(run.problem, run.fingerprint) == run.fingerprint
        require(
            same, f"{log.path}: {run.problem} has changed since these runs; name another folder"
        )
    retried = {_key(run) for run in wanted}
    log.runs = [run for run in log.runs if run.status != "failed" or _key(run) not in retried]
    log.rewrite()
    return log


def _key(run: Run) -> tuple[str, str, int]:
    return run.problem, run.algorithm, run.seed


def run_comparison(
    named: dict[str, Problem],
    algorithms: Algorithms,
    seeds: int,
    limits: dict[str, Any],
    workers: int | None,
    output: PathLike | None,
    callback: Callable[[Run], object] | None,
) -> Comparison:
    """The runs that `compare` describes."""
    require(seeds >= 1, f"a comparison needs at least 1 seed, not {seeds}")
    first_of(None, **limits)  # Refuses a bad budget once, rather than in every run.
    limits = limits | {"time_limit": limits["time_limit"] and float(limits["time_limit"])}
    budget = {key: value for key, value in limits.items() if value is not None}
    field = entrants(algorithms)
    spent = " ".join(f"{key}={value}" for key, value in budget.items()) or "own rule"
    # Algorithms take turns, so that a busy spell on the machine falls on them all.
    wanted = [
        Run(
            problem=name,
            algorithm=label,
            seed=seed,
            budget=spent,
            fingerprint=problem.fingerprint[:16],
        )
        for seed in range(1, seeds + 1)
        for name, problem in named.items()
        for label in field
    ]
    log = None if output is None else _open_log(Path(output), wanted)
    done = {_key(run): run for run in log.runs} if log else {}

    def record(_: int, run: Run | None) -> None:
        if run is not None:
            done[_key(run)] = run
            for tell in (log.append if log else None, callback):
                if tell:
                    tell(run)

    tasks = [
        (run, named[run.problem], field[run.algorithm]) for run in wanted if _key(run) not in done
    ]
    workers = workers and min(workers, core_count())
    with clock.catching_interrupts(), pick_workers(workers).opened() as pool:
        pool.run(functools.partial(perform, budget), tasks, math.inf, record)
    runs = [done[_key(run)] for run in wanted if _key(run) in done]
    comparison = Comparison(runs, len(runs) < len(wanted))
    if output is not None and runs:
        files = {"summary.txt": f"{comparison.summary()}\n".encode(), **figures.draw(runs)}
        for name, data in files.items():
            with replacing(Path(output) / name) as file:
                file.write(data)
    return comparison
