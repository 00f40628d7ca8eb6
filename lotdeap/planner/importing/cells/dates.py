"""Dates as people and programs write them."""

import datetime
import re

from dateutil import parser

from lotdeap.core.errors import InputError, quoted
from lotdeap.files import labels as calendar

_TIME_OF_DAY = re.compile(r"(?i)[ T,]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|[+-]\d\d:?\d\d)?$")
_CLOCK = re.compile(
    r"(?i)(?:(\d+) (?:days?,? )?)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([AP]M)?"
)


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
        fix = 'write dates as 2027-04-03, or give dates = "day first" or "month first" in a mapping'
        raise InputError(f"{labels[twofold[0]]}: {cause}; {fix}")
    first, second = (by_day, by_month) if True in proven else (by_month, by_day)
    return {label: date for label in labels if (date := first[label] or second[label])}


def hours_in(cell: object) -> float | None:
    """The hours of a duration or a time of day, such as 01:30:00, 7:30, 2:00 PM or "1 12:00:00"."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600
    if whole_days := re.fullmatch(r"(?i)(\d{1,6}) ?(?:d|days?)", str(cell).strip()):
        return 24.0 * int(whole_days[1])
    if not (match := _CLOCK.fullmatch(str(cell)[:40].strip())):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[:4])
    if match[5]:
        hours = hours % 12 + (12 if match[5].upper() == "PM" else 0)
    return 24 * days + hours + minutes / 60 + seconds / 3600
