"""Sheets from CSV files."""

import csv
import io
import re
from itertools import islice
from pathlib import Path

from lotdeap.core.checks import MAX_CELLS
from lotdeap.core.errors import InputError, require
from lotdeap.core.sheet import Row, Sheet, with_formulas
from lotdeap.planner.importing.vocabulary import is_heading

SUFFIXES = (".csv", ".tsv", ".txt")
_DELIMITERS = (",", ";", "\t", "|")


def _delimiter(text: str) -> str:
    """The one that shows the most known headings in a row, and then the most regular rows."""

    def evidence(delimiter: str) -> tuple[int, ...]:
        try:
            lines = io.StringIO(text[:100_000], newline="")
            rows = list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 60))
        except csv.Error:
            return -1, 0
        header = max(rows, key=lambda row: sum(map(is_heading, row)), default=[])
        return (
            sum(map(is_heading, header)),
            len(header) > 1,
            sum(len(row) == len(header) for row in rows),
        )

    return max(_DELIMITERS, key=evidence)


def read_sheet(path: Path, text: str) -> Sheet:
    require("\0\0" not in text[:4096], f"{path}: this is no text file")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text)
    lines = max(text.count("\n"), text.count("\r"))
    fits = lines <= MAX_CELLS and text.count(delimiter) <= 4 * MAX_CELLS
    require(fits, f"{path}: is above the limit of {MAX_CELLS:,} rows or {4 * MAX_CELLS:,} cells")
    body = text[declared.end() :] if declared else text
    # The last line shows whether a quote was left open: it would swallow that line.
    reader = csv.reader(
        io.StringIO(body + "\n\x1a", newline=""), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[Row] = []
    has_apostrophes = "'" in text
    try:
        for number, cells in enumerate(reader, 1):
            if filled := {column: s for column, cell in enumerate(cells, 1) if (s := cell.strip())}:
                if has_apostrophes:
                    filled = {column: with_formulas(cell) for column, cell in filled.items()}
                rows.append((number, filled))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    number, last = rows.pop()
    require(
        last == {1: "\x1a"}, f"{path}: row {number}: a quote is never closed; is the file cut off?"
    )
    return Sheet(path.stem, str(path), rows, delimiter)
