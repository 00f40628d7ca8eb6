"""A record of how an input was understood, and of what must be asked about it."""

import re
import weakref
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lotdeap.core.errors import InputError, quoted, warn
from lotdeap.core.problem import Problem

_NAMED_ROWS = 5
ASK = "say what it means in a mapping, which `lotdeap inspect --draft` begins"
A_PERIOD = "a period"
Key = tuple[str, ...]  # A place in a mapping, such as ("tables", "Stock", "columns", "Free").


class Question(NamedTuple):
    place: str
    cause: str
    answers: tuple[str, ...] = ()
    values: tuple[str, ...] = ()  # A few of those that it is about.

    @property
    def details(self) -> str:
        holds = f" (it holds {', '.join(map(quoted, self.values))})" if self.values else ""
        choice = f"; answer {' or '.join(map(repr, self.answers))}" if self.answers else ""
        return f"{self.cause}{holds}{choice}"


class ColumnReading(NamedTuple):
    heading: str
    became: str
    answer: str  # What a mapping would say for it; empty where it needs to say nothing.


@dataclass
class TableReading:
    name: str
    kind: str
    columns: list[ColumnReading] = field(default_factory=list)
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)  # By cause.
    rows_left_out: set[int] = field(default_factory=set)
    first_rows: dict[str, list[int]] = field(default_factory=dict)
    role: str = ""  # For a table that only serves others: how it does.

    def leave_out(self, row: int, cause: str) -> None:
        if row in self.rows_left_out:
            return
        self.rows_left_out.add(row)
        self.left_out[cause] += 1
        if self.left_out[cause] <= _NAMED_ROWS:
            self.first_rows.setdefault(cause, []).append(row)

    def left_out_lines(self) -> list[str]:
        return [
            f"{count:,} {'row' if count == 1 else 'rows'} left out, {cause}: "
            f"row {', '.join(map(str, self.first_rows[cause]))}"
            f"{', ...' if count > _NAMED_ROWS else ''}"
            for cause, count in self.left_out.items()
        ]


@dataclass
class Reading:
    """`questions` stop the reading. `objections` say why a plan would be meaningless."""

    tables: list[TableReading] = field(default_factory=list)
    conversions: dict[str, None] = field(default_factory=dict)  # In order, each once.
    doubts: dict[str, None] = field(default_factory=dict)
    objections: list[str] = field(default_factory=list)
    questions: dict[Key, Question] = field(default_factory=dict)
    is_export: bool = True  # Or else lotdeap wrote it.
    profile: str = ""
    folders: set[str] = field(default_factory=set)  # Of the files that were read.
    mapping: dict = field(default_factory=dict)  # The user's, as it was written.

    def without_folders(self, line: str) -> str:
        """A line that may be sent to others, who need not know where the files lie."""
        for folder in sorted(self.folders, key=len, reverse=True):
            line = re.sub(rf"(?<![^\s:']){re.escape(folder)}[/\\]", "", line)
            line = (
                line.replace(f"{folder}: ", "the input: ", 1)
                if line.lstrip().startswith(f"{folder}: ")
                else line
            )
        return line

    def note_file(self, path: Path) -> None:
        self.folders.add(str(path if path.is_dir() else path.parent))

    def convert(self, place: str, what: str) -> None:
        self.conversions[f"{place}: {what}"] = None

    def doubt(self, place: str, cause: str) -> None:
        if f"{place}: {cause}" not in self.doubts:
            self.doubts[f"{place}: {cause}"] = None
            warn(place, cause)

    def question_lines(self) -> list[str]:
        lines = [f"{one.place}: {one.details}" for one in self.questions.values()]
        count = "this question" if len(lines) == 1 else f"these {len(lines)} questions"
        how = f"answer {count} in a mapping, which `lotdeap inspect INPUT --draft FILE` begins:"
        return [how, *lines] if lines else []


_readings: dict[int, Reading] = {}  # By the identity of the problem, for as long as that lives.


def keep_reading(problem: Problem, reading: Reading) -> None:
    _readings[id(problem)] = reading
    weakref.finalize(problem, _readings.pop, id(problem), None)


def reading_of(problem: Problem) -> Reading | None:
    """How the tables that a problem came from were understood."""
    return _readings.get(id(problem))


def refuse_objections(problem: Problem) -> None:
    if (reading := reading_of(problem)) and reading.objections:
        raise InputError(*reading.objections)
