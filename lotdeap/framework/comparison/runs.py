"""Runs algorithms on problems with equal budgets, and keeps one CSV row a run."""

import copy
import csv
import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lotdeap.core import clock, csv_writer
from lotdeap.core.atomic import replacing
from lotdeap.core.errors import InputError, require
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import text_of
from lotdeap.framework.algorithms.registry import (
    Algorithm,
    build_search,
    check_parameters,
    find_algorithm,
    parse_setting,
)
from lotdeap.framework.evolution.loop import evolve
from lotdeap.framework.evolution.stopping import first_of
from lotdeap.framework.operators.binding import name_of

FORMAT = "lotdeap-runs/1"
Entrant = tuple[Algorithm, dict[str, Any]]
Algorithms = Sequence[str | Algorithm] | Mapping[str, str | Algorithm]


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of an `algorithm` on a `problem` with a `seed`.

    `status` is a `Result`'s, or "failed"; only a feasible plan has a `cost`. `trace` lists the
    seconds and cost of each better plan. `lower_bound` and `seconds` are the result's, and `error`
    is why it failed. `budget` says when it was to end, and `fingerprint` identifies the problem's
    data.
    """

    problem: str
    algorithm: str
    seed: int
    status: str = "failed"
    cost: float | None = None
    lower_bound: float | None = None
    seconds: float | None = None
    error: str = ""
    budget: str = ""
    fingerprint: str = ""
    trace: Sequence[Sequence[float]] = ()


_FIELDS = [field.name for field in dataclasses.fields(Run)]
_NUMBERS = ("seed", "cost", "lower_bound", "seconds", "trace")


def entrants(algorithms: Algorithms) -> dict[str, Entrant]:
    """Look each algorithm up. Parameters follow a name, as in "gata variant=I"."""
    if not isinstance(algorithms, Mapping):
        labels = [one if isinstance(one, str) else name_of(one) for one in algorithms]
        require(
            len(set(labels)) == len(labels), f"two algorithms share a name: {', '.join(labels)}"
        )
        algorithms = dict(zip(labels, algorithms, strict=True))
    require(bool(algorithms), "there are no algorithms to compare")
    found: dict[str, Entrant] = {}
    for label, algorithm in algorithms.items():
        settings: dict[str, Any] = {}
        if isinstance(algorithm, str):
            while "=" in (parts := algorithm.rpartition(" "))[2] and parts[0]:
                algorithm, (key, value) = parts[0], parse_setting(parts[2])
                settings[key] = value
            algorithm = find_algorithm(algorithm.strip())
        check_parameters(label, algorithm, settings)
        found[label] = algorithm, settings
    return found


def perform(budget: dict[str, Any], task: tuple[Run, Problem, Entrant], _: float) -> Run | None:
    """One run on one core. None if it was interrupted, since then it had less than its budget."""
    run, problem, (algorithm, settings) = task
    if clock.interrupted():
        return None
    try:
        # A copy has none of the relaxations that earlier runs have paid for.
        search = build_search(algorithm, copy.copy(problem), settings, run.seed)
        stop = first_of(None, budget.get("time_limit"), budget.get("generations"))
        result = evolve(search, stop, seed=run.seed)
    except Exception as error:
        return dataclasses.replace(
            run, error=" ".join(f"{type(error).__name__}: {error}".split())[:500]
        )
    firsts = {
        row["best"]: round(row["seconds"], 4)
        for row in reversed(result.logbook)
        if row["best"] is not None
    }
    if result.interrupted:
        return None
    return dataclasses.replace(
        run,
        status=result.status,
        cost=result.plan.cost if result.plan.feasible else None,
        lower_bound=result.lower_bound,
        seconds=result.seconds,
        trace=[[seconds, cost] for cost, seconds in list(firsts.items())[:500][::-1]],
    )


class RunLog:
    """The file of runs. A last row that a crash cut short is dropped."""

    def __init__(self, path: Path) -> None:
        self.path, self.runs = path, list[Run]()
        if path.exists():
            try:
                text = path.read_text("utf-8-sig")
                header, *rows = csv.reader(text[: text.rfind("\n") + 1].splitlines(keepends=True))
                if header != [*_FIELDS, "format"] or any(row[-1] != FORMAT for row in rows):
                    raise ValueError(f"expected {FORMAT}")
                self.runs = [self._parse(row) for row in rows]
            except (ValueError, IndexError, OSError, csv.Error) as error:
                raise InputError(
                    f"{path}: is no file of runs ({error}); name another folder"
                ) from None

    @staticmethod
    def _parse(row: list[str]) -> Run:
        cells = zip(_FIELDS, row[:-1], strict=True)
        fields: dict[str, Any] = {
            key: json.loads(cell or "null") if key in _NUMBERS else text_of(cell)
            for key, cell in cells
        }
        return Run(**fields)

    @staticmethod
    def _row(run: Run) -> list[Any]:
        return [*(getattr(run, key) for key in _FIELDS[:-1]), json.dumps(run.trace), FORMAT]

    def rewrite(self) -> None:
        with replacing(self.path) as file:
            file.write(csv_writer.dump([[*_FIELDS, "format"], *map(self._row, self.runs)]))

    def append(self, run: Run) -> None:
        self.runs.append(run)
        with open(self.path, "ab") as file:
            file.write(csv_writer.dump([self._row(run)]).removeprefix(b"\xef\xbb\xbf"))
            file.flush()
            os.fsync(file.fileno())
