"""A problem's periods: how long they are, and which one a cell's label or date falls into."""

import bisect
import datetime
import itertools
import re
from collections import defaultdict

from lotdeap.core.errors import InputError, quoted, unknown
from lotdeap.core.sheet import Row, Unreadable, text_of
from lotdeap.files import labels as calendar
from lotdeap.files.labels import DAYS
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.dates import dates_in
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.layout import doubtful, totals
from lotdeap.planner.importing.layout.headings import unit_named
from lotdeap.planner.importing.layout.table import Book, Table

_PERIOD_COLUMNS = {
    "items": ("period",),
    **dict.fromkeys(words.MOVEMENTS, ("due", "period")),
    **dict.fromkeys(words.MAY_RECUR, ()),
}
FAR_LONGER = 2


def period_heading(table: Table) -> str | None:
    """The column that gives a row's period. For orders that is the delivery."""
    keys = _PERIOD_COLUMNS.get(table.kind, ("start", "period", "due"))
    return next((key for key in keys if key in table.columns), None)


def _noun_of(book: Book) -> str | None:
    """The length of a period, if the heading of the demand's periods names it."""
    for table in book.of_kind("periods", "demand"):
        meaning = period_heading(table)
        said = words.tokens(table.header[1][table.columns[meaning]]) if meaning else []
        if nouns := [noun for word in said if (noun := unit_named(word)) in DAYS]:
            return nouns[0]
    return None


def _labels_in(table: Table, column: int) -> dict[str, str]:
    """A column's different texts, each with its first cell."""
    rows = {text_of(cells[column]): n for n, cells in reversed(table.rows) if column in cells}
    return {label: table.sheet.cell(number, column) for label, number in reversed(rows.items())}


class Periods:
    """`edges` are the first day of each period and the day after the last, if those are known."""

    def __init__(
        self,
        labels: list[str],
        book: Book,
        edges: list[datetime.date] | None = None,
        dates: dict[str, datetime.date] | None = None,
    ) -> None:
        self.labels, self.book, self.is_bucketed = labels, book, edges is not None
        self._index = {label: t for t, label in enumerate(labels)}
        self._by_time = {date: t for t, date in enumerate(calendar.dates_of(labels))}
        self.edges = edges or calendar.edges_of(labels)
        self.starts = self.edges[:-1]
        self.first_day = self.edges[0] if self.edges else None
        told = book.mapping.settings.get("period_length")
        shown = calendar.days_in_period(labels, self.edges) or DAYS.get(_noun_of(book) or "")
        self.days = DAYS[told] if told else shown
        self.dates = dict(dates or {})
        self._dated_columns: set[tuple[int, int]] = set()
        self._beyond: dict[str, float] = defaultdict(float)

    def _matches(self, label: str) -> set[int]:
        dates = (calendar.as_date(label, day_first) for day_first in (True, False))
        found = {self._by_time[date] for date in dates if date in self._by_time}
        found |= {t for t, known in enumerate(self.labels) if known.casefold() == label.casefold()}
        count = calendar.as_count(label)
        if (
            not found
            and count
            and (
                label.isdigit()
                or calendar.length_named([label]) == calendar.length_named(self.labels)
            )
        ):
            counts = map(calendar.as_count, self.labels)
            found = {t for t, known in enumerate(counts) if known and known[1] == count[1]}
        return found

    def find(self, label: str) -> int | None:
        """The period of a label, which may be spelt another way: in case, date or week number."""
        if self.is_bucketed:
            t = self.holding(self.dates[label]) if label in self.dates else -1
            return t if 0 <= t < len(self.labels) else None
        if label not in self._index:
            found = self._matches(label)
            self._index[label] = found.pop() if len(found) == 1 else -1
        return self._index[label] if self._index[label] >= 0 else None

    def _refuse(self, table: Table, label: str, row: int, column: int) -> None:
        cause = (
            f"expected a date, found {quoted(label)}"
            if self.is_bucketed
            else unknown("period", label, self.labels)
        )
        table.mistakes.add(table.sheet.cell(row, column), cause)

    def of_cell(self, table: Table, label: str | None, row: int, column: int) -> int | None:
        t = None if label is None else self.find(label)
        if t is None and label is not None and label not in self.dates:
            self._refuse(table, label, row, column)
        elif t is None and label is not None and row != table.header[0]:
            table.record.leave_out(row, "as it lies outside the periods")
        return t

    def date_in(self, table: Table, column: int, label: str) -> datetime.date | None:
        """A cell's date. Its column shows whether the day comes first, or else the whole input."""
        if (
            label not in self.dates
            and self.edges
            and (id(table), column) not in self._dated_columns
        ):
            self._dated_columns.add((id(table), column))
            told, own = self.book.mapping.settings.get("dates"), _labels_in(table, column)
            try:
                self.dates |= dates_in(own, told)
            except InputError:
                for other in self.book.tables:
                    for meaning in other.columns.keys() & {*words.DATES, "day", "until"}:
                        own = _labels_in(other, other.columns[meaning]) | own
                self.dates |= dates_in(own, told)
        return self.dates.get(label)

    def date_of(self, table: Table, row: Row, meaning: str) -> datetime.date | None:
        """The date that a row may give. Anything else in that cell is a mistake."""
        if (label := table.text(row, meaning)) is None or not label.strip("0./-: "):
            return None
        if (date := self.date_in(table, table.columns[meaning], label)) is None:
            table.mistakes.add(table.place(row, meaning), f"expected a date, found {quoted(label)}")
        return date

    def holding(self, date: datetime.date) -> int:
        """The period of a date: -1 before the first, and their count after the last."""
        return bisect.bisect(self.edges, date) - 1

    def days_of(self, t: int) -> list[datetime.date]:
        first, count = self.edges[t], (self.edges[t + 1] - self.edges[t]).days
        return [first + datetime.timedelta(day) for day in range(1 if self.days == 1 else count)]

    def position(self, table: Table, row: Row, meaning: str) -> int | None:
        """As `holding`, for a cell that gives a period or a date. None if it gives neither."""
        if (label := table.text(row, meaning)) is None:
            return None
        if (t := self.find(label)) is not None:
            return t
        date = self.date_in(table, table.columns[meaning], label)
        return None if date is None else self.holding(date)

    def of_movement(self, table: Table, row: Row, column: int, amount: float) -> int | None:
        """The period of an order's line. What is overdue falls into the first."""
        label = table.name(row, table.meaning_of(column))
        if label is None or (t := self.find(label)) is not None:
            return None if label is None else t
        if (date := self.date_in(table, column, label)) is None:
            self._refuse(table, label, row[0], column)
        elif date >= self.edges[-1]:
            table.record.leave_out(row[0], "as it is due after the last period")
            self.note_beyond(table, amount)
        else:
            what = (
                "what is overdue falls into the first period"
                if date < self.edges[0]
                else "each date falls into the period that holds it"
            )
            self.book.reading.convert(table.sheet.source, what)
            return max(self.holding(date), 0)
        return None

    def note_beyond(self, table: Table, amount: float) -> None:
        self._beyond[table.sheet.source] += amount

    def report_beyond(self) -> None:
        for source, amount in self._beyond.items():
            if amount and self.edges:
                cause = f"a quantity of {amount:,.10g} is due from {self.edges[-1]}"
                self.book.reading.doubt(source, f"{cause}, after the last period, and is left out")

    def of_columns(self, table: Table) -> dict[int, int]:
        """The period of each column of a wide table."""
        found: dict[int, int] = {}
        for column, heading in list(table.wide.items()):
            label = text_of(heading)
            if self.find(label) is None and sets_aside(table, column):
                continue
            t = self.of_cell(table, label, table.header[0], column)
            is_overdue = label in self.dates and self.dates[label] < self.edges[0]
            t = 0 if is_overdue and table.kind in words.MOVEMENTS else t
            if t in found.values() and not self.is_bucketed:
                place = table.sheet.cell(table.header[0], column)
                table.mistakes.add(place, f"the period {quoted(label)} stands twice")
            elif t is not None:
                found[column] = t
        self._question_long_columns(table)
        return found

    def _question_long_columns(self, table: Table) -> None:
        labels = map(text_of, table.wide.values())
        dates = sorted({self.dates[label] for label in labels if label in self.dates})
        days = min(((b - a).days for a, b in itertools.pairwise(dates)), default=0)
        if (
            self.is_bucketed
            and self.days
            and days >= FAR_LONGER * self.days
            and not (table.is_forecast and calendar.first_gap(dates) is None)
        ):
            cause = "its columns are longer than the periods, and each is due on its first day"
            self.book.reading.doubt(table.sheet.source, cause)


def _closes_its_months(table: Table, column: int) -> bool:
    """Whether this is a quarter or half year that follows its last month, as Q1 does March."""
    part = re.match(r"(?i)([QH])([1-4])\b", text_of(table.wide[column]))
    before = text_of(table.wide.get(column - 1, ""))
    date = calendar.as_date(before, day_first=False)
    month = date.month if date else calendar.month_number(before.rstrip("."))
    return bool(part and month == int(part[2]) * {"Q": 3, "H": 6}[part[1].upper()])


def sets_aside(table: Table, column: int) -> bool:
    """Deal with a wide table's column if it is plainly no period."""
    heading, place = table.wide[column], table.sheet.cell(table.header[0], column)
    cells = [row[column] for _, row in table.rows if column in row]
    is_words = bool(cells) and all(isinstance(cell, str) and not readings(cell) for cell in cells)
    is_average = words.has_word(heading, words.WORDS["averages"])
    is_time = bool(calendar.timelines([text_of(heading)]))
    if isinstance(heading, Unreadable):
        table.mistakes.add(place, heading.cause)
    elif totals.says_total(heading) or _closes_its_months(table, column):
        parts = [c for c in table.wide if c != column and not totals.says_total(table.wide[c])]
        if not totals.is_total_column(table.rows, column, parts):
            table.mistakes.add(
                place,
                f"{quoted(heading)} looks like a column of totals, but does not add up; delete it",
            )
        table.became[column] = "left out, as it holds totals", "ignore"
    elif is_average or (
        not is_time and (is_words or words.has_word(heading, words.WORDS["unlikely"]))
    ):
        doubtful.set_aside(table, column)
    else:
        return False
    table.wide.pop(column, None)
    return True
