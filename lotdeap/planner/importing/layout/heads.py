"""Joins the heads of orders to their lines, where the key is plain.

A query could too, but its errors would not name the user's own cells.
"""

import difflib
from dataclasses import replace
from typing import NamedTuple

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Heads, Sheet, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.layout import header as headers
from lotdeap.planner.importing.layout.headings import Column
from lotdeap.planner.importing.layout.table import Book
from lotdeap.planner.importing.mapping.answers import IGNORE
from lotdeap.planner.importing.reading import TableReading

_DECISIVE = {"status", "is_closed", "due", "period", "start"}
_TAKEN = {*_DECISIVE, "plant"}


class _Fit(NamedTuple):
    rank: tuple[bool, float]
    sheet: Sheet
    start: int
    key: int
    columns: list[Column]


def _is_key(heading: object, key: Column, column: Column | None) -> bool:
    is_named = words.folded(heading) == words.folded(key.heading)
    is_number = words.is_one_of(heading, words.WORDS["names"])
    return is_named or is_number or (column is not None and column.meaning == "document")


def _fit(
    lines: Sheet, key: Column, cited: set[str], sheet: Sheet, kind: str, book: Book
) -> _Fit | None:
    """How a sheet would serve as the heads: it has each order once, and says something of it."""
    start = headers.plain_header(sheet)
    header, body = sheet.rows[start][1], sheet.rows[start + 1 :]
    known = headers.known_columns(header, kind, book.answers_for(sheet, kind))
    by_index = {column.index: column for column in known}
    if _DECISIVE.isdisjoint(column.meaning for column in known):
        return None
    for index, heading in header.items():
        if _is_key(heading, key, by_index.get(index)):
            numbers = [text_of(cells[index]) for _, cells in body if index in cells]
            if len(set(numbers)) == len(numbers) and not cited.isdisjoint(numbers):
                likeness = difflib.SequenceMatcher(None, lines.name, sheet.name).ratio()
                return _Fit((cited.issubset(numbers), likeness), sheet, start, index, known)
    return None


def _targets(fit: _Fit, own: list[Column], offset: int, book: Book) -> dict[int, int]:
    """For each column of the heads that counts, the column of the lines that it goes to."""
    dated = next((c.index for m in ("due", "period") for c in own if c.meaning == m), None)
    named, targets = book.answers_for(fit.sheet).named_columns, {}
    meanings = {column.index: column.meaning for column in fit.columns}
    for index, heading in fit.sheet.rows[fit.start][1].items():
        meaning = meanings.get(index)
        if meaning == "due" and dated is not None:
            targets[index] = dated  # A line's own date comes first.
        elif meaning == "period" and (dated is not None or "due" in meanings.values()):
            continue
        elif (
            meaning in _TAKEN
            or words.has_word(heading, words.WORDS["types"])
            or any(headers.same_heading(heading, name) for name in named)
        ):
            targets[index] = offset + index
        elif index != fit.key and meaning not in (IGNORE, "order_date"):
            (number, _), *rows = fit.sheet.rows[fit.start :]
            if not words.is_harmless(heading) and any(index in cells for _, cells in rows):
                cause = f"the column {quoted(heading)} is ignored"
                book.reading.doubt(fit.sheet.cell(number, index), cause)
    return targets


def _joined(lines: Sheet, start: int, own: list[Column], key: int, fit: _Fit, book: Book) -> Sheet:
    offset = max(max(cells) for _, cells in lines.rows)
    targets = _targets(fit, own, offset, book)
    header, *body = (
        (number, {to: cells[c] for c, to in targets.items() if c in cells}, cells.get(fit.key, ""))
        for number, cells in fit.sheet.rows[fit.start :]
    )
    heads = {text_of(order): (number, cells) for number, cells, order in body}
    rows, row_of = lines.rows[:start], {}
    for number, cells in lines.rows[start:]:
        head = header[:2] if len(rows) == start else heads.get(text_of(cells.get(key, "")))
        if head is None and key in cells:
            cause = f"the order {quoted(cells[key])} has no head in {quoted(fit.sheet.name)}"
            book.mistakes.add(lines.cell(number, key), f"{cause}; a query can leave such lines out")
        elif head is None:
            rows.append((number, cells))
        else:
            row_of[number], gained = head
            rows.append((number, gained | cells))
    role = f"joined to {quoted(lines.name)} as its heads"
    book.reading.tables.append(TableReading(fit.sheet.name, IGNORE, role=role))
    book.reading.convert(fit.sheet.source, role)
    return replace(lines, rows=rows, heads=Heads(fit.sheet, offset, row_of, key))


def _lines_header(sheet: Sheet, kind: str, book: Book) -> tuple[int, list[Column]] | None:
    """A head's "No." looks like an item's, but heads have a status or a date and no quantity."""
    found = headers.find_header(sheet, kind, book.answers_for(sheet, kind))
    meanings = {column.meaning for column in found[1]} if found else set()
    has_quantity = not meanings.isdisjoint(("quantity", "open_quantity", kind))
    return found if has_quantity or meanings.isdisjoint(_DECISIVE) else None


def with_heads(pairs: list[tuple[Sheet, str | None]], book: Book) -> list[tuple[Sheet, str | None]]:
    """The sheets with their kinds, less the heads, whose columns their lines have gained."""
    found = {
        id(sheet): _lines_header(sheet, kind, book)
        for sheet, kind in pairs
        if kind in words.MOVEMENTS
    }
    spare = [
        sheet
        for sheet, kind in pairs
        if sheet.rows and kind in (None, *words.MOVEMENTS) and not found.get(id(sheet))
    ]
    used, result = set(), []
    for sheet, kind in pairs:
        start, own = found.get(id(sheet)) or (0, [])
        key = next((column for column in own if column.meaning == "document"), None)
        if kind and key and spare:
            cited = {
                text_of(row[key.index]) for _, row in sheet.rows[start + 1 :] if key.index in row
            }
            fits = [fit for one in spare if (fit := _fit(sheet, key, cited, one, kind, book))]
            if fits := [fit for fit in fits if id(fit.sheet) not in used]:
                best = max(fits, key=lambda fit: fit.rank)
                used.add(id(best.sheet))
                sheet = _joined(sheet, start, own, key.index, best, book)
        result.append((sheet, kind))
    return [(sheet, kind) for sheet, kind in result if id(sheet) not in used]
