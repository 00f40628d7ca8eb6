"""A cause for each late or lost quantity, shown by a calculation or by a checked plan."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.plan import Plan, rank
from lotdeap.core.wording import amount, counted, listed
from lotdeap.planner.explaining.expediting import (
    CAPACITY,
    LEAD_TIME,
    RULE,
    Blocked,
    Expediting,
    Ground,
)
from lotdeap.planner.explaining.supply import supply_of

COST, UNKNOWN = "cost", "unknown"
# The effort is counted, so that an explanation repeats. The largest quantities get it first.
_MOST_NETTINGS, _MOST_CHECKED_CELLS = 60_000, 60_000_000
_WITH_LINES = 5  # Times the effort of a check, since the lines must be put in order again.


class Unmet(NamedTuple):
    """Part of one period's demand, which is "late" or "lost". `also` has more full resources."""

    item: str
    period: str
    quantity: float
    kind: str
    cause: str
    of: str | None
    also: tuple[str, ...]
    why: str


class _Finding(NamedTuple):
    cause: str
    of: str | None
    why: str
    also: tuple[str, ...] = ()


class _Case(NamedTuple):
    item: int
    t: int
    quantity: float
    kind: str
    to_ship: float  # Customers are served in turn, so a late quantity waits for earlier ones.


def unmet_demand(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """By item and period: the part of that period's demand that is late, and that is lost."""
    p = plan.problem.plant
    late = np.minimum(plan.backlog, np.maximum(p.demand - plan.lost, 0))
    noise = TOLERANCE * p.demand.max(axis=1, keepdims=True)
    return np.where(late > noise, late, 0), np.where(plan.lost > noise, plan.lost, 0)


class _Inquiry:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.problem, self.p = plan, plan.problem, plan.problem.plant
        self.supply = supply_of(self.p)
        self.ground = Ground(plan, self.supply.unlimited_from)
        effort = plan.route_lots.size * (_WITH_LINES if self.problem.lines else 1)
        self.checks_left = _MOST_CHECKED_CELLS // effort

    def lead_time(self, case: _Case, part: int, is_shared: bool) -> _Finding:
        name, routes = self.problem.items[part], slice(*self.p.route_start[part : part + 2])
        periods = int(self.p.lead_time[routes].min())
        takes = f"takes {counted(periods, 'period')} to arrive"
        subject = "It" if part == case.item else f"It needs {name}, which"
        stock = "the plan's other needs take" if is_shared else "there is too little of"
        return _Finding(LEAD_TIME, name, f"{subject} {takes}, and {stock} its stock.")

    def rule(self, case: _Case, part: int) -> _Finding:
        p, name = self.p, self.problem.items[part]
        routes = slice(*p.route_start[part : part + 2])
        rules = {
            "minimum lot": p.min_lot[routes].any(),
            "lot multiple": p.lot_step[routes].any(),
            "maximum lot": np.isfinite(p.max_lot[routes]).any(),
            "stock limit": np.isfinite(p.max_stock[part]).any(),
        }
        which = " or ".join(rule for rule, has_it in rules.items() if has_it)
        whose = f"Its {which}" if part == case.item else f"It needs {name}, whose {which}"
        return _Finding(RULE, name, f"{whose} allows no lot that would do in time.")

    def capacity(self, case: _Case, lacking: dict[int, float], tried: Expediting) -> _Finding:
        ranked = sorted(lacking, key=lambda resource: -lacking[resource])
        first, *others = (self.problem.resources[resource] for resource in ranked)
        made = (tried.ground.routes[route] for route in tried.lots)
        users = [way.item for way in made if any(use[0] == ranked[0] for use in way.uses)]
        part = (
            "it" if case.item in users or not users else f"its part {self.problem.items[users[0]]}"
        )
        nor = f", and neither has {listed(others)}" if others else ""
        return _Finding(
            CAPACITY, first, f"{first} has no room for {part} in time{nor}.", tuple(others)
        )

    def attempt(self, case: _Case, heeds_capacity: bool, heeds_rules: bool) -> Expediting | Blocked:
        late, lost = (case.to_ship, 0.0) if case.kind == "late" else (0.0, case.to_ship)
        tried = Expediting(self.ground, heeds_capacity, heeds_rules)
        try:
            return tried.meet(case.item, case.t, late, lost)
        except Blocked as blocked:
            if heeds_capacity or not heeds_rules:
                return blocked
            if isinstance(without_rules := self.attempt(case, False, False), Blocked):
                return without_rules
            # A lot that its rules have rounded up asks more of its components than the need does.
            return Blocked(RULE, tried.ruled[0]) if tried.ruled else blocked

    def by_checking(self, case: _Case, tried: Expediting) -> _Finding:
        if self.checks_left <= 0:
            return _Finding(UNKNOWN, None, "It was not examined: larger quantities came first.")
        self.checks_left -= 1
        plan, other = self.plan, tried.checked()
        if rank(other)[:-1] <= rank(plan)[:-1]:
            if (more := other.cost - plan.cost) >= -TOLERANCE * plan.cost / self.p.demand.size:
                why = f"It could be on time, at {amount(max(more, 0))} more than this plan costs."
                return _Finding(COST, None, why)
            why = f"Having it on time would save {amount(-more)}, so a longer search may help."
            return _Finding(UNKNOWN, None, why)
        over = (other.ledger.overload - plan.ledger.overload).sum(axis=1)
        if (over > 0).any():
            return self.capacity(case, {int(k): over[k] for k in np.flatnonzero(over > 0)}, tried)
        return _Finding(
            UNKNOWN, None, "No lead time, machine or lot rule was shown to be the limit."
        )

    def finding(self, case: _Case) -> _Finding:
        """Lift capacity, and then the rules, to see which of them stands in the way."""
        if self.ground.work > _MOST_NETTINGS:
            return _Finding(UNKNOWN, None, "It was not examined: larger quantities came first.")
        unlimited = self.attempt(case, heeds_capacity=False, heeds_rules=True)
        if isinstance(unlimited, Blocked):
            if unlimited.cause == RULE:
                return self.rule(case, unlimited.where)
            return self.lead_time(case, unlimited.where, is_shared=True)
        if not (lacking := unlimited.overloads()):
            return self.by_checking(case, unlimited)
        limited = self.attempt(case, heeds_capacity=True, heeds_rules=True)
        if isinstance(limited, Expediting):
            return self.by_checking(case, limited)
        if limited.cause == CAPACITY and limited.where in lacking:
            lacking[limited.where] = np.inf
        return self.capacity(case, lacking, unlimited)


def _split(inquiry: _Inquiry) -> tuple[list[_Case], list[_Case]]:
    """The quantities that no plan can have in time, and the rest."""
    plan, (late, lost) = inquiry.plan, unmet_demand(inquiry.plan)
    promised = (inquiry.p.demand - plan.lost).cumsum(axis=1)
    beyond_reach, others = [], []
    for kind, unmet, wanted in (("late", late, promised), ("lost", lost, promised + lost)):
        for item, t in np.argwhere(unmet).tolist():
            quantity, missing = (
                unmet[item, t],
                max(wanted[item, t] - inquiry.supply.most[item, t], 0),
            )
            if missing > quantity * (1 - TOLERANCE):
                missing, rest = quantity, 0.0
            else:
                rest = quantity - missing
            if missing > quantity * TOLERANCE:
                beyond_reach.append(_Case(item, t, min(missing, quantity), kind, 0.0))
            if rest:
                to_ship = plan.backlog[item, t] - missing if kind == "late" else rest
                others.append(_Case(item, t, rest, kind, to_ship))
    return beyond_reach, others


def causes(plan: Plan, item: int | None = None) -> list[Unmet]:
    """In the order of the periods. With `item`, only its own."""
    if not (plan.backlog.any() or plan.lost.any()):
        return []
    inquiry = _Inquiry(plan)
    beyond_reach, others = (
        [c for c in cases if item in (None, c.item)] for cases in _split(inquiry)
    )
    found = [
        (case, inquiry.lead_time(case, inquiry.supply.limit[case.item, case.t], is_shared=False))
        for case in beyond_reach
    ]
    found += [(case, inquiry.finding(case)) for case in sorted(others, key=lambda c: -c.quantity)]
    items, periods = plan.problem.items, plan.problem.periods
    return [
        Unmet(
            items[c.item],
            periods[c.t],
            float(c.quantity),
            c.kind,
            one.cause,
            one.of,
            one.also,
            one.why,
        )
        for c, one in sorted(found, key=lambda pair: (pair[0].t, pair[0].item))
    ]
