"""Working time by day: shifts, holidays and short days, which become each period's capacity."""

import datetime
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from lotdeap.core.errors import quoted, unknown
from lotdeap.core.sheet import Row, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.dates import hours_in
from lotdeap.planner.importing.interpreting.periods import period_heading
from lotdeap.planner.importing.interpreting.records import Record, Records
from lotdeap.planner.importing.layout.headings import Unit
from lotdeap.planner.importing.layout.table import Table

_WEEKDAYS = ("monday tuesday wednesday thursday friday saturday sunday", "mo di mi do fr sa so")
_GERMAN = "montag dienstag mittwoch donnerstag freitag samstag sonntag"
_EVERY_DAY = {"daily", "everyday", "all", "taeglich"}
_USUAL_WEEK, _MINUTES_A_DAY = 5, 24 * 60
_DAYS_OF_A_LIST = 4  # So many dated capacities in a period list its days, and are no exceptions.
_A_MONDAY = datetime.date(2001, 1, 1)  # Stands for any week, where periods have no dates.


class _Shift(NamedTuple):
    weekdays: set[int]
    minutes: frozenset[int]  # From the day's midnight. A night shift passes the next.
    more_hours: float  # A length that is given without times, less any break.
    is_working: bool
    first: datetime.date | None
    last: datetime.date | None
    calendar: str


@dataclass
class _Calendar:
    record: Record
    place: str
    names: list[str] = field(default_factory=list)  # It works where all of them do.
    multiplier: float = 1.0
    working_days: float | None = None
    shifts: list[_Shift] = field(default_factory=list)
    exceptions: dict[datetime.date, float] = field(default_factory=dict)  # The day's capacity.


def _weekday(word: str) -> int | None:
    lists = (*_WEEKDAYS, _GERMAN)
    found = (n for one in lists for n, day in enumerate(one.split()) if day.startswith(word))
    return next(found, None) if len(word) > 1 else None


def _weekdays(table: Table, row: Row) -> set[int]:
    """From "Mon-Fri", "Sat, Sun" or "Monday". Numbers are refused: systems count differently."""
    text, days = table.name(row, "weekdays") or "daily", set[int]()
    if words.is_one_of(text, _EVERY_DAY):
        return set(range(7))
    spans = re.sub(r"(?i)\s*(?:[-–]|\bto\b|\bbis\b)\s*", "-", text)
    for part in re.findall(r"[\w-]+", re.sub(r"(?i)\.|\b[au]nd\b", "", spans)):
        ends = [_weekday(word) for word in part.casefold().split("-")]
        if ends[0] is None or ends[-1] is None:
            cause = f"expected names of weekdays, as in 'Mon-Fri', and found {quoted(text)}"
            table.mistakes.add(table.place(row, "weekdays"), cause)
        else:
            days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return days


def _hours(table: Table, row: Row, meaning: str) -> float:
    if not table.has(row, meaning):
        return 0.0
    column = table.columns[meaning]
    if (hours := hours_in(row[1][column])) is not None:
        return hours
    unit = table.units.get(column, Unit()).of
    if meaning == "pause" and unit is None and table.number(row, column):
        table.ask(column, "has no unit", "pause (minutes)", "pause (hours)")
    return table.number(row, column) / (60 if unit == "minute" else 1)


def _is_working(table: Table, row: Row, usually: bool) -> bool:
    return table.flag(row, table.columns["is_working"]) if table.has(row, "is_working") else usually


def _shift(records: Records, table: Table, row: Row) -> _Shift:
    minutes, more = range(0), -_hours(table, row, "pause")
    if table.has(row, "begins") and table.has(row, "ends"):
        begins, ends = (round(60 * _hours(table, row, key)) for key in ("begins", "ends"))
        minutes = range(begins, ends if ends > begins else ends + _MINUTES_A_DAY)
    elif table.has(row, "hours"):
        more += _hours(table, row, "hours")
    else:
        table.mistakes.add(table.place(row, "weekdays"), "a shift needs its times, or its hours")
    periods = records.periods
    first, last = (
        periods.date_of(table, row, key) if periods.edges else None
        for key in ("valid_from", "valid_to")
    )
    is_working = _is_working(table, row, True)
    calendar = "" if table.has(row, "resource") else (table.text(row, "calendar") or "").casefold()
    return _Shift(
        _weekdays(table, row), frozenset(minutes), more, is_working, first, last, calendar
    )


def _hours_on(shifts: list[_Shift], day: datetime.date, known: dict[tuple, float]) -> float:
    """Shifts that overlap count once, and one that is not working is a break in the others."""
    today = tuple(
        number
        for number, one in enumerate(shifts)
        if day.weekday() in one.weekdays and (one.first or day) <= day <= (one.last or day)
    )
    if today not in known:
        working = [shifts[n] for n in today if shifts[n].is_working]
        breaks = [shifts[n] for n in today if not shifts[n].is_working]
        names = {one.calendar for one in shifts if one.is_working} - {""} or {""}
        minutes = set.intersection(
            *(
                set[int]().union(*(one.minutes for one in working if one.calendar in (name, "")))
                for name in names
            )
        )
        minutes = minutes.difference(*(one.minutes for one in breaks))
        more = sum(one.more_hours for one in working) - sum(one.more_hours for one in breaks)
        known[today] = max(min(len(minutes), _MINUTES_A_DAY) / 60 + more, 0)
    return known[today]


def _calendars(records: Records) -> dict[str, _Calendar]:
    found = {
        name: _Calendar(record, records.cells["resources", name])
        for name, record in records.named["resource"].items()
    }
    for table in records.book.of_kind("resources"):
        for row in table.rows:
            if (record := records.of(table, row, "resource")) and not table.has(row, "period"):
                one = found[record["name"]]
                one.names = [
                    text_of(row[1][c]) for c in table.others.get("calendar", ()) if c in row[1]
                ]
                one.multiplier = records.converter.multiplier(table, row)
                if table.has(row, "working_days"):
                    one.working_days = table.number(row, table.columns["working_days"])
    return found


def _meant(
    records: Records, table: Table, row: Row, calendars: dict[str, _Calendar]
) -> list[_Calendar]:
    """The calendars that a row is for: a resource's, those of a name, or else all."""
    if table.has(row, "resource"):
        record = records.of(table, row, "resource")
        return [calendars[record["name"]]] if record and record["name"] in calendars else []
    name = (table.text(row, "calendar") or "").casefold()
    if name and any(one.names for one in calendars.values()):
        meant = [one for one in calendars.values() if name in map(str.casefold, one.names)]
        if not meant:
            cause = f"no resource has the calendar {quoted(table.text(row, 'calendar'))}"
            records.book.reading.doubt(
                table.heading_place("calendar"), f"{cause}, so it is ignored"
            )
        return meant
    if name and table.text(row, "calendar") != table.text(table.rows[0], "calendar"):
        cause = "there are several calendars; give each resource one, in a column 'calendar'"
        table.mistakes.add(table.heading_place("calendar"), cause)
    return list(calendars.values())


def _read_holidays(records: Records, table: Table, calendars: dict[str, _Calendar]) -> None:
    periods = records.periods
    if not periods.edges or records.converter.working_days:
        why = "give their own working days" if periods.edges else "have no dates"
        records.book.reading.doubt(table.sheet.source, f"is ignored, as the periods {why}")
        return
    for row in table.rows:
        first, last = (periods.date_of(table, row, key) for key in ("day", "until"))
        if first is None or (_is_working(table, row, False) and not table.has(row, "hours")):
            continue
        days = (
            min(last or first, periods.edges[-1]) - (first := max(first, periods.edges[0]))
        ).days
        time = records.converter.hours(_hours(table, row, "hours"))
        for one in _meant(records, table, row, calendars):
            for day in range(days + 1):
                one.exceptions[first + datetime.timedelta(day)] = time * one.multiplier


def _take_short_days(records: Records, table: Table, calendars: dict[str, _Calendar]) -> None:
    """Take from a table of capacity the rows for single days, which would pass for periods."""
    periods, heading, column = records.periods, period_heading(table), table.columns.get("quantity")
    if not (periods.edges and heading and column) or periods.days == 1:
        return
    groups: dict[tuple[str, int], list[tuple[Row, datetime.date]]] = defaultdict(list)
    for row in (row for row in table.rows if column in row[1]):
        record = records.of(table, row, "resource")
        date = periods.date_in(table, table.columns[heading], table.text(row, heading) or "")
        one = calendars.get(record["name"]) if record else None
        if one and date and (one.shifts or "capacity" in one.record):
            groups[one.record["name"], periods.holding(date)].append((row, date))
    said = words.tokens(table.header[1][table.columns[heading]])
    unit = table.units.get(column, Unit())
    if unit.per not in (None, "day") or {"week", "month", "period"}.intersection(said):
        return
    taken = set()
    for (name, _), dated in groups.items():
        one, is_sure = calendars[name], unit.per == "day" or "day" in said
        for row, date in dated if len(dated) < _DAYS_OF_A_LIST else ():
            time = records.converter.time_of(table, row, column)
            is_small = time <= records.converter.hours(24) * max(one.multiplier, 1)
            if is_sure or (is_small and date not in periods.edges):
                one.exceptions[date] = time
                taken.add(row[0])
            if is_small and not is_sure:
                meant = "that day alone" if row[0] in taken else "the whole period"
                cause = f"a capacity with one date is read as that of {meant}"
                fix = "its heading can say 'per day' or 'per period'"
                records.book.reading.doubt(table.heading_place(heading), f"{cause}; {fix}")
    table.rows = [row for row in table.rows if row[0] not in taken]


def _usual_days(
    records: Records, one: _Calendar, days: list[datetime.date], known: dict
) -> list[float]:
    """Each day's weight in its period's capacity."""
    if one.shifts:
        return [_hours_on(one.shifts, day, known) for day in days]
    if one.working_days is None or one.working_days > 7:
        if len(days) == 1:
            return [1.0]
        cause = "holidays and short days are taken out of a week from Monday to Friday"
        records.book.reading.doubt(records.book.source, f"{cause}; give 'working days per week'")
        return [float(day.weekday() < _USUAL_WEEK) for day in days]
    return [min(max(one.working_days - day.weekday(), 0), 1) for day in days]


def _capacities(records: Records, one: _Calendar) -> list[float]:
    periods, known, found = records.periods, dict[tuple, float](), []
    stated, per_hour = one.record.get("capacity"), records.converter.hours(one.multiplier)
    for t in range(len(periods.labels)):
        days = (
            periods.days_of(t)
            if periods.edges
            else [_A_MONDAY + datetime.timedelta(d) for d in range(7)]
        )
        weights = _usual_days(records, one, days, known)
        if stated is None:
            usual = per_hour * sum(weights) * (1 if periods.edges else (periods.days or 7) / 7)
        else:
            usual = stated[t] if isinstance(stated, list) else stated
        for_weight = usual / sum(weights) if any(weights) else 0.0
        changes = (
            one.exceptions[day] - weight * for_weight
            for day, weight in zip(days, weights, strict=True)
            if day in one.exceptions
        )
        found.append(max(round(usual + sum(changes), 9), 0))
    return found


def _has_hours(records: Records, one: _Calendar) -> bool:
    """Whether anything gives a resource its working time. If not, say what is missing."""
    book = records.book
    if one.shifts and not records.periods.edges and records.periods.days is None:
        book.mistakes.add(one.place, "shifts need periods of a known length; give period_length")
    if one.shifts or "capacity" in one.record or book.of_kind("capacity"):
        return True
    named = (
        table.text(row, "calendar") or ""
        for table in book.of_kind("shift_times")
        for row in table.rows
    )
    if one.names and book.of_kind("shift_times"):
        book.mistakes.add(one.place, unknown("calendar", one.names[0], named))
        one.record["capacity"] = 0  # One message is enough.
    elif not any("period" in table.columns for table in book.of_kind("resources")):
        cause = f"{quoted(one.record['name'])} has no capacity in hours"
        fix = (
            "give it a 'capacity (hours per week)', or add a table 'shifts' with weekdays and times"
        )
        book.mistakes.add(one.place, f"{cause}; {fix}")
        one.record["capacity"] = 0
    return False


def read_calendars(records: Records) -> None:
    book, calendars = records.book, _calendars(records)
    for table in book.of_kind("shift_times"):
        for row in table.rows:
            shift = _shift(records, table, row)
            for one in _meant(records, table, row, calendars):
                one.shifts.append(shift)
    for table in book.of_kind("holidays"):
        _read_holidays(records, table, calendars)
    for table in book.of_kind("capacity"):
        _take_short_days(records, table, calendars)
    for one in calendars.values():
        if one.shifts and "capacity" in one.record:
            book.reading.doubt(
                one.place, "it has a capacity, so its shifts give only its working days"
            )
        if _has_hours(records, one) and (
            one.shifts or (one.exceptions and "capacity" in one.record)
        ):
            one.record["capacity"] = _capacities(records, one)
            book.reading.convert(
                book.source, "capacity is worked out day by day, from the calendar"
            )
        elif one.exceptions:
            book.reading.doubt(
                one.place, "its capacity is given by period, so holidays are ignored"
            )
