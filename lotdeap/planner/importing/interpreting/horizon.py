"""Works out a problem's periods from its tables."""

import datetime
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import Any

from lotdeap.core.checks import MAX_PERIODS
from lotdeap.core.errors import InputError, quoted, require, warn
from lotdeap.core.sheet import text_of
from lotdeap.files import labels as calendar
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.dates import date_of, dates_in
from lotdeap.planner.importing.interpreting.buckets import Buckets
from lotdeap.planner.importing.interpreting.forecasts import has_ranges, spans_of
from lotdeap.planner.importing.interpreting.periods import (
    FAR_LONGER,
    Periods,
    period_heading,
    sets_aside,
)
from lotdeap.planner.importing.layout.table import Book, Table

_FIX = "list the periods in order in a table named 'periods'"
_FEW = 3  # Labels, which show no pattern for certain.
Seen = dict[str, str]  # Labels in the order met, each with its first cell.


def _check_count(seen: Seen) -> None:
    if len(seen) > MAX_PERIODS:
        raise InputError(
            f"{list(seen.values())[MAX_PERIODS]}: above the limit of {MAX_PERIODS:,} periods"
        )


def _in_header_order(table: Table) -> list[str]:
    _check_count({str(column): table.sheet.source for column in table.wide})
    columns = [column for column in list(table.wide) if not sets_aside(table, column)]
    seen = {text_of(table.wide[c]): table.sheet.cell(table.header[0], c) for c in columns}
    labels = list(seen)
    if lines := calendar.timelines(labels) if labels else []:
        _refuse_gaps(seen, labels, lines)
    else:
        _question_odd_ends(table, seen)
    return labels


def _question_odd_ends(table: Table, seen: Seen) -> None:
    """A column before or after those that are plainly periods is likely something else."""
    labels = list(seen)
    dated = [label for label in labels if calendar.timelines([label])]
    for odd in (labels[0], labels[-1]) if len(labels) > 2 else ():
        stands_alone = calendar.timelines([label for label in labels if label != odd])
        if stands_alone or (odd not in dated and len(dated) > 1):
            cause = f"{quoted(odd)} is unlike the other periods"
            require(len(labels) <= _FEW, f"{seen[odd]}: {cause}; ignore it in a mapping, or {_FIX}")
            table.book.reading.doubt(seen[odd], f"{cause}, and is read as one")


def _refuse_gaps(seen: Seen, labels: list[str], lines: list[list[Any]]) -> None:
    gaps = [calendar.first_gap(line) for line in lines]
    if None not in gaps:
        at = max(gap or 0 for gap in gaps)
        between = f"{quoted(labels[at - 1])} and {quoted(labels[at])}"
        raise InputError(
            f"{seen[labels[at]]}: there is a gap between {between}; fill it, or {_FIX}, "
            "or gather dated rows with --bucket"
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
            if gaps := [n for n in range(first, last) if (n,) not in by_time[0]]:
                warn(
                    seen[orders[0][-1]],
                    f"there is a gap: period {gaps[0]} has no rows, so no demand",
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
        fix = "gather dated rows with --bucket" if date_of(ready[0], True) else _FIX
        raise InputError(f"{seen[ready[0]]}: the order of {unclear} is unclear; {fix}")
    return order


def _labels_in(tables: list[Table]) -> tuple[Seen, list[list[str]]]:
    """The periods that long tables name, and their order in each item's rows."""
    seen: Seen = {}
    sequences: dict[Any, list[str]] = defaultdict(list)
    for table in tables:
        heading = period_heading(table)
        for row in table.rows if heading else []:
            key = row[1].get(table.columns[table.keys[0]])
            if heading and table.has(row, heading) and (label := table.name(row, heading)):
                if label not in seen and not words.is_one_of(label, words.WORDS["totals"]):
                    seen[label] = table.place(row, heading)
                sequences[table.kind, key] += [label] if label in seen else []
    return seen, list(sequences.values())


def _from_long_tables(tables: list[Table], source: str) -> list[str]:
    seen, sequences = _labels_in(tables)
    require(
        bool(seen),
        f"{source}: no periods were found; a table named 'demand' needs a column for each, "
        "or rows of item, period and quantity. Without demand, give --bucket, --from and --periods",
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
        is_yearless and list(seen) in sequences and calendar.first_gap(lines[0]) is None
    ):
        return _in_time_order(seen, lines)
    return _in_row_order(seen, sequences)


def _listed(table: Table) -> list[str]:
    seen: Seen = {}
    for row in table.rows:
        if (label := table.name(row, "period")) in seen:
            table.mistakes.add(table.place(row, "period"), f"{quoted(label)} stands twice")
        elif label is not None:
            seen[label] = table.place(row, "period")
    _check_count(seen)
    return list(seen) or ["1"]


def _labels(book: Book) -> list[str]:
    """From the table of periods; else the widest wide table; else the periods in long tables."""
    for table in book.of_kind("periods"):
        if table.rows:
            return _listed(table)
    tables = [table for table in book.tables if table.kind != "matrix"]
    wide = max(tables, key=lambda one: (one.kind == "demand" and bool(one.wide), len(one.wide)))
    if wide.wide and (labels := _in_header_order(wide)):
        return labels
    try:
        return _from_long_tables(tables, book.source)
    except InputError:  # Receipts may be dated within the demand's periods.
        if len(demand := book.of_kind("demand")) in (0, len(tables)):
            raise
        return _from_long_tables(demand, book.source)


def _dated_labels(tables: list[Table]) -> Seen:
    seen = _labels_in(tables)[0]
    for table in tables:
        for row in table.rows if has_ranges(table) else ():
            seen.setdefault(table.text(row, "start") or "", table.place(row, "start"))
        for column in list(table.wide) if table.kind != "matrix" else ():
            if not sets_aside(table, column):
                seen.setdefault(
                    text_of(table.wide[column]), table.sheet.cell(table.header[0], column)
                )
    return seen


def find_periods(book: Book, buckets: Buckets | None) -> Periods:
    if buckets is None:
        return Periods(_labels(book), book)
    dates = dates_in(_dated_labels(book.tables), book.mapping.settings.get("dates"))
    of_demand = _dated_labels(book.of_kind("demand") or book.tables)
    days = [dates[label] for label in of_demand if label in dates]
    for table in book.of_kind("demand"):
        long = (
            end
            for first, end in spans_of(table, dates).values()
            if (end - first).days >= FAR_LONGER * calendar.DAYS[buckets.length]
        )
        days += [end - datetime.timedelta(1) for end in long]
    edges = buckets.edges(days, book.source)
    what = f"dated rows fall into {len(edges) - 1} periods of a {buckets.length}, from {edges[0]}"
    book.reading.convert(book.source, what)
    return Periods([edge.isoformat() for edge in edges[:-1]], book, edges, dates)
