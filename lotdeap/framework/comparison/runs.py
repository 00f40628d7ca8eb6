"""A comparison's runs, and their file, which has one CSV row for each."""

import csv
import dataclasses
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lotdeap.core import csv_writer
from lotdeap.core.atomic import replacing
from lotdeap.core.errors import InputError
from lotdeap.core.sheet import text_of

FIRST_FORMAT, FORMAT = "lotdeap-runs/1", "lotdeap-runs/2"


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of an `algorithm` on a `problem` with a `seed`.

    `status` is a `Result`'s, or "failed"; only a feasible plan has a `cost`. `trace` lists the
    seconds and cost of each better plan. `lower_bound` and `seconds` are the result's, and `error`
    is why it failed. `budget` says when it was to end, and `fingerprint` identifies the problem's
    data. `definition` identifies the code and parameters of the algorithm, the constraints and the
    objective. `evaluations`, `moves` and `cpu_seconds` are the run's effort, and `efforts` has
    those three for each entry of the trace.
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
    evaluations: int | None = None
    moves: int | None = None
    cpu_seconds: float | None = None
    efforts: Sequence[Sequence[float]] = ()
    definition: str = ""


_FIELDS = [field.name for field in dataclasses.fields(Run)]
_FIELDS_BY_FORMAT = {FIRST_FORMAT: _FIELDS[: _FIELDS.index("trace") + 1], FORMAT: _FIELDS}
_LISTS = ("trace", "efforts")
_NUMBERS = (
    "seed",
    "cost",
    "lower_bound",
    "seconds",
    "evaluations",
    "moves",
    "cpu_seconds",
    *_LISTS,
)


class RunLog:
    """The file of runs. A last row that a crash cut short is dropped."""

    def __init__(self, path: Path) -> None:
        self.path, self.runs = path, list[Run]()
        if path.exists():
            try:
                text = path.read_text("utf-8-sig")
                header, *rows = csv.reader(text[: text.rfind("\n") + 1].splitlines(keepends=True))
                is_known = header[:-1] in _FIELDS_BY_FORMAT.values() and header[-1] == "format"
                if not is_known or any(
                    _FIELDS_BY_FORMAT.get(row[-1]) != header[:-1] for row in rows
                ):
                    raise ValueError(f"expected {FORMAT}")
                self.runs = [self._parse(row) for row in rows]
            except (ValueError, IndexError, OSError, csv.Error) as error:
                raise InputError(
                    f"{path}: is no file of runs ({error}); name another folder"
                ) from None

    @staticmethod
    def _parse(row: list[str]) -> Run:
        cells = zip(_FIELDS_BY_FORMAT[row[-1]], row[:-1], strict=True)
        fields: dict[str, Any] = {
            key: json.loads(cell or "null") if key in _NUMBERS else text_of(cell)
            for key, cell in cells
        }
        return Run(**fields)

    @staticmethod
    def _row(run: Run) -> list[Any]:
        cells = vars(run) | {key: json.dumps(getattr(run, key)) for key in _LISTS}
        return [*(cells[key] for key in _FIELDS), FORMAT]

    def rewrite(self) -> None:
        with replacing(self.path) as file:
            file.write(csv_writer.dump([[*_FIELDS, "format"], *map(self._row, self.runs)]))

    def append(self, run: Run) -> None:
        self.runs.append(run)
        with open(self.path, "ab") as file:
            file.write(csv_writer.dump([self._row(run)]).removeprefix(b"\xef\xbb\xbf"))
            file.flush()
            os.fsync(file.fileno())
