"""Reads and writes problems and plans, in whichever format a path or its content calls for."""

from pathlib import Path

from lotdeap.evolution.result import Result
from lotdeap.io import json_files, plots, trigeiro
from lotdeap.io.tables import csv_files, plan_tables, problem_reader
from lotdeap.io.tables.problem_writer import problem_tables
from lotdeap.io.tables.sheet import Rows, Sheet
from lotdeap.io.tables.vocabulary import table_kind
from lotdeap.io.text import decode_all, read_bytes, too_large
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.runtime.atomic import PathLike, check_writable, replacing
from lotdeap.runtime.errors import InputError, quoted, require

PLAN_SUFFIXES = (".json", ".xlsx", ".csv", ".png", ".svg")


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
        used = [file for file in files if table_kind(file.stem)]
        too_large(path, sum(file.stat().st_size for file in used))
        texts = decode_all({file: read_bytes(file) for file in used})
        return [csv_files.read_sheet(file, texts.get(file, "")) for file in files]
    data = read_bytes(path)
    is_old = data.startswith(b"\xd0\xcf\x11\xe0")
    require(
        not is_old, f"{path}: is an .xls or password-protected workbook; save it as plain .xlsx"
    )
    if data.startswith(b"PK\x03\x04"):
        from lotdeap.io.tables import workbooks  # openpyxl would slow every start.

        return workbooks.read_sheets(path, data)
    text = decode_all({path: data})[path]
    require(bool(text.strip()), f"{path}: the file is empty")
    return text


def _is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def read(path: PathLike) -> Problem:
    """Read a problem: JSON, an .xlsx workbook, a folder of CSV files, or a file of Trigeiro's.

    The content tells them apart. Mistakes raise `InputError`; doubts give an `InputWarning`.
    """
    path = Path(path)
    contents = _contents(path)
    if not isinstance(contents, str):
        return problem_reader.read_problem(str(path), contents)
    if _is_json(contents):
        return json_files.read_problem(path, contents)
    if trigeiro.looks_like(contents):
        return trigeiro.read_problem(path, contents)
    is_table = path.suffix.lower() in (".csv", ".tsv")
    require(not is_table, f"{path}: a problem in CSV files is a folder of them: name the folder")
    start = quoted(contents.lstrip()[:200].splitlines()[0])
    raise InputError(f"{path}: line 1: {start} begins no JSON file, workbook or file of Trigeiro's")


def read_plan(path: PathLike, problem: Problem) -> Plan:
    """Read the lots of a plan from JSON, a workbook or CSV, and check them against the problem."""
    path = Path(path)
    contents = _contents(path)
    if isinstance(contents, str) and _is_json(contents):
        return json_files.read_lots(path, contents, problem)
    sheets = [csv_files.read_sheet(path, contents)] if isinstance(contents, str) else contents
    return plan_tables.read_lots(str(path), sheets, problem)


def _save(path: PathLike, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def _workbook(tables: dict[str, Rows]) -> bytes:
    from lotdeap.io.tables import workbooks

    return workbooks.dump(tables)


def write_problem(problem: Problem, path: PathLike) -> None:
    """Write a problem as .json, as .xlsx, or as CSV files in a folder whose name has no suffix."""
    path, suffix = Path(path), Path(path).suffix.lower()
    require(not problem.constraints, f"{path}: a file cannot hold a constraint, which is code")
    if suffix in (".json", ".xlsx"):
        check_writable(path)
        is_json = suffix == ".json"
        _save(
            path,
            json_files.dump(problem.to_dict()) if is_json else _workbook(problem_tables(problem)),
        )
        return
    require(
        not suffix or path.is_dir(), f"{path}: a problem is written as .json, .xlsx or a folder"
    )
    tables = {
        path / f"{name.replace(' ', '_')}.csv": rows
        for name, rows in problem_tables(problem).items()
    }
    for file in table_files(path) if path.is_dir() else []:
        stays_out = file in tables or not table_kind(file.stem)
        require(stays_out, f"{file}: would become part of the new problem; name an empty folder")
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    for file, rows in tables.items():
        _save(file, csv_files.dump(rows))


def check_plan_path(path: PathLike) -> None:
    known = Path(path).suffix.lower() in PLAN_SUFFIXES
    require(known, f"{path}: a plan is written as one of {', '.join(PLAN_SUFFIXES)}")
    check_writable(path)


def write_plan(outcome: Result | Plan, path: PathLike) -> None:
    """Write a result or plan as .json, .xlsx, .csv (the orders), .png or .svg, all or nothing."""
    result, plan = (outcome, outcome.plan) if isinstance(outcome, Result) else (None, outcome)
    check_plan_path(path)
    kind = Path(path).suffix.lower()[1:]
    if kind == "json":
        data = json_files.dump(json_files.plan_document(plan, result))
    elif kind == "xlsx":
        data = _workbook(plan_tables.plan_tables(plan, result))
    elif kind == "csv":
        data = csv_files.dump(plan_tables.stamped_orders(plan))
    else:
        data = plots.rendered(plots.overview(plan, result), kind)
    _save(path, data)
