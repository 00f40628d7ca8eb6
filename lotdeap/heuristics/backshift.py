"""Zenon, Ali and Ahmad's population-generating heuristic for one item."""

from lotdeap.runtime.jit import Array


def _backshift(demand: Array, end: int, block: int) -> list[Array]:
    """Gather blocks of periods, counted back from `end`, into their first periods.

    Where two or more periods are left over at the start, a second schedule joins the first two.
    """
    lots = demand.copy()
    for first in range(end - block, -1, -block):
        if lots[first] > 0:
            lots[first], lots[first + 1 : first + block] = lots[first : first + block].sum(), 0
    if end % block < 2 or lots[1] == 0:
        return [lots]
    joined = lots.copy()
    joined[:2] = lots[:2].sum(), 0
    return [lots, joined]


def backshift_schedules(demand: Array) -> list[Array]:
    """The demand itself, then the schedules that the heuristic generates from it."""
    periods, middle = len(demand), len(demand) // 2 + 1
    schedules, without_sibling = [demand.copy()], 0
    for block in range(2, periods - 1):
        shifted = _backshift(demand, periods, block)
        dual = _backshift(demand, middle, block)
        schedules += shifted + (dual if block <= middle and (dual[0] != demand).any() else [])
        if len(shifted) == 1:
            without_sibling += 1
        if without_sibling == 2:
            schedules.append(demand.copy())
            without_sibling = 0
    return schedules
