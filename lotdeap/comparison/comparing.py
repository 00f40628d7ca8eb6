"""Algorithms by problems by seeds."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lotdeap.comparison import figures, statistics
from lotdeap.comparison.runs import Algorithms, Run, RunLog, entrants, perform
from lotdeap.evolution.stopping import after_generations, after_seconds
from lotdeap.importing.files import read
from lotdeap.model.problem import Problem
from lotdeap.parallel.local_workers import core_count
from lotdeap.parallel.workers import pick_workers
from lotdeap.runtime import clock, notebooks
from lotdeap.runtime.atomic import PathLike, replacing
from lotdeap.runtime.errors import InputError, require


@dataclass(frozen=True)
class Comparison:
    """The runs of a comparison. It is `interrupted` if some are still to come."""

    runs: list[Run]
    interrupted: bool = False

    def summary(self) -> str:
        """The table of gaps, and the paired tests."""
        return statistics.report(self.runs)

    def _repr_html_(self) -> str:
        gaps = statistics.gap_rows(self.runs, statistics.best_costs(self.runs))
        return notebooks.html_table("Gaps to the best run, over feasible runs", gaps)


def _named(problems: Sequence[Problem | PathLike]) -> dict[str, Problem]:
    require(len(problems) > 0, "there are no problems to compare on")
    stems = [one.name if isinstance(one, Problem) else Path(one).name for one in problems]
    named = {}
    for index, (stem, one) in enumerate(zip(stems, problems, strict=True), 1):
        longer = f"{stem or 'problem'} {index}" if isinstance(one, Problem) else str(one)
        named[stem if stem and stems.count(stem) == 1 else longer] = (
            one if isinstance(one, Problem) else read(one)
        )
    return named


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


def compare(
    problems: Sequence[Problem | PathLike],
    algorithms: Algorithms = ("hybrid", "mip"),
    *,
    seeds: int = 3,
    time_limit: float | None = None,
    generations: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    callback: Callable[[Run], object] | None = None,
) -> Comparison:
    """Run each algorithm on each problem with the seeds 1 to `seeds`, on one core each.

    An algorithm is as for `solve`, or a name with parameters such as "gata variant=I"; a dict
    gives them labels. Without a budget, each runs to its own stopping rule. The folder `output`
    gets runs.csv, summary.txt and two plots, and the same call goes on from the runs in it.
    """
    require(seeds >= 1, f"a comparison needs at least 1 seed, not {seeds}")
    if time_limit is not None:
        after_seconds(time_limit)  # Refuses a bad budget once, rather than in every run.
    if generations is not None:
        after_generations(generations)
    limits = {"time_limit": time_limit and float(time_limit), "generations": generations}
    budget = {key: value for key, value in limits.items() if value is not None}
    named, field = _named(problems), entrants(algorithms)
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
