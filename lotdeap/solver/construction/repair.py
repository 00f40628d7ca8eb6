"""Özdamar's two repair passes, which make any matrix of lots meet demand."""

from fractions import Fraction

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.cost import NOISE, TOLERANCE, add_component_needs, copy_into
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import net_requirements
from lotdeap.core.plant import parts_in_order
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import lot_cost
from lotdeap.core.sparse import sum_by

_MOST_SPARE = 1e15
_LONGEST_CYCLE = 10_000  # Of whole units, after which two steps come out even.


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


def _common_step(first: float, second: float) -> float:
    small, large = sorted((first, second))
    if not small or large > small * _MOST_SPARE:
        return large
    return large * Fraction(large / small).limit_denominator(_LONGEST_CYCLE).denominator


@per_problem
def spare_output(problem: Problem) -> Array:
    """How much final stock the repair leaves an item: enough to use up components that lie idle.

    It is the decoder's allowance, and stored genomes rely on it. It limits no proof.
    """
    p, spare = problem.plant, np.zeros(len(problem.items))
    pays = sum_by(p.route_item, len(spare), (lot_cost(problem) < 0).any(axis=1)) > 0
    if not pays.any():
        return spare
    step = p.whole_units[p.route_start[:-1]].astype(float)
    released = np.maximum(-np.diff(p.safety_stock), 0).sum(axis=1)
    idle = p.initial_stock + p.receipts.sum(axis=1) + released + p.periods * step
    coarsest = step.copy()
    for item, component, part in reversed(parts_in_order(p)):
        each = p.component_quantity[part]
        with np.errstate(over="ignore"):
            spare[item] += (idle[component] + spare[component]) / each
        if step[component]:
            below = min(step[component] / each, _MOST_SPARE)
            coarsest[item] = max(coarsest[item], min(coarsest[component] / each, below))
            step[item] = min(_common_step(below, step[item]), _LONGEST_CYCLE * coarsest[item])
    return np.where(pays, np.minimum(spare + p.periods * step, _MOST_SPARE), 0.0)


def repaired(problem: Problem, lots: Array) -> Array:
    """A copy of `lots` that meets demand where lead times allow. Capacity is left unchecked."""
    lots = np.array(lots, float, order="C")
    gross, net = np.empty(lots.shape), np.empty(lots.shape[1])
    repair_lots(problem.arrays, spare_output(problem), lots, gross, net)
    return lots
