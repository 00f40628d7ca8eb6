"""What each lot is for. An item's supplies meet its needs first in, first out."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE

DEMAND, SAFETY_STOCK, LEFT_OVER = -1, -2, -3  # Needs that are no parent's route.


class Pegs(NamedTuple):
    """One element for each part of a lot. `user` is a parent's route, or a need from above."""

    route: Array
    start: Array
    user: Array
    needed: Array  # The period in which the demand is due, or the parent's lot starts.
    quantity: Array


def _overlaps(first: Array, second: Array, noise: float) -> tuple[Array, Array, Array]:
    """Lay two rows of amounts side by side: which of each meet, and by how much."""
    ends = first.cumsum(), second.cumsum()
    cuts = np.union1d(*ends)
    amounts = np.diff(cuts, prepend=0)
    one, other = (np.searchsorted(side, cuts - amounts / 2) for side in ends)
    is_met = (amounts > noise) & (one < len(first)) & (other < len(second))
    return one[is_met], other[is_met], amounts[is_met]


def _needs(plan: Plan, item: int, parts: Array, noise: float) -> tuple[Array, Array, Array]:
    """User, period and amount of all that leaves the stock or must stay in it, in turn."""
    p = plan.problem.plant
    due = shipped_in = np.flatnonzero(p.demand[item] > plan.lost[item])
    shipped = (p.demand[item] - plan.lost[item])[due]
    if plan.backlog[item].any():
        promised = p.demand[item] - plan.lost[item]
        leaving = np.maximum(promised - np.diff(plan.backlog[item], prepend=0), 0)
        due, shipped_in, shipped = _overlaps(promised, leaving, noise)
    parents = p.part_route[parts]
    row, used_in = np.nonzero(plan.route_lots[parents])
    consumed = plan.route_lots[parents[row], used_in] * p.component_quantity[parts[row]]
    held = np.minimum(p.safety_stock[item], np.maximum(plan.stock[item], 0))
    rises = np.diff(np.minimum.accumulate(held[::-1])[::-1], prepend=0)
    kept_from = np.flatnonzero(rises)
    order = np.argsort(np.concatenate([shipped_in, used_in, kept_from]), kind="stable")
    users = np.full(len(due), DEMAND), parents[row], np.full(len(kept_from), SAFETY_STOCK)
    columns = users, (due, used_in, kept_from), (shipped, consumed, rises[kept_from])
    user, period, amounts = (np.concatenate(column)[order] for column in columns)
    return user, period, amounts


def pegs_of(plan: Plan, item: int, parts: Array) -> Pegs:
    """`parts` are the lines of the bills in which the item is the component."""
    p, first = plan.problem.plant, plan.problem.plant.route_start[item]
    row, start = np.nonzero(plan.route_lots[first : p.route_start[item + 1]])
    route, received_in = first + row, np.flatnonzero(p.receipts[item])
    arriving = plan.route_lots[route, start] * p.yields[route]
    supplies = np.concatenate([[p.initial_stock[item]], p.receipts[item, received_in], arriving])
    turn = np.argsort(
        np.concatenate([[-1], received_in, start + p.lead_time[route]]), kind="stable"
    )
    lot_of = np.concatenate([np.full(1 + len(received_in), NOWHERE), np.arange(len(route))])[turn]
    noise = TOLERANCE * arriving.min(initial=supplies.sum())
    user, period, amounts = _needs(plan, item, parts, noise)
    user, period = np.append(user, LEFT_OVER), np.append(period, p.periods - 1)
    supply, need, quantity = _overlaps(supplies[turn], np.append(amounts, supplies.sum()), noise)
    is_lot = lot_of[supply] != NOWHERE
    lot, need = lot_of[supply[is_lot]], need[is_lot]
    return Pegs(route[lot], start[lot], user[need], period[need], quantity[is_lot])


def pegs_by_item(plan: Plan, only: int | None = None) -> dict[int, Pegs]:
    p = plan.problem.plant
    parts = np.argsort(p.component, kind="stable")
    bounds = np.searchsorted(p.component[parts], np.arange(len(p.demand) + 1))
    return {
        item: pegs_of(plan, item, parts[bounds[item] : bounds[item + 1]])
        for item in np.flatnonzero(plan.production.any(axis=1)).tolist()
        if only in (None, item)
    }
