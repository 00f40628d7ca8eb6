"""The least and the most that plans make, and penalties on a problem's own scale."""

from fractions import Fraction

import numpy as np

from lotdeap.heuristics.netting import latest_lots
from lotdeap.model import arrays as layout
from lotdeap.model.arrays import owners
from lotdeap.model.cost import Penalty
from lotdeap.model.problem import Problem, per_problem
from lotdeap.runtime.jit import Array

_LARGEST_SURPLUS = 1e15
_LARGEST_COMMON_STEP = 10_000  # In the larger of two steps.
_PENALTY_FACTOR = 50  # A violation costs this many times what a typical unit does.


@per_problem
def least_lots(problem: Problem) -> Array:
    """Lot for lot by the rules of version 1, on each item's first route."""
    return latest_lots(problem.arrays)


@per_problem
def volumes(problem: Problem) -> Array:
    """About how much of each item passes through the plant."""
    p, rules = problem.by_route, problem.rules
    volume = (p.demand.sum(axis=1) + p.safety_stock.max(axis=1)).tolist()
    parent, routes = owners(p.component_start), np.diff(rules.route_start)
    share = p.component_quantity / routes[rules.route_item[parent]]
    lines = np.argsort(np.argsort(p.order)[rules.route_item[parent]], kind="stable")
    for line in lines.tolist():
        volume[p.component[line]] += share[line] * volume[rules.route_item[parent[line]]]
    return np.where(np.array(volume) > 0, volume, p.stock_scale)


@per_problem
def needs_no_setup(problem: Problem) -> Array:
    """The routes on which a small lot takes nothing but its units, and its family's setup."""
    p, rules = problem.by_route, problem.rules
    times = np.bincount(owners(p.use_start), p.setup_time.any(axis=1), len(rules.route_item))
    return ~p.setup_cost.any(axis=1) & (times == 0) & (rules.line < 0) & (rules.min_lot == 0)


@per_problem
def lot_cost(problem: Problem) -> Array:
    """Production and holding cost as `(cost * lots).sum()` plus a constant, by route."""
    if problem.version == 1:
        return layout.lot_costs(problem.arrays)
    return layout.lot_costs(problem.by_route, problem.rules.route_item, problem.rules.yields)


def _common_multiple(first: float, second: float) -> float:
    """The least common multiple of two steps. It goes by their ratio, and so suits any unit."""
    small, large = sorted((first, second))
    if not small or large > small * _LARGEST_SURPLUS:
        return large
    return large * Fraction(large / small).limit_denominator(_LARGEST_COMMON_STEP).denominator


@per_problem
def surplus(problem: Problem) -> Array:
    """How much of each item an optimal plan may make beyond what is asked of it.

    Making more pays only by using up components that would lie in stock anyway: stock on hand,
    receipts, released safety stock, and what lot rules leave over. And it pays only where the item
    is cheaper to make and hold than they are to hold, or where there is no room for them.
    """
    p, rules, (items, periods) = problem.by_route, problem.rules, problem.shape
    if not len(p.component):
        return np.zeros(items)
    parent = owners(p.component_start)
    released = np.maximum(-np.diff(p.safety_stock), 0).sum(axis=1)
    released += p.safety_stock.max(axis=1) * rules.may_fall_short
    rounding = np.bincount(rules.route_item, rules.smallest_lot * rules.yields)
    idle = p.initial_stock + p.receipts.sum(axis=1) + released + periods * rounding
    # The least amount whose removal leaves every item below it on its steps.
    step = np.maximum.reduceat(rules.lot_step * rules.yields, rules.route_start[:-1]).tolist()
    coarsest = list(step)
    extra = np.zeros(items)
    each = p._replace(component_quantity=p.component_quantity / rules.yields[parent])
    for item, component, quantity in reversed(layout.edges(each, rules.route_item)):
        with np.errstate(over="ignore"):
            extra[item] += (idle[component] + extra[component]) / quantity
        if step[component]:
            below = min(step[component] / quantity, _LARGEST_SURPLUS)
            coarsest[item] = max(coarsest[item], min(coarsest[component] / quantity, below))
            common = _common_multiple(below, step[item])
            step[item] = min(common, _LARGEST_COMMON_STEP * coarsest[item])
    is_cramped = np.isfinite(rules.max_stock).any(axis=1) | (np.diff(rules.space_start) > 0)
    pays = np.asarray((lot_cost(problem) < 0).any(axis=1))
    pays[parent[is_cramped[p.component]]] = True
    can_pay = np.bincount(rules.route_item, pays) > 0
    return can_pay * np.minimum(extra + periods * np.array(step), _LARGEST_SURPLUS)


@per_problem
def most_arriving(problem: Problem) -> Array:
    """Some optimal plan has no more of an item arrive from each period on, the horizon included.

    With more, the last lot could be cut or dropped, at no loss.
    """
    p, rules, periods = problem.by_route, problem.rules, len(problem.periods)
    most = np.pad(p.demand[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    most[:, 1:-1] += np.minimum(rules.max_backlog, p.demand.cumsum(axis=1))[:, :-1]
    rounding = np.maximum.reduceat(rules.smallest_lot * rules.yields, rules.route_start[:-1])
    most[:, :-1] += (p.safety_stock.max(axis=1) + rounding)[:, None]
    most += surplus(problem)[:, None]
    for item in p.order.tolist():
        needs: dict[int, Array] = {}
        for route in range(*rules.route_start[item : item + 2]):
            started = most[item, np.minimum(np.arange(periods) + p.lead_time[route], periods)]
            for line in range(*p.component_start[route : route + 2]):
                need = p.component_quantity[line] / rules.yields[route] * started
                needs[p.component[line]] = np.maximum(needs.get(p.component[line], 0), need)
        for component, need in needs.items():
            most[component, :-1] += need
    return most


@per_problem
def most_output(problem: Problem) -> Array:
    """Some optimal plan makes no more of each item than this."""
    if problem.version == 2:
        return most_arriving(problem).max(axis=1)
    p, wanted = problem.arrays, surplus(problem)
    # Parents made early need a component before its receipts come or its safety stock is released.
    too_late = p.receipts[:, 1:].sum(axis=1) + p.safety_stock.max(axis=1) - p.safety_stock[:, -1]
    own = wanted + too_late * np.isin(np.arange(len(wanted)), p.component)
    extra = layout.explode(p, own)
    # A larger need can round a whole-unit item up once more.
    extra = layout.explode(p, own + (p.whole_units & (extra > wanted)))
    return least_lots(problem).sum(axis=1) + extra


@per_problem
def largest_lots(problem: Problem) -> Array:
    """Some optimal plan has no lot above these, by route and period, capacity aside."""
    if problem.version == 1:
        least = least_lots(problem)
        beyond = np.maximum(most_output(problem) - least.sum(axis=1), 0)
        return least[:, ::-1].cumsum(axis=1)[:, ::-1] + beyond[:, None]
    rules, periods = problem.rules, len(problem.periods)
    arrival = np.minimum(np.arange(periods) + problem.by_route.lead_time[:, None], periods)
    most = most_arriving(problem)[rules.route_item[:, None], arrival] / rules.yields[:, None]
    return np.minimum(most, rules.largest_lot[:, None])


def _worst_of_rules(problem: Problem) -> float:
    p, rules = problem.by_route, problem.rules
    most = most_output(problem)[rules.route_item] / rules.yields
    setups = p.setup_cost.sum() + rules.family_cost.sum() + most @ p.unit_cost.max(axis=1)
    dearest = np.nan_to_num(rules.changeovers[:, 0]).max(initial=0)
    unmet = rules.backlog_cost * p.demand.cumsum(axis=1) + rules.lost_sales_cost * p.demand
    limit = np.where(np.isfinite(p.max_overtime), p.max_overtime, 0)
    held = most_output(problem) + p.initial_stock + p.receipts.sum(axis=1)
    work = layout.by_resource(p, p.unit_time * most[owners(p.use_start), None] + p.setup_time)
    np.add.at(work, rules.space_resource, rules.unit_space * held[owners(rules.space_start), None])
    np.add.at(work, rules.family_resource, rules.family_time)
    work += np.nan_to_num(rules.changeovers[:, 1]).max(initial=0) * len(most)
    overtime = p.overtime_cost * np.where(np.isfinite(p.max_overtime), limit, work)
    shortfall = rules.shortfall_cost * p.safety_stock
    return setups + dearest * p.setup_cost.size + unmet.sum() + overtime.sum() + shortfall.sum()


@per_problem
def default_penalty(problem: Problem) -> Penalty:
    """Penalties on the problem's own scale, and a ceiling above any sensible feasible cost."""
    p, most = problem.arrays, most_output(problem)
    held = most + p.initial_stock + p.receipts.sum(axis=1)
    worst = p.setup_cost.sum() + most @ p.unit_cost.max(axis=1) + held @ p.holding_cost.sum(axis=1)
    user = owners(p.use_start)
    work = layout.by_resource(p, p.unit_time * most[user, None] + p.setup_time)
    worst += (p.overtime_cost * np.minimum(work, p.max_overtime + p.capacity)).sum()
    worst += _worst_of_rules(problem) if problem.version == 2 else 0

    least = least_lots(problem)
    typical = ((p.setup_cost + p.holding_cost * least) * (least > 0)).sum() or worst or 1.0
    load = (p.unit_time * least[user] + p.setup_time * (least[user] > 0)).sum()
    limited = p.overtime_cost[np.isfinite(p.max_overtime)].max(initial=0)
    return Penalty(
        ceiling=float(10 ** np.ceil(np.log10(4 * worst))) if worst else 1.0,
        shortage=float(_PENALTY_FACTOR * typical / (least.sum() or 1) + p.unit_cost.max()),
        squared_shortage=0.0,
        overload=float(_PENALTY_FACTOR * typical / (load or 1) + 2 * limited),
    )
