"""The sure way to fit a plan to its resources: cut lots, and whatever depends on them.

It always ends feasible where customers can wait or be lost. The cuts are made up for as soon as
there is room.
"""

import numpy as np

from lotdeap.core.caps import tightest
from lotdeap.core.cost import NOISE, arriving, change_load, excess_load, setups_added
from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import hard_demand
from lotdeap.core.plan import Plan, completed, places_of
from lotdeap.core.plant import NOWHERE, Plant, depths, parts_in_order
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import typical_needs
from lotdeap.core.sparse import sum_by

_ROUNDS = 4  # Lots that vanish change their lines' orders, and so the loads.
_STEP_NOISE = 1e-7
_WORTH_A_LOT = 0.3  # Of a period's need: less is not made up with a setup of its own.


class _Cutting(Bundle):
    lots: Array = table("route period")
    load: Array = table("resource period")
    hard_demand: Array = table("item period")
    typical_need: Array = table("item")
    position: Array = table("item")  # What has arrived so far, less what parents have consumed.
    deficit: Array = table("item")  # What has been cut, and not yet made up.
    cut_order: Array = table("route", int)
    serving_order: Array = table("item", int)


@helper
def _set_lot(p: Plant, w: _Cutting, route: int, t: int, most: float) -> None:
    """Make the lot the largest that its rules allow up to this size."""
    lot, step, old = min(most, p.largest_lot[route]), p.lot_step[route], w.lots[route, t]
    if step > 0:
        lot = np.floor(lot / step + _STEP_NOISE) * step
    if lot < p.smallest_lot[route] * (1 - NOISE) or lot <= NOISE * old:
        lot = 0.0
    w.lots[route, t] = lot
    w.deficit[p.route_item[route]] += (old - lot) * p.yields[route]
    setups = setups_added(old, lot) if p.line[route] == NOWHERE else 0
    change_load(p, route, t, lot - old, setups, w.load)


@helper
def _cut_overload(p: Plant, w: _Cutting, route: int, t: int) -> None:
    for use in range(p.use_start[route], p.use_start[route + 1]):
        excess = excess_load(p, p.use_resource[use], t, w.load[p.use_resource[use], t])
        if excess > 0 and w.lots[route, t] > 0 and p.unit_time[use, t] + p.setup_time[use, t] > 0:
            _set_lot(p, w, route, t, w.lots[route, t] - excess / p.unit_time[use, t])


@helper
def _follow_components(p: Plant, w: _Cutting, route: int, t: int) -> None:
    """Make up for cuts within regular capacity, and make no more than the components allow."""
    lot = w.lots[route, t]
    more = w.deficit[p.route_item[route]] / p.yields[route]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        k = p.use_resource[use]
        room = p.capacity[k, t] - w.load[k, t] - (0.0 if lot else p.setup_time[use, t])
        if room < more * p.unit_time[use, t]:
            more = room / p.unit_time[use, t]
    if lot == 0 and more < _WORTH_A_LOT * w.typical_need[p.route_item[route]]:
        return
    most = lot + max(more, 0.0)
    parts = range(p.component_start[route], p.component_start[route + 1])
    for part in parts:
        spare = w.position[p.component[part]] - w.hard_demand[p.component[part], t]
        if spare < most * p.component_quantity[part] * (1 - _STEP_NOISE):
            most = spare / p.component_quantity[part]
    if most != lot:
        _set_lot(p, w, route, t, most)
    for part in parts:
        w.position[p.component[part]] -= w.lots[route, t] * p.component_quantity[part]


@kernel
def _cut(p: Plant, w: _Cutting) -> None:
    for t in range(p.periods):
        for place in range(len(w.cut_order)):
            _cut_overload(p, w, w.cut_order[place], t)
        for place in range(len(w.serving_order)):
            item = w.serving_order[place]
            for route in range(p.route_start[item], p.route_start[item + 1]):
                is_ready = p.line[route] == NOWHERE and p.family[route] == NOWHERE
                if w.lots[route, t] > 0 or (is_ready and t + p.lead_time[route] < p.periods):
                    _follow_components(p, w, route, t)
            w.position[item] += arriving(p, item, t, w.lots)


@per_problem
def _priorities(problem: Problem) -> dict[str, Array]:
    """Routes are cut by the harm of an hour, and the dearest parents get their components first."""
    p = problem.plant
    late = np.where(p.may_wait, p.backlog_cost.mean(axis=1), np.inf)
    lost = np.where(p.may_lose, p.lost_sales_cost.mean(axis=1), np.inf)
    harm = np.where(p.demand.any(axis=1), np.minimum(late, lost), 0).tolist()
    rates = p.component_quantity.tolist()
    for parent, component, part in parts_in_order(p):
        if rates[part] > 0:
            harm[component] = max(harm[component], harm[parent] / rates[part])
    time = sum_by(p.use_route, len(p.route_item), p.unit_time.mean(axis=1))
    of_an_hour = np.array(harm)[p.route_item] / np.maximum(time, NOISE)
    return {
        "cut_order": np.argsort(of_an_hour, kind="stable"),
        "serving_order": np.lexsort((harm, depths(p)))[::-1].copy(),
    }


def _loads_to_cut(plan: Plan) -> Array:
    """The loads, as if a cap's excess were an overload of its periods, each by its own share."""
    p, own = plan.problem.plant, plan.ledger.own_load
    if not p.is_cap.any():
        return own.copy()
    limit = p.capacity + p.max_overtime
    fitting = tightest(p, np.divide(limit, plan.load, out=np.ones(own.shape), where=plan.load > 0))
    excess = own * (1 - np.minimum(fitting, 1))
    return np.where(p.is_cap[:, None], np.where(excess > 0, limit, p.capacity) + excess, own)


def cut_to_fit(plan: Plan, heeds_capacity: bool = True) -> Plan:
    """The plan with its lots cut to fit. Where no demand may go unmet, it stays as it is."""
    problem, p = plan.problem, plan.problem.plant
    if not p.is_soft.any():
        return plan
    needs = {"hard_demand": hard_demand(p), "typical_need": typical_needs(problem)[:, 0]}
    for _ in range(_ROUNDS):
        lots, load = plan.route_lots.copy(), _loads_to_cut(plan)
        if not heeds_capacity:
            load[:] = -np.inf
        _cut(p, _Cutting(p.sizes, lots=lots, load=load, **needs, **_priorities(problem)))
        is_kept = (lots > 0) | ((plan.route_lots == 0) & ~plan.ledger.overload.any(axis=0))
        plan = completed(problem, lots, np.where(is_kept, places_of(plan), 0))
        if not (plan.totals.overload and heeds_capacity):
            break
    return plan
