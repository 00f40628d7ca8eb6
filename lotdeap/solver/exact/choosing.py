"""Chooses the setups that a part of the MIP decides anew."""

from collections import deque
from collections.abc import Iterable, Iterator
from random import Random

import numpy as np

from lotdeap.core.caps import binding_capacity, own_prices
from lotdeap.core.cost import NOISE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE, parts_in_order
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sparse import owners, sum_by
from lotdeap.solver.parameters import Pacing

WAYS = ("cost", "level", "resource", "time")
FIRST_SIZE = 30.0  # Setups in a part, until parts have been timed.
_NARROWEST = 3  # Periods of a window.
_WHOLE_HORIZON = 0.5  # The chance that the dearest items are free in all periods.
_MOST_PARENTS = 3  # For each free item. The lots of more would slow each node too much.
_COST_NOISE = 0.5  # The spread of the logarithm of the costs by which items are ranked.
_PREFERENCE = 4  # A resource's chance grows with this power of how full it is.
_DEAR_OVERTIME, _SEEKS_OVERTIME = 0.003, 0.5  # A share of the cost, and a chance.


def trouble_by_period(plan: Plan, rng: Random) -> Array:
    """Where a window should go: to overload, and by chance to overtime that costs much."""
    overtime_cost = (plan.overtime * plan.problem.plant.overtime_cost).sum(axis=0)
    is_dear = overtime_cost.sum() > _DEAR_OVERTIME * abs(plan.cost)
    if plan.feasible and is_dear and rng.random() < _SEEKS_OVERTIME:
        return overtime_cost
    return own_prices(plan.problem.plant, plan.ledger.overload).sum(axis=0)


@per_problem
def decisions_of(problem: Problem) -> Array:
    """By item: about how many setups HiGHS must choose for it in a period."""
    p = problem.plant
    members = np.append(np.diff(p.family_start), np.inf)[p.family]
    by_route = np.where(p.needs_no_setup, 0, 1) + 1 / members
    rivals = np.append(np.where(p.order_matters, np.diff(p.line_start), 1), 1)[p.line]
    return sum_by(p.route_item, len(p.demand), by_route * np.sqrt(rivals))


def nodes_limit_time(problem: Problem) -> bool:
    """Whether a part ends soon without a clock. With many lots in steps, one node takes minutes."""
    p = problem.plant
    return bool(np.count_nonzero(p.lot_step) * p.periods <= Pacing.most_stepped_lots)


def decision_count(problem: Problem) -> float:
    return float(decisions_of(problem).sum() * problem.plant.periods)


@per_problem
def _relatives(problem: Problem) -> list[list[int]]:
    p = problem.plant
    relatives: list[list[int]] = [[] for _ in problem.items]
    for parent, component, _ in parts_in_order(p):
        relatives[parent].append(component)
        relatives[component].append(parent)
    return relatives


def _shuffled(items: Iterable[int], rng: Random) -> list[int]:
    rng.shuffle(order := list(items))
    return order


def _by_cost(plan: Plan, rng: Random) -> Iterable[int]:
    p = plan.problem.plant
    shared = np.append(p.family_cost.mean(axis=1), 0)[p.family]
    setup = np.maximum.reduceat(p.setup_cost.mean(axis=1) + shared, p.route_start[:-1])
    running = (p.holding_cost * plan.stock + p.backlog_cost * plan.backlog).mean(axis=1)
    noise = np.random.default_rng(rng.getrandbits(64)).lognormal(0, _COST_NOISE, len(setup))
    return np.argsort(-(setup + running) * noise).tolist()


def _by_level(plan: Plan, rng: Random) -> Iterator[int]:
    """Outward from an item along the bills of materials, and then from another."""
    seen: set[int] = set()
    for first in _shuffled(range(len(plan.production)), rng):
        waiting = deque([first])
        while waiting:
            if (item := waiting.popleft()) not in seen:
                seen.add(item)
                yield item
                waiting.extend(_shuffled(_relatives(plan.problem)[item], rng))


def _by_resource(plan: Plan, rng: Random) -> Iterable[int]:
    p = plan.problem.plant
    if not len(p.capacity):
        return _by_level(plan, rng)
    fullness = plan.load.sum(axis=1) / np.maximum(binding_capacity(p).sum(axis=1), p.load_scale)
    weights = np.minimum(fullness, 1) ** _PREFERENCE + plan.ledger.overload.any(axis=1) + NOISE
    (k,) = rng.choices(range(len(weights)), weights.tolist())
    users = np.append(
        p.route_item[p.use_route[p.use_resource == k]], owners(p.space_start)[p.space_resource == k]
    )
    return dict.fromkeys([*_shuffled(np.unique(users).tolist(), rng), *_by_level(plan, rng)])


def _first_period(plan: Plan, width: int, rng: Random) -> int:
    periods, trouble = plan.problem.plant.periods, trouble_by_period(plan, rng)
    first = rng.randint(-(width // 2), periods - 1 - width // 2)
    if trouble.any():
        first = rng.choices(range(periods), trouble.tolist())[0] - rng.randrange(width)
    return min(max(first, 0), periods - width)


def choose_part(plan: Plan, by: str, setups: float, rng: Random) -> Array:
    """A mask of about so many `setups`: the first items in some order, in a window of periods."""
    p, decisions = plan.problem.plant, decisions_of(plan.problem)
    widest = min(p.periods, max(setups, _NARROWEST))
    width = _NARROWEST * (widest / _NARROWEST) ** rng.random()
    if by == "time":
        width = _NARROWEST - 1
    elif by == "cost" and rng.random() < _WHOLE_HORIZON:
        width = p.periods
    width = min(round(max(width, setups / max(decisions.sum(), 1))), p.periods)
    chosen, left = np.zeros(len(decisions), bool), setups / width
    shares_setups = np.where(p.needs_no_setup, p.family, NOWHERE)[p.route_start[:-1]]
    for item in {"cost": _by_cost, "resource": _by_resource}.get(by, _by_level)(plan, rng):
        joining = (
            [item]
            if shares_setups[item] == NOWHERE
            else np.flatnonzero(shares_setups == shares_setups[item])
        )
        left -= 0 if chosen[item] else decisions[joining].sum()
        chosen[joining] = True
        if left < 0:
            break
    first, periods = _first_period(plan, width, rng), np.arange(p.periods)
    return chosen[:, None] & (first <= periods) & (periods < first + width)


def far_from(problem: Problem, free: Array) -> Array:
    """A mask of the items that are neither free, nor the components or few parents of free ones."""
    p, is_free = problem.plant, np.count_nonzero(free, axis=1) > 0
    is_near, parents = is_free.copy(), p.route_item[p.part_route]
    is_near[p.component[is_free[parents]]] = True
    above = np.unique(parents[is_free[p.component]])
    if np.count_nonzero(~is_near[above]) <= _MOST_PARENTS * is_free.sum():
        is_near[above] = True
    return np.repeat(~is_near[:, None], p.periods, axis=1)
