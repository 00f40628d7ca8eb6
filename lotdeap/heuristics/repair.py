"""Özdamar's two repair passes, which make any matrix of lots meet demand."""

import numpy as np

from lotdeap.heuristics.netting import NOISE, net_requirements
from lotdeap.model.arrays import Arrays
from lotdeap.model.cost import TOLERANCE, add_component_needs, copy_into
from lotdeap.model.problem import Problem
from lotdeap.model.volumes import surplus
from lotdeap.runtime.jit import Array, helper, kernel


@helper
def _cover_shortages(lots: Array, net: Array, whole: bool, most: float) -> float:
    """Forward: add the least that avoids each shortage. Return the final stock."""
    ahead = needed = 0.0
    last_lot = -1
    for t in range(len(lots)):
        lot = min(lots[t], most) if lots[t] > NOISE * most else 0.0
        lots[t] = np.rint(lot) if whole else lot
        last_lot = t if lots[t] > 0 else last_lot
        needed += net[t]
        ahead += lots[t] - net[t]
        if ahead < -0.01 * NOISE * needed:
            # A solver's rounding error joins the last lot, rather than earning a setup.
            if ahead < -TOLERANCE * needed or last_lot < 0:
                last_lot = t
            lots[last_lot] -= ahead
            ahead = 0.0
    return ahead


@kernel
def repair_lots(p: Arrays, spare: Array, lots: Array, gross: Array, net: Array) -> None:
    items, periods = lots.shape
    copy_into(gross, p.demand)
    for position in range(items):
        item = p.order[position]
        net_requirements(p, item, gross[item], net)
        most = np.floor(spare[item]) if p.whole_units[item] else spare[item]
        unwanted = -most
        for t in range(periods):
            most += net[t]
        unwanted += _cover_shortages(lots[item], net, p.whole_units[item], most)
        # Backward: take the final stock off the last lots.
        t = periods - 1
        while t >= 0 and unwanted > NOISE * most:
            left = lots[item, t] - unwanted
            unwanted = -left
            lots[item, t] = left if left > NOISE * most else 0.0
            t -= 1
        add_component_needs(p, item, lots, gross)


def repaired(problem: Problem, lots: Array) -> Array:
    """A copy of `lots` that meets demand where lead times allow. Capacity is left unchecked."""
    lots = np.array(lots, float, order="C")
    gross, net = np.empty(lots.shape), np.empty(lots.shape[1])
    repair_lots(problem.arrays, surplus(problem), lots, gross, net)
    return lots
