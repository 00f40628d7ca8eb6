"""A table as a CSV file, in which text stays text."""

import csv
import io

from lotdeap.core.sheet import Rows, guarded, without_formulas


def as_cell(value: object) -> object:
    if not isinstance(value, str):
        return "" if value is None else value
    return without_formulas(guarded(value))


def dump(rows: Rows) -> bytes:
    file = io.StringIO(newline="")
    csv.writer(file).writerows([as_cell(value) for value in row] for row in rows)
    text = file.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark.
