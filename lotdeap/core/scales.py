"""A problem's own sizes: how much passes through the plant, and what a unit of a lot costs."""

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import Plant, explode
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sparse import owners, sum_by


@per_problem
def volumes(problem: Problem) -> Array:
    """About how much of each item passes through the plant, if its parents use all their routes."""
    p = problem.plant
    share = p.component_quantity / np.diff(p.route_start)[p.route_item[p.part_route]]
    volume = explode(p, p.demand.sum(axis=1) + p.safety_stock.max(axis=1), share)
    return np.where(volume > 0, volume, p.stock_scale)


def typical_needs(problem: Problem) -> Array:
    """Each item's need in one period, as a column."""
    return volumes(problem)[:, None] / len(problem.periods)


def to_horizon(by_period: Array) -> Array:
    """Each row's sum from each period to the horizon, and 0 from the horizon."""
    return np.pad(by_period[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))


def arrival_periods(p: Plant) -> Array:
    """By route and starting period. Lots that come too late arrive at the horizon."""
    return np.minimum(np.arange(p.periods) + p.lead_time[:, None], p.periods)


def component_refunds(p: Plant, holding_cost: Array) -> Array:
    """By route and period: the holding that a unit saves its components, up to the horizon."""
    saved = p.component_quantity[:, None] * to_horizon(holding_cost)[p.component, :-1]
    return sum_by(p.part_route, len(p.route_item), saved)


def own_holding(p: Plant, holding_cost: Array) -> Array:
    """By route and period: the holding of what a unit yields, up to the horizon."""
    return p.yields[:, None] * to_horizon(holding_cost)[p.route_item[:, None], arrival_periods(p)]


@per_problem
def own_lot_cost(problem: Problem) -> Array:
    """By route and period: the cost of making a unit, and of holding it up to the horizon."""
    return problem.plant.unit_cost + own_holding(problem.plant, problem.plant.holding_cost)


@per_problem
def lot_cost(problem: Problem) -> Array:
    """Production and holding cost as `(cost * lots).sum()` plus a constant.

    This is the echelon form, which makes every move's cost local.
    """
    return own_lot_cost(problem) - component_refunds(problem.plant, problem.plant.holding_cost)


def highest_prices(p: Plant) -> Array:
    """By resource and period: where overtime has no limit, capacity is worth no more than it."""
    return np.where(np.isinf(p.max_overtime), p.overtime_cost, np.inf)


def with_priced_load(cost: Array, start: Array, prices: Array, load: Array) -> Array:
    """Each row's cost by period, plus the loads of its sparse rows at their `prices`."""
    total = cost.copy()
    np.add.at(total, owners(start), prices * load)
    return total


def costs_at_prices(p: Plant, prices: Array) -> dict[str, Array]:
    """The tables of costs, with each period's own loads added at these prices."""
    by_use, by_space = prices[p.use_resource], prices[p.space_resource]
    return {
        "setup_cost": with_priced_load(p.setup_cost, p.use_start, by_use, p.setup_time),
        "unit_cost": with_priced_load(p.unit_cost, p.use_start, by_use, p.unit_time),
        "holding_cost": with_priced_load(p.holding_cost, p.space_start, by_space, p.unit_space),
        "backlog_cost": with_priced_load(p.backlog_cost, p.space_start, by_space, p.unit_backlog),
        "lost_sales_cost": with_priced_load(
            p.lost_sales_cost, p.space_start, by_space, p.unit_lost
        ),
        "family_cost": with_priced_load(
            p.family_cost, p.family_use_start, prices[p.family_resource], p.family_time
        ),
    }
