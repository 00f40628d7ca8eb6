"""Tables as an .xlsx workbook, in which text stays text."""

import io
import math
import re
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from lotdeap.core.errors import require
from lotdeap.core.sheet import Rows, guarded

_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


_MOST_ROWS = 1_048_576


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(
            sheet, _NEEDS_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", guarded(value))
        )
        cell.data_type, cell.number_format = "s", "@"  # Never a formula, even after an edit.
        return cell
    if isinstance(value, float):
        if not math.isfinite(value):  # A number's cell cannot hold it.
            return _cell(sheet, str(float(value)))
        # openpyxl itself would drop the 17th digit. numpy's floats spell their type out.
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type = "n"
        return cell
    return value


def dump(tables: dict[str, Rows]) -> bytes:
    """A workbook with frozen, bold headers and columns as wide as their contents."""
    for name, rows in tables.items():
        require(len(rows) <= _MOST_ROWS, f"the table {name!r} has too many rows for a workbook")
    book = openpyxl.Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2" if len(rows[0]) > 2 else "A2"
        for column in range(len(rows[0])):
            cells = [row[column] for row in rows[:500] if column < len(row)]
            width = max(len(cell if isinstance(cell, str) else str(cell)[:12]) for cell in cells)
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(
                max(width + 3, 10), 110
            )
        header = [_cell(sheet, heading) for heading in rows[0]]
        for cell in header:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
        sheet.append(header)
        for row in rows[1:]:
            sheet.append([_cell(sheet, value) for value in row])
    book.calculation.fullCalcOnLoad = False
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
