"""Netting, as MRP does it: from gross needs to the latest lots that meet them."""

import numpy as np

from lotdeap.model.arrays import Arrays
from lotdeap.model.cost import add_component_needs, copy_into
from lotdeap.runtime.jit import Array, Index, helper, kernel

NOISE = 1e-10  # Relative rounding error that must not earn a setup of its own.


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


def latest_lots(p: Arrays) -> Array:
    """Lot for lot. No feasible plan has made less of any item by any period."""
    lots = np.empty(p.demand.shape)
    _lot_for_lot(p, lots, np.empty(p.demand.shape))
    return lots
