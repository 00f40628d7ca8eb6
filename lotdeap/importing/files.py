"""Reads problems and plans, in whichever format their content calls for."""

import datetime
from dataclasses import replace
from pathlib import Path

from lotdeap.formats import json_files, psp, trigeiro
from lotdeap.formats.plan_tables import companions
from lotdeap.formats.sheet import Sheet
from lotdeap.formats.text import decode_all, read_bytes, too_large, without_collecting
from lotdeap.importing import plan_reader, problem_reader
from lotdeap.importing.cells import csv_files
from lotdeap.importing.layout.table import Book
from lotdeap.importing.mapping import Mapping, read_mapping
from lotdeap.importing.meanings.buckets import Buckets
from lotdeap.importing.reading import Reading
from lotdeap.importing.vocabulary import table_kind
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.runtime.atomic import PathLike
from lotdeap.runtime.errors import InputError, quoted, require


def table_files(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    visible = (file for file in files if not file.name.startswith((".", "~$")) and file.is_file())
    return [file for file in visible if file.suffix.lower() in csv_files.SUFFIXES]


def _contents(path: Path) -> str | list[Sheet]:
    """The text of a file, or the sheets of a workbook or folder."""
    if path.is_dir():
        files = table_files(path)
        require(bool(files), f"{path}: the folder holds no CSV files")
        known = [file for file in files if table_kind(file.stem)]
        used = known + [
            file for file in files if file not in known and file.suffix.lower() != ".txt"
        ]
        too_large(path, sum(file.stat().st_size for file in used))
        texts = decode_all({file: read_bytes(file) for file in used})
        return [csv_files.read_sheet(file, texts.get(file, "")) for file in files]
    data = read_bytes(path)
    is_old = data.startswith(b"\xd0\xcf\x11\xe0")
    require(
        not is_old, f"{path}: is an .xls or password-protected workbook; save it as plain .xlsx"
    )
    if data.startswith(b"PK\x03\x04"):
        from lotdeap.importing.cells import workbooks  # openpyxl would slow every start.

        return workbooks.read_sheets(path, data)
    text = decode_all({path: data})[path]
    require(bool(text.strip()), f"{path}: the file is empty")
    return text


def _is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def mapping_beside(path: Path) -> Path:
    """Where an input's mapping is looked for."""
    return path / "mapping.toml" if path.is_dir() else path.with_suffix(".mapping.toml")


def _lone_table(path: Path, text: str) -> list[Sheet]:
    others = (file for file in table_files(path.parent) if file.name != path.name)
    is_part = any(
        table_kind(file.stem) in ("items", "demand", "resources", "bom") for file in others
    )
    require(not is_part, f"{path}: a problem in CSV files is a folder of them: name the folder")
    return [csv_files.read_sheet(path, text)]


def read_into(
    reading: Reading, path: Path, buckets: Buckets | None, mapping: PathLike | None
) -> Problem:
    """Read a problem, and leave in `reading` what was understood even if it is refused."""
    contents = _contents(path)
    if (
        isinstance(contents, str)
        and not _is_json(contents)
        and path.suffix.lower() in (".csv", ".tsv")
    ):
        contents = contents if trigeiro.looks_like(contents) else _lone_table(path, contents)
    if not isinstance(contents, str):
        if mapping is None and mapping_beside(path).is_file():
            mapping = mapping_beside(path)
        book = Book(
            str(path), read_mapping(Path(mapping)) if mapping else Mapping(), reading=reading
        )
        if mapping:
            reading.convert(str(mapping), "this mapping is used")
        return problem_reader.read_problem(contents, book, buckets)
    require(
        not (buckets or mapping),
        f"{path}: has periods of its own; buckets and mappings are for tables",
    )
    if _is_json(contents):
        return json_files.read_problem(path, contents)
    for published in (trigeiro, psp):
        if published.looks_like(contents):
            return published.read_problem(path, contents)
    start = quoted(contents.lstrip()[:200].splitlines()[0])
    raise InputError(f"{path}: line 1: {start} begins no JSON file, workbook or benchmark file")


def read(
    path: PathLike,
    *,
    bucket: str | None = None,
    from_date: datetime.date | str | None = None,
    periods: int | None = None,
    mapping: PathLike | None = None,
) -> Problem:
    """Read a problem: JSON, an .xlsx workbook, a folder of CSV files, or a benchmark file.

    Dated rows fall into `periods` buckets of a "day", "week" or "month", which begin at
    `from_date`. A `mapping` file says what tables and columns mean. Mistakes raise `InputError`;
    doubts give an `InputWarning`.
    """
    with without_collecting():
        return read_into(
            Reading(), Path(path), Buckets.asked_for(bucket, from_date, periods), mapping
        )


def read_plan(path: PathLike, problem: Problem) -> Plan:
    """Read a plan from JSON, a workbook or CSV, and check it against the problem."""
    path = Path(path)
    contents = _contents(path)
    if not isinstance(contents, str):
        return plan_reader.read_plan(str(path), contents, problem)
    if _is_json(contents):
        return json_files.read_plan(path, contents, problem)
    sheets = [replace(csv_files.read_sheet(path, contents), name="orders")]
    for name, file in companions(path).items() if problem.version == 2 else ():
        if file.is_file():
            text = decode_all({file: read_bytes(file)})[file]
            sheets.append(replace(csv_files.read_sheet(file, text), name=name))
    return plan_reader.read_plan(str(path), sheets, problem)
