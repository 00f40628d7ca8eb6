"""What a period's label says about its place in time."""

import datetime
import re
from itertools import pairwise
from typing import Any

from dateutil.relativedelta import relativedelta

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "januar februar mrz april mai juni juli august september oktober november dezember",
)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?Z?$| 12:00(:00)? AM$")
_WEEK = r"(?:w|wk|week|cw|kw|woche)[ .-]?(\d\d?)"
_ISO_WEEK = re.compile(rf"(?i)(\d{{4}})[ /.-]?{_WEEK}|{_WEEK}[ /.-]+(\d{{4}})")
_LENGTHS = {
    "week": "w wk week cw kw woche",
    "month": "m month monat",
    "quarter": "q quarter quartal",
    "day": "d day tag",
}
DAYS = {"day": 1.0, "week": 7.0, "month": 365 / 12, "quarter": 365 / 4, "year": 365.0}
_QUARTER = range(89, 93)  # Days.


def month_number(word: str) -> int | None:
    names = (pair for language in _MONTHS for pair in enumerate(language.split(), 1))
    return next((n for n, name in names if len(word) > 2 and name.startswith(word.lower())), None)


def iso_week(label: str) -> datetime.date | None:
    """The Monday of a week such as "2027-W07" or "KW 7/2027"."""
    if not (match := _ISO_WEEK.fullmatch(label)):
        return None
    try:
        return datetime.date.fromisocalendar(
            int(match[1] or match[4]), int(match[2] or match[3]), 1
        )
    except ValueError:
        return None


def as_date(label: str, day_first: bool) -> datetime.date | None:
    """The date that a label stands for. One without a year falls in 2000."""
    text = _MIDNIGHT.sub("", label)
    parts = re.findall(r"[0-9]+|[A-Za-zä]+", text)
    if not re.fullmatch(r"[\w ./,-]{4,30}", text) or not 1 <= len(parts) <= 3:
        return None
    numbers = [int(part) for part in parts if part.isdigit()]
    names = [month_number(part) for part in parts if not part.isdigit()]
    if len(names) == 1 and names[0] and numbers:
        if len(numbers) == 2:
            day, year = numbers if numbers[0] < 32 else numbers[::-1]
        else:
            day, year = (1, numbers[0]) if numbers[0] > 31 or not day_first else (numbers[0], 2000)
        month = names[0]
    elif names:
        return None
    elif len(parts) == 1 and 36_526 <= numbers[0] < 73_051:  # A spreadsheet's count of days.
        return datetime.date(1899, 12, 30) + datetime.timedelta(numbers[0])
    elif len(parts) == 1:
        (year, month_day), whole = divmod(numbers[0], 10_000), len(parts[0]) == 8
        month, day = divmod(month_day, 100) if whole else (0, 0)
    elif len(parts[0]) == 4:
        year, month, day = (*numbers, 1)[:3]
    elif len(parts) == 2 and len(parts[1]) == 4:
        month, year, day = *numbers, 1
    else:
        first, second, year = (*numbers, 2000)[:3]
        day, month = (first, second) if day_first else (second, first)
    try:
        return datetime.date(year + 2000 if year < 100 else year, month, day)
    except (ValueError, OverflowError):
        return None


def as_count(label: str) -> tuple[str, tuple[int, ...]] | None:
    """The words and numbers of a label such as "W7", "2027-W07", "Q1 2027" or "202707"."""
    numbers = [int(part) for part in re.findall(r"[0-9]{1,9}", label)]
    if len(numbers) == 1 and re.fullmatch(r"(19|20)[0-9]{4}", label):
        numbers = [*divmod(numbers[0], 100)]
    if len(numbers) == 2 and numbers[1] > 1900:
        numbers.reverse()
    shape = re.sub(r"[0-9]+", "#", label).casefold()
    return (
        (shape, tuple(numbers))
        if len(numbers) == 1 or (len(numbers) == 2 and numbers[0] > 1900)
        else None
    )


def _steps_in_dates(dates: list[datetime.date]) -> list[bool]:
    days = [(later - earlier).days for earlier, later in pairwise(dates)]
    days = [step % 366 if dates[0].year == 2000 else step for step in days]
    least = min((step for step in days if step > 0), default=1)
    if least in _QUARTER and set(days) != {least}:
        return [step in _QUARTER for step in days]
    if least >= 28 and least % 7 or (least == 28 and 31 in days):
        return [least <= step <= least + 3 for step in days]
    if least == 1:  # Days may skip a weekend.
        weekend = {(4, 3), (5, 2)}
        return [
            n == 1 or (day.weekday(), n) in weekend for day, n in zip(dates, days, strict=False)
        ]
    return [step == least or (dates[0].year == 2000 and step == least + 1) for step in days]


def _follows(earlier: tuple[int, ...], later: tuple[int, ...]) -> bool:
    if later[-1] == 1 and earlier[-1] in (4, 12, 13, 52, 53):
        if earlier[1:] == (52,) and iso_week(f"{earlier[0]}-W53"):
            return False
        return len(later) == 1 or later[0] == earlier[0] + 1
    return later == (*earlier[:-1], earlier[-1] + 1)


def first_gap(times: list[Any]) -> int | None:
    """The index of the first date or count that does not follow the one before it."""
    if isinstance(times[0], datetime.date):
        steps = _steps_in_dates(times)
    else:
        steps = [_follows(*pair) for pair in pairwise(times)]
    return steps.index(False) + 1 if False in steps else None


def timelines(labels: list[str]) -> list[list[Any]]:
    """Each way to read all the labels as points in time."""
    found: list[list[Any]] = []
    for day_first in (True, False):
        dates = [as_date(label, day_first) for label in labels]
        if all(dates) and dates not in found:
            found.append(dates)
    if len(found) > 1 and re.search("[A-Za-z]{3}", labels[0]):  # "Feb-27": a year, or a day?
        found = [dates for dates in found if first_gap(sorted(set(dates))) is None][-1:] or found
    counts = [as_count(label) for label in labels]
    shapes = {count and count[0] for count in counts}
    if len(shapes) == 1 and None not in shapes and not (found and len(labels[0]) == 8):
        found += [] if found else [[count[1] for count in counts if count]]
    months = [month_number(label.rstrip(".")) for label in labels]
    return found or ([[(month,) for month in months]] if all(months) else [])


def dates_of(labels: list[str]) -> list[datetime.date]:
    """The labels as dates, if they are such in one way only."""
    lines = timelines(labels)
    lines = [line for line in lines if len(lines) == 1 or first_gap(line) is None]
    return lines[0] if len(lines) == 1 and isinstance(lines[0][0], datetime.date) else []


def edges_of(labels: list[str]) -> list[datetime.date]:
    """The first day of each period and the day after the last, if the labels tell."""
    weeks = [week for label in labels if (week := iso_week(label))]
    starts = weeks if len(weeks) == len(labels) else dates_of(labels)
    if (
        len(starts) < 2
        or starts[0].year == 2000
        or starts != sorted(starts)
        or starts[-1].year > 9000
    ):
        return []
    months = relativedelta(starts[-1], starts[-2])
    if all((date + datetime.timedelta(1)).day == 1 for date in starts):  # Named by their ends.
        step = relativedelta(months=round((starts[1] - starts[0]).days / 30))
        edges = [date + datetime.timedelta(1) for date in starts]
        return [edges[0] - step, *edges]
    step = min(later - earlier for earlier, later in pairwise(starts))
    return [*starts, starts[-1] + (months if months.months and not months.days else step)]


def length_of(edges: list[datetime.date]) -> float | None:
    """The days of a period, if all are about as long."""
    days = [(later - earlier).days for earlier, later in pairwise(edges)]
    if not days or first_gap(edges[:-1] if len(days) > 1 else edges) is not None:
        return None
    is_by_months = min(days) >= 28 and (len(set(days)) > 1 or days[0] % 7)
    return 365 / 12 * round(days[0] / 30) if is_by_months else float(min(days))


def length_named(labels: list[str]) -> str | None:
    """What the labels' words say of their length: "week", "month", "quarter" or "day"."""
    said = {"".join(re.findall(r"[^\W\d_]+", label)).lower() for label in labels}
    if len(said) == len(labels[:12]) and all(map(month_number, said)) and not dates_of(labels):
        return "month"
    return next((length for length, names in _LENGTHS.items() if said <= set(names.split())), None)


def days_in_period(labels: list[str], edges: list[datetime.date]) -> float | None:
    return DAYS.get(length_named(labels) or "") or length_of(edges)


def share_of_year(days: float) -> float:
    """A year has 12 months, 52 weeks or 365 days."""
    return days / 7 / 52 if days % 7 == 0 else days / DAYS["year"]
