"""To and from pandas, which is needed only here."""

import dataclasses
import datetime
from collections.abc import Mapping
from typing import Any

from deap import tools

from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import InputError, require, unknown
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import Sheet, guarded
from lotdeap.files.problem_tables import problem_tables
from lotdeap.framework.interface import Comparison, Result
from lotdeap.planner.explaining.difference import Difference
from lotdeap.planner.explaining.explanation import Explanation
from lotdeap.planner.importing import files
from lotdeap.planner.importing.finishing.defaults import checked
from lotdeap.planner.importing.interpreting.buckets import Buckets
from lotdeap.planner.importing.layout.totals import says_total
from lotdeap.planner.importing.reading import Reading
from lotdeap.planner.reports.findings import table_names, table_of
from lotdeap.planner.reports.workbook import plan_sheets


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("frames need pandas: pip install pandas") from None
    return pandas


def to_frame(
    source: Problem | Plan | Result | Explanation | Difference | Comparison | tools.Logbook,
    table: str | None = None,
) -> Any:
    """A pandas frame of a logbook, of a comparison's runs, or of a table of a plan or problem.

    `source` is any of those, and `table` a sheet of the workbook, such as "stock". By default a
    plan gives its "orders", and a problem its "items". A plan also has "production", and a result
    "logbook". What `explain` and `diff` give has a table for each of its lists.
    """
    frame = _pandas().DataFrame
    if isinstance(source, Result) and table == "logbook":
        source, table = source.logbook, None
    if isinstance(source, tools.Logbook | Comparison):
        require(table is None, f"a {type(source).__name__} has only one table")
        if isinstance(source, Comparison):
            return frame(map(dataclasses.asdict, source.runs))
        return frame(list(source))
    if isinstance(source, Explanation | Difference):
        table, names = table or table_names(source)[0], table_names(source)
        require(table in names, unknown("table", table, names))
        tables = {table: table_of(source, table)}
    elif isinstance(source, Problem):
        tables, table = problem_tables(source, says_total), table or "items"
    else:
        require(isinstance(source, Plan | Result), f"a {type(source).__name__} makes no frame")
        result, plan = (source, source.plan) if isinstance(source, Result) else (None, source)
        tables, table = plan_sheets(plan, result, table == "causes"), table or "orders"
        lots = zip(plan.problem.items, plan.production.tolist(), strict=True)
        tables["production"] = [tables["stock"][0], *([item, *row] for item, row in lots)]
    require(table in tables, unknown("table", table, tables))
    header, *rows = tables[table]
    return frame([row + [None] * (len(header) - len(row)) for row in rows], columns=header)


def _cell(value: Any) -> Any:
    if isinstance(value, _pandas().Period):
        value = value.start_time
    if isinstance(value, _pandas().Timestamp):
        return value.to_pydatetime()
    value = value.item() if hasattr(value, "item") else value
    return guarded(value) if isinstance(value, str) else value


def _sheet(name: str, frame: Any) -> Sheet:
    pandas = _pandas()
    require(isinstance(frame, pandas.DataFrame | pandas.Series), f"{name}: expected a frame")
    frame = frame.to_frame() if isinstance(frame, pandas.Series) else frame
    has_labels = any(frame.index.names) or not pandas.api.types.is_integer_dtype(frame.index)
    rows = [list(frame.columns), *frame.itertuples(index=False, name=None)]
    if has_labels:
        labels = [frame.index.names, *frame.index.to_frame().itertuples(index=False, name=None)]
        rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
    cells = (
        {
            c: _cell(value)
            for c, value in enumerate(row, 1)
            if not (pandas.isna(value) or value == "")
        }
        for row in rows
    )
    return Sheet(name, f"the frame {name!r}", [row for row in enumerate(cells, 1) if row[1]])


def from_frames(
    frames: Mapping[str, Any],
    *,
    bucket: str | None = None,
    from_date: datetime.date | str | None = None,
    periods: int | None = None,
    mapping: PathLike | None = None,
    defaults: dict[str, Any] | None = None,
    profile: str | None = None,
) -> Problem:
    """A problem from `frames`, by the names of their tables.

    It reads them as `read` does sheets. So `bucket`, `from_date`, `periods`, `mapping`, `defaults`
    and `profile` are as there.
    """
    require(isinstance(frames, Mapping), "from_frames needs a dict of frames, such as 'items'")
    sheets = [_sheet(str(name), frame) for name, frame in frames.items()]
    buckets = Buckets.asked_for(bucket, from_date, periods)
    options = files.Options(buckets, mapping, profile, checked(defaults, "defaults"))
    reading = Reading()
    return files.from_sheets(
        "the frames", sheets, files.mapping_at(mapping, reading), options, reading
    )
