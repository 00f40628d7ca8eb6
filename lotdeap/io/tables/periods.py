"""Works out a problem's periods from its tables, and finds each cell's period among them."""

import datetime
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import Any

from lotdeap.io.tables import labels as calendar
from lotdeap.io.tables import vocabulary as words
from lotdeap.io.tables.numbers import readings
from lotdeap.io.tables.sheet import Unreadable, text_of
from lotdeap.io.tables.table import Table
from lotdeap.model.checks import MAX_PERIODS
from lotdeap.runtime.errors import InputError, quoted, require, unknown, warn

_FIX = "list the periods in order in a table named 'periods'"
Seen = dict[str, str]  # Labels in the order met, each with its first cell.


class Periods:
    def __init__(self, labels: list[str]) -> None:
        self.labels = labels
        self._index = {label: t for t, label in enumerate(labels)}
        self._by_time: dict[Any, int] = {}
        lines = calendar.timelines(labels)
        lines = [line for line in lines if len(lines) == 1 or calendar.first_gap(line) is None]
        if len(lines) == 1 and isinstance(lines[0][0], datetime.date):
            self._by_time = {date: t for t, date in enumerate(lines[0])}

    def find(self, label: str) -> int | None:
        """The period of a label, which may differ in case or be another spelling of its date."""
        if label not in self._index:
            dates = (calendar.as_date(label, day_first) for day_first in (True, False))
            found = {self._by_time[date] for date in dates if date in self._by_time}
            found |= {
                t for t, known in enumerate(self.labels) if known.casefold() == label.casefold()
            }
            if len(found) != 1:
                return None
            self._index[label] = found.pop()
        return self._index[label]

    def of_cell(self, table: Table, label: str | None, row: int, column: int) -> int | None:
        t = None if label is None else self.find(label)
        if t is None and label is not None:
            table.mistakes.add(table.sheet.cell(row, column), unknown("period", label, self.labels))
        return t

    def of_columns(self, table: Table) -> dict[int, int]:
        """The period of each column of a wide table."""
        found: dict[int, int] = {}
        for column, heading in list(table.wide.items()):
            if self.find(text_of(heading)) is None and _sets_aside(table, column):
                continue
            t = self.of_cell(table, text_of(heading), table.header[0], column)
            if t in found.values():
                place = table.sheet.cell(table.header[0], column)
                table.mistakes.add(place, f"the period {quoted(text_of(heading))} stands twice")
            elif t is not None:
                found[column] = t
        return found


def period_heading(table: Table) -> str | None:
    return next((key for key in ("start", "period", "due") if key in table.columns), None)


def _sets_aside(table: Table, column: int) -> bool:
    """Deal with a wide table's column if it is plainly no period."""
    heading, place = table.wide[column], table.sheet.cell(table.header[0], column)
    cells = [row[column] for _, row in table.rows if column in row]
    is_words = bool(cells) and all(isinstance(cell, str) and not readings(cell) for cell in cells)
    if isinstance(heading, Unreadable):
        table.mistakes.add(place, heading.cause)
    elif words.is_one_of(heading, words.TOTALS):
        table.mistakes.add(place, f"{quoted(heading)} looks like a column of totals; delete it")
    elif words.is_one_of(heading, words.REMARKS) or (
        is_words and not calendar.timelines([text_of(heading)])
    ):
        table.ignore(column, [])
    elif words.is_one_of(
        heading, words.HEADINGS["quantity"] | words.HEADINGS.get(table.kind, set())
    ):
        table.mistakes.add(place, f"{quoted(heading)} needs a 'period' column beside it")
    else:
        return False
    table.wide.pop(column, None)
    return True


def _check_count(seen: Seen) -> None:
    if len(seen) > MAX_PERIODS:
        raise InputError(
            f"{list(seen.values())[MAX_PERIODS]}: above the limit of {MAX_PERIODS:,} periods"
        )


def _in_header_order(table: Table) -> list[str]:
    _check_count({str(column): table.sheet.source for column in table.wide})
    columns = [column for column in list(table.wide) if not _sets_aside(table, column)]
    seen = {text_of(table.wide[c]): table.sheet.cell(table.header[0], c) for c in columns}
    labels = list(seen)
    if lines := calendar.timelines(labels) if labels else []:
        _refuse_gaps(seen, labels, lines)
    elif len(labels) > 3:
        for odd in (labels[0], labels[-1]):
            if calendar.timelines([label for label in labels if label != odd]):
                raise InputError(
                    f"{seen[odd]}: {quoted(odd)} is unlike the other periods; delete it, or {_FIX}"
                )
    return labels


def _refuse_gaps(seen: Seen, labels: list[str], lines: list[list[Any]]) -> None:
    gaps = [calendar.first_gap(line) for line in lines]
    if None not in gaps:
        at = max(gap or 0 for gap in gaps)
        between = f"{quoted(labels[at - 1])} and {quoted(labels[at])}"
        raise InputError(
            f"{seen[labels[at]]}: there is a gap between {between}; fill it, or {_FIX}"
        )


def _in_time_order(seen: Seen, lines: list[list[Any]]) -> list[str]:
    labels = list(seen)
    # Two spellings of one date are one period.
    by_time = [dict(reversed(list(zip(line, labels, strict=True)))) for line in lines]
    orders = [[named[time] for time in sorted(named)] for named in by_time]
    if len(lines) > 1:
        twofold = next(
            label for label, *dates in zip(labels, *lines, strict=True) if len(set(dates)) > 1
        )
        cause = f"{seen[twofold]}: {quoted(twofold)} may have the day or the month first"
        require(orders[0] == orders[1], f"{cause}; write dates as 2027-04-03")
        warn(cause, "the order of the periods is the same either way")
    times = sorted(by_time[0])
    if (
        all(label.isascii() and label.isdigit() for label in labels)
        and isinstance(times[0], tuple)
        and len(times[0]) == 1
    ):
        (first,), (last,) = times[0], times[-1]
        require(
            last - first < MAX_PERIODS,
            f"{seen[orders[0][-1]]}: above the limit of {MAX_PERIODS:,} periods",
        )
        if first > 1:
            warn(seen[orders[0][0]], f"planning starts in period {first}; to start earlier, {_FIX}")
        if last - first < 2 * len(times) and not (first == 1 and last > 51 and len(times) < 40):
            for number in [n for n in range(first, last) if (n,) not in by_time[0]][:1]:
                warn(
                    seen[orders[0][-1]],
                    f"there is a gap: period {number} has no rows, so no demand",
                )
            return [by_time[0].get((number,), str(number)) for number in range(first, last + 1)]
    if len(lines) == 1 and (gap := calendar.first_gap(times)):  # Perhaps over the turn of a year.
        turned = times[gap:] + times[:gap]
        if calendar.first_gap(turned) is None:
            return [by_time[0][time] for time in turned]
    _refuse_gaps(seen, orders[0], [sorted(named) for named in by_time])
    return orders[0]


def _in_row_order(seen: Seen, sequences: list[list[str]]) -> list[str]:
    """Labels that say nothing of time follow each item's rows, if those give one order."""
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(seen, ()))
    for sequence in sequences:
        distinct = list(dict.fromkeys(sequence))
        for earlier, later in zip(distinct, distinct[1:], strict=False):
            sorter.add(later, earlier)
    order: list[str] = []
    try:
        sorter.prepare()
        while len(ready := sorter.get_ready()) == 1:
            order += ready
            sorter.done(*ready)
    except CycleError as error:
        ready = error.args[1]
    if ready:
        unclear = f"{quoted(ready[0])} and {quoted(ready[1])}"
        raise InputError(f"{seen[ready[0]]}: the order of {unclear} is unclear; {_FIX}")
    return order


def find_periods(tables: dict[str, Table], source: str) -> Periods:
    """From the table of periods; else the widest wide table; else the periods in long tables."""
    seen: Seen = {}
    if (listed := tables.get("periods")) and listed.rows:
        for row in listed.rows:
            if (label := listed.name(row, "period")) in seen:
                listed.mistakes.add(listed.place(row, "period"), f"{quoted(label)} stands twice")
            elif label is not None:
                seen[label] = listed.place(row, "period")
        _check_count(seen)
        return Periods(list(seen) or ["1"])
    wide = max(
        tables.values(),
        key=lambda table: (table.kind == "demand" and bool(table.wide), len(table.wide)),
    )
    if wide.wide and (labels := _in_header_order(wide)):
        return Periods(labels)
    sequences: dict[Any, list[str]] = defaultdict(list)
    for table in tables.values():
        heading = period_heading(table)
        for row in table.rows if heading else []:
            key = row[1].get(table.columns[table.keys[0]])
            if heading and table.columns[heading] in row[1] and (label := table.name(row, heading)):
                if label not in seen and not words.is_one_of(label, words.TOTALS):
                    seen[label] = table.place(row, heading)
                sequences[table.kind, key] += [label] if label in seen else []
    require(
        bool(seen),
        f"{source}: no periods were found; a table named 'demand' needs a column for each, "
        "or rows of item, period and quantity",
    )
    _check_count(seen)
    lines = calendar.timelines(list(seen))
    is_yearless = (
        bool(lines)
        and len(seen) in (12, 52, 53)
        and (1,) in lines[0]
        and not next(iter(seen)).isdigit()
    )
    if lines and not (
        is_yearless and list(seen) in sequences.values() and calendar.first_gap(lines[0]) is None
    ):
        return Periods(_in_time_order(seen, lines))
    return Periods(_in_row_order(seen, list(sequences.values())))
