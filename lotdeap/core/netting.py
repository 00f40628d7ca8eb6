"""Netting, as MRP does it: from gross needs to the latest lots that meet them."""

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.cost import NOISE, add_component_needs, copy_into
from lotdeap.core.kernels.jit import Array, Index, helper, kernel
from lotdeap.core.plant import Plant
from lotdeap.core.problem import Problem, per_problem


@helper
def net_requirements(p: Arrays, item: Index, gross: Array, net: Array) -> float:
    """Fill `net` with what must start in each period. Return what cannot arrive in time.

    Stock, receipts, safety stock, lead time and whole units all end here, so that whatever
    batches these requirements into earlier lots honours them.
    """
    periods, lead_time = len(gross), p.lead_time[item]
    available, needed, late = p.initial_stock[item], 0.0, 0.0
    for t in range(periods):
        net[t] = 0.0
    for t in range(periods):
        needed += gross[t]
        available += p.receipts[item, t] - gross[t]
        short = p.safety_stock[item, t] - available
        noise = NOISE * (needed + p.safety_stock[item, t])
        if short > noise:
            if p.whole_units[item]:
                short = np.ceil(short - min(noise, 0.5))
            available += short
            if t < lead_time:
                late += short
            if lead_time < periods:
                net[t - lead_time if t > lead_time else 0] += short
    return late


@kernel
def _lot_for_lot(p: Arrays, lots: Array, gross: Array) -> None:
    copy_into(gross, p.demand)
    for position in range(len(p.order)):
        item = p.order[position]
        net_requirements(p, item, gross[item], lots[item])
        add_component_needs(p, item, lots, gross)


@per_problem
def least_lots(problem: Problem) -> Array:
    """Lot for lot on each item's first route, by the papers' model."""
    lots = np.empty(problem.shape)
    _lot_for_lot(problem.arrays, lots, np.empty(problem.shape))
    return lots


def must_ship(p: Plant) -> Array:
    """By item, up to each period: the outside demand that may neither wait nor be lost."""
    shipped = np.maximum.accumulate(np.maximum(p.demand.cumsum(axis=1) - p.max_backlog, 0), axis=1)
    shipped[p.may_lose] = 0
    return shipped


def hard_demand(p: Plant) -> Array:
    """By item, up to each period: what its lots must supply, beside what parents consume."""
    return must_ship(p) + p.stock_floor - p.receipts.cumsum(axis=1) - p.initial_stock[:, None]


def net_demand(p: Plant) -> Array:
    """By item, up to each period: the outside demand beyond the opening stock and the receipts."""
    return p.demand.cumsum(axis=1) - (p.receipts.cumsum(axis=1) + p.initial_stock[:, None])
