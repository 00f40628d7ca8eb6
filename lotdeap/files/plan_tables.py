"""A plan as tables."""

import datetime
from pathlib import Path

import numpy as np
from dateutil.relativedelta import relativedelta

from lotdeap.core.atomic import PathLike
from lotdeap.core.documents import plain_number
from lotdeap.core.matching import route_names
from lotdeap.core.plan import Plan, marks_of, places_of
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sequences import listed_setups_of
from lotdeap.core.sheet import Rows
from lotdeap.files.json_files import plan_format
from lotdeap.files.labels import edges_of

SEQUENCES, UNMET = "sequences", "late and lost"
_MONTH = 28  # Days, at least.


@per_problem
def _edges(problem: Problem) -> list[datetime.date]:
    return edges_of(list(problem.periods))


def due_label(problem: Problem, t: int) -> str:
    """A period's label. Past the horizon it is a date, if the periods have dates."""
    if t < len(problem.periods):
        return problem.periods[t]
    edges, beyond = _edges(problem), t - len(problem.periods)
    if not edges or beyond > len(edges):
        return "after the last period"
    step = edges[-1] - edges[-2]
    longer = relativedelta(edges[-1], edges[-2]) if step.days >= _MONTH else step
    return (edges[-1] + int(beyond) * longer).isoformat()


def orders(plan: Plan) -> Rows:
    """One row for each lot. On a line, position 0 means that the setup is carried over."""
    problem, p, places = plan.problem, plan.problem.plant, places_of(plan)
    names = [name for _, name in route_names(problem)]
    t, route = np.nonzero(plan.route_lots.T)
    order = np.lexsort((places[route, t], p.line[route], t))
    t, route = t[order], route[order]
    lines = [problem.lines[line] if line >= 0 else None for line in p.line[route]]
    columns = {
        "item": [problem.items[item] for item in p.route_item[route]],
        "route": [names[r] for r in route],
        "start": [problem.periods[start] for start in t],
        "due": [due_label(problem, due) for due in t + problem.plant.lead_time[route]],
        "quantity": list(map(plain_number, plan.route_lots[route, t].tolist())),
        "line": lines,
        "position": [
            line and int(place) for line, place in zip(lines, places[route, t], strict=True)
        ],
    }
    if (kept := marks_of(plan).kept).any():
        columns["keep"] = ["yes" if lot else None for lot in kept[route, t]]
    if not any(problem.routes):
        del columns["route"]
    if not problem.lines:
        del columns["line"], columns["position"]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _sequences(plan: Plan) -> Rows:
    problem, setups = plan.problem, listed_setups_of(plan)
    rows: Rows = [["line", "period", "position", "item", "quantity", "setup cost", "setup time"]]
    places = places_of(plan)
    for line, t, route, _, cost, time in zip(*setups, strict=True):
        item = problem.items[problem.plant.route_item[route]]
        numbers = map(plain_number, (plan.route_lots[route, t], cost, time))
        rows.append(
            [problem.lines[line], problem.periods[t], int(places[route, t]), item, *numbers]
        )
    return rows


def _unmet(plan: Plan) -> Rows:
    problem, backlog, lost = plan.problem, plan.backlog, plan.lost
    rows = (
        [
            problem.items[item],
            problem.periods[t],
            *map(plain_number, (backlog[item, t], lost[item, t])),
        ]
        for item, t in np.argwhere(backlog + lost)
    )
    return [["item", "period", "backlog", "lost"], *rows]


def tables_of_rules(plan: Plan) -> dict[str, Rows]:
    """The tables that only some problems need."""
    p = plan.problem.plant
    tables = {SEQUENCES: _sequences(plan)} if plan.problem.lines else {}
    return tables | ({UNMET: _unmet(plan)} if p.may_wait.any() or p.may_lose.any() else {})


def stamped(plan: Plan, rows: Rows, with_status: bool = False) -> Rows:
    """A table for a file of its own, which has no summary to hold status and version."""
    status = "feasible" if plan.feasible else "INFEASIBLE"
    stamp = {"status": status} if with_status else {}
    stamp["format"] = plan_format(plan.problem)
    return [[*rows[0], *stamp], *([*row, *stamp.values()] for row in rows[1:])]


def companions(path: PathLike) -> dict[str, Path]:
    """The files beside a CSV file of orders, for the tables that only some plans have."""
    path, names = Path(path), (SEQUENCES, UNMET)
    if path.suffix.lower() != ".csv":
        return {}
    return {name: path.with_stem(f"{path.stem}-{name.replace(' ', '-')}") for name in names}
