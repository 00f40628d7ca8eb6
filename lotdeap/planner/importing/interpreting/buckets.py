"""The days, weeks or months that dated rows fall into."""

import datetime
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from dateutil.relativedelta import relativedelta

from lotdeap.core.checks import MAX_PERIODS
from lotdeap.core.errors import quoted, require, unknown
from lotdeap.planner.importing.cells.dates import dates_in

STEPS = {
    "day": relativedelta(days=1),
    "week": relativedelta(weeks=1),
    "month": relativedelta(months=1),
}


@dataclass(frozen=True)
class Buckets:
    """What the user asks for. Without a `first` day or a `count`, the demand gives them."""

    length: str
    first: datetime.date | None
    count: int | None

    @classmethod
    def asked_for(cls, bucket: str | None, first: Any, count: int | None) -> "Buckets | None":
        if bucket is None:
            require(
                first is None and count is None,
                "--from and --periods need --bucket day, week or month",
            )
            return None
        require(bucket in STEPS, unknown("bucket", bucket, STEPS))
        is_count = count is None or (isinstance(count, Integral) and 1 <= count <= MAX_PERIODS)
        require(is_count, f"--periods takes a count from 1 to {MAX_PERIODS:,}, not {count!r}")
        date = None if first is None else dates_in({str(first): "--from"}, None).get(str(first))
        require(
            first is None or date is not None,
            f"--from takes a date such as 2027-01-04, not {quoted(first)}",
        )
        return cls(bucket, date, count)

    def edges(self, demand_dates: list[datetime.date], source: str) -> list[datetime.date]:
        """The first day of each period, and the day after the last."""
        is_known = bool(demand_dates) or (self.first is not None and self.count is not None)
        require(is_known, f"{source}: --bucket needs demand with dates, and none was found")
        first = self.first or min(demand_dates)
        if self.length == "month":
            first = first.replace(day=1)
        elif self.length == "week" and self.first is None:
            first -= datetime.timedelta(first.weekday())
        edges, last = [first], max(demand_dates, default=first)
        while len(edges) <= self.count if self.count else (len(edges) < 2 or edges[-1] <= last):
            is_within = len(edges) <= MAX_PERIODS and edges[-1].year < datetime.MAXYEAR
            require(
                is_within,
                f"{source}: the dates reach {last}, past {MAX_PERIODS:,} periods; give --periods",
            )
            edges.append(first + len(edges) * STEPS[self.length])
        return edges
