"""Algorithms by problems by seeds."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lotdeap.core import clock, notebooks
from lotdeap.core.atomic import PathLike, check_writable, replacing
from lotdeap.core.errors import InputError, require, warn
from lotdeap.core.locks import used_alone
from lotdeap.core.problem import Problem
from lotdeap.framework.comparison import figures, statistics
from lotdeap.framework.comparison.controls import CROSSOVER_CONTROLS, ONE_ANNEALING
from lotdeap.framework.comparison.latex import latex_table
from lotdeap.framework.comparison.performing import (
    Algorithms,
    Task,
    entrants,
    equal_effort,
    perform,
)
from lotdeap.framework.comparison.runs import Run, RunLog
from lotdeap.framework.evolution.definitions import definition_of, differences
from lotdeap.framework.evolution.objectives import Objective
from lotdeap.framework.evolution.stopping import first_of
from lotdeap.framework.parallel.local_workers import core_count
from lotdeap.framework.parallel.tasks import Workers
from lotdeap.framework.parallel.workers import pick_workers

USUAL_TARGET = 0.01


@dataclass(frozen=True)
class Comparison:
    """The `runs` of a comparison. It is `interrupted` if some are still to come.

    Gaps are to a problem's cost in `best_known`, or else to its best run. A run has reached the
    `target` once its gap is at most that: 0.01 is 1%.
    """

    runs: list[Run]
    interrupted: bool = False
    best_known: Mapping[str, float] | None = None
    target: float = USUAL_TARGET

    def _best(self) -> dict[str, float]:
        return statistics.best_costs(self.runs) | dict(self.best_known or {})

    def summary(self) -> str:
        """The table of gaps, the time to the target, and the tests."""
        return statistics.report(self.runs, self._best(), bool(self.best_known), self.target)

    def latex(self) -> str:
        """Each algorithm's mean and worst gap on each problem, as a table for LaTeX's booktabs."""
        return latex_table(self.runs, self._best())

    def _repr_html_(self) -> str:
        gaps = statistics.gap_rows(self.runs, self._best())
        return notebooks.html_table("Gaps to the best cost, over feasible runs", gaps)


@dataclass(frozen=True)
class Design:
    """What `compare` is asked for, as its docstring explains it."""

    problems: dict[str, Problem]
    algorithms: Algorithms
    seeds: int
    budget: dict[str, Any]
    controls: bool
    objective: Objective | None
    best_known: Mapping[str, float]
    target: float


def _key(run: Run) -> tuple[str, str, int]:
    return run.problem, run.algorithm, run.seed


def _tasks(design: Design) -> list[Task]:
    require(design.seeds >= 1, f"a comparison needs at least 1 seed, not {design.seeds}")
    require(0 <= design.target < math.inf, f"the target must be a gap from 0, not {design.target}")
    first_of(None, **design.budget)  # Refuses a bad budget once, rather than in every run.
    budget = {kind: amount for kind, amount in design.budget.items() if amount is not None}
    budget |= {kind: float(budget[kind]) for kind in budget.keys() & {"time_limit", "cpu_seconds"}}
    spent = " ".join(f"{kind}={amount}" for kind, amount in budget.items()) or "own rule"
    field = entrants(design.algorithms)
    if design.controls:
        label, first = next(iter(field.items()))
        controls = {f"{label} {control}": control for control in CROSSOVER_CONTROLS}
        for name, control in (controls | {ONE_ANNEALING: ONE_ANNEALING}).items():
            require(name not in field, f"the label {name!r} is that of a control")
            field[name] = first._replace(control=control)
    cases = []
    for name, problem in design.problems.items():
        for label, entrant in field.items():
            code = problem.constraints, problem.item_functions, design.objective
            definition = json.dumps(definition_of(*entrant, *code))
            run = Run(problem=name, algorithm=label, seed=0, budget=spent, definition=definition)
            run = replace(run, fingerprint=problem.fingerprint[:16])
            cases.append(Task(run, problem, entrant, budget, design.objective))
    # Algorithms take turns, so that a busy spell on the machine falls on them all.
    seeds = range(1, design.seeds + 1)
    return [one._replace(run=replace(one.run, seed=seed)) for seed in seeds for one in cases]


def _check_stored(log: RunLog, tasks: list[Task]) -> None:
    wanted = {_key(task.run)[:2]: task for task in tasks}
    prints = {task.run.problem: task.run.fingerprint for task in tasks}

    def expect(is_same: bool, cause: str) -> None:
        require(is_same, f"{log.path}: {cause}; name another folder")

    for run in log.runs:
        expect(run.budget == tasks[0].run.budget, f"its runs had the budget {run.budget!r}")
        is_same = prints.get(run.problem, run.fingerprint) == run.fingerprint
        expect(is_same, f"{run.problem} has changed since these runs")
        if run.status == "failed" or (task := wanted.get(_key(run)[:2])) is None:
            continue
        is_same = task.objective is None  # Version 1 knew no objective, and stored no definition.
        if run.definition:
            is_same = not differences(json.loads(run.definition), json.loads(task.run.definition))
        cause = "had other code or parameters, in the algorithm, a constraint or the objective"
        expect(is_same, f"the runs of {run.algorithm} on {run.problem} {cause}")


def _open_log(folder: Path, tasks: list[Task]) -> RunLog:
    _check_stored(log := RunLog(folder / "runs.csv"), tasks)
    retried = {_key(task.run) for task in tasks}
    log.runs = [run for run in log.runs if run.status != "failed" or _key(run) not in retried]
    log.rewrite()
    return log


def _perform_all(
    tasks: list[Task], done: dict[Any, Run], pool: Workers, listeners: list[Any]
) -> None:
    def record(_: int, run: Run | None) -> None:
        if run is not None:
            done[_key(run)] = run
            for tell in filter(None, listeners):
                tell(run)

    due = [task for task in tasks if _key(task.run) not in done]
    pool.run(
        perform, [task for task in due if task.entrant.control != ONE_ANNEALING], math.inf, record
    )
    annealings = [  # Their effort is known only now.
        task._replace(budget=equal_effort(task.budget, rival))
        for task in due
        if task.entrant.control == ONE_ANNEALING
        and (rival := done.get((task.run.problem, tasks[0].run.algorithm, task.run.seed)))
        and rival.status != "failed"
    ]
    pool.run(perform, annealings, math.inf, record)


def _write_reports(comparison: Comparison, folder: Path) -> None:
    texts = {"summary.txt": f"{comparison.summary()}\n", "table.tex": comparison.latex()}
    files = {name: text.encode() for name, text in texts.items()}
    files |= figures.draw(comparison.runs, comparison._best(), comparison.target)
    for name, data in files.items():
        with replacing(folder / name) as file:
            file.write(data)


def run_comparison(
    design: Design,
    workers: int | None,
    output: PathLike | None,
    callback: Callable[[Run], object] | None,
) -> Comparison:
    tasks, log = _tasks(design), None
    if doubt := statistics.too_few([task.run for task in tasks]):
        warn("compare", doubt)
    with ExitStack() as stack:
        if output is not None:
            try:
                Path(output).mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"{output}: cannot be written: {error.strerror}") from None
            check_writable(Path(output, "runs.csv"))
            stack.enter_context(used_alone(Path(output, "runs.csv")))
            log = _open_log(Path(output), tasks)
        done = {_key(run): run for run in log.runs} if log else {}
        picked = pick_workers(workers and min(workers, core_count()))
        with clock.catching_interrupts(), picked.opened() as pool:
            with suppress(clock.CutShort):
                _perform_all(tasks, done, pool, [log and log.append, callback])
            is_interrupted = clock.interrupted()
        runs = [done[_key(task.run)] for task in tasks if _key(task.run) in done]
        is_cut = is_interrupted and len(runs) < len(tasks)
        comparison = Comparison(runs, is_cut, design.best_known or None, design.target)
        if output is not None and runs:
            _write_reports(comparison, Path(output))
    return comparison
