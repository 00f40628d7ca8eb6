"""Rows that tighten the textbook formulation, where stock and lot rules do not interfere."""

import numpy as np

from lotdeap.core.features import CAPS, LINES, OWN_CODE, PAPERS_MODEL, STOCK_LIMITS
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plant import parts_in_order
from lotdeap.core.problem import Problem
from lotdeap.solver.exact.program import Builder

SUPPORTS = (PAPERS_MODEL - {"lead times"}) | STOCK_LIMITS | LINES | CAPS | OWN_CODE
SUPPORTS |= {"backlog_cost", "max_backlog", "shortfall_cost", "max_lot", "families"}
ECHELON_WINDOW = 8
_MOST_SHARES = 12_000  # Items by periods by periods.


def suits_facility_location(problem: Problem) -> bool:
    """On one level it has the better bound, while it is small enough to solve."""
    items, periods = problem.shape
    return items * periods**2 <= _MOST_SHARES and not len(problem.plant.component)


def strengthen(
    model: Builder,
    problem: Problem,
    quantity: Array,
    lots: Array,
    setups: Array,
    stock: Array,
    backlog: Array | None,
) -> None:
    """Facility location on one level; else (l,S) inequalities on echelon stock."""
    p = problem.plant
    has_stock = any(field.any() for field in (p.initial_stock, p.receipts, p.safety_stock))
    if has_stock or not problem.features <= SUPPORTS:
        return
    if not p.may_wait.any() and not len(p.component):
        if (p.demand % 1 == 0)[p.whole_units].all():
            _add_facility_location(model, p.demand, quantity, lots, setups)
    elif not p.whole_units.any():
        _add_echelon_cuts(model, problem, quantity, lots, setups, stock, backlog)


def _add_facility_location(
    model: Builder, need: Array, quantity: Array, lots: Array, setups: Array
) -> None:
    """Each demand is shared out among the setups at or before it."""
    periods = need.shape[1]
    item, due, made = np.nonzero((need > 0)[:, :, None] & np.tri(periods, dtype=bool))
    share = model.columns(np.zeros(len(item)), 0, 1)
    model.add(model.rows(need > 0, need > 0)[item, due], share, 1)
    model.at_most(0, (share, 1), (setups[item, made], -1))
    adds_up = model.rows(np.zeros(need.shape), 0, quantity)
    model.add(adds_up, lots, 1)
    model.add(adds_up[item, made], share, -need[item, due])


def _add_echelon_cuts(
    model: Builder,
    problem: Problem,
    quantity: Array,
    lots: Array,
    setups: Array,
    stock: Array,
    backlog: Array | None,
) -> None:
    """A lot serves what was owed and the needs up to a period, or is in echelon stock."""
    need = least_lots(problem)
    inside: list[dict[int, float]] = [{item: 1.0} for item in range(len(need))]
    for parent, component, part in parts_in_order(problem.plant):
        each = problem.plant.component_quantity[part]
        for holder, count in inside[parent].items():
            inside[component][holder] = inside[component].get(holder, 0) + each * count
    periods = need.shape[1]
    last, made = np.nonzero(np.tri(periods) - np.tri(periods, k=-ECHELON_WINDOW))
    needed = need.cumsum(axis=1)
    cuts = model.rows(np.full((len(need), len(last)), -np.inf), 0, quantity)
    model.add(cuts, lots[:, made], 1)
    model.add(cuts, setups[:, made], needed[:, made] - need[:, made] - needed[:, last])
    for item, holders in enumerate(inside):
        for holder, count in holders.items():
            model.add(cuts[item], stock[holder, last], -count)
            if backlog is not None and problem.plant.may_wait[holder]:
                model.add(cuts[item], backlog[holder, made - 1], np.where(made > 0, -count, 0))
