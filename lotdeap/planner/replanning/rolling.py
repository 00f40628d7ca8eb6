"""Planning on a rolling horizon: a plan's state at a period becomes a problem's opening state."""

from numbers import Integral
from typing import Any

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.documents import are_counted, plain_number
from lotdeap.core.errors import quoted, require
from lotdeap.core.kernels.jit import Array
from lotdeap.core.matching import carried_over, periods_behind
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE
from lotdeap.core.problem import Problem, with_data
from lotdeap.core.sequences import line_states


def _under_way(plan: Plan, t: int) -> Array:
    """By item and period from t on: what arrives from lots that started before t."""
    p, lead_time = plan.problem.plant, plan.problem.plant.lead_time
    route, start = np.nonzero(plan.route_lots[:, :t])
    after = start + lead_time[route] - t
    route, start, after = route[after >= 0], start[after >= 0], after[after >= 0]
    arriving = np.zeros(
        (len(plan.production), len(plan.problem.periods) + after.max(initial=0) + 1)
    )
    np.add.at(
        arriving,
        (p.route_item[route], after),
        plan.route_lots[route, start] * p.yields[route],
    )
    return arriving


def _plus(series: Any, more: Array, periods: int) -> Array:
    total = np.zeros(periods) + series
    total[: len(more)] += more[:periods]
    return total


def _take_off(cap: dict[str, Any], past: Array, periods: int) -> None:
    """Leave a cap what the loads of the periods before have not used: first of its capacity."""
    over, later = cap["over"], np.arange(periods)
    if over == "horizon":
        used = np.where(later == periods - 1, past.sum(), 0)
    else:
        still_counted = np.full(periods, len(past)) if over == "so far" else over - 1 - later
        used = np.append(0, past[::-1].cumsum())[np.clip(still_counted, 0, len(past))]
    capacity = np.zeros(periods) + cap["capacity"]
    overtime = np.array(cap.get("max_overtime", 0), object)
    overtime = np.where(overtime == "unlimited", np.inf, overtime).astype(float)
    left = overtime - np.maximum(used - capacity, 0)
    is_kept = (left >= -TOLERANCE * np.maximum(capacity, 1)).all()
    require(bool(is_kept), f"the periods that are settled exceed the cap {quoted(cap['name'])}")
    cap["capacity"] = np.maximum(capacity - used, 0)
    cap["max_overtime"] = [plain_number(value) for value in np.maximum(left, 0)]


def opened(document: dict[str, Any], plan: Plan, t: int) -> dict[str, Any]:
    """The document, in the state that the plan is in when its period t begins."""
    old, periods = plan.problem, len(document["periods"])
    index, arriving = {name: item for item, name in enumerate(old.items)}, _under_way(plan, t)
    for row in document["items"]:
        if t > 0 and (item := index.get(row["name"])) is not None:
            stock = plan.stock[item, t - 1]
            owed = plan.backlog[item, t - 1] + max(-stock, 0)
            row["initial_stock"] = max(stock, 0)
            row["demand"] = _plus(row.get("demand", 0), np.array([owed]), periods)
            row["receipts"] = _plus(row.get("receipts", 0), arriving[item], periods)
    states = dict(zip(old.lines, line_states(plan)[:, t], strict=True))
    for row in document["resources"]:
        if row.get("keeps_setup") and states.get(row["name"], NOWHERE) != NOWHERE:
            row["initial_setup"] = old.items[old.plant.route_item[states[row["name"]]]]
        if "over" in row and row["name"] in old.resources:
            _take_off(row, plan.ledger.own_load[old.resources.index(row["name"]), :t], periods)
    return document


def _periods_passed(old: Problem, new: Problem, periods: int | None) -> int:
    if periods is None:
        require(
            not are_counted(new.periods),
            "the periods are only counted, so say how many have passed: roll_forward(plan, "
            "problem, periods=1)",
        )
        first = new.periods[0]
        is_known = first in old.periods
        require(
            is_known, f"the problem begins with {quoted(first)}, which is no period of the plan"
        )
        return periods_behind(old, new)
    is_count = isinstance(periods, Integral) and 0 <= periods <= len(old.periods)
    require(is_count, f"periods takes a count from 0 to {len(old.periods)}, not {periods!r}")
    if not are_counted(new.periods) and new.periods[0] in old.periods:
        by_labels = periods_behind(old, new)
        require(
            by_labels == periods, f"by their labels {by_labels} periods have passed, not {periods}"
        )
    return periods


def roll_forward(plan: Plan, problem: Problem, *, periods: int | None = None) -> Plan:
    """Carry a `plan` into a problem whose periods begin later, such as next week's.

    The result holds the lots that are left, and is a `start` for `solve`. Its `problem` is the
    given one, with the plan's stock, backlog, lots under way and lines' setups at that period.
    Items and routes are matched by their names, and periods by their labels. Where the periods are
    only counted, `periods` says how many have passed. A cap keeps what the periods that have passed
    left of it, so give it as it stood when the plan began.
    """
    require(
        isinstance(plan, Plan) and isinstance(problem, Problem),
        "roll_forward needs a Plan and a Problem",
    )
    passed = _periods_passed(plan.problem, problem, periods)
    document = problem.to_dict() | {"periods": list(problem.periods)}
    rolled = with_data(problem, opened(document, plan, passed))
    return carried_over(plan, rolled, passed, firm=max(len(plan.problem.periods) - passed, 1))
