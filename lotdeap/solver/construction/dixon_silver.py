"""Dixon and Silver's (1981) heuristic for several items on one resource without setup times."""

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.problem import Problem
from lotdeap.core.scales import lot_cost
from lotdeap.core.sparse import owners


class _Period:
    """The lots of one period, as they take over later requirements."""

    def __init__(self, problem: Problem, now: int, left: Array, unit_time: Array) -> None:
        self.now, self.left, self.unit_time = now, left, unit_time
        self.setup_cost = problem.arrays.setup_cost[:, now]
        self.carry = lot_cost(problem)[:, [now]] - lot_cost(problem)
        self.lots = left[:, now].copy()
        self.cost = np.where(self.lots > 0, self.setup_cost, 0)
        left[:, now] = 0

    def next_needs(self) -> tuple[Array, Array, Array]:
        """For each item: the period of its next requirement, its size, and the priority of
        making it now, which is the fall in average cost per unit of capacity."""
        items, due = np.arange(len(self.lots)), (self.left > 0).argmax(axis=1)
        amount, covered = self.left[items, due], np.maximum(due - self.now, 1)
        opening = np.where(self.lots == 0, self.setup_cost, 0)
        longer = self.cost + opening + self.carry[items, due] * amount
        fall = self.cost / covered - longer / (covered + 1)
        work = np.maximum(self.unit_time * amount, 1e-100)
        return due, amount, np.where(amount > 0, fall / work, -np.inf)

    def take(self, item: int, due: int, amount: float) -> None:
        if self.lots[item] == 0:
            self.cost[item] += self.setup_cost[item]
        self.cost[item] += self.carry[item, due] * amount
        self.lots[item] += amount
        self.left[item, due] -= amount


def dixon_silver_lots(problem: Problem) -> Array:
    p, left, lots = problem.arrays, least_lots(problem).copy(), np.zeros(problem.shape)
    unit_time = np.zeros(len(left))
    unit_time[owners(p.use_start)] = p.unit_time[:, 0]
    capacity = p.capacity.sum(axis=0)
    noise = 1e-10 * capacity.max()
    for now in range(lots.shape[1]):
        period = _Period(problem, now, left, unit_time)
        while left.any():
            room = capacity[now] - unit_time @ period.lots
            # Look ahead: what later periods cannot hold must be built now.
            excess = (unit_time @ left - capacity)[now + 1 :].cumsum()
            short = np.flatnonzero(excess > noise)
            due, amount, priority = period.next_needs()
            in_time = (due <= now + 1 + short[0]) & (amount > 0) if len(short) else amount > 0
            pays = (
                in_time & (priority >= 0) & (period.lots > 0) & (unit_time * amount <= room + noise)
            )
            if pays.any():
                item = int(np.where(pays, priority, -np.inf).argmax())
                period.take(item, due[item], amount[item])
            elif len(short) and room > noise:
                item = int(np.where(in_time & (unit_time > 0), priority, -np.inf).argmax())
                work = min(excess[short[0]], room)
                whole = work > unit_time[item] * amount[item] - noise
                period.take(item, due[item], amount[item] if whole else work / unit_time[item])
            else:
                break
        lots[:, now] = period.lots
    return lots
