"""Which rows of an export count: the open lines of orders, and the version that is in force."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.dates import date_of
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.interpreting.periods import Periods
from lotdeap.planner.importing.layout.table import Table
from lotdeap.planner.importing.vocabulary import WORDS

_OF_HEAD = ("status", "is_closed", "is_active", "is_default", "priority", "valid_from", "valid_to")
_FOR_EVER = 2099  # From this year on, an end of validity means none.


def fill_down(table: Table, lead: str, meanings: Iterable[str]) -> list[int]:
    """Give each row that lacks the `lead` the cells of the row that began its block.

    Exports put a document's own fields on its first line only. Return each row's block.
    """
    columns = [c for meaning in (lead, *meanings, *_OF_HEAD) for c in table.others.get(meaning, ())]
    head, blocks = dict[int, Any](), list[int]()
    for number, cells in table.rows:
        if table.columns[lead] in cells or not blocks:
            head = {column: cells[column] for column in columns if column in cells}
            blocks.append(number)
        else:
            cells.update(head | cells)
            blocks.append(blocks[-1])
    return blocks


def _refuse_undated(table: Table) -> None:
    for row in table.rows:
        label = table.text(row, "valid_to") or ""
        if (date := date_of(label, True) or date_of(label, False)) and date.year < _FOR_EVER:
            cause = "the periods have no dates, so it is unknown whether this row is valid"
            table.mistakes.add(table.place(row, "valid_to"), cause)


def keep_valid(table: Table, periods: Periods) -> dict[int, range]:
    """Leave out the rows that are valid on no period's first day.

    Return the periods of the rows that are valid for only some, by the row's number.
    """
    if table.columns.keys().isdisjoint(("valid_from", "valid_to")):
        return {}
    if not periods.starts:
        _refuse_undated(table)
        return {}
    spans, count = {}, len(periods.starts)
    for row in table.rows:
        first, last = (periods.date_of(table, row, key) for key in ("valid_from", "valid_to"))
        spans[row[0]] = range(
            bisect.bisect_left(periods.starts, first) if first else 0,
            bisect.bisect(periods.starts, last) if last else count,
        )
    stays = [bool(spans[number]) for number, _ in table.rows]
    table.rows = table.keeping(table.rows, stays, "as it is valid in none of the periods")
    return {number: span for number, span in spans.items() if 0 < len(span) < count}


def keep_first_period(table: Table, periods: Periods) -> None:
    """Keep what is valid in the first period, where the model can hold no change."""
    if spans := keep_valid(table, periods):
        cause = "this changes within the periods, and what is valid in the first counts for all"
        table.book.reading.doubt(f"{table.sheet.source}, row {min(spans)}", cause)
        stays = [0 in spans.get(number, [0]) for number, _ in table.rows]
        table.rows = table.keeping(table.rows, stays, "as it is not valid yet")


def drop_retired(table: Table, retired: set[tuple[str | None, str | None]]) -> None:
    if retired and "route" in table.columns:
        stays = [
            (table.text(row, table.keys[0]), table.text(row, "route")) not in retired
            for row in table.rows
        ]
        table.rows = table.keeping(table.rows, stays, "as its route is not valid")


def recurring(table: Table, keys: tuple[str, ...]) -> dict[str, list[Row]]:
    """The rows by their period, if the same `keys` recur in several periods."""
    if "period" not in table.columns:
        return {}
    columns = [column for key in keys for column in table.others.get(key, ())]
    by_label, first, recurs = defaultdict(list), dict[Any, str](), False
    for row in table.rows:
        label = table.text(row, "period") or ""
        by_label[label].append(row)
        recurs |= first.setdefault(tuple(map(row[1].get, columns)), label) != label
    if not recurs:
        table.became[table.columns["period"]] = "ignored: no row recurs by period", "ignore"
    return by_label if recurs else {}


def are_alike(table: Table, by_label: dict[str, list[Row]]) -> bool:
    """Whether each period has the same rows."""
    columns = [column for meaning, column in table.columns.items() if meaning != "period"]
    first, *others = (
        Counter(tuple(map(cells.get, columns)) for _, cells in rows) for rows in by_label.values()
    )
    return all(one == first for one in others)


def keep_period(table: Table, label: str) -> None:
    stays = [(table.text(row, "period") or "") == label for row in table.rows]
    table.rows = table.keeping(table.rows, stays, f"as those of {quoted(label)} stand for all")


def keep_own_stock(table: Table) -> None:
    """Leave out what lies with customers or in virtual places, and point out doubtful places."""
    for column in table.others.get("location", ()):
        places = [text_of(cells.get(column, "")) for _, cells in table.rows]
        is_ours = {
            place: "/" not in place
            or not words.is_one_of(place.split("/")[0], WORDS["outside_places"])
            for place in dict.fromkeys(places)
        }
        stays = [is_ours[place] for place in places]
        table.rows = table.keeping(table.rows, stays, "as the place is outside the plant")
        for place in filter(is_ours.get, is_ours):
            if words.has_word(place, WORDS["doubtful_places"]):
                cause = f"the stock in {quoted(place)} counts as usable; a mapping can drop it"
                table.book.reading.doubt(table.sheet.cell(table.header[0], column), cause)


def _rank(table: Table, row: Row) -> tuple[bool, float]:
    is_default = "is_default" in table.columns and table.flag(row, table.columns["is_default"])
    priority = readings(table.text(row, "priority") or "").get(".", 0.0)
    return not is_default, priority


def keep_one_version(table: Table, owner: str, block_of: dict[int, int]) -> None:
    """Of an item's versions keep the default, or else the first alternative. Else ask."""
    if not block_of and table.columns.keys().isdisjoint(("version", "is_default", "priority")):
        return
    versions: dict[Any, dict[Any, Row]] = defaultdict(dict)
    keys = {}
    for row in table.rows:
        name = table.text(row, owner), table.text(row, "route")
        version = table.text(row, "version") or block_of.get(row[0])
        keys[row[0]] = name, (_rank(table, row), version)
        versions[name].setdefault(keys[row[0]][1], row)
    chosen = {}
    for name, of_item in versions.items():
        best, *rest = sorted(of_item, key=lambda version: version[0])
        chosen[name] = best
        if rest and rest[0][0] == best[0]:
            cause = f"{quoted(name[0])} has a second version here, and neither is the default"
            table.mistakes.add(
                table.place(of_item[rest[0]], owner), f"{cause}; mark one, or keep one in a mapping"
            )
        elif rest and best[0][0]:
            table.book.reading.doubt(
                table.sheet.source, "of several alternatives, the one with the lowest number counts"
            )
    stays = [chosen[keys[number][0]] == keys[number][1] for number, _ in table.rows]
    table.rows = table.keeping(table.rows, stays, "as another version counts")
