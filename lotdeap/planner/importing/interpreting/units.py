"""Converts what a cell states into the model's units: periods, one unit of time, and shares."""

import datetime
import math
import re
from functools import cached_property
from typing import Any

from lotdeap.core.checks import UNLIMITED_KEYS
from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row, Shown, text_of
from lotdeap.files.labels import DAYS, share_of_year
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting.measures import Measures
from lotdeap.planner.importing.interpreting.periods import Periods
from lotdeap.planner.importing.layout.headings import Unit, unit_in
from lotdeap.planner.importing.layout.table import Book, Table
from lotdeap.planner.importing.mapping.answers import IGNORE, SETTINGS
from lotdeap.planner.importing.reading import Question

HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0}
_WORKING_DAYS_A_WEEK = 5  # For lead times that are given in them.
_NEARLY = 0.02  # Of a period: 31 days are one month.
_TIMES = ("capacity", "max_overtime", "unit_time", "setup_time")
_RATES = ("holding_cost", "backlog_cost", "shortfall_cost")  # For each period.
_SHARES = ("yield", "scrap", "efficiency")
_WITH_UNIT = re.compile(r"<?\s*([-+]?[\d.,' ]*\d)\s*(%|[^\W\d_][^\d]*?)\.?>?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
_YEARLY_RATE = "holding cost (% per year)"


class _Asked(Exception):
    """A value depends on the answer to a question."""


def _unit_column(table: Table, meaning: str) -> int | None:
    names = [f"{meaning}_unit", *(["time_unit", "unit"] if meaning in _TIMES else [])]
    return next((table.columns[name] for name in names if name in table.columns), None)


def _stated(table: Table, row: Row, column: int, meaning: str) -> tuple[Any, Unit]:
    """A cell without its unit, and the unit that it, its row or its heading states."""
    cell, unit = row[1][column], table.units.get(column, Unit()) | table.unit_of_name
    if (beside := row[1].get(_unit_column(table, meaning) or -1)) is not None:
        unit = Unit(unit_in(text_of(beside)).of) | unit
    if isinstance(cell, Shown) and cell.shown.endswith("%"):
        return round(100 * cell, 12), Unit("percent") | unit
    if isinstance(cell, datetime.time):
        cell = cell.strftime("%H:%M:%S")
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600, Unit("hour") | unit
    if not isinstance(cell, str) or cell[-1:].isdigit() and ":" not in cell:
        return cell, unit
    if meaning in (*_TIMES, "lead_time") and (clock := _CLOCK.fullmatch(cell)):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3]) / 3600, Unit("hour") | unit
    match = _WITH_UNIT.fullmatch(cell[:60])
    own = unit_in(match[2]) if match else Unit()
    if match and meaning == "lead_time" and match[2].upper() == "M":  # A date formula's month.
        own = Unit("month")
    return (match[1], own | unit) if match and own != Unit() else (cell, unit)


class Converter:
    def __init__(self, book: Book, periods: Periods) -> None:
        self.book, self.periods = book, periods
        self.measures = Measures(book)
        self.working_days: dict[int, float] = {}  # By period, from their table.
        self._taken_to_be = ""  # What units imply of periods whose length is unknown.

    def _ask(self, table: Table, column: int, cause: str, *answers: str) -> _Asked:
        table.ask(column, cause, *answers)
        return _Asked()

    def _tell(self, table: Table, column: int, what: str) -> None:
        heading = (
            "each period's column" if column in table.wide else quoted(table.header[1][column])
        )
        self.book.reading.convert(table.sheet.source, f"{heading}: {what}")

    def _period_days(self, table: Table, column: int) -> float:
        if self.periods.days is None:
            heading, place = table.header[1][column], table.sheet.cell(table.header[0], column)
            cause = f"{quoted(heading)} needs the length of a period, which no label shows"
            question = Question(place, f"{cause}; give period_length", SETTINGS["period_length"])
            self.book.reading.questions.setdefault(("period_length",), question)
            raise _Asked
        return self.periods.days

    @cached_property
    def time_unit(self) -> str:
        """That of capacity and all other times: hours, unless all state the same other unit."""
        stated: dict[str | None, tuple[Table, int]] = {}
        unstated: dict[tuple[Table, int], None] = {}
        for table in self.book.tables:
            for column, meaning in table.value_columns(("rate", *_TIMES)):
                for row in table.rows:
                    if (
                        row[1].get(column, 0) not in (0, "0")
                        and words.folded(row[1][column]) not in words.WORDS["unlimited"]
                    ):
                        unit = _stated(table, row, column, meaning)[1]
                        of = unit.per if meaning == "rate" else unit.of
                        if of in HOURS or (of is None and meaning != "max_overtime"):
                            stated.setdefault(of, (table, column))
                        if of is None and meaning != "max_overtime" and column not in table.wide:
                            unstated[table, column] = None
        small = [unit for unit in stated if unit in ("minute", "second")]
        if None in stated and small:
            table, column = stated[small[0]]
            other = quoted(text_of(table.header[1][column]))
            for table, column in unstated or [stated[None]]:
                answers = (f"{spoken(table.meaning_of(column))} ({u}s)" for u in ("hour", small[0]))
                table.ask(column, f"has no unit, while {other} is in {small[0]}s", *answers)
        return small[0] if len(stated) == 1 and small else "hour"

    def varies(self, table: Table, row: Row) -> bool:
        """Whether a row's capacity may differ by period, with the working days."""
        return bool(self.working_days) or (
            self.periods.days == 1 and table.has(row, "working_days")
        )

    def hours(self, hours: float) -> float:
        return hours / HOURS[self.time_unit]

    def time_of(self, table: Table, row: Row, column: int) -> float:
        """A cell's time in the model's unit, for whatever span it is given."""
        cell, unit = _stated(table, row, column, "capacity")
        number = table.number_of(cell, row, column)
        return self.hours(number * HOURS[unit.of]) if unit.of in HOURS else number

    def multiplier(self, table: Table, row: Row) -> float:
        """What one machine's working time is worth, by the row's machines and efficiency."""
        return self._factor(table, row, "machines") * self._factor(table, row, "efficiency")

    def _factor(self, table: Table, row: Row, meaning: str) -> float:
        if not table.has(row, meaning):
            return 1.0
        self._tell(table, table.columns[meaning], "multiplies the row's times or capacity")
        return self.value(table, row, table.columns[meaning], meaning)

    def _days_worked(self, table: Table, row: Row, column: int, t: int) -> float:
        days = self._period_days(table, column)
        if table.has(row, "working_days"):
            worked, heading = (
                table.number(row, table.columns["working_days"]),
                table.header[1][table.columns["working_days"]],
            )
            per = unit_in(text_of(heading)).per
            is_by_period = (
                table.has(row, "period") or per == "period" or (per is None and worked > 7)
            )
            if is_by_period and per != "week":
                return worked
            if days == 1 and self.periods.starts and per in (None, "week"):
                return float(self.periods.starts[t].weekday() < worked)
            return worked * days / DAYS.get(per or "week", 7)
        if t in self.working_days or days == 1:
            return self.working_days.get(t, 1.0)
        raise self._ask(table, column, "is for a day; add a column 'working days per week'")

    def _capacity(self, table: Table, row: Row, column: int, unit: Unit, t: int) -> float:
        """What a stated capacity is multiplied by, for a period."""
        factor = self.multiplier(table, row)
        if unit.per == "shift":
            if not table.has(row, "shifts"):
                raise self._ask(table, column, "is for a shift; add a column 'shifts per day'")
            factor *= self._factor(table, row, "shifts")
        elif table.has(row, "shifts") and table.number(row, table.columns["shifts"]) != 1:
            self.book.reading.doubt(
                table.heading_place("shifts"),
                "the capacity is not stated per shift, so it holds all shifts",
            )
        if unit.per in ("day", "shift", "working_day"):
            self._tell(table, column, "times the working days of each period")
            return factor * self._days_worked(table, row, column, t)
        if (
            unit.per is None
            and table.has(row, "working_days")
            and table.meaning_of(column) == "capacity"
        ):
            answers = "capacity (hours per day)", "capacity (hours per period)"
            raise self._ask(table, column, "may be for a day or a period", *answers)
        if unit.per is None and self.periods.is_bucketed and table.kind == "resources":
            self._tell(table, column, "taken to be for one period")
        return factor * self._per_period(table, column, unit)

    def _per_period(self, table: Table, column: int, unit: Unit) -> float:
        if unit.per not in DAYS:
            return 1.0
        if self.periods.days is None and unit.per in ("week", "month"):
            self._tell(table, column, f"a period is taken to be a {unit.per}")
            self._taken_to_be = self._taken_to_be or unit.per
            if self._taken_to_be == unit.per:
                return 1.0
        days = self._period_days(table, column)
        share = share_of_year(days) if unit.per == "year" else days / DAYS[unit.per]
        if share != 1:
            self._tell(table, column, f"per {unit.per}, times {share:.4g} for a period")
        return share

    def _lead_time(self, table: Table, column: int, number: float, unit: Unit) -> float:
        of = unit.of or unit.per
        if of is None and number and self.periods.is_bucketed and self.periods.days != 1:
            answers = (f"lead time ({one})" for one in ("days", "working days", "periods"))
            raise self._ask(table, column, "has no unit", *answers)
        if of in (None, "period") or not number:
            return number
        if self.periods.days is None and of in ("week", "month"):
            self.book.reading.doubt(
                table.sheet.cell(table.header[0], column), f"a period is taken to be a {of}"
            )
            return number
        days = {**DAYS, "working_day": 7 / _WORKING_DAYS_A_WEEK, "hour": 1 / 24}.get(of or "")
        if days is None:
            raise self._ask(table, column, f"is in {of}s, which is no unit of a lead time")
        length = self._period_days(table, column)
        if of == "working_day" and length == 1:
            return self._over_weekends(table, column, math.ceil(number))
        if days != length:
            self._tell(table, column, f"from {spoken(of or '')}s to periods, rounded up")
        return math.ceil(number * days / length - (_NEARLY if length > 7 else 1e-9))

    def _over_weekends(self, table: Table, column: int, working_days: int) -> int:
        """The most periods of a day that so many working days span."""
        starts = self.periods.starts
        if starts and (starts[-1] - starts[0]).days >= len(starts):  # They skip the weekends.
            return working_days
        self._tell(table, column, "from working days to days, with any weekend between")
        weekends = math.ceil(working_days / _WORKING_DAYS_A_WEEK)
        return working_days + weekends * (7 - _WORKING_DAYS_A_WEEK)

    def _share(self, table: Table, row: Row, column: int, number: float, unit: Unit) -> float:
        if unit.of != "percent" and (
            number < 1 or (number == 1 and table.meaning_of(column) != "scrap")
        ):
            if not table.is_above_one(column):
                return number
        elif unit.of != "percent":
            self.book.reading.doubt(
                table.sheet.cell(table.header[0], column), "has no unit, and is read as per cent"
            )
        self._tell(table, column, "from per cent to a share")
        return number / 100

    def _holding_rate(self, table: Table, row: Row, column: int, unit: Unit) -> float:
        """What a holding cost in per cent is multiplied by."""
        if (
            unit.per is None
            and isinstance(row[1][column], Shown)
            and table.units.get(column, Unit()).of is None
        ):
            cause = (
                f"shows {row[1][column].shown}, and is read as {row[1][column]:g} a unit and period"
            )
            self.book.reading.doubt(
                table.sheet.cell(row[0], column),
                f"{cause}; for a rate on the unit cost, call it {_YEARLY_RATE!r}",
            )
            return 0.01
        if unit.per is None or not table.has(row, "unit_cost"):
            cause = "is a rate: it needs a 'unit cost' beside it, and its time"
            raise self._ask(table, column, cause, _YEARLY_RATE)
        self._tell(table, column, "per cent of the unit cost")
        return self.value(table, row, table.columns["unit_cost"], "unit_cost") / 100

    def value(
        self, table: Table, row: Row, column: int, meaning: str, t: int = 0, signed: bool = False
    ) -> float:
        """A cell's number in the model's units. A capacity may depend on the period."""
        try:
            return self._value(table, row, column, meaning, t, signed)
        except _Asked:
            return 1.0  # No problem is built while a question is open.

    def _value(
        self, table: Table, row: Row, column: int, meaning: str, t: int, signed: bool
    ) -> float:
        cell, unit = _stated(table, row, column, meaning)
        number = table.number_of(cell, row, column, meaning in UNLIMITED_KEYS, signed) / unit.count
        if meaning.endswith("_cost") and number and unit.of != "percent":
            number *= self.measures.exchange_rate(table, row, column)
        if meaning == "unit_cost" and table.has(row, "price_unit"):
            self._tell(table, column, "divided by the price unit")
            number /= table.number(row, table.columns["price_unit"]) or 1
        if meaning == "lead_time":
            return self._lead_time(table, column, number, unit)
        if meaning in _SHARES:
            return self._share(table, row, column, number, unit)
        if meaning in _RATES:
            rate = self._holding_rate(table, row, column, unit) if unit.of == "percent" else 1
            return number * rate * self._per_period(table, column, unit)
        if unit.of == "percent" and meaning == "max_overtime" and table.has(row, "capacity"):
            return number / 100 * self.value(table, row, table.columns["capacity"], "capacity", t)
        if unit.of == "percent" and table.kind == "bom" and meaning == "quantity":
            return number / 100
        if unit.of == "percent" or (meaning in _TIMES and unit.of in DAYS and unit.of != unit.per):
            raise self._ask(table, column, f"is in {unit.of}, which cannot be converted here")
        if meaning == "rate":
            return HOURS[unit.per or "hour"] / HOURS[self.time_unit] / number if number else 0.0
        if meaning == "overtime_cost" and unit.per in HOURS:
            return number * HOURS[self.time_unit] / HOURS[unit.per]
        if meaning in _TIMES and self.time_unit != unit.of and unit.of in HOURS:
            self._tell(table, column, f"from {unit.of}s to {self.time_unit}s")
            number = number / round(HOURS[self.time_unit] / HOURS[unit.of])
        if meaning in ("capacity", "max_overtime") and number < math.inf:
            return number * self._capacity(table, row, column, unit, t)
        return number

    def amount(self, table: Table, row: Row, column: int, item: str, signed: bool = False) -> float:
        """A quantity of an item, in the first unit that was seen for it."""
        cell = row[1][column]
        if type(cell) is str and cell.isdigit() and not table.states_amounts:
            return table.number(row, column)
        size = self.measures.size_in(
            table, row, column, item, _stated(table, row, column, "quantity")[1].amount
        )
        return self.value(table, row, column, "quantity", 0, signed) * size

    def item_quantity(self, table: Table, row: Row, column: int, meaning: str, item: str) -> float:
        """A stock, a limit or a lot rule, in the item's unit."""
        unit, heading = _stated(table, row, column, meaning)[1], table.header[1][column]
        number = self.value(table, row, column, meaning, signed=meaning == "initial_stock")
        if unit.of in DAYS and number:
            table.ask(column, f"is in {unit.of}s, and no quantity", IGNORE)
        if words.has_word(
            " ".join(re.findall(r"\((.*?)\)", text_of(heading))), words.WORDS["packs"]
        ):
            if pack := self.measures.pack_of(item):
                return number * pack
            cause = f"{quoted(heading)} is not converted, but read in the unit of the item's demand"
            self.book.reading.doubt(table.sheet.cell(table.header[0], column), cause)
        return number * self.measures.size_in(table, row, column, item, unit.amount)
