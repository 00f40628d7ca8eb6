"""What a period's label says about its place in time."""

import datetime
import re
from itertools import pairwise
from typing import Any

_MONTHS = "january february march april may june july august september october november december"
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?Z?$| 12:00(:00)? AM$")


def month_number(word: str) -> int | None:
    names = enumerate(_MONTHS.split(), 1)
    return next((n for n, name in names if len(word) > 2 and name.startswith(word.lower())), None)


def as_date(label: str, day_first: bool) -> datetime.date | None:
    """The date that a label stands for. One without a year falls in 2000."""
    text = _MIDNIGHT.sub("", label)
    parts = re.findall(r"[0-9]+|[A-Za-z]+", text)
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
        return datetime.date(year + 2000 * (year < 100), month, day)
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
