"""Planning on a rolling horizon: a plan's state at a period becomes a problem's opening state."""

from typing import Any

import numpy as np

from lotdeap.model.completion import ordered
from lotdeap.model.cost import Choices
from lotdeap.model.plan import Plan, better, completed, places_of, plan_of
from lotdeap.model.problem import Problem
from lotdeap.model.sequences import line_states
from lotdeap.model.violations import route_labels
from lotdeap.runtime.errors import quoted, require
from lotdeap.runtime.jit import Array


def _under_way(plan: Plan, t: int) -> Array:
    """By item and period from t on: what arrives from lots that started before t."""
    rules, lead_time = plan.problem.rules, plan.problem.by_route.lead_time
    route, start = np.nonzero(plan.route_lots[:, :t])
    after = start + lead_time[route] - t
    route, start, after = route[after >= 0], start[after >= 0], after[after >= 0]
    arriving = np.zeros(
        (len(plan.production), len(plan.problem.periods) + after.max(initial=0) + 1)
    )
    np.add.at(
        arriving,
        (rules.route_item[route], after),
        plan.route_lots[route, start] * rules.yields[route],
    )
    return arriving


def _plus(series: Any, more: Array, periods: int) -> Array:
    total = np.zeros(periods) + series
    total[: len(more)] += more[:periods]
    return total


def _opened(document: dict[str, Any], plan: Plan, t: int) -> Problem:
    """The document's problem, in the state that the plan is in when its period t begins."""
    old, periods = plan.problem, len(document["periods"])
    index, arriving = {name: item for item, name in enumerate(old.items)}, _under_way(plan, t)
    for row in document["items"] if t else ():
        if (item := index.get(row["name"])) is not None:
            stock = plan.stock[item, t - 1]
            owed = plan.backlog[item, t - 1] + max(-stock, 0)
            row["initial_stock"] = max(stock, 0)
            row["demand"] = _plus(row.get("demand", 0), np.array([owed]), periods)
            row["receipts"] = _plus(row.get("receipts", 0), arriving[item], periods)
    states = dict(zip(old.lines, line_states(plan)[:, t], strict=True)) if old.lines else {}
    for row in document["resources"]:
        if row.get("keeps_setup") and states.get(row["name"], -1) >= 0:
            row["initial_setup"] = old.items[old.rules.route_item[states[row["name"]]]]
    return Problem.from_dict(document)


def _shifted(plan: Plan, t: int, problem: Problem) -> Plan:
    """The plan's lots from t on, as a plan of the problem."""
    lots, places = np.zeros((2, *problem.by_route.setup_cost.shape))
    known = {label: route for route, label in enumerate(route_labels(plan.problem))}
    width, old_places = min(lots.shape[1], len(plan.problem.periods) - t), places_of(plan)
    for route, label in enumerate(route_labels(problem)):
        if label in known:
            lots[route, :width] = plan.route_lots[known[label], t : t + width]
            places[route, :width] = old_places[known[label], t : t + width]
    return completed(problem, lots, places)


def roll_forward(plan: Plan, problem: Problem) -> Plan:
    """Carry a plan into a problem whose periods begin later, such as next week's.

    The result holds the lots that are left, and is a `start` for `solve`. Its `problem` is the
    given one, with the plan's stock, backlog, lots under way and lines' setups at that period.
    Periods are matched by their labels, and items by their names.
    """
    require(
        isinstance(plan, Plan) and isinstance(problem, Problem),
        "roll_forward needs a Plan and a Problem",
    )
    first, known = problem.periods[0], plan.problem.periods
    require(
        first in known, f"the problem begins with {quoted(first)}, which is no period of the plan"
    )
    document = problem.to_dict() | {"periods": list(problem.periods)}
    rolled = _opened(document, plan, known.index(first))
    rolled.constraints, rolled.item_functions = problem.constraints, problem.item_functions
    return _shifted(plan, known.index(first), rolled)


def _from_period(value: Any, t: int) -> Any:
    if isinstance(value, dict):
        return {key: _from_period(part, t) for key, part in value.items()}
    if isinstance(value, list) and value:
        return (
            [_from_period(part, t) for part in value] if isinstance(value[0], dict) else value[t:]
        )
    return value


def after_firm_periods(plan: Plan, firm: int) -> Plan:
    """The rest of a plan, as a plan of the problem that its first periods leave."""
    document = plan.problem.to_dict() | {"periods": list(plan.problem.periods)}
    return _shifted(plan, firm, _opened(_from_period(document, firm), plan, firm))


def with_firm_periods(plan: Plan, rest: Plan) -> Plan:
    """The reverse of `after_firm_periods`."""
    problem, firm = plan.problem, len(plan.problem.periods) - len(rest.problem.periods)

    def joined(first: Array, second: Array) -> Array:
        return np.hstack([first[:, :firm], second])

    lots, places = (
        joined(plan.route_lots, rest.route_lots),
        joined(places_of(plan), places_of(rest)),
    )
    service = joined(plan.backlog, rest.backlog), joined(plan.lost, rest.lost)
    as_solved = plan_of(problem, lots, Choices(*service, *ordered(problem, lots, places)))
    return better(as_solved, completed(problem, lots, places))
