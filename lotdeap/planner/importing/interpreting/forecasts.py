"""Forecasts, which unlike orders cover a range of days, expire, and may be consumed by orders."""

import datetime
import itertools

from lotdeap.core.sheet import Row, text_of
from lotdeap.files.labels import edges_of, first_gap
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting.periods import FAR_LONGER, period_heading
from lotdeap.planner.importing.interpreting.records import Record, Records
from lotdeap.planner.importing.layout.table import Table

Span = tuple[datetime.date, datetime.date]  # The first day, and the day after the last.
_DAY = datetime.timedelta(1)


def is_forecast(table: Table, row: Row) -> bool:
    types = (row[1].get(column, "") for column in table.types if table.kind == "demand")
    return table.is_forecast or any(words.has_word(one, words.WORDS["forecasts"]) for one in types)


def has_ranges(table: Table) -> bool:
    return table.is_forecast and {"start", "due"} <= table.columns.keys()


def spans_of(table: Table, dates: dict[str, datetime.date]) -> dict[datetime.date, Span]:
    """Where a forecast's dates follow at even steps, each covers the days up to the next."""
    heading = period_heading(table)
    labels = (
        [table.text(row, heading) or "" for row in table.rows]
        if heading
        else map(text_of, table.wide.values())
    )
    days = sorted({dates[label] for label in labels if label in dates}) if table.is_forecast else []
    if len(days) < 2 or has_ranges(table) or first_gap(days) is not None:
        return {}
    return {
        span[0]: span for span in itertools.pairwise(edges_of([day.isoformat() for day in days]))
    }


class Forecasts:
    """Puts one table's forecasts into their periods."""

    def __init__(self, records: Records, table: Table) -> None:
        self.records, self.table, self.periods = records, table, records.periods
        is_consumed = records.book.mapping.settings.get("forecasts") == "consumed"
        self.key = "forecast" if is_consumed else "demand"
        self.spans = spans_of(table, self.periods.dates) if self.periods.is_bucketed else {}
        self.past, self.ends_are_included = 0.0, True
        if has_ranges(table):
            ranges = [(table.text(row, "start"), table.text(row, "due")) for row in table.rows]
            ends = {end for start, end in ranges if start != end}
            self.ends_are_included = ends.isdisjoint(start for start, _ in ranges)

    def _span(self, row: Row, date: datetime.date) -> Span:
        if has_ranges(self.table) and (first := self.periods.date_of(self.table, row, "start")):
            if first > date:
                self.table.mistakes.add(
                    self.table.place(row, "start"), "the range ends before it starts"
                )
            return first, max(date + _DAY if self.ends_are_included else date, first + _DAY)
        first, end = self.spans.get(date, (date, date + _DAY))
        if (end - first).days < FAR_LONGER * (self.periods.days or 1) and end > self.periods.edges[
            0
        ]:
            first = max(first, self.periods.edges[0])  # It is about one period, and stays whole.
            return first, first + _DAY
        return first, end

    def put(self, row: Row, column: int, item: Record, date_column: int, amount: float) -> None:
        """The date stands in the row, or for a wide table above its column."""
        table, periods = self.table, self.periods
        label = text_of(table.wide.get(date_column, row[1].get(date_column, "")))
        date = periods.date_in(table, date_column, label)
        if date is None or (not periods.is_bucketed and periods.find(label) is not None):
            t = (
                periods.find(label)
                if table.wide
                else periods.of_movement(table, row, date_column, amount)
            )
            shares = {} if t is None else {t: 1.0}
        else:
            first, end = self._span(row, date)
            edges = [datetime.date.min, *periods.edges, datetime.date.max]
            shares = {
                t: (min(end, edges[t + 2]) - max(first, edges[t + 1])) / (end - first)
                for t in range(periods.holding(first), periods.holding(end - _DAY) + 1)
            }
        self.past += amount * shares.pop(-1, 0)
        periods.note_beyond(table, amount * shares.pop(len(periods.labels), 0))
        if len(shares) > 1:
            table.book.reading.convert(table.sheet.source, "a forecast is spread over its days")
        if not shares and not table.wide:
            table.record.leave_out(row[0], "as it forecasts none of the periods")
        for t, share in shares.items():
            self.records.put(table, row, column, item, self.key, t, amount * share)

    def report(self) -> None:
        if self.past:
            cause = (
                f"a forecast of {self.past:,.10g} is for the past, before {self.periods.edges[0]}"
            )
            self.table.book.reading.doubt(self.table.sheet.source, f"{cause}, and is dropped")


def settle(records: Records) -> None:
    """A period's orders consume its forecast, so the larger of the two counts."""
    for identity, key in [one for one in records.varying if one[1] == "forecast"]:
        item, forecast, place = records.varying.pop((identity, key))
        demand = records.varying.setdefault((identity, "demand"), (item, {}, place))[1]
        demand |= {t: max(amount, demand.get(t, 0)) for t, amount in forecast.items()}
        records.book.reading.convert(
            records.book.source, "each period's orders consume its forecast"
        )
