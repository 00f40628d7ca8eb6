"""A record of how an input was understood."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from lotdeap.runtime.errors import warn

_NAMED_ROWS = 5


class ColumnReading(NamedTuple):
    heading: str
    became: str
    answer: str  # What a mapping would say for it; empty for a period.


@dataclass
class TableReading:
    name: str
    kind: str
    columns: list[ColumnReading] = field(default_factory=list)
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)  # By cause.
    first_rows: dict[str, list[int]] = field(default_factory=dict)

    def leave_out(self, row: int, cause: str) -> None:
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
    """`objections` say why a plan for the problem would be meaningless, and stop `solve`."""

    tables: list[TableReading] = field(default_factory=list)
    conversions: dict[str, None] = field(default_factory=dict)  # In order, each once.
    doubts: dict[str, None] = field(default_factory=dict)
    objections: list[str] = field(default_factory=list)

    def convert(self, place: str, what: str) -> None:
        self.conversions[f"{place}: {what}"] = None

    def doubt(self, place: str, cause: str) -> None:
        if f"{place}: {cause}" not in self.doubts:
            self.doubts[f"{place}: {cause}"] = None
            warn(place, cause)
