"""A plant that starts short: each item regains its safety stock as soon as it can."""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.caps import available_so_far
from lotdeap.core.errors import quoted
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import must_ship
from lotdeap.core.plant import Plant, by_resource, parts_in_order
from lotdeap.core.problem import Problem
from lotdeap.core.wording import listed
from lotdeap.framework.interface import capacity_shortfalls, late_items
from lotdeap.planner.importing.reading import Reading

_NOISE = 1e-7


class _Netting(NamedTuple):
    floor: Array  # The safety stock that is kept, by item and period.
    is_late: Array  # By item: whether more is needed than it has before a lot can arrive.
    overloaded_from: Array  # By resource: the first period that cannot hold the work due by then.


def _quickest(p: Plant) -> Array:
    return np.lexsort((p.lead_time, p.route_item))[p.route_start[:-1]]


def _lots(p: Plant, route: int, needed: Array) -> Array:
    """By period of arrival: the least lots that keep up with a cumulative need."""
    needed = np.maximum.accumulate(np.maximum(needed, 0)) / p.yields[route]
    lots, step, made = np.diff(needed, prepend=0), p.lot_step[route], 0.0
    for t in np.flatnonzero(lots) if step or p.smallest_lot[route] else ():
        lot = max(needed[t] - made, p.smallest_lot[route]) if needed[t] > made + _NOISE else 0.0
        lots[t] = np.ceil(lot / step - _NOISE) * step if step else lot
        made += lots[t]
    return lots


def _net(p: Plant, regain: Array, shipped: Array) -> _Netting:
    """Lot for lot, where before the period `regain` an item keeps only what stock it has."""
    left = p.initial_stock[:, None] + p.receipts.cumsum(axis=1) - shipped
    floor, started = p.stock_floor.copy(), np.zeros(p.setup_cost.shape)
    is_late, quickest = np.zeros(len(left), bool), _quickest(p)
    for item in p.order:
        route, early = quickest[item], slice(regain[item])
        floor[item, early] = np.clip(left[item, early], 0, floor[item, early])
        lots, lead = _lots(p, route, floor[item] - left[item]), p.lead_time[route]
        is_late[item] = lots[:lead].sum() > _NOISE
        started[route, : max(p.periods - lead, 0)] = lots[lead:]
        parts = slice(*p.component_start[route : route + 2])
        left[p.component[parts]] -= p.component_quantity[parts, None] * started[route].cumsum()
    lots = started[p.use_route]
    load = by_resource(p, p.unit_time * lots + np.where(lots > 0, p.setup_time, 0))
    is_over = load.cumsum(axis=1) > available_so_far(p) + _NOISE
    return _Netting(
        floor, is_late, np.where(is_over.any(axis=1), is_over.argmax(axis=1), p.periods)
    )


def _above(links: list[tuple[int, int, int]], items: Array) -> Array:
    """The items that have any of these among their parts, at any depth."""
    found = np.zeros(len(items), bool)
    for parent, component, _ in reversed(links):
        found[parent] |= found[component] or items[component]
    return found


def _periods_of_regain(problem: Problem) -> Array:
    """Begin with each item's lead time, and wait longer where parts or capacity are short."""
    p, links = problem.plant, parts_in_order(problem.plant)
    regain, hard = p.lead_time[_quickest(p)], must_ship(p)
    with_parts = regain.copy()  # By then the item can be had even if all its parts are ordered.
    for parent, component, _ in reversed(links):
        with_parts[parent] = max(with_parts[parent], regain[parent] + with_parts[component])
    opens_short = p.initial_stock < p.stock_floor[:, 0]
    unavoidable = _net(p, np.full(len(regain), p.periods), hard).overloaded_from
    for _ in range(2 * p.periods):
        netting = _net(p, regain, hard)
        waits = _above(links, netting.is_late) & (regain < np.minimum(with_parts, p.periods))
        if not waits.any():
            is_full = (netting.overloaded_from < unavoidable)[p.use_resource]
            users = np.isin(np.arange(len(regain)), p.route_item[p.use_route[is_full]])
            waits = (users | _above(links, users)) & opens_short & (regain < p.periods)
            waits &= regain - with_parts <= netting.overloaded_from.min(initial=p.periods)
        if not waits.any():
            break
        regain = regain + waits
    return regain


def ease_safety_stocks(
    problem: Problem, document: dict[str, Any], source: str, reading: Reading
) -> bool:
    """Lower the safety stocks that provably cannot be kept. Return whether any was."""
    p = problem.plant
    if not p.stock_floor.any() or not (late_items(problem) or capacity_shortfalls(problem)):
        return False
    floor = _net(p, _periods_of_regain(problem), p.demand.cumsum(axis=1)).floor
    eased = np.flatnonzero((floor < p.stock_floor - _NOISE).any(axis=1))
    for item in eased:
        document["items"][item]["safety_stock"] = floor[item].tolist()
    if len(eased):
        names = listed([quoted(problem.items[item]) for item in eased])
        cause = f"{names} cannot hold the safety stock at first"
        reading.doubt(
            source, f"{cause}, which is regained as soon as lead times and capacity allow"
        )
    return bool(len(eased))
