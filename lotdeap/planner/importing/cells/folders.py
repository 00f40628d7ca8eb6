"""The sheets of a folder of CSV files and workbooks."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from lotdeap.core.errors import InputError, require, warn
from lotdeap.core.sheet import Sheet
from lotdeap.files.text import decode_all, read_bytes, too_large
from lotdeap.planner.importing.cells import csv_files
from lotdeap.planner.importing.vocabulary import folded, table_kind

_STAMP = "lotdeap-"
_OF_DATES = "0123456789-_. "
_SHEETS_OF_A_WHOLE = 3  # Workbooks that share so many names of sheets are inputs of their own.


def table_files(folder: Path, suffixes: tuple[str, ...] = csv_files.SUFFIXES) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    visible = (file for file in files if not file.name.startswith((".", "~$")) and file.is_file())
    return [file for file in visible if file.suffix.lower() in suffixes]


def is_ours(sheets: list[Sheet]) -> bool:
    """Whether lotdeap wrote these, as a problem or as a plan."""
    stamped = (sheet for sheet in sheets if table_kind(sheet.name) == "about")
    rows = (list(map(str, cells.values())) for sheet in stamped for _, cells in sheet.rows)
    return any(row[0] == "format" and row[-1].startswith(_STAMP) for row in rows)


def csv_sheets(folder: Path, queried: str = "") -> list[Sheet]:
    """A .txt file counts only if its name is a table's, or stands in the `queried` text."""
    files = table_files(folder)
    used = [
        file
        for file in files
        if file.suffix.lower() != ".txt"
        or table_kind(file.stem)
        or file.stem.rstrip(_OF_DATES) in queried
    ]
    too_large(folder, sum(file.stat().st_size for file in used))
    texts = decode_all({file: read_bytes(file) for file in used})
    return [csv_files.read_sheet(file, texts.get(file, "")) for file in files]


def exported_workbooks(folder: Path) -> dict[Path, list[Sheet]]:
    """The folder's workbooks, without those that lotdeap wrote."""
    if not (files := table_files(folder, (".xlsx", ".xlsm"))):
        return {}
    from lotdeap.planner.importing.cells import workbooks  # openpyxl would slow every start.

    too_large(folder, sum(file.stat().st_size for file in files))
    books = {file: workbooks.read_sheets(file, read_bytes(file)) for file in files}
    return {file: sheets for file, sheets in books.items() if not is_ours(sheets)}


def _named(file: Path, sheets: list[Sheet], counts: Counter[str]) -> list[Sheet]:
    """A lone sheet goes by its file's name too, and one whose name recurs by both joined."""
    filled = [sheet for sheet in sheets if sheet.rows]
    if len(filled) == 1:
        (sheet,) = filled
        if table_kind(sheet.name) and not table_kind(file.stem) and counts[folded(sheet.name)] == 1:
            return [replace(sheet, alias=file.stem)]
        return [replace(sheet, name=file.stem, alias=sheet.name)]
    return [
        replace(one, name=f"{file.stem} - {one.name}") if counts[folded(one.name)] > 1 else one
        for one in filled
    ]


def folder_sheets(folder: Path, queried: str) -> list[Sheet]:
    sheets = csv_sheets(folder, queried)
    books = {} if is_ours(sheets) else exported_workbooks(folder)
    counts = Counter(folded(one.name) for book in books.values() for one in book if one.rows)
    if sum(count > 1 for count in counts.values()) >= _SHEETS_OF_A_WHOLE and not sheets:
        names = ", ".join(file.name for file in books)
        raise InputError(f"{folder}: each workbook is an input of its own; name one of {names}")
    saved = {table_kind(sheet.name) or folded(sheet.name): sheet for sheet in sheets if sheet.rows}
    for sheet in (one for file, book in books.items() for one in _named(file, book, counts)):
        twin = saved.get(table_kind(sheet.name) or folded(sheet.name))
        if twin is not None and _is_copy(sheet, twin):
            warn(sheet.source, f"is ignored, as {twin.source} holds this table")
        else:
            sheets.append(sheet)
    require(bool(sheets), f"{folder}: the folder holds no CSV files, and no exported workbooks")
    return sheets


def _is_copy(sheet: Sheet, saved: Sheet) -> bool:
    """Whether a CSV file was saved from this sheet, as its name or its first row shows."""
    first, other = (list(map(folded, one.rows[0][1].values())) for one in (sheet, saved))
    return folded(sheet.name) == folded(saved.name) or (
        first == other and len(sheet.rows) == len(saved.rows)
    )
