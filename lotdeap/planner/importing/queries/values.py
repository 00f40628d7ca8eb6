"""A sheet's columns as a query sees them: numbers as numbers, and dates as ISO text."""

import datetime
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from lotdeap.core.errors import InputError, quoted
from lotdeap.core.sheet import Sheet, Shown, Unreadable, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.dates import date_of, dates_in, hours_in
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.layout.header import plain_header
from lotdeap.planner.importing.reading import Reading

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_CODE = re.compile(r"0\d.*|\d{16,}|\d+[eE]\d+|[-–—]")  # Such text only looks like a number.
_DAY = re.compile(r"(?i)(\d{1,4}[-./ ]+(?:\d\d?|[a-zä]{3,9})|[a-z]{3,9}\.? \d\d?)[-./, ]+\d{2,4}")
_SAMPLED_ROWS = 2000
_NAMING = {"name", "code", "id", "owner", "supplier", "location", "calendar", "operation"}


def _options(text: str) -> dict[str, float]:
    if text.endswith("%"):
        return {mark: number / 100 for mark, number in readings(text[:-1].strip()).items()}
    return {} if _CODE.fullmatch(text) else readings(text)


def _native(cell: Any) -> Any:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 6), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    if isinstance(cell, datetime.date | datetime.time):
        return text_of(cell)
    if isinstance(cell, Shown) and _CODE.fullmatch(cell.shown):
        return cell.shown
    return int(cell) if abs(cell) < 2**53 and cell == int(cell) else float(cell)


def _marks_in(cells: Iterable[Any]) -> set[str]:
    texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}
    return {mark for options in map(_options, texts) if len(options) == 1 for mark in options}


def _holds_codes(heading: str) -> bool:
    is_name = words.has_word(" ".join(words.tokens(heading)[-1:]), _NAMING)
    return is_name or any(words.is_one_of(heading, words.HEADINGS[key]) for key in words.CODES)


class Typing:
    """The whole input shows its decimal mark and its order of dates, where a column does not."""

    def __init__(
        self, sheets: list[Sheet], settings: dict[str, str], reading: Reading, calculated: set[str]
    ) -> None:
        self.sheets, self.settings, self.reading = sheets, settings, reading
        self.calculated = calculated  # The columns that queries add up or multiply.

    @cached_property
    def codes(self) -> set[str]:
        """The texts of all columns that are known to hold names."""
        found = set()
        for sheet in (one for one in self.sheets if one.rows):
            (_, header), *rows = sheet.rows[plain_header(sheet) :]
            for column in (c for c, heading in header.items() if _holds_codes(text_of(heading))):
                found |= {text_of(cells[column]) for _, cells in rows if column in cells}
        return found

    def _sample(self, like: Sheet) -> list[Any]:
        alike = (sheet for sheet in self.sheets if sheet.delimiter == like.delimiter)
        return [c for sheet in alike for _, row in sheet.rows[:_SAMPLED_ROWS] for c in row.values()]

    def _numbers(self, sheet: Sheet, texts: dict[str, str]) -> dict[str, Any]:
        options = {text: _options(text) for text in texts}
        twofold = next((text for text, one in options.items() if len(set(one.values())) > 1), "")
        marks = {self.settings["decimal_mark"]} if "decimal_mark" in self.settings else set()
        if twofold and not (marks := marks or _marks_in(texts)):
            is_plain = sheet.delimiter == "," and "." in twofold
            marks = {"."} if is_plain else _marks_in(self._sample(sheet))
        if twofold and len(marks) != 1:
            cause = "may have a decimal point or a decimal comma; give decimal_mark in the mapping"
            raise InputError(f"{texts[twofold]}: {quoted(twofold)} {cause}")
        mark = min(marks, default=".")
        return {t: _native(one.get(mark, min(one.values()))) for t, one in options.items() if one}

    def _dates(self, sheet: Sheet, texts: dict[str, str]) -> dict[str, str]:
        told = self.settings.get("dates")
        try:
            dates = dates_in(texts, told)
        except InputError:
            others = (c for c in self._sample(sheet) if isinstance(c, str) and _DAY.match(c))
            dates = dates_in(
                texts | {one: sheet.source for one in others if one not in texts}, told
            )
        found = {}
        for text in texts.keys() & dates.keys():
            hours = hours_in(_DAY.sub("", text, count=1).strip(" T,Z")) or 0
            midnight = datetime.datetime.combine(dates[text], datetime.time())
            found[text] = text_of(midnight + datetime.timedelta(seconds=int(3600 * hours + 1e-6)))
        return found

    def _texts(self, sheet: Sheet, heading: str, texts: dict[str, str]) -> dict[str, Any]:
        """The values of those texts, given with their places, that are no plain whole numbers."""
        if _holds_codes(heading):
            return {}
        days = {text: place for text, place in texts.items() if _DAY.match(text)}
        days = {t: place for t, place in days.items() if date_of(t, True) or date_of(t, False)}
        if 2 * len(days) > len(texts):
            return self._dates(sheet, days)
        numeric = [text for text in texts if _options(text)]
        if heading.casefold() not in self.calculated and numeric and self.codes.issuperset(numeric):
            return {}  # They are names in another column, and a join must find them.
        return self._numbers(sheet, texts)

    def column(self, sheet: Sheet, start: int, column: int, is_read: bool) -> list[Any]:
        """The cells below the header. Only a column that `is_read` can be refused."""
        rows, heading = sheet.rows[start + 1 :], text_of(sheet.rows[start][1][column])
        first_row = {cells[column]: number for number, cells in reversed(rows) if column in cells}
        known: dict[Any, Any] = {None: None}
        texts = {}
        for cell, number in reversed(first_row.items()):
            if isinstance(cell, Unreadable) and is_read:
                raise InputError(f"{sheet.cell(number, column)}: {cell.cause}")
            if isinstance(cell, str) and _WHOLE.fullmatch(cell):
                known[cell] = int(cell)
            elif isinstance(cell, str):
                known[cell], texts[cell] = text_of(cell), sheet.cell(number, column)
            elif isinstance(cell, Unreadable):
                known[cell] = None
        try:
            known |= self._texts(sheet, heading, texts)
        except InputError:
            if is_read:
                raise
        found = (cells.get(column) for _, cells in rows)
        values = [known[cell] if cell in known else _native(cell) for cell in found]
        if is_read and not _holds_codes(heading):
            self._doubt_stray_text(values, texts, heading.casefold() in self.calculated)
        return values

    def _doubt_stray_text(
        self, values: list[Any], places: dict[str, str], is_calculated: bool
    ) -> None:
        """SQLite adds up "n/a" or "#DIV/0!" as 0, without a word."""
        strays = [value for value in values if value in places and not _CODE.fullmatch(value)]
        strays = (
            [text for text in strays if hours_in(text) is None] if not is_calculated else strays
        )
        if strays and is_calculated and (number := re.match(r"[-+]?[\d.]+", strays[0])):
            cause = (
                f"{quoted(strays[0])} is text, and a query would calculate with it as {number[0]}"
            )
            self.reading.doubt(places[strays[0]], cause)
        elif strays and (
            is_calculated or len(strays) < sum(isinstance(value, int | float) for value in values)
        ):
            cause = f"{quoted(strays[0])} stands among numbers, and a query's sums count it as 0"
            self.reading.doubt(places[strays[0]], cause)
