"""A line in the MIP: what it is set up for as each period begins, and its setups in between."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.sequences import line_states, listed_setups_of, setup_loads
from lotdeap.solver.exact.program import Builder


class LineColumns(NamedTuple):
    routes: Array
    state: Array  # By route and period, the horizon included.
    listed: Array  # By route and period.
    arcs: Array | None  # By route before (the last is none), route after and period.


def arc_count(problem: Problem) -> int:
    p = problem.plant
    members = np.bincount(p.line + 1, minlength=len(problem.lines) + 1)[1:]
    return int((members[p.order_matters] ** 2).sum()) * len(problem.periods)


def add_line(
    model: Builder, problem: Problem, line: int, setups: Array, loads: Array
) -> LineColumns:
    p, periods = problem.plant, len(problem.periods)
    routes, is_ordered = np.flatnonzero(p.line == line), p.order_matters[line]
    most = np.ones((len(routes), periods + 1))
    most[:, 0] = routes == p.initial_route[line]
    name, items = problem.lines[line], [problem.items[item] for item in p.route_item[routes]]
    model.of(f"{name}_begins_with", items)
    state = model.columns(0, np.where(np.arange(periods + 1) == 0, most, 0), most, 1, True)
    model.of(f"{name}_sets_up", items)
    listed = model.columns(np.where(is_ordered, 0, p.setup_cost[routes]), 0, 1, 1, True)
    model.of(f"{name}_order")
    model.add(model.rows(np.full(periods + 1, -np.inf), 1), state, 1)
    model.at_most(0, (setups[routes], 1), (state[:, :-1], -1), (listed, -1))
    user = p.use_route
    uses = np.flatnonzero(p.line[user] == line)
    by_arcs = is_ordered & (uses == p.line_use[user[uses]])
    users = listed[np.searchsorted(routes, user[uses])]
    model.add(loads[p.use_resource[uses]], users, np.where(by_arcs[:, None], 0, p.setup_time[uses]))
    columns = LineColumns(routes, state, listed, None)
    if is_ordered:
        return _add_arcs(model, problem, columns, loads[p.line_resource[line]])
    # A state outlasts a period only if its route is set up in it, or nothing is.
    is_idle = model.columns(np.zeros(periods), 0, 1)
    model.at_most(0, (state[:, 1:], 1), (listed, -1), (state[:, :-1], -1))
    model.at_most(0, (state[:, 1:], 1), (listed, -1), (is_idle, -1))
    model.at_most(1, (listed, 1), (is_idle, 1))
    return columns


def _add_arcs(model: Builder, problem: Problem, columns: LineColumns, load: Array) -> LineColumns:
    """The setups of a period are a path from its first state to the next period's."""
    p, (routes, state, listed, _) = problem.plant, columns
    count, periods = listed.shape
    given = p.changeovers[p.changeover_row[routes, None] + p.changeover_column[routes]]
    given = np.pad(given, ((0, 1), (0, 0), (0, 0)), constant_values=np.nan)[..., None]
    own = np.stack([p.setup_cost[routes], p.setup_time[p.line_use[routes]]], axis=1)
    cost, time = np.moveaxis(np.where(np.isnan(given), own, given), 2, 0)
    differs = ~np.eye(count + 1, count, dtype=bool)[:, :, None]
    arcs = model.columns(cost, 0, differs, 1, True)
    model.add(load, arcs, time)
    entered = model.rows(np.zeros(listed.shape), 0)
    model.add(entered, arcs, 1)
    model.add(entered, listed, -1)
    flow = model.rows(np.zeros(listed.shape), 0)
    for terms, sign in ((state[:, :-1], 1), (listed, 1), (state[:, 1:], -1)):
        model.add(flow, terms, sign)
    model.add(flow[:, None], arcs[:-1], -1)
    # Ranks rise along the path (Miller, Tucker and Zemlin 1960). It may return to where it began.
    rank, span = model.columns(np.zeros(listed.shape), 0, count), count + 1
    before, after = np.nonzero(differs[:-1, :, 0])
    rising = (rank[before], 1), (rank[after], -1), (arcs[before, after], span)
    model.at_most(count, *rising, (state[after, :-1], -span))
    return columns._replace(arcs=arcs)


def _path(start: int, arcs: list[tuple[int, int]]) -> list[int]:
    """All arcs as one walk. Only its start can be left twice: first by the way that returns."""
    following, ways = dict(arcs), []
    for before, after in arcs:
        if before == start:
            ways.append([after])
            while (
                ways[-1][-1] != start and ways[-1][-1] in following and len(ways[-1]) <= len(arcs)
            ):
                ways[-1].append(following[ways[-1][-1]])
    return [route for way in sorted(ways, key=lambda way: way[-1] != start) for route in way]


def read_line(columns: LineColumns, values: Array) -> list[list[int]]:
    """Each period's routes in order."""
    routes, lists = columns.routes, []
    state, listed = values[columns.state] > 0.5, values[columns.listed] > 0.5
    for t in range(listed.shape[1]):
        if columns.arcs is None:
            order = sorted(np.flatnonzero(listed[:, t]).tolist(), key=lambda r: state[r, t + 1])
        else:
            start = int(np.append(state[:, t], True).argmax())
            order = _path(start, list(map(tuple, np.argwhere(values[columns.arcs[..., t]] > 0.5))))
        lists.append(routes[order].tolist())
    return lists


def line_values(plan: Plan, line: int, columns: LineColumns) -> list[tuple[Array, Array]]:
    """The reverse of `read_line`: columns, and their values for a plan."""
    setups, routes = listed_setups_of(plan), columns.routes
    own = (setups.line == line) & (setups.before != setups.route)
    after, t = np.searchsorted(routes, setups.route[own]), setups.period[own]
    listed = np.zeros(columns.listed.shape)
    listed[after, t] = 1
    values = [(columns.listed, listed), (columns.state, routes[:, None] == line_states(plan)[line])]
    if columns.arcs is not None:
        arcs, before = np.zeros(columns.arcs.shape), setups.before[own]
        arcs[np.where(before < 0, len(routes), np.searchsorted(routes, before)), after, t] = 1
        values.append((columns.arcs, arcs))
    return values


def fix_lines(plan: Plan) -> tuple[Array, Array]:
    """The load of a plan's setups on lines, and where its routes are ready to run."""
    problem, setups = plan.problem, listed_setups_of(plan)
    is_ready = np.repeat(problem.plant.line[:, None] < 0, len(problem.periods), axis=1)
    is_ready[setups.route, setups.period] = True
    states = line_states(plan)[:, :-1]
    is_ready[states[states >= 0], np.nonzero(states >= 0)[1]] = True
    return setup_loads(plan), is_ready
