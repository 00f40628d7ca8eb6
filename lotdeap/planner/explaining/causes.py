"""A cause for each late or lost quantity, shown by a calculation or by a checked plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.plan import Plan, rank
from lotdeap.core.supply import supply_of
from lotdeap.core.wording import amount, counted, listed
from lotdeap.planner.explaining.expediting import (
    AS_LATE_AS_WILL_DO,
    CAPACITY,
    LEAD_TIME,
    RULE,
    Blocked,
    Expediting,
    Ground,
    Way,
)

COST, UNKNOWN = "cost", "unknown"
# The effort is counted, so that an explanation repeats. The largest quantities get it first.
_MOST_NETTINGS, _MOST_CHECKED_CELLS = 60_000, 60_000_000
_MOST_STEPS = 6  # Of the search for the part of a quantity that a limit lets through.
_NUDGE, _LEAST_PART = 1e-3, 1e-4  # Shares of the quantity.
_MOST_WAYS = 6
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


_NOT_EXAMINED = _Finding(UNKNOWN, None, "It was not examined: larger quantities came first.")


class _Case(NamedTuple):
    item: int
    t: int
    quantity: float
    kind: str
    ahead: float  # Customers are served in turn, so a late quantity waits for so much.

    def first(self, quantity: float) -> "_Case":
        return self._replace(quantity=quantity)

    def beyond(self, quantity: float) -> "_Case":
        return self._replace(quantity=self.quantity - quantity, ahead=self.ahead + quantity)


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

    def rule(self, case: _Case, blocked: Blocked) -> _Finding:
        # A lot that its rules have rounded up asks more of its components than the need does.
        part = blocked.ruled[0] if blocked.ruled else blocked.where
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

    def attempt(
        self, case: _Case, heeds_capacity: bool, heeds_rules: bool, way: Way = AS_LATE_AS_WILL_DO
    ) -> Expediting | Blocked:
        to_ship = case.ahead + case.quantity
        late, lost = (to_ship, 0.0) if case.kind == "late" else (0.0, to_ship)
        tried = Expediting(self.ground, heeds_capacity, heeds_rules, way)
        try:
            return tried.meet(case.item, case.t, late, lost)
        except Blocked as blocked:
            blocked.ruled = tried.ruled
            return blocked

    def let_through(
        self, case: _Case, blocked: Blocked, heeds_capacity: bool, heeds_rules: bool
    ) -> float:
        """The most of a blocked quantity that can be met, by Newton's steps on what is short."""
        quantity, nudge = case.quantity, _NUDGE * case.quantity
        for _ in range(_MOST_STEPS):
            beside = self.attempt(case.first(quantity - nudge), heeds_capacity, heeds_rules)
            if isinstance(beside, Expediting):
                return quantity - nudge
            slope = (blocked.short - beside.short) / nudge
            quantity -= blocked.short / slope if slope > 0 else quantity / 2
            quantity = float(f"{quantity:.9g}")
            if quantity <= max(_LEAST_PART * case.quantity, nudge):
                break
            tried = self.attempt(case.first(quantity), heeds_capacity, heeds_rules)
            if isinstance(tried, Expediting):
                return quantity
            blocked = tried
        return 0.0

    def other_ways(self, case: _Case) -> Iterator[Expediting]:
        first, end = self.p.route_start[case.item : case.item + 2].tolist()
        routes = range(first, end) if end - first > 1 else ()
        for way in [Way(enlarges=True), *map(Way, routes)][:_MOST_WAYS]:
            if isinstance(tried := self.attempt(case, True, True, way), Expediting):
                yield tried

    def by_checking(self, case: _Case, tried: Expediting) -> _Finding:
        if self.checks_left <= 0:
            return _NOT_EXAMINED
        plan, plans = self.plan, [one.checked() for one in (tried, *self.other_ways(case))]
        self.checks_left -= len(plans)
        other = min(plans, key=rank)
        if rank(other)[:-1] <= rank(plan)[:-1]:
            if (more := other.cost - plan.cost) >= -TOLERANCE * plan.cost / self.p.demand.size:
                why = f"It could be on time, for at most {amount(max(more, 0))} more."
                return _Finding(COST, None, why)
            why = f"Having it on time would save {amount(-more)}, so a longer search may help."
            return _Finding(UNKNOWN, None, why)
        over = (other.ledger.overload - plan.ledger.overload).sum(axis=1)
        if (over > 0).any():
            return self.capacity(case, {int(k): over[k] for k in np.flatnonzero(over > 0)}, tried)
        return _Finding(
            UNKNOWN, None, "No lead time, machine or lot rule was shown to be the limit."
        )

    def findings(self, case: _Case) -> Iterator[tuple[_Case, _Finding]]:
        """Heed the lead times, then the rules, then capacity. Each takes the part that it stops."""
        if self.ground.work > _MOST_NETTINGS:
            yield case, _NOT_EXAMINED
            return
        tried = self.attempt(case, heeds_capacity=False, heeds_rules=True)
        for heeds_rules in (False, True) if isinstance(tried, Blocked) else ():
            if isinstance(tried := self.attempt(case, False, heeds_rules), Expediting):
                continue
            met = self.let_through(case, tried, False, heeds_rules)
            yield (
                case.beyond(met),
                (
                    self.rule(case, tried)
                    if heeds_rules
                    else self.lead_time(case, tried.where, is_shared=True)
                ),
            )
            if not met:
                return
            case = case.first(met)
            tried = self.attempt(case, False, True)
        assert isinstance(tried, Expediting)
        if lacking := tried.overloads():
            unlimited, tried = tried, self.attempt(case, True, True)
            if isinstance(tried, Blocked):
                if tried.cause == CAPACITY and tried.where in lacking:
                    lacking[tried.where] = np.inf
                met = self.let_through(case, tried, True, True)
                yield case.beyond(met), self.capacity(case, lacking, unlimited)
                case = case.first(met)
                tried = self.attempt(case, True, True) if met else tried
        if isinstance(tried, Expediting):
            yield case, self.by_checking(case, tried)


def _when_met(plan: Plan, case: _Case) -> str:
    """When a late quantity is delivered, with customers served in turn."""
    owed, later = plan.backlog[case.item, case.t :], plan.problem.periods[case.t + 1 :]
    promised = (plan.problem.plant.demand[case.item] - plan.lost[case.item])[case.t + 1 :]
    shipped, noise = (
        np.cumsum(promised - np.diff(owed)) - case.ahead,
        TOLERANCE * (case.ahead + case.quantity),
    )
    first, last = shipped.searchsorted([noise, case.quantity - noise])
    if first == len(later):
        return "The plan never delivers it."
    if last == len(later):
        part = f"{amount(shipped[-1])} of it from period {later[first]} on"
        return f"The plan delivers {part}, and never the rest."
    span = later[first] if first == last else f"{later[first]} to {later[last]}"
    return f"The plan delivers it in period {span}."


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
            ahead = plan.backlog[item, t] - quantity if kind == "late" else 0.0
            if missing > quantity * TOLERANCE:
                beyond_reach.append(_Case(item, t, missing, kind, ahead + rest))
            if rest:
                others.append(_Case(item, t, rest, kind, ahead))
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
    for case in sorted(others, key=lambda c: -c.quantity):
        found += inquiry.findings(case)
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
            f"{one.why} {_when_met(plan, c)}" if c.kind == "late" else one.why,
        )
        for c, one in sorted(found, key=lambda pair: (pair[0].t, pair[0].item))
    ]
