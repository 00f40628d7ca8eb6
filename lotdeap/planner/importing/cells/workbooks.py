"""Sheets from .xlsx workbooks."""

import bisect
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils import escape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from lotdeap.core.checks import MAX_PERIODS
from lotdeap.core.errors import InputError, require
from lotdeap.core.sheet import Row, Sheet, Shown, Unreadable
from lotdeap.files.text import too_large

_NUMPY_FLOAT = re.compile(r"np\.float64\((.*)\)")  # As release 1.0 wrote a plan's bound.
_ZEROS = re.compile(r"0+(\.0+)?")
_DECORATION = re.compile(r"\[.*?\]|[_*].")  # Colours, conditions and padding.
_LITERAL = re.compile(r'".*?"|\\.')
_UNSAVED = Unreadable(
    "a formula with no saved value; open the workbook in a spreadsheet and save it"
)


class _Parser(WorkSheetParser):
    """openpyxl's own reader pads every row and column, and hides formulas that have no value."""

    never_calculated = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        saved = element.find(VALUE_TAG)
        if saved is not None and (spelt := _NUMPY_FLOAT.fullmatch(saved.text or "")):
            saved.text = spelt[1]
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            missing = cell["value"] is None and (element.get("t") != "str" or saved is None)
            if missing or (self.never_calculated and cell["value"] == 0):
                cell["value"] = _UNSAVED
        return cell


def _telling_formats(book: Any) -> dict[int, str]:
    """The styles that show a number with fixed zeros, or with a per cent sign."""
    custom = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    codes = ((BUILTIN_FORMATS | custom).get(style.numFmtId, "") for style in book._cell_styles)
    plain = (_DECORATION.sub("", code).split(";")[0] for code in codes)
    return {
        style: code
        for style, code in enumerate(plain)
        if "%" in code or (code != "0" and _ZEROS.fullmatch(code))
    }


def _shown(value: float, code: str) -> float:
    if "%" in code:  # In quotes the sign is mere text, after a number that is in per cent already.
        number = Shown(value if "%" in _LITERAL.sub("", code) else value / 100)
        number.shown = f"{100 * number:.12g}%"
        return number
    whole, _, decimals = code.partition(".")
    if round(value, len(decimals)) == value and abs(value) < 2**53 and (whole != "0" or value % 1):
        number = Shown(value)
        number.shown = f"{value:0{len(code)}.{len(decimals)}f}"
        return number
    return value


def _fill_merged(rows: list[Row], parser: Any) -> None:
    """A cell that is merged over several rows holds for each of them that has anything in it.

    So does a number that is merged over columns. Text that is, is a title.
    """
    numbers = [number for number, _ in rows]
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        covered = rows[
            bisect.bisect_left(numbers, area.min_row) : bisect.bisect(numbers, area.max_row)
        ]
        if covered and covered[0][0] == area.min_row and area.min_col in covered[0][1]:
            value = covered[0][1][area.min_col]
            is_spread = not isinstance(value, str) and area.max_col - area.min_col <= MAX_PERIODS
            for _, cells in covered:
                cells.update(
                    dict.fromkeys(
                        range(area.min_col, (area.max_col if is_spread else area.min_col) + 1),
                        value,
                    )
                )


def _read_sheet(path: Path, book: Any, sheet: Any, never_calculated: bool) -> Sheet:
    formats, rows = _telling_formats(book), []
    with sheet._get_source() as source:
        parser = _Parser(
            source,
            sheet._shared_strings,
            True,
            book.epoch,
            book._date_formats,
            book._timedelta_formats,
        )
        parser.never_calculated = never_calculated
        for number, cells in parser.parse():
            filled = {}
            for cell in cells:
                value = cell["value"]
                if cell["data_type"] == "e":
                    value = Unreadable(f"the cell shows the error {value}")
                elif isinstance(value, str):
                    value = escape.unescape(value).strip() or None
                elif type(value) in (int, float) and cell["style_id"] in formats:
                    value = _shown(value, formats[cell["style_id"]])
                if value is not None:
                    filled[cell["column"]] = value
            if filled:
                rows.append((number, filled))
    _fill_merged(rows, parser)
    hidden = (
        int(n) for n, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")
    )
    return Sheet(sheet.title, f"{path}: sheet {sheet.title!r}", rows, hidden=frozenset(hidden))


def read_sheets(path: Path, data: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which do not matter here.
            too_large(path, sum(member.file_size for member in archive.infolist()), " unpacked")
            require("xl/workbook.xml" in archive.namelist(), f"{path}: this is no .xlsx workbook")
            # Some libraries save 0 for every formula, and ask the spreadsheet to work them out.
            stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            return [_read_sheet(path, book, sheet, stale) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways, deep in the libraries.
        raise InputError(f"{path}: the workbook is damaged or cut off ({error})"[:300]) from None
