"""Tries to meet some unmet demand in time, as a planner would: by a net change of the plan.

Lots are added as late as will do, from the item down its bill, and later lots shrink to match.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.completion import ordered
from lotdeap.core.cost import TOLERANCE, Choices
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, places_of, plan_of
from lotdeap.core.plant import NOWHERE
from lotdeap.core.sequences import line_states, listed_setups_of

LEAD_TIME, CAPACITY, RULE = "lead time", "capacity", "rule"


class Blocked(Exception):
    """`where` is an item, or for capacity a resource. So much of an item is `short` there."""

    def __init__(self, cause: str, where: int, short: float = 0.0) -> None:
        self.cause, self.where, self.short = cause, where, short
        self.ruled: list[int] = []  # As in `Expediting`, up to then.


class Way(NamedTuple):
    """How a try goes about it: by a favourite `route`, and whether it opens no lot if it can."""

    route: int = NOWHERE
    enlarges: bool = False


AS_LATE_AS_WILL_DO = Way()


class _Rows(dict[int, Any]):
    """Lists that are made when first used, so that a change costs only what it touches."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self.make = make

    def __missing__(self, row: int) -> Any:
        self[row] = self.make(row)
        return self[row]


class _Route:
    """A route's numbers as Python values, which are quicker one at a time."""

    def __init__(self, plan: Plan, route: int, setup_on_line: float) -> None:
        p = plan.problem.plant
        self.item, self.lead_time = int(p.route_item[route]), int(p.lead_time[route])
        self.share, self.step = float(p.yields[route]), float(p.lot_step[route])
        self.smallest, self.largest = float(p.smallest_lot[route]), float(p.largest_lot[route])
        parts = slice(p.component_start[route], p.component_start[route + 1])
        self.parts = list(
            zip(p.component[parts].tolist(), p.component_quantity[parts].tolist(), strict=True)
        )
        self.uses = []  # Resource, and the times of a unit and of a setup by period.
        for use in range(p.use_start[route], p.use_start[route + 1]):
            setup = p.setup_time[use]
            if p.line[route] != NOWHERE and use == p.line_use[route]:
                setup = np.maximum(setup, setup_on_line)
            self.uses.append((int(p.use_resource[use]), p.unit_time[use].tolist(), setup.tolist()))


class Ground:
    """What all tries on one plan share."""

    def __init__(self, plan: Plan, unlimited_from: Array) -> None:
        p, setups = plan.problem.plant, listed_setups_of(plan)
        self.plan, self.unlimited_from = plan, unlimited_from
        self.free = np.maximum(plan.stock - p.stock_floor, 0)
        self.room = np.maximum(p.capacity + p.max_overtime - plan.load, 0)
        self.room[p.is_cap] = np.inf  # What a try does to a cap shows when its plan is checked.
        self.rank, self.places = np.argsort(p.order).tolist(), places_of(plan)
        self.is_set_up = self.places > 0
        for states in line_states(plan)[:, :-1]:
            self.is_set_up[states[states != NOWHERE], np.flatnonzero(states != NOWHERE)] = True
        usual = [
            setups.time[setups.line == line].mean() if line in setups.line else 0.0
            for line in range(len(p.line_resource))
        ]
        self.routes = _Rows(lambda route: _Route(plan, route, [*usual, 0.0][p.line[route]]))
        self.noise = (
            TOLERANCE / 10 * np.maximum(p.stock_scale, p.demand.sum(axis=1) / p.periods)
        ).tolist()
        self.has_room = _Rows(self._periods_with_room)
        self.work = 0  # Items that tries have netted so far.

    def _periods_with_room(self, route: int) -> Array:
        """Those in which a lot could arrive."""
        way, fits = self.routes[route], np.ones(self.plan.problem.plant.periods, bool)
        for resource, unit_time, _ in way.uses:
            fits &= (self.room[resource] > 0) | (np.array(unit_time) == 0)
        return np.flatnonzero(fits) + way.lead_time


class Expediting:
    """One try. It raises `Blocked` at the first limit that it heeds and cannot keep."""

    def __init__(
        self, ground: Ground, heeds_capacity: bool, heeds_rules: bool, way: Way = AS_LATE_AS_WILL_DO
    ) -> None:
        self.ground, self.plan, self.p = ground, ground.plan, ground.plan.problem.plant
        self.heeds_capacity, self.heeds_rules, self.way = heeds_capacity, heeds_rules, way
        self.lots = _Rows(lambda route: self.plan.route_lots[route].tolist())
        self.room = _Rows(lambda resource: ground.room[resource].tolist())
        self.taken = _Rows(lambda _: np.zeros(self.p.periods))  # From an item's stock, by period.
        self.backlog = _Rows(lambda item: self.plan.backlog[item].copy())
        self.lost = _Rows(lambda item: self.plan.lost[item].copy())
        self.ruled: list[int] = []  # The items whose lot rules have changed a quantity.
        self._waiting: list[tuple[int, int]] = []

    def meet(self, item: int, t: int, late: float, lost: float) -> "Expediting":
        """Ship so much more in period t, of what is owed and of what was dropped."""
        sooner = np.minimum.accumulate(np.minimum(self.backlog[item][t:], late))
        self.backlog[item][t:] -= sooner
        self.lost[item][t] -= lost
        self._take(item, t, sooner[0] + lost)
        self.taken[item][t + 1 :] += sooner[1:] - sooner[:-1]
        while self._waiting:
            self._net(heapq.heappop(self._waiting)[1])
        return self

    def _take(self, item: int, t: int, amount: float) -> None:
        if item not in self.taken:
            heapq.heappush(self._waiting, (self.ground.rank[item], item))
        self.taken[item][t] += amount

    def _change(self, route: int, t: int, amount: float) -> None:
        way, before = self.ground.routes[route], self.lots[route][t]
        self.lots[route][t] = after = (
            before + amount if before + amount > self.ground.noise[way.item] else 0.0
        )
        for resource, unit_time, setup_time in way.uses:
            self.room[resource][t] -= unit_time[t] * amount
            if (before == 0) != (after == 0) and not self.ground.is_set_up[route, t]:
                self.room[resource][t] -= math.copysign(setup_time[t], amount)
        for component, quantity in way.parts:
            self._take(component, t, quantity * amount)
        self.taken[way.item][t + way.lead_time] -= way.share * amount

    def _most_more(self, route: int, t: int) -> tuple[float, Blocked]:
        """How much a lot can grow, and what stops it there."""
        way, lot = self.ground.routes[route], self.lots[route][t]
        most, cause, where = way.largest - lot if self.heeds_rules else math.inf, RULE, way.item
        for resource, unit_time, setup_time in way.uses if self.heeds_capacity else ():
            needs_setup = lot == 0 and not self.ground.is_set_up[route, t]
            room = self.room[resource][t] - (setup_time[t] if needs_setup else 0)
            if room < 0 or (unit_time[t] and room / unit_time[t] < most):
                most, cause, where = room / (unit_time[t] or 1), CAPACITY, resource
        return most, Blocked(cause, where)

    def _by_rules(self, route: int, t: int, wanted: float, most: float) -> float:
        way, lot = self.ground.routes[route], self.lots[route][t]
        if not self.heeds_rules:
            return max(min(wanted, most), 0)
        more = max(wanted, way.smallest - lot)
        if way.step:
            more = math.ceil(more / way.step - TOLERANCE) * way.step
            most = math.floor(most / way.step + TOLERANCE) * way.step if most < math.inf else most
        if more > wanted + self.ground.noise[way.item]:
            self.ruled.append(way.item)
        more = min(more, most)
        return more if more > 0 and lot + more >= way.smallest * (1 - TOLERANCE) else 0.0

    def _cover(self, item: int, t: int, short: float) -> None:
        """Make what is short in period t."""
        p, ground, left, blocked = self.p, self.ground, short, Blocked(LEAD_TIME, item)
        routes = sorted(
            range(p.route_start[item], p.route_start[item + 1]),
            key=lambda r: (
                r != self.way.route,
                max(ground.unlimited_from[r], t),
                p.unit_cost[r, t],
                ground.routes[r].smallest,
            ),
        )
        for arrival, route in self._places(routes, t):
            way = ground.routes[route]
            is_worse = ground.unlimited_from[route] > max(arrival, ground.unlimited_from[routes[0]])
            if (start := arrival - way.lead_time) < 0 or (is_worse and arrival == t):
                continue
            most, limit = self._most_more(route, start)
            if more := self._by_rules(route, start, left / way.share, most):
                self._change(route, start, more)
                left -= more * way.share
            if left <= ground.noise[item]:
                return
            blocked = limit if blocked.cause == LEAD_TIME else blocked
        raise Blocked(blocked.cause, blocked.where, left)

    def _places(self, routes: list[int], t: int) -> Iterator[tuple[int, int]]:
        """The arrivals and routes to try, the latest first. Full periods are passed over."""
        for route in routes if self.way.enlarges else ():
            lead_time = self.ground.routes[route].lead_time
            starts = np.flatnonzero(self.plan.route_lots[route, : max(t + 1 - lead_time, 0)])
            yield from ((int(start) + lead_time, route) for start in starts[-1:])
        yield from ((t, route) for route in routes)
        earlier = np.arange(t)
        if self.heeds_capacity:
            with_room = (self.ground.has_room[route] for route in routes)
            earlier = np.unique(np.concatenate([one[: one.searchsorted(t)] for one in with_room]))
        for arrival in earlier[::-1].tolist():
            yield from ((arrival, route) for route in routes)

    def _shrink_later_lots(self, item: int, added_until: int) -> None:
        """Give back what the change has left over, as far as no later period needs it."""
        p, noise = self.p, self.ground.noise[item]
        spare = -self.taken[item].cumsum()
        if (left_over := spare[-1]) <= noise:
            return
        spare = np.minimum.accumulate((spare + self.ground.free[item])[::-1])[::-1]
        given_back = 0.0
        for t in range(max(added_until + 1, int(spare.searchsorted(noise))), p.periods):
            for route in range(p.route_start[item], p.route_start[item + 1]):
                if left_over - given_back <= noise:
                    return
                way = self.ground.routes[route]
                if t < way.lead_time or not (lot := self.lots[route][t - way.lead_time]):
                    continue
                less = min((min(spare[t], left_over) - given_back) / way.share, lot)
                if less < lot - noise and self.heeds_rules:
                    less = min(less, lot - way.smallest)
                    less = math.floor(less / way.step + TOLERANCE) * way.step if way.step else less
                if less > noise:
                    self._change(route, t - way.lead_time, -less)
                    given_back += less * way.share

    def _net(self, item: int) -> None:
        self.ground.work += 1
        noise, first_added = self.ground.noise[item], NOWHERE
        while (short := self.taken[item].cumsum() - self.ground.free[item]).max() > 2 * noise:
            t = int((short > 2 * noise).argmax())
            self._cover(item, t, float(short[t]))
            first_added = t if first_added == NOWHERE else first_added
        self._shrink_later_lots(item, first_added)
        if self.heeds_rules and self.p.is_cramped[item]:
            stock = self.plan.stock[item] - np.cumsum(self.taken[item])
            if (stock > np.maximum(self.p.max_stock[item], self.plan.stock[item]) + noise).any():
                raise Blocked(RULE, item, float((stock - self.p.max_stock[item]).max()))

    def overloads(self) -> dict[int, float]:
        """By resource: the most time that a period lacks, as a share of a period's usual time."""
        usual = np.maximum(self.p.capacity.mean(axis=1), self.p.load_scale)
        lacking = {resource: -min(room) / usual[resource] for resource, room in self.room.items()}
        return {resource: share for resource, share in lacking.items() if share > TOLERANCE}

    def checked(self) -> Plan:
        plan = self.plan
        lots, backlog, lost = (one.copy() for one in (plan.route_lots, plan.backlog, plan.lost))
        for table, rows in ((lots, self.lots), (backlog, self.backlog), (lost, self.lost)):
            for row, values in rows.items():
                table[row] = np.maximum(values, 0)
        setups = plan.choices[2:]
        if any(self.p.line[route] != NOWHERE for route in self.lots):
            has_gone = (plan.route_lots > 0) & (lots == 0)
            setups = ordered(plan.problem, lots, np.where(has_gone, 0, self.ground.places))
        return plan_of(plan.problem, lots, Choices(backlog, lost, *setups))
