"""A table as a CSV file, in which text stays text."""

import csv
import io

from lotdeap.formats.sheet import FORMULA_STARTS, Rows, guarded


def as_cell(value: object) -> object:
    if not isinstance(value, str):
        return "" if value is None else value
    return f"'{value}" if (value := guarded(value)).startswith(FORMULA_STARTS) else value


def dump(rows: Rows) -> bytes:
    file = io.StringIO(newline="")
    csv.writer(file).writerows([as_cell(value) for value in row] for row in rows)
    text = file.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark.
