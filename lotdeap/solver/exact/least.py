"""What every feasible plan must have made, and consumed, by each period."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import hard_demand
from lotdeap.core.plant import depths
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import volumes


class Level(NamedTuple):
    """The links from the parents of one level to their components. Rates are by arriving unit."""

    parent: Array
    component: Array
    lowest_rate: Array  # Among the routes that use the component.
    highest_rate: Array
    soonest: Array  # The shortest lead time among them.
    is_always_used: Array  # Whether they are all of the parent's routes.


@per_problem
def links_of(problem: Problem) -> list[Level]:
    """The bills of materials between items, level by level from the top."""
    p, items = problem.plant, len(problem.items)
    if not len(p.component):
        return []
    depth, parents = depths(p), p.route_item[p.part_route]
    parts = np.lexsort((p.component, parents, depth[parents]))
    first = np.flatnonzero(np.diff((parents * items + p.component)[parts], prepend=-1))
    rates = (p.component_quantity / p.yields[p.part_route])[parts]
    links = Level(
        parent=parents[parts[first]],
        component=p.component[parts[first]],
        lowest_rate=np.minimum.reduceat(rates, first),
        highest_rate=np.maximum.reduceat(rates, first),
        soonest=np.minimum.reduceat(p.lead_time[p.part_route[parts]], first),
        is_always_used=np.diff(first, append=len(parts))
        == np.diff(p.route_start)[parents[parts[first]]],
    )
    cuts = np.flatnonzero(np.diff(depth[links.parent])) + 1
    return [Level(*level) for level in zip(*(np.split(one, cuts) for one in links), strict=True)]


def overlooked(problem: Problem) -> Array:
    """By item: more than the check of a plan lets it be short."""
    return 2 * TOLERANCE * np.maximum(volumes(problem), problem.plant.stock_scale)


def _least(problem: Problem, in_steps: bool) -> tuple[Array, Array]:
    p, consumed = problem.plant, np.zeros(problem.shape)
    own = hard_demand(p)
    has_one_route = np.diff(p.route_start) == 1
    step = np.where(has_one_route & in_steps, (p.lot_step * p.yields)[p.route_start[:-1]], 0)

    def arrived(items: Array) -> Array:
        least = np.maximum.accumulate(np.maximum(own[items] + consumed[items], 0), axis=1)
        rows, steps = step[items] > 0, step[items][step[items] > 0, None]
        short = least[rows] - overlooked(problem)[items][rows, None]
        least[rows] = np.maximum(least[rows], np.ceil(short / steps) * steps)
        return least

    for level in links_of(problem):
        due = np.minimum(np.arange(p.periods) + level.soonest[:, None], p.periods - 1)
        started = np.take_along_axis(arrived(level.parent), due, axis=1)
        rate = np.where(level.is_always_used, level.lowest_rate, 0)
        np.add.at(consumed, level.component, rate[:, None] * started)
    return consumed, arrived(np.arange(len(step)))


@per_problem
def _without_steps(problem: Problem) -> tuple[Array, Array]:
    return _least(problem, False)


@per_problem
def _in_steps(problem: Problem) -> tuple[Array, Array]:
    return _least(problem, True) if problem.plant.lot_step.any() else _without_steps(problem)


def least_consumed(problem: Problem) -> Array:
    """By item, up to each period: what its parents consume, lot rules aside."""
    return _without_steps(problem)[0]


def least_arrived(problem: Problem, in_steps: bool) -> Array:
    """By item, up to each period: what its lots have supplied, with or without whole steps."""
    return (_in_steps if in_steps else _without_steps)(problem)[1]


def most_owed(problem: Problem) -> Array:
    """The largest backlog that any plan can have, by item and period."""
    return np.minimum(problem.plant.max_backlog, problem.plant.demand.cumsum(axis=1))
