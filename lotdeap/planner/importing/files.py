"""Reads problems and plans, in whichever format their content calls for."""

import datetime
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lotdeap.core.atomic import PathLike
from lotdeap.core.checks import path_in
from lotdeap.core.errors import InputError, noting_warnings, quoted, require
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, located_problem
from lotdeap.core.sheet import Sheet
from lotdeap.files import json_files, psp, trigeiro
from lotdeap.files.labels import days_in_period, edges_of
from lotdeap.files.plan_tables import companions
from lotdeap.files.text import decode_all, read_bytes, without_collecting
from lotdeap.planner.importing import plan_reader, problem_reader
from lotdeap.planner.importing.cells import csv_files
from lotdeap.planner.importing.cells.folders import csv_sheets, folder_sheets, is_ours, table_files
from lotdeap.planner.importing.finishing.defaults import checked, give_defaults
from lotdeap.planner.importing.interpreting.buckets import Buckets
from lotdeap.planner.importing.layout.table import Book
from lotdeap.planner.importing.mapping.answers import Mapping, read_mapping
from lotdeap.planner.importing.mapping.profiles import with_profile
from lotdeap.planner.importing.reading import Reading
from lotdeap.planner.importing.vocabulary import table_kind


def _contents(path: Path) -> str | list[Sheet]:
    """The text of a file, or the sheets of a workbook."""
    data = read_bytes(path)
    is_old = data.startswith(b"\xd0\xcf\x11\xe0")
    require(
        not is_old, f"{path}: is an .xls or password-protected workbook; save it as plain .xlsx"
    )
    if data.startswith(b"PK\x03\x04"):
        from lotdeap.planner.importing.cells import workbooks  # openpyxl would slow every start.

        return workbooks.read_sheets(path, data)
    text = decode_all({path: data})[path]
    require(bool(text.strip()), f"{path}: the file is empty")
    return text


def _is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def mapping_beside(path: Path) -> Path | None:
    """An input's own mapping, whose name may be in any case, as on Windows."""
    usual = path / "mapping.toml" if path.is_dir() else path.with_suffix(".mapping.toml")
    others = sorted(usual.parent.glob("*.[tT][oO][mM][lL]"))
    named = (one for one in [usual, *others] if one.name.casefold() == usual.name.casefold())
    return next((one for one in named if one.is_file()), None)


def _lone_table(path: Path, text: str) -> list[Sheet]:
    others = (file for file in table_files(path.parent) if file.name != path.name)
    is_part = any(
        table_kind(file.stem) in ("items", "demand", "resources", "bom") for file in others
    )
    require(not is_part, f"{path}: a problem in CSV files is a folder of them: name the folder")
    return [csv_files.read_sheet(path, text)]


@dataclass(frozen=True)
class Options:
    """How the user wants an input read."""

    buckets: Buckets | None = None
    mapping: PathLike | None = None
    profile: str | None = None
    defaults: dict[str, Any] = field(default_factory=dict)


def mapping_at(file: PathLike | None, reading: Reading) -> Mapping:
    if not file:
        return Mapping()
    reading.note_file(Path(file))
    reading.convert(str(file), "this mapping is used")
    mapping = read_mapping(Path(file))
    reading.mapping = mapping.document
    return mapping


def from_sheets(
    source: str, sheets: list[Sheet], mapping: Mapping, options: Options, reading: Reading
) -> Problem:
    if options.profile or not is_ours(sheets):
        mapping = with_profile(mapping, options.profile, sheets, source, reading)
    defaults = checked(mapping.defaults, f"{mapping.source}: defaults") | options.defaults
    book = Book(source, mapping, reading=reading)
    return problem_reader.read_problem(sheets, book, options.buckets, defaults)


def _from_tables(
    path: Path, sheets: list[Sheet] | None, options: Options, reading: Reading
) -> Problem:
    mapping = mapping_at(options.mapping or mapping_beside(path), reading)
    if sheets is None:
        sheets = folder_sheets(path, " ".join([*mapping.queries.values(), *mapping.tables]))
    return from_sheets(str(path), sheets, mapping, options, reading)


def _from_text(path: Path, text: str) -> Problem:
    if _is_json(text):
        return json_files.read_problem(path, text)
    for published in (trigeiro, psp):
        if published.looks_like(text):
            return published.read_problem(path, text)
    start = quoted(text.lstrip()[:200].splitlines()[0])
    raise InputError(f"{path}: line 1: {start} begins no JSON file, workbook or benchmark file")


def read_into(reading: Reading, path: Path, options: Options) -> Problem:
    """Read a problem, and leave in `reading` what was understood even if it is refused."""
    reading.note_file(path)
    with noting_warnings(reading.doubts):
        return _read_file(reading, path, options)


def _read_file(reading: Reading, path: Path, options: Options) -> Problem:
    contents = None if path.is_dir() else _contents(path)
    if not isinstance(contents, str):
        return _from_tables(path, contents, options, reading)
    is_table = path.suffix.lower() in (".csv", ".tsv") and not _is_json(contents)
    if is_table and not trigeiro.looks_like(contents):
        return _from_tables(path, _lone_table(path, contents), options, reading)
    require(
        not (options.buckets or options.mapping or options.profile),
        f"{path}: has periods of its own; buckets, mappings and profiles are for tables",
    )
    problem = _from_text(path, contents)
    if not options.defaults:
        return problem
    document = json_files.parse(path, contents) if _is_json(contents) else problem.to_dict()
    document.pop("format", None)  # A default may be a rule of a later version.
    days = days_in_period(list(problem.periods), edges_of(list(problem.periods)))
    give_defaults(document, options.defaults, days, str(path), reading)
    return located_problem(document, lambda place: f"{path}: {path_in(document, place)}")


def read(
    path: PathLike,
    *,
    bucket: str | None = None,
    from_date: datetime.date | str | None = None,
    periods: int | None = None,
    mapping: PathLike | None = None,
    defaults: dict[str, Any] | None = None,
    profile: str | None = None,
) -> Problem:
    """Read a problem from a `path`: JSON, a workbook, a folder of tables, or a benchmark file.

    Dated rows fall into `periods` periods of one `bucket` each: a "day", "week" or "month". They
    begin at `from_date`. A `mapping` file, over an ERP's `profile`, says what tables and columns
    mean. `defaults` go to the items that lack them, as in {"holding_cost": "26%"}. Mistakes and
    questions raise `InputError`; doubts give an `InputWarning`.
    """
    buckets = Buckets.asked_for(bucket, from_date, periods)
    options = Options(buckets, mapping, profile, checked(defaults, "defaults"))
    with without_collecting():
        return read_into(Reading(), Path(path), options)


def plan_contents(path: Path, problem: Problem | None = None) -> str | list[Sheet]:
    """The text of a JSON file, or else the sheets of a plan, with those in the files beside it."""
    contents = csv_sheets(path) if path.is_dir() else _contents(path)
    if not isinstance(contents, str) or _is_json(contents):
        return contents
    sheets = [replace(csv_files.read_sheet(path, contents), name="orders")]
    for name, file in companions(path).items() if problem and problem.version > 1 else ():
        if file.is_file():
            text = decode_all({file: read_bytes(file)})[file]
            sheets.append(replace(csv_files.read_sheet(file, text), name=name))
    return sheets


def read_plan(path: PathLike, problem: Problem) -> Plan:
    """Read a plan from the JSON, workbook or CSV at `path`, and check it against the `problem`."""
    path = Path(path)
    if isinstance(contents := plan_contents(path, problem), str):
        return json_files.read_plan(path, contents, problem)
    return plan_reader.PlanReader(str(path), problem).read(contents)
