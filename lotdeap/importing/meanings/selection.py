"""Which rows of an export count: the open lines of orders, and the version that is in force."""

import datetime
import functools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lotdeap.formats.sheet import Row, text_of
from lotdeap.importing import vocabulary as words
from lotdeap.importing.cells.numbers import readings
from lotdeap.importing.layout.table import Table
from lotdeap.importing.meanings.buckets import date_of
from lotdeap.importing.vocabulary import WORDS
from lotdeap.runtime.errors import quoted

_OF_HEAD = ("status", "is_closed", "is_active", "is_default", "priority", "valid_from", "valid_to")
_FOR_EVER = 2099  # From this year on, an end of validity means none.
_SAMPLED_ROWS = 50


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


@functools.lru_cache(maxsize=1024)
def _status_kind(status: str) -> str | None:
    for kind in ("open", "closed", "not_firm"):
        if words.is_one_of(status, WORDS[kind]):
            return kind
    if words.has_word(status, {"not", "nicht", "partially", "partly", "teilweise"}):
        return None
    return next(
        (kind for kind in ("closed", "not_firm") if words.has_word(status, WORDS[kind])), None
    )


def _is_inactive(table: Table, row: Row, column: int) -> bool:
    """An empty cell means no only in a column that says yes with an X, as SAP does."""
    if column in row[1]:
        return not table.flag(row, column)
    return any(cells.get(column) in ("x", "X") for _, cells in table.rows[:_SAMPLED_ROWS])


def _why_not(table: Table, row: Row, today: datetime.date | None) -> str:
    """Why a row does not count; empty if it does."""
    cells, doubt = row[1], table.book.reading.doubt
    for column in filter(cells.__contains__, table.others.get("status", ())):
        status = text_of(cells[column])
        if (kind := _status_kind(status)) in ("closed", "not_firm"):
            return f"as the status is {quoted(status)}"
        if kind is None and not table.answers.keep and not table.answers.drop:
            place = table.sheet.cell(table.header[0], column)
            doubt(
                place, f"the unknown status {quoted(status)} counts as open; a mapping can drop it"
            )
    for column in filter(cells.__contains__, table.others.get("is_closed", ())):
        mark, heading = text_of(cells[column]).casefold(), table.header[1][column]
        if readings(mark).get(".", 0) > 1 and words.folded(heading).startswith("cancel"):
            cause = f"{quoted(heading)} holds a quantity, and no yes or no; give the open quantity"
            table.mistakes.add(table.sheet.cell(row[0], column), cause)
        elif mark not in WORDS["no"]:
            return f"as {quoted(table.header[1][column])} is set"
    for column in table.others.get("is_active", ()):
        if _is_inactive(table, row, column):
            return "as it is not active"
    for meaning, sign in (("valid_from", 1), ("valid_to", -1)):
        date = date_of(table.text(row, meaning) or "", True) if meaning in table.columns else None
        if date and today and sign * (date - today).days > 0:
            return f"as it is not valid on {today}"
        if date and not today and meaning == "valid_to" and date.year < _FOR_EVER:
            table.mistakes.add(
                table.place(row, meaning),
                "the periods have no dates, so it is unknown whether this row is valid",
            )
    return ""


def keep_in_force(table: Table, today: datetime.date | None) -> None:
    """Leave out the rows that are cancelled, closed, inactive or not valid."""
    if table.columns.keys().isdisjoint(_OF_HEAD):
        return
    kept = []
    for row in table.rows:
        if cause := _why_not(table, row, today):
            table.record.leave_out(row[0], cause)
        else:
            kept.append(row)
    table.rows = kept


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
