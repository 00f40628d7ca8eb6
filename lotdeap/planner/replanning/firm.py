"""Firm periods: the first periods of a plan stay as they are, and the rest is planned anew."""

from typing import Any

import numpy as np

from lotdeap.core.completion import ordered
from lotdeap.core.cost import Choices
from lotdeap.core.documents import plain_number
from lotdeap.core.errors import InputError, quoted, require, warn
from lotdeap.core.kernels.jit import Array
from lotdeap.core.matching import Order, carried_over, homeless_lots, orders_in, periods_behind
from lotdeap.core.plan import Plan, marks_of, places_of, plan_of
from lotdeap.core.problem import Problem, own_code
from lotdeap.core.wording import amount
from lotdeap.planner.replanning.rolling import opened


def refuse_lost_routes(orders: list[Order], problem: Problem) -> None:
    """A firm or kept order must not move to another route unasked."""
    routes = dict(zip(problem.items, problem.routes, strict=True))
    if lost := [
        one
        for one in orders
        if one.route and routes.get(one.item) and one.route not in routes[one.item]
    ]:
        raise InputError(
            *(
                f"the problem lacks {quoted(one.item)} by {quoted(one.route)}, which has firm lots "
                f"or kept ones: {amount(one.quantity)} in {one.start}"
                for one in lost
            )
        )


def start_in(problem: Problem, start: Plan, firm: int, keep: int) -> Plan:
    """The start as a plan of the problem. Its orders that have no place there are dropped."""
    if firm and (code := own_code(problem)):
        raise InputError(f"firm periods cannot be joined with {code[0]}, which sees whole plans")
    passed = periods_behind(start.problem, problem)
    covered = marks_of(start).covers - passed
    require(covered >= firm, f"the start covers only {covered} of the {firm} firm periods")
    held = start.problem.periods[passed : passed + max(firm, keep)]
    refuse_lost_routes([order for order in orders_in(start) if order.start in held], problem)
    for name in homeless_lots(start, problem, slice(passed, None)):
        warn("start", f"the problem lacks {name}, so its lots are not taken as they are")
    plan = carried_over(start, problem, passed, firm)
    _warn_of_other_service(start, plan, passed, firm)
    return plan


def _warn_of_other_service(start: Plan, plan: Plan, passed: int, firm: int) -> None:
    index = {name: item for item, name in enumerate(start.problem.items)}
    before = np.stack([start.backlog, start.lost], axis=1)[..., passed : passed + firm]
    after = np.stack([plan.backlog, plan.lost], axis=1)[..., :firm]
    for name, service in zip(plan.problem.items, after, strict=True):
        if name in index and not np.allclose(before[index[name]], service):
            cause = (
                "what was late or lost no longer fits its stock and demand, and is worked out anew"
            )
            warn(f"the firm periods of {quoted(name)}", cause)


def _from_period(value: Any, t: int) -> Any:
    if isinstance(value, dict):
        return {key: _from_period(part, t) for key, part in value.items()}
    if isinstance(value, list) and value:
        return (
            [_from_period(part, t) for part in value] if isinstance(value[0], dict) else value[t:]
        )
    return value


def _set_backlog_apart(document: dict[str, Any], plan: Plan, firm: int) -> None:
    """What is owed can no longer be lost, so a stand-in takes it over from an item that may lose.

    The two share the item's limit on backlog.
    """
    p, items = plan.problem.plant, document["items"]
    taken = set(plan.problem.items)
    for item in _owing_losers(plan, firm):
        row, owed = items[item], plan.backlog[item, firm - 1]
        name = f"owed {item}"
        while name in taken:
            name += "'"
        most = np.minimum(p.max_backlog[item, firm:], owed)
        row["demand"] = p.demand[item, firm:]
        row["max_backlog"] = list(map(plain_number, p.max_backlog[item, firm:] - most))
        stand_in = {"name": name, "demand": np.pad([owed], (0, len(most) - 1)), "max_stock": 0}
        stand_in |= {"backlog_cost": row["backlog_cost"], "max_backlog": most}
        stand_in["uses"] = {
            resource: {"unit_backlog": use["unit_backlog"]}
            for resource, use in row.get("uses", {}).items()
            if "unit_backlog" in use
        }
        items.append(stand_in | {"components": {row["name"]: 1}})


def _owing_losers(plan: Plan, firm: int) -> Array:
    return np.flatnonzero(plan.problem.plant.may_lose & (plan.backlog[:, firm - 1] > 0))


def after_firm_periods(plan: Plan, firm: int) -> Plan:
    """The rest of a plan, as a plan of the problem that its first periods leave."""
    document = plan.problem.to_dict() | {"periods": list(plan.problem.periods)}
    document = opened(_from_period(document, firm), plan, firm)
    _set_backlog_apart(document, plan, firm)
    return carried_over(plan, Problem.from_dict(document), firm)


def with_firm_periods(plan: Plan, rest: Plan) -> Plan:
    """The reverse of `after_firm_periods`."""
    problem, firm = plan.problem, len(plan.problem.periods) - len(rest.problem.periods)

    def joined(first: Array, second: Array) -> Array:
        return np.hstack([first[:, :firm], second[: len(first)]])

    lots = joined(plan.route_lots, rest.route_lots)
    places = joined(places_of(plan), places_of(rest))
    backlog, lost = joined(plan.backlog, rest.backlog), joined(plan.lost, rest.lost)
    backlog[_owing_losers(plan, firm), firm:] += rest.backlog[len(backlog) :]
    return plan_of(problem, lots, Choices(backlog, lost, *ordered(problem, lots, places)))
