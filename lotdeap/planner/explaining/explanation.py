"""All that is said about why a plan is as it is."""

import math
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from lotdeap.core.errors import InputError, require, unknown
from lotdeap.core.matching import route_names
from lotdeap.core.plan import Plan
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.capacity import Worth, worth_of_capacity
from lotdeap.planner.explaining.causes import Unmet, causes
from lotdeap.planner.explaining.pegging import DEMAND, LEFT_OVER, SAFETY_STOCK, pegs_by_item
from lotdeap.planner.explaining.surplus import Surplus, surplus_of

NEEDS = {DEMAND: "demand", SAFETY_STOCK: "safety stock", LEFT_OVER: "left over"}


class Peg(NamedTuple):
    """Part of a lot, and what it `serves`: "demand", "parent", "safety stock" or "left over"."""

    item: str
    route: str | None
    start: str
    quantity: float
    serves: str
    parent: str | None
    needed: str
    periods_early: int


class Explanation:
    """Why a `plan` is as it is. Each list holds named tuples, and is worked out when first used.

    `unmet` gives each late or lost quantity its `cause`, what that is `of`, and a sentence `why`.
    `pegs` says which need each part of a lot serves, and `surplus` why some serve none. `capacity`
    gives the `saving` from 10% more of each resource, with its `periods` and its `method`. A saving
    that was not worked out is None. `item` and `time_limit` are as in `explain`.
    """

    def __init__(
        self, plan: Plan, item: str | None = None, time_limit: float | None = None
    ) -> None:
        require(
            item is None or item in plan.problem.items, unknown("item", item, plan.problem.items)
        )
        is_time = time_limit is None or (isinstance(time_limit, Real) and 0 < time_limit < math.inf)
        require(is_time, f"time_limit must be a number of seconds above 0, not {time_limit!r}")
        self.plan, self.item, self.time_limit = plan, item, time_limit
        self._only = None if item is None else plan.problem.items.index(item)

    @cached_property
    def unmet(self) -> list[Unmet]:
        return causes(self.plan, self._only)

    @cached_property
    def pegs(self) -> list[Peg]:
        problem, names, found = self.plan.problem, route_names(self.plan.problem), []
        lead_time = problem.plant.lead_time.tolist()
        for pegs in pegs_by_item(self.plan, self._only).values():
            for route, start, user, needed, quantity in zip(
                *(one.tolist() for one in pegs), strict=True
            ):
                lot = *names[route], problem.periods[start], quantity
                serves = (NEEDS[user], None) if user in NEEDS else ("parent", names[user][0])
                early = needed - start - lead_time[route]
                when = problem.periods[needed], max(early, 0) if user == LEFT_OVER else early
                found.append(Peg._make((*lot, *serves, *when)))
        return found

    @cached_property
    def surplus(self) -> list[Surplus]:
        return [one for one in surplus_of(self.plan) if self.item in (None, one.item)]

    @cached_property
    def capacity(self) -> list[Worth]:
        return worth_of_capacity(self.plan, self.time_limit)

    def __repr__(self) -> str:
        return f"<Explanation of {self.plan!r}>"


def plan_in(outcome: Any, caller: str) -> Plan:
    if not isinstance(outcome, Plan | Result):
        raise InputError(f"{caller} needs a Plan or a Result, not a {type(outcome).__name__}")
    return outcome.plan if isinstance(outcome, Result) else outcome


def explain(
    outcome: Plan | Result, item: str | None = None, *, time_limit: float | None = None
) -> Explanation:
    """Why demand is late, what each lot is for, and what more capacity would save.

    `outcome` is a plan or a result. `item` keeps the causes and pegs to one item. `time_limit` is
    for the worth of capacity.
    """
    return Explanation(plan_in(outcome, "explain"), item, time_limit)
