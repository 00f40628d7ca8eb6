"""Dates, and the days, weeks or months that dated rows fall into."""

import datetime
import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from dateutil import parser
from dateutil.relativedelta import relativedelta

from lotdeap.formats import labels as calendar
from lotdeap.model.checks import MAX_PERIODS
from lotdeap.runtime.errors import InputError, quoted, require, unknown

_TIME_OF_DAY = re.compile(r"(?i)[ T,]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|[+-]\d\d:?\d\d)?$")
STEPS = {
    "day": relativedelta(days=1),
    "week": relativedelta(weeks=1),
    "month": relativedelta(months=1),
}


def date_of(label: str, day_first: bool) -> datetime.date | None:
    """The date that a cell gives, with its year, and perhaps a weekday or a time of day."""
    if week := calendar.iso_week(label):
        return week
    date = calendar.as_date(label := _TIME_OF_DAY.sub("", label), day_first)
    is_spelt_out = re.search(r"[A-Za-z]{3}", label) and re.search(r"\d{4}", label)
    if date is not None or not is_spelt_out or len(re.findall(r"\d+", label)) < 2:
        return None if date and date.year == 2000 and "2000" not in label else date
    is_year_first = bool(re.match(r"\d{4}", label))
    try:
        return parser.parse(
            label[:60], dayfirst=day_first and not is_year_first, ignoretz=True
        ).date()
    except (ValueError, OverflowError):
        return None


def dates_in(labels: dict[str, str], told: str | None) -> dict[str, datetime.date]:
    """The dates among labels, which come with their places. One order of day and month holds."""
    by_day, by_month = (
        {label: date_of(label, first) for label in labels} for first in (True, False)
    )
    proven = {
        by_day[label] is not None
        for label in labels
        if (by_day[label] is None) != (by_month[label] is None)
    }
    twofold = [
        label
        for label in labels
        if by_day[label] and by_month[label] and by_day[label] != by_month[label]
    ]
    if told:
        proven = {told == "day first"}
    elif not proven and all("." in label for label in twofold):
        proven = {True}
    if twofold and len(proven) != 1:
        cause = f"{quoted(twofold[0])} may have the day or the month first"
        fix = "write dates as 2027-04-03, or give `dates` in a mapping"
        raise InputError(f"{labels[twofold[0]]}: {cause}; {fix}")
    first, second = (by_day, by_month) if True in proven else (by_month, by_day)
    return {label: date for label in labels if (date := first[label] or second[label])}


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
