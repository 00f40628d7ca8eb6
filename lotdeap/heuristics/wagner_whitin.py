"""Wagner and Whitin's (1958) optimal lots for one item without capacity."""

from typing import NamedTuple

import numpy as np

from lotdeap.runtime.jit import Array, helper


class OneItem(NamedTuple):
    """One item's costs by starting period, the lots found for them, and room to work."""

    setup_cost: Array
    lot_cost: Array  # Of a unit, held to the horizon.
    lots: Array
    cheapest: Array  # Of meeting all needs before a period.
    needed: Array  # Before a period.
    last_lot: Array


def one_item(periods: int) -> OneItem:
    setup_cost, lot_cost, lots = np.zeros((3, periods))
    cheapest, needed = np.zeros((2, periods + 1))
    return OneItem(setup_cost, lot_cost, lots, cheapest, needed, np.zeros(periods + 1, np.int64))


@helper
def cheapest_lots(item: OneItem, net: Array, surplus: float) -> float:
    """Set `item.lots` to meet `net`, with up to `surplus` more if that pays. Return their cost."""
    periods = len(net)
    earliest = 0
    item.cheapest[0] = item.needed[0] = 0.0
    for t in range(periods):
        item.lots[t] = 0.0
        item.needed[t + 1] = item.needed[t] + net[t]
        extra = surplus if t == periods - 1 else 0.0
        best, best_start = (np.inf if net[t] > 0 else item.cheapest[t]), -1
        if net[t] > 0 or extra > 0:
            for start in range(earliest, t + 1):
                unit = item.lot_cost[start]
                cost = item.cheapest[start] + item.setup_cost[start] + min(unit, 0.0) * extra
                cost += unit * (item.needed[t + 1] - item.needed[start])
                if cost <= best:
                    best, best_start = cost, start
            # The planning horizon theorem: an earlier and dearer start can never win again.
            while earliest < best_start and item.lot_cost[earliest] >= item.lot_cost[best_start]:
                earliest += 1
        item.cheapest[t + 1], item.last_lot[t + 1] = best, best_start
    end = periods
    while end > 0:
        start = item.last_lot[end]
        if start < 0:
            end -= 1
            continue
        for t in range(start, end):
            item.lots[start] += net[t]
        if end == periods and item.lot_cost[start] < 0:
            item.lots[start] += surplus
        end = start
    return item.cheapest[periods]
