"""Writes problems and plans, in the format that a path calls for."""

from pathlib import Path

from lotdeap.evolution.result import Result
from lotdeap.explaining.difference import Difference
from lotdeap.explaining.explanation import Explanation
from lotdeap.formats import csv_writer, json_files, plan_tables
from lotdeap.formats.plan_tables import companions
from lotdeap.formats.problem_tables import problem_tables
from lotdeap.formats.sheet import Rows
from lotdeap.importing.cells.folders import table_files
from lotdeap.importing.layout.totals import says_total
from lotdeap.importing.vocabulary import table_kind
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, own_code
from lotdeap.reports import findings, plots
from lotdeap.reports.workbook import plan_sheets
from lotdeap.runtime.atomic import PathLike, check_writable, replacing
from lotdeap.runtime.errors import InputError, require

PLAN_SUFFIXES = (".json", ".xlsx", ".csv", ".png", ".svg", ".html")
REPORT_SUFFIXES = (".json", ".xlsx", ".csv", ".html")


def _save(path: PathLike, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def _workbook(tables: dict[str, Rows]) -> bytes:
    from lotdeap.formats import workbook_writer  # openpyxl would slow every start.

    return workbook_writer.dump(tables)


def _page(
    explanation: Explanation, result: Result | None = None, difference: Difference | None = None
) -> bytes:
    from lotdeap.reports.page.rendering import rendered  # Jinja would slow every start.

    return rendered(explanation, result, difference).encode(errors="backslashreplace")


def write_problem(problem: Problem, path: PathLike) -> None:
    """Write a problem as .json, as .xlsx, or as CSV files in a folder whose name has no suffix."""
    path, suffix = Path(path), Path(path).suffix.lower()
    if code := own_code(problem):
        raise InputError(f"{path}: a file cannot hold {code[0]}, which is code")
    if suffix in (".json", ".xlsx"):
        check_writable(path)
        is_json = suffix == ".json"
        _save(
            path,
            json_files.dump(problem.to_dict())
            if is_json
            else _workbook(problem_tables(problem, says_total)),
        )
        return
    require(
        not suffix or path.is_dir(), f"{path}: a problem is written as .json, .xlsx or a folder"
    )
    tables = {
        path / f"{name.replace(' ', '_')}.csv": rows
        for name, rows in problem_tables(problem, says_total).items()
    }
    for file in table_files(path) if path.is_dir() else []:
        stays_out = file in tables or not table_kind(file.stem)
        require(stays_out, f"{file}: would become part of the new problem; name an empty folder")
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    for file, rows in tables.items():
        _save(file, csv_writer.dump(rows))


def check_path(path: PathLike, suffixes: tuple[str, ...] = PLAN_SUFFIXES) -> None:
    what = "a plan" if suffixes == PLAN_SUFFIXES else "a report"
    known = Path(path).suffix.lower() in suffixes
    require(known, f"{path}: {what} is written as one of {', '.join(suffixes)}")
    check_writable(path)


def write_plan(outcome: Result | Plan, path: PathLike) -> None:
    """Write a result or plan as .json, .xlsx, .csv (the orders), .png, .svg or .html."""
    result, plan = (outcome, outcome.plan) if isinstance(outcome, Result) else (None, outcome)
    check_path(path)
    kind = Path(path).suffix.lower()[1:]
    if kind == "json":
        data = json_files.dump(json_files.plan_document(plan, result))
    elif kind == "xlsx":
        data = _workbook(plan_sheets(plan, result))
    elif kind == "html":
        data = _page(Explanation(plan), result)
    elif kind == "csv":
        for name, rows in plan_tables.tables_of_rules(plan).items():
            _save(companions(path)[name], csv_writer.dump(plan_tables.stamped(plan, rows)))
        data = csv_writer.dump(plan_tables.stamped(plan, plan_tables.orders(plan), True))
    else:
        data = plots.rendered(plots.overview(plan, result), kind)
    _save(path, data)


def write_report(report: Explanation | Difference, path: PathLike) -> None:
    """Write an explanation or a difference as .json, .xlsx, .csv (its first table) or .html."""
    require(
        isinstance(report, Explanation | Difference), "write_report needs what explain or diff gave"
    )
    check_path(path, REPORT_SUFFIXES)
    kind, names = Path(path).suffix.lower()[1:], findings.table_names(report)
    stamp = findings.FORMATS[type(report)]
    if kind == "json":
        data = json_files.dump(findings.document_of(report))
    elif kind == "xlsx":
        tables = {name: findings.table_of(report, name) for name in names}
        data = _workbook(tables | {"about": [["key", "value"], ["format", stamp]]})
    elif kind == "csv":
        header, *rows = findings.table_of(report, names[0])
        data = csv_writer.dump([[*header, "format"], *([*row, stamp] for row in rows)])
    elif isinstance(report, Explanation):
        data = _page(report)
    else:
        data = _page(Explanation(report.new), None, report)
    _save(path, data)
