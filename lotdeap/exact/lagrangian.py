"""A proven lower bound, and prices for capacity, by Lagrangian relaxation.

Capacity is priced out, and so is the rule that components stay in stock. What remains is one
Wagner-Whitin problem an item, on the least that any plan must have made by each period. The
rules of version 2 need a wider subproblem, which is in `item_relaxation`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotdeap.exact import highs, item_relaxation
from lotdeap.exact.flow import fits_flow
from lotdeap.exact.formulation import linear_relaxation
from lotdeap.exact.mip import rough_cost
from lotdeap.exact.trust import doubt
from lotdeap.heuristics.wagner_whitin import OneItem, cheapest_lots, one_item
from lotdeap.model.arrays import Arrays, by_resource, owners
from lotdeap.model.cost import add_component_needs, add_load, copy_into, fill
from lotdeap.model.plant import plant_of
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.volumes import default_penalty, least_lots, most_output, volumes
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array, helper, kernel

_SHARE, _SHARE_ON_FLOW = 0.12, 0.33  # Of the time left.
_CELL_STEPS, _ITERATIONS = 6e6, (300, 1500)
# A step aims to raise the bound by its reach, which is at first a share of the costs at stake.
_FIRST_REACH, _LAST_REACH = 0.02, 5e-4
_FULL_GAIN, _GROWTH, _GROWING_UNTIL = 0.7, 1.5, 0.4
_FAR_FALL, _SHRINKAGE = 20, 0.9
_LEAST_BLEND = 0.07
_ROUNDING = 1e-9
_LP_CELLS, _LP_SHARE, _LP_ROUNDING = 15_000, 0.6, 1e-7
_CANCELLATION = 1e-14


class Relaxation(NamedTuple):
    """A lower bound, the prices that prove it, and how often each setup was chosen near them."""

    bound: float
    capacity_price: Array
    stock_price: Array
    setup_share: Array
    lots: Array  # By route.


class _Trial(NamedTuple):
    least: Array
    surplus: Array
    prices: Array  # Resources, then items, by period. In version 2 also routes and lines.
    slack: Array  # The subgradient, in the same layout.
    to_horizon: Array
    lots: Array


@helper
def _price_item(p: Arrays, trial: _Trial, item: int, costs: OneItem) -> None:
    periods = p.demand.shape[1]
    for t in range(periods):
        arrival = min(t + p.lead_time[item], periods)
        costs.setup_cost[t] = p.setup_cost[item, t]
        costs.lot_cost[t] = p.unit_cost[item, t] + trial.to_horizon[item, arrival]
    for line in range(p.component_start[item], p.component_start[item + 1]):
        for t in range(periods):
            costs.lot_cost[t] -= p.component_quantity[line] * trial.to_horizon[p.component[line], t]
    for use in range(p.use_start[item], p.use_start[item + 1]):
        for t in range(periods):
            price = trial.prices[p.use_resource[use], t]
            costs.setup_cost[t] += price * p.setup_time[use, t]
            costs.lot_cost[t] += price * p.unit_time[use, t]


@kernel
def _relaxed_cost(p: Arrays, trial: _Trial, costs: OneItem) -> float:
    """Solve the relaxation at the trial's prices. Leave its lots and subgradient."""
    items, periods = p.demand.shape
    resources = len(p.capacity)
    load, need = trial.slack[:resources], trial.slack[resources:]
    total = 0.0
    for item in range(items):
        for t in range(periods - 1, -1, -1):
            price = trial.prices[resources + item, t]
            held = trial.to_horizon[item, t + 1] + p.holding_cost[item, t] - price
            trial.to_horizon[item, t] = held
            total += held * (p.receipts[item, t] - p.demand[item, t])
            total += price * p.safety_stock[item, t]
        total += trial.to_horizon[item, 0] * p.initial_stock[item]
    fill(load, 0.0)
    copy_into(need, p.demand)
    for position in range(items):
        item = p.order[position]
        _price_item(p, trial, item, costs)
        total += cheapest_lots(costs, trial.least[item], trial.surplus[item])
        for t in range(periods):
            trial.lots[item, t] = costs.lots[t]
        add_load(p, item, trial.lots, load)
        add_component_needs(p, item, trial.lots, need)
        stock = p.initial_stock[item]
        for t in range(periods):
            stock += p.receipts[item, t] - need[item, t]
            stock += costs.lots[t - p.lead_time[item]] if t >= p.lead_time[item] else 0.0
            need[item, t] = p.safety_stock[item, t] - stock
    return total


@kernel
def _worth_of_capacity(p: Arrays, prices: Array, slack: Array) -> float:
    """What capacity and overtime earn at the prices. They are taken off the loads in `slack`."""
    total = 0.0
    for resource in range(len(p.capacity)):
        for t in range(slack.shape[1]):
            gain = prices[resource, t] - p.overtime_cost[resource, t]
            overtime = p.max_overtime[resource, t] if gain > 0 else 0.0
            total += prices[resource, t] * p.capacity[resource, t] + max(gain, 0.0) * overtime
            slack[resource, t] -= p.capacity[resource, t] + overtime
    return total


class _Ascent(NamedTuple):
    weight: Array  # Of each row's subgradient, which evens out their units.
    highest: Array
    direction: Array
    setup_share: Array
    usual_length: Array


@kernel
def _ascend(ascent: _Ascent, trial: _Trial, blend: float, reach: float) -> bool:
    """Step along the blended subgradients, aiming `reach` higher. False at the very top."""
    periods = trial.lots.shape[1]
    length = 0.0
    for row in range(len(ascent.weight)):
        for t in range(periods if ascent.weight[row] else 0):
            direction = (1 - blend) * ascent.direction[row, t] + blend * trial.slack[row, t]
            price = trial.prices[row, t]
            direction *= price < ascent.highest[row, t] if direction > 0 else price > 0
            ascent.direction[row, t] = direction
            length += ascent.weight[row] * direction * direction
    # Near the top the subgradients cancel out. The step must not grow as the direction shrinks.
    ascent.usual_length[0] += blend * (length - ascent.usual_length[0])
    length = max(length, ascent.usual_length[0]) if length else 0.0
    for row in range(len(ascent.weight) if length else 0):
        for t in range(periods if ascent.weight[row] else 0):
            step = reach / length * ascent.weight[row] * ascent.direction[row, t]
            trial.prices[row, t] = min(max(trial.prices[row, t] + step, 0), ascent.highest[row, t])
    for item in range(len(trial.lots)):
        for t in range(periods):
            share = ascent.setup_share[item, t]
            ascent.setup_share[item, t] += 0.25 * blend * ((trial.lots[item, t] > 0) - share)
    return length > 0


def _row_weights(problem: Problem) -> Array:
    p, user = problem.by_route, problem.rules.route_item[owners(problem.by_route.use_start)]
    typical_lot = least_lots(problem).mean(axis=1)
    if problem.version == 2:
        typical_lot = volumes(problem) / len(problem.periods)
    work = p.unit_time.mean(axis=1) * typical_lot[user] + p.setup_time.mean(axis=1)
    is_component = np.isin(np.arange(len(typical_lot)), p.component)
    spread = np.concatenate([by_resource(p, work**2), is_component * typical_lot**2])
    if problem.version == 2:
        of_rules = item_relaxation.row_spreads(problem, typical_lot)
        spread = of_rules + np.pad(spread, (0, len(of_rules) - len(spread)))
    return np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 0)


def _solver(problem: Problem, trial: _Trial) -> Callable[[], float]:
    """A function that solves the relaxation at the trial's prices."""
    p, prices, slack = problem.arrays, trial.prices, trial.slack
    if problem.version == 1:
        costs = one_item(len(problem.periods))
        return lambda: _relaxed_cost(p, trial, costs) - _worth_of_capacity(p, prices, slack)
    plant, work = (
        plant_of(problem),
        item_relaxation.new_workspace(problem, prices, slack, trial.lots),
    )
    if work is None:
        return lambda: 0.0
    rules, first_route = problem.rules, len(problem.resources) + len(problem.items)
    members = np.flatnonzero(rules.family >= 0)  # They begin with equal shares of its setup.
    sizes = np.bincount(rules.family[members])[rules.family[members], None]
    prices[first_route + members] = rules.family_cost[rules.family[members]] / sizes
    return lambda: item_relaxation.relaxed_cost(plant, work) - _worth_of_capacity(p, prices, slack)


def _from_lp(problem: Problem, deadline: float) -> tuple[Array | None, float]:
    """The LP relaxation's prices of capacity and of stock, and its bound."""
    model = linear_relaxation(problem)
    outcome = highs.run(model.program, rough_cost(problem, None), deadline)
    if outcome.duals is None:
        return None, 0.0
    rows, columns = outcome.duals
    is_component = np.isin(np.arange(len(problem.items)), problem.by_route.component)
    prices = np.vstack([-rows[model.loads], columns[model.stock] * is_component[:, None]])
    return np.maximum(prices, 0), 0.0 if doubt(problem) else outcome.bound * (1 - _LP_ROUNDING)


def _climb(problem: Problem, start: Array | None, iterations: int, deadline: float) -> Relaxation:
    """Raise the bound by subgradient steps with momentum, which shrink to the last iteration.

    `start` holds the first prices of capacity and of stock.
    """
    p, least, weights = problem.by_route, least_lots(problem), _row_weights(problem)
    (items, periods), resources = problem.shape, len(problem.resources)
    prices, slack, direction = np.zeros((3, len(weights), periods))
    lots, setup_share = np.zeros((2, *p.setup_cost.shape))
    spare = np.maximum(most_output(problem) - least.sum(axis=1), 0)
    trial = _Trial(least, spare, prices, slack, np.zeros((items, periods + 1)), lots)
    highest = np.full(prices.shape, np.inf)
    highest[:resources] = np.where(np.isinf(p.max_overtime), p.overtime_cost, np.inf)
    ascent = _Ascent(weights, highest, direction, setup_share, np.zeros(1))
    solve, ceiling = _solver(problem, trial), default_penalty(problem).ceiling
    if start is not None:
        prices[: len(start)] = np.minimum(start, highest[: len(start)])

    # Terms cancel out, so the larger they are, the less of the value is proven.
    held = most_output(problem) + p.initial_stock + (p.receipts + p.demand).sum(axis=1)
    volume = np.concatenate(
        [p.capacity.max(axis=1), held, np.ones(len(prices) - resources - items)]
    )
    unit_costs = np.bincount(problem.rules.route_item, p.unit_cost.max(axis=1))
    noise = _CANCELLATION * (held @ (p.holding_cost.sum(axis=1) + unit_costs))

    def proven() -> float:
        return solve() - _ROUNDING * (volume * prices.sum(axis=1)).sum() - noise

    bound, best_prices, best_lots = proven(), prices.copy(), lots.copy()
    at_stake = (p.setup_cost * (lots > 0)).sum() + (p.holding_cost * least).mean(axis=1).sum()
    at_stake = at_stake if problem.version == 1 else max(at_stake, bound)
    reach = _FIRST_REACH * (at_stake or abs(bound) or 1.0)
    began, progress = clock.now(), 0.0
    for iteration in range(iterations):
        if bound > ceiling or clock.expired(deadline):
            break
        blend = max(_LEAST_BLEND, 1 / (1 + iteration / 3))
        if not (_ascend(ascent, trial, blend, reach) or _ascend(ascent, trial, 1.0, reach)):
            break
        if (value := proven()) > bound:
            is_too_short = value - bound > _FULL_GAIN * reach and progress < _GROWING_UNTIL
            reach *= _GROWTH if is_too_short else 1.0
            bound, best_prices, best_lots = value, prices.copy(), lots.copy()
        elif bound - value > _FAR_FALL * reach:  # A short direction has made the step too long.
            prices[:], direction[:], reach = best_prices, 0, _SHRINKAGE * reach
            solve()
        spent = (clock.now() - began) / (deadline - began)
        reached = max((iteration + 1) / iterations, 2 * spent - 1)
        reach, progress = reach * _LAST_REACH ** (reached - progress), reached
    bound = max(0.0, bound * (1 - 1e-11))  # Rounding must not lift it past an optimum.
    stock_prices = best_prices[resources : resources + items]
    return Relaxation(bound, best_prices[:resources], stock_prices, setup_share, best_lots)


def relax(problem: Problem, iterations: int, deadline: float = math.inf) -> Relaxation:
    """The best of a few climbs. On several levels, prices of 0 can be a poor start."""
    p, resources = problem.by_route, len(problem.resources)
    if not len(p.component) or not iterations:
        return _climb(problem, None, iterations, deadline)
    starts: list[Array | None] = [None]
    if problem.version == 2:  # Refunds for components' stock can make any amount seem to pay.
        without_refunds = np.zeros((resources + len(problem.items), len(problem.periods)))
        without_refunds[resources + p.component] = p.holding_cost[p.component]
        starts.append(without_refunds)
    lp_bound = 0.0
    if p.setup_cost.size <= _LP_CELLS and iterations >= _ITERATIONS[0]:
        by_lp, lp_bound = _from_lp(problem, clock.now() + _LP_SHARE * (deadline - clock.now()))
        starts += [] if by_lp is None else [by_lp]
    climbs = [
        _climb(problem, start, iterations, clock.now() + (deadline - clock.now()) / left)
        for left, start in zip(range(len(starts), 0, -1), starts, strict=True)
    ]
    best = max(climbs, key=lambda one: one.bound)
    return best._replace(bound=max(best.bound, lp_bound))


@per_problem
def _relaxations(_: Problem) -> dict[bool, Relaxation]:
    return {}


def relaxation(problem: Problem, deadline: float = math.inf) -> Relaxation:
    """The relaxation, kept for the next call. It takes only a share of the time left."""
    kept, is_timed = _relaxations(problem), deadline < math.inf
    if is_timed not in kept:
        share = _SHARE_ON_FLOW if fits_flow(problem) else _SHARE
        iterations = int(np.clip(_CELL_STEPS / problem.arrays.demand.size, *_ITERATIONS))
        kept[is_timed] = relax(problem, iterations, clock.now() + share * (deadline - clock.now()))
    return kept[is_timed]
