"""Writes problems and plans, in the format that a path calls for."""

from pathlib import Path

from lotdeap.core import csv_writer
from lotdeap.core.atomic import PathLike, check_writable, replacing
from lotdeap.core.charts import rendered as rendered_figure
from lotdeap.core.errors import InputError, require
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, own_code
from lotdeap.core.sheet import Rows
from lotdeap.files import json_files, plan_tables
from lotdeap.files.plan_tables import companions
from lotdeap.files.problem_tables import problem_tables
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.difference import Difference
from lotdeap.planner.explaining.explanation import Explanation
from lotdeap.planner.importing.cells.folders import table_files
from lotdeap.planner.importing.layout.totals import says_total
from lotdeap.planner.importing.vocabulary import table_kind
from lotdeap.planner.reports import findings, plots
from lotdeap.planner.reports.workbook import plan_sheets

PLAN_SUFFIXES = (".json", ".xlsx", ".csv", ".png", ".svg", ".html")
REPORT_SUFFIXES = (".json", ".xlsx", ".csv", ".html")


def _save(path: PathLike, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def _workbook(tables: dict[str, Rows]) -> bytes:
    from lotdeap.files import workbook_writer  # openpyxl would slow every start.

    return workbook_writer.dump(tables)


def _page(
    explanation: Explanation, result: Result | None = None, difference: Difference | None = None
) -> bytes:
    from lotdeap.planner.reports.page.rendering import rendered  # Jinja would slow every start.

    return rendered(explanation, result, difference).encode(errors="backslashreplace")


def write_problem(problem: Problem, path: PathLike) -> None:
    """Write a `problem` to a `path`: .json, .xlsx, or with no suffix a folder of CSV files."""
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
    """Write an `outcome`, a result or a plan, to a `path`.

    That ends in .json, .xlsx, .csv (the orders), .png, .svg or .html.
    """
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
        data = rendered_figure(plots.overview(plan, result), kind)
    _save(path, data)


def write_report(report: Explanation | Difference, path: PathLike) -> None:
    """Write a `report`, an explanation or a difference, to a `path`.

    That ends in .json, .xlsx, .csv (its first table) or .html.
    """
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
