"""`compare`, on problems in any form that the planner reads."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path

from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import InputError, quoted, require, warn
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import text_of
from lotdeap.core.wording import listed
from lotdeap.framework.interface import (
    USUAL_TARGET,
    Algorithms,
    Comparison,
    Design,
    Run,
    run_comparison,
)
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.files import plan_contents, read

_KNOWN_HEADINGS = ("best_known", "best_found", "published_best", "cost")


def _named(problems: Sequence[Problem | PathLike]) -> dict[str, Problem]:
    require(len(problems) > 0, "there are no problems to compare on")
    stems = [one.name if isinstance(one, Problem) else Path(one).name for one in problems]
    named = {}
    for index, (stem, one) in enumerate(zip(stems, problems, strict=True), 1):
        longer = f"{stem or 'problem'} {index}" if isinstance(one, Problem) else str(one)
        named[stem if stem and stems.count(stem) == 1 else longer] = (
            one if isinstance(one, Problem) else read(one)
        )
    return named


def _known_in(path: Path) -> dict[str, float]:
    """From a table that names the problems in its column `name`, or else in its first."""
    sheets = plan_contents(path)
    if isinstance(sheets, str) or len(sheets) != 1:
        raise InputError(f"{path}: expected one table, with each problem's name and best_known")
    sheet, needed = sheets[0], f"{path}: needs a column named {' or '.join(_KNOWN_HEADINGS)}"
    for index, (_, header) in enumerate(sheet.rows):
        columns = {"_".join(text_of(cell).lower().split()): c for c, cell in header.items()}
        if found := [columns[name] for name in _KNOWN_HEADINGS if name in columns]:
            rows = [row for row in sheet.rows[index + 1 :] if found[0] in row[1]]
            break
    else:
        raise InputError(needed)
    column, others = found[0], header.keys() - {*found}
    require(bool(others), f"{path}: needs a column with each problem's name")
    names = columns.get("name", min(others))
    costs = [_readings_of(cells[column]) for _, cells in rows]
    marks = [mark for mark in ".," if all(mark in cost for cost in costs)]
    known: dict[str, float] = {}
    for (number, cells), cost in zip(rows, costs, strict=True):
        values = {cost[mark] for mark in marks} if marks else set(cost.values())
        is_clear = len(values) == 1 or ("." in marks and sheet.delimiter == ",")
        cause = f"expected a cost such as 1234.5, found {quoted(cells[column])}"
        require(is_clear, f"{sheet.cell(number, column)}: {cause}")
        known[text_of(cells.get(names, ""))] = cost["."] if "." in marks else values.pop()
    return known


def _readings_of(cell: object) -> dict[str, float]:
    return (
        dict.fromkeys(".,", float(cell)) if isinstance(cell, int | float) else readings(str(cell))
    )


def _best_known(
    given: Mapping[str, float] | PathLike | None, named: dict[str, Problem]
) -> dict[str, float]:
    if given is None:
        return {}
    costs, known = given if isinstance(given, Mapping) else _known_in(Path(given)), {}
    for name, problem in named.items():
        spellings = [
            one for one in (name, Path(name).name, Path(name).stem, problem.name) if one in costs
        ]
        if spellings:
            cost = costs[spellings[0]]
            require(
                isinstance(cost, Real) and math.isfinite(cost),
                f"the best known cost of {name} is no number: {quoted(cost)}",
            )
            known[name] = float(cost)
    require(bool(known), f"the best known costs name none of {listed(list(named))}")
    if lacking := [name for name in named if name not in known]:
        warn("best known costs", f"none is given for {listed(lacking)}, so the best run counts")
    return known


def compare(
    problems: Sequence[Problem | PathLike],
    algorithms: Algorithms = ("hybrid", "mip"),
    *,
    seeds: int = 3,
    time_limit: float | None = None,
    generations: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    callback: Callable[[Run], object] | None = None,
    evaluations: int | None = None,
    moves: int | None = None,
    cpu_seconds: float | None = None,
    controls: bool = False,
    objective: Callable[[Plan], float] | None = None,
    best_known: Mapping[str, float] | PathLike | None = None,
    target: float = USUAL_TARGET,
) -> Comparison:
    """Run all `algorithms` on all `problems` with the seeds 1 to `seeds`, on one core each.

    An algorithm is as for `solve`, or a name with parameters such as "gata variant=I"; a dict gives
    them labels. A run ends at the first of `time_limit`, `generations`, `evaluations`, `moves` and
    `cpu_seconds`, and without any by its own stopping rule. With `controls`, the first algorithm
    also runs without its crossover and with a random mate, beside one annealing of equal effort.

    Plans are judged by their cost, or by `objective(plan)`, which is minimised. Gaps are to
    `best_known`, a dict or a CSV file of costs by the problems' names, or else to the best run.
    `target` is the gap whose time is reported: 0.01 is 1%.

    The folder `output` gets runs.csv, summary.txt, table.tex and four plots, and the same call goes
    on from the runs in it. `workers` runs go at once, and `callback(run)` hears of each that ends.
    """
    require(objective is None or callable(objective), "objective must be a function of a plan")
    budget = {"time_limit": time_limit, "generations": generations, "evaluations": evaluations}
    budget |= {"moves": moves, "cpu_seconds": cpu_seconds}
    known = _best_known(best_known, named := _named(problems))
    design = Design(named, algorithms, seeds, budget, controls, objective, known, target)
    return run_comparison(design, workers, output, callback)
