"""The most of each item that any plan can have by each period, as lead times allow."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import Plant


class Supply(NamedTuple):
    most: Array  # By item and period, above the safety stock; infinite once lots are free.
    limit: Array  # The item whose lead time keeps it from being more.
    unlimited_from: Array  # By route: the first period in which any amount can arrive.


def supply_of(p: Plant) -> Supply:
    """Each parent is granted all of its components, and every machine, so this is a bound."""
    most = p.initial_stock[:, None] + p.receipts.cumsum(axis=1)
    limit = np.repeat(np.arange(len(most))[:, None], p.periods, axis=1)
    unlimited_from = np.zeros(len(p.route_item), int)
    for item in p.order[::-1]:
        largest = np.full(p.periods, -1.0)
        for route in range(p.route_start[item], p.route_start[item + 1]):
            parts = slice(p.component_start[route], p.component_start[route + 1])
            used = p.component_quantity[parts] > 0
            components, lead = p.component[parts][used], min(p.lead_time[route], p.periods)
            arriving, blamed = np.full(p.periods - lead, np.inf), np.full(p.periods - lead, item)
            if len(components):
                enough_for = most[components] / p.component_quantity[parts][used, None]
                scarcest = enough_for.argmin(axis=0)[: p.periods - lead]
                starts = np.arange(len(scarcest))
                arriving = p.yields[route] * np.maximum(enough_for[scarcest, starts], 0)
                blamed = limit[components[scarcest], starts]
            unlimited_from[route] = lead + np.isfinite(arriving).sum()
            most[item, lead:] += arriving
            limit[item, lead:] = np.where(arriving > largest[lead:], blamed, limit[item, lead:])
            largest[lead:] = np.maximum(largest[lead:], arriving)
        most[item] -= p.stock_floor[item]
    return Supply(most, limit, unlimited_from)
