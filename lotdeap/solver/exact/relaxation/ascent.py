"""Raises the Lagrangian bound by subgradient steps with momentum."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.caps import summed_loads
from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, kernel
from lotdeap.core.plant import NOWHERE, Plant, by_resource
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import highest_prices, typical_needs
from lotdeap.core.sparse import owners, sum_by
from lotdeap.solver.construction.penalties import default_penalty
from lotdeap.solver.construction.single_item import one_item
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.flow import fits_flow
from lotdeap.solver.exact.formulation import (
    Formulation,
    kept_formulation,
    linear_relaxation,
    textbook,
)
from lotdeap.solver.exact.least import links_of
from lotdeap.solver.exact.limits import relaxed_limits
from lotdeap.solver.exact.relaxation.lateness import lateness_of
from lotdeap.solver.exact.relaxation.solution import relaxed_cost
from lotdeap.solver.exact.relaxation.subproblem import Subproblem, new_subproblem, overfull_routes
from lotdeap.solver.exact.solutions import rough_cost, whole_model_size
from lotdeap.solver.exact.strengthening import suits_facility_location
from lotdeap.solver.exact.trust import doubt, doubt_of_numbers
from lotdeap.solver.parameters import AscentTuning

_USUAL = AscentTuning()
ROUGH_ITERATIONS = 100
_SHARE_BLEND = 0.25  # Of the direction's blend: how fast the setups' shares follow.
# Terms cancel out, so the larger they are, the less of a value is proven.
_ROUNDING_OF_PRICES, _ROUNDING_OF_COSTS, _ROUNDING_OF_SUM, _ROUNDING_OF_LP = (
    1e-9,
    1e-14,
    1e-11,
    1e-7,
)


class Relaxation(NamedTuple):
    """A lower bound, the prices that prove it, and how often each setup was chosen near them."""

    bound: float
    capacity_price: Array
    stock_price: Array
    setup_share: Array
    lots: Array  # By route.


class _Start(NamedTuple):
    prices: Array | None = None  # Of capacity and of stock.
    prices_lateness: bool = False


class _Ascent(Bundle):
    weight: Array = table("row")  # Of each row's subgradient, which evens out their units.
    highest: Array = table("row period", fill=np.inf)  # Price.
    direction: Array = table("row period")
    usual_length: float = 0.0  # Of the direction, squared.
    setup_share: Array = table("route period")


@kernel
def _ascend(p: Plant, w: Subproblem, ascent: _Ascent, blend: float, reach: float) -> bool:
    """Step along the blended subgradients, aiming `reach` higher. False at the very top."""
    for route in range(len(w.lots)):
        for t in range(p.periods):
            chosen = 1.0 if w.lots[route, t] > 0 else 0.0
            share = ascent.setup_share[route, t]
            ascent.setup_share[route, t] = share + _SHARE_BLEND * blend * (chosen - share)
    length = 0.0
    for row in range(len(ascent.weight)):
        if ascent.weight[row] == 0:
            continue
        for t in range(p.periods):
            direction = (1 - blend) * ascent.direction[row, t] + blend * w.slack[row, t]
            limit = ascent.highest[row, t] if direction > 0 else 0.0
            ascent.direction[row, t] = 0.0 if w.prices[row, t] == limit else direction
            length += ascent.weight[row] * ascent.direction[row, t] ** 2
    ascent.usual_length += blend * (length - ascent.usual_length)
    if length == 0:
        return False
    # Near the top the subgradients cancel out. The step must not grow as the direction shrinks.
    size = reach / max(length, ascent.usual_length)
    for row in range(len(ascent.weight)):
        if ascent.weight[row] > 0:
            for t in range(p.periods):
                price = w.prices[row, t] + size * ascent.weight[row] * ascent.direction[row, t]
                w.prices[row, t] = min(max(price, 0), ascent.highest[row, t])
    return True


def _row_weights(problem: Problem) -> Array:
    p, lot = problem.plant, typical_needs(problem)[:, 0]
    work = p.unit_time.mean(axis=1) * lot[p.route_item[p.use_route]] + p.setup_time.mean(axis=1)
    loads = by_resource(p, work**2)
    rate = (p.unit_space + p.unit_backlog + p.unit_lost).mean(axis=1)
    np.add.at(loads, p.space_resource, (rate * lot[owners(p.space_start)]) ** 2)
    np.add.at(loads, p.family_resource, p.family_time.mean(axis=1) ** 2)
    loads *= summed_loads(p, np.ones(p.capacity.shape)).max(axis=1)
    members = np.ones(np.count_nonzero(p.family != NOWHERE))
    full = lot[p.route_item[overfull_routes(problem) > 0]] ** 2
    stocks = np.where(p.is_component, lot**2, 0)
    spread = np.concatenate([loads, stocks, members, full, np.diff(p.line_start)])
    return np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 0)


def _solve_lp(problem: Problem, model: Formulation, deadline: float) -> highs.Outcome:
    """Its bound is lowered by what may be only rounding."""
    program = model.program._replace(integer=0 * model.program.integer)
    outcome = highs.run(program, rough_cost(problem, None), deadline)
    bound = 0.0 if outcome.duals is None else outcome.bound * (1 - _ROUNDING_OF_LP)
    return outcome._replace(bound=bound)


def _from_lp(problem: Problem, deadline: float, tuning: AscentTuning) -> tuple[Array | None, float]:
    """The LP relaxation's prices of capacity and of stock, and its bound."""
    has_every_rule = not problem.plant.is_basic and whole_model_size(problem) <= tuning.lp_size
    model = textbook(problem) if has_every_rule else linear_relaxation(problem)
    outcome = _solve_lp(problem, model, deadline)
    if outcome.duals is None:
        return None, 0.0
    rows, columns = outcome.duals
    of_stock = np.where(problem.plant.is_component[:, None], columns[model.stock], 0)
    prices = np.maximum(np.vstack([-rows[model.capacities], of_stock]), 0)
    if doubt(problem) if has_every_rule else doubt_of_numbers(problem, relaxed_limits(problem)):
        return prices, 0.0
    return prices, outcome.bound


def _by_facility_location(problem: Problem, deadline: float) -> float:
    """The top that a climb on one level only comes near."""
    if doubt(problem):
        return 0.0
    return _solve_lp(problem, kept_formulation(problem, False, True, ()), deadline).bound


def _prover(problem: Problem, w: Subproblem) -> Callable[[], float]:
    """A function that solves the subproblem at its prices, and gives the bound that they prove."""
    p, one, net = problem.plant, one_item(len(problem.periods)), np.zeros(len(problem.periods))
    held = relaxed_limits(problem).arriving + p.initial_stock + (p.receipts + p.demand).sum(axis=1)
    sizes = np.ones(len(w.prices))
    sizes[w.full_row[w.full_row != NOWHERE]] = w.fitting[w.full_row != NOWHERE].max(axis=1)
    sizes[: len(p.capacity) + len(held)] = np.append(p.capacity.max(axis=1), held)
    unit_costs = np.bincount(p.route_item, p.unit_cost.max(axis=1))
    noise = _ROUNDING_OF_COSTS * (held @ (p.holding_cost.sum(axis=1) + unit_costs))

    noise += _ROUNDING_OF_PRICES * abs(w.deficit_price * w.due).sum()

    def proven() -> float:
        rounding = _ROUNDING_OF_PRICES * (sizes * w.prices.sum(axis=1)).sum()
        return relaxed_cost(p, w, one, net) - rounding - noise

    return proven


def _climb(
    problem: Problem, start: _Start, iterations: int, deadline: float, tuning: AscentTuning
) -> Relaxation:
    p, resources = problem.plant, len(problem.resources)
    deficit_price = lateness_of(problem).price if start.prices_lateness else np.zeros(problem.shape)
    w = new_subproblem(problem, deficit_price)
    if w is None:
        like = p.capacity, p.demand, p.setup_cost, p.setup_cost
        return Relaxation(0.0, *map(np.zeros_like, like))
    ascent = _Ascent(w.sizes, weight=_row_weights(problem))
    ascent.highest[:resources] = highest_prices(p)
    members = np.flatnonzero(p.family != NOWHERE)  # They begin with equal shares of its setup.
    shares = p.family_cost / np.maximum(np.diff(p.family_start), 1)[:, None]
    w.prices[w.member_row[members]] = shares[p.family[members]]
    full = np.flatnonzero(w.full_row != NOWHERE)  # At the highest price, a setup is free.
    fitting, rows = w.fitting[full], w.full_row[full]
    ascent.highest[rows] = w.setup_cost[full] / np.where(fitting > 0, fitting, np.inf)
    w.prices[rows] = ascent.highest[rows] * overfull_routes(problem)[full, None]
    if (given := start.prices) is not None:
        w.prices[: len(given)] = np.minimum(given, ascent.highest[: len(given)])
    proven, ceiling = _prover(problem, w), default_penalty(problem).ceiling
    bound, best_prices, best_lots = proven(), w.prices.copy(), w.lots.copy()
    held = (p.holding_cost * typical_needs(problem)).mean(axis=1).sum()
    at_stake = p.setup_cost[w.lots > 0].sum() + held
    if not p.is_basic:  # Families, changeovers and unmet demand are at stake too.
        at_stake = max(at_stake, bound)
    reach = tuning.first_reach * (at_stake or abs(bound) or 1.0)
    began, progress = clock.now(), 0.0
    for iteration in range(iterations):
        if bound > ceiling or clock.expired(deadline):
            break
        blend = max(tuning.least_blend, 1 / (1 + iteration / tuning.blend_iterations))
        if not (_ascend(p, w, ascent, blend, reach) or _ascend(p, w, ascent, 1.0, reach)):
            break
        if (value := proven()) > bound:
            if value - bound > tuning.full_gain * reach and progress < tuning.growing_until:
                reach *= tuning.growth
            bound, best_prices, best_lots = value, w.prices.copy(), w.lots.copy()
        elif bound - value > tuning.far_fall * reach:
            w.prices[:], ascent.direction[:], reach = best_prices, 0, tuning.shrinkage * reach
            proven()
        spent = (clock.now() - began) / (deadline - began)
        reached = max((iteration + 1) / iterations, 2 * spent - 1)
        reach, progress = reach * tuning.last_reach ** (reached - progress), reached
    bound = max(0.0, bound * (1 - _ROUNDING_OF_SUM))
    stock_prices = best_prices[resources : resources + len(problem.items)]
    return Relaxation(bound, best_prices[:resources], stock_prices, ascent.setup_share, best_lots)


def _against_refunds(problem: Problem, tuning: AscentTuning) -> list[Array]:
    """First prices at which a lot does not pay merely by using up its components' stock.

    Near the horizon any lot with a lead time would, and so would at all times an item that is
    cheaper to hold than its components.
    """
    p, resources = problem.plant, len(problem.resources)
    longest = np.maximum.reduceat(p.lead_time, p.route_start[:-1])
    idle = np.zeros(len(longest), np.int64)  # The last periods, whose stock can serve no customer.
    for level in links_of(problem):
        np.maximum.at(idle, level.component, (idle + longest)[level.parent])
    usual = tuning.first_stock_share if lateness_of(problem).price.any() else 0.0
    shares = [np.where(np.arange(p.periods) >= p.periods - idle[:, None], 1, usual)]
    inside = p.component_quantity[:, None] * p.holding_cost[p.component]
    held = p.yields[:, None] * p.holding_cost[p.route_item]
    if (sum_by(p.part_route, len(held), inside) > held * (1 + _ROUNDING_OF_PRICES)).any():
        shares.append(np.ones(problem.shape))
    of_capacity = np.zeros((resources, p.periods))
    holding = np.where(p.is_component[:, None], p.holding_cost, 0)
    return [np.vstack([of_capacity, share * holding]) for share in shares]


def relax(
    problem: Problem, iterations: int, deadline: float = math.inf, tuning: AscentTuning = _USUAL
) -> Relaxation:
    """The best of a few climbs. On several levels, prices of 0 can be a poor start.

    On one level without lines, the climb alone passes the LP's bound.
    """
    p, starts, lp_bound = problem.plant, [_Start()], 0.0
    if len(p.component) and iterations:
        starts = [
            _Start(prices, prices_lateness=True) for prices in _against_refunds(problem, tuning)
        ]
    takes_lp = p.setup_cost.size <= tuning.lp_cells and iterations >= tuning.fewest_iterations
    if takes_lp and (
        len(p.component) or (problem.lines and whole_model_size(problem) <= tuning.lp_size)
    ):
        by_lp, lp_bound = _from_lp(problem, clock.share_until(deadline, tuning.lp_share), tuning)
        starts += [_Start(by_lp)] if by_lp is not None and len(p.component) else []
    climbs = [
        _climb(
            problem,
            start,
            iterations,
            clock.share_until(deadline, 1 / (len(starts) - done)),
            tuning,
        )
        for done, start in enumerate(starts)
    ]
    has_time = tuning.seconds_for_top < deadline - clock.now() < math.inf
    if has_time and fits_flow(problem) and suits_facility_location(problem):
        lp_bound = _by_facility_location(problem, clock.share_until(deadline, tuning.top_share))
    best = max(climbs, key=lambda one: one.bound)
    return best._replace(bound=max(best.bound, lp_bound))


@per_problem
def _relaxations(_: Problem) -> dict[bool, Relaxation]:
    return {}


def relaxation(problem: Problem, deadline: float, tuning: AscentTuning) -> Relaxation:
    """The relaxation, kept for the next call. It takes only a share of the time left."""
    kept, is_timed = _relaxations(problem), deadline < math.inf
    if is_timed not in kept:
        share = tuning.time_share_on_flow if fits_flow(problem) else tuning.time_share
        wanted = tuning.cell_steps / problem.plant.demand.size
        iterations = int(np.clip(wanted, tuning.fewest_iterations, tuning.most_iterations))
        kept[is_timed] = relax(problem, iterations, clock.share_until(deadline, share), tuning)
    return kept[is_timed]


@per_problem
def _rough_prices(problem: Problem) -> Array:
    return relax(problem, ROUGH_ITERATIONS).capacity_price


def capacity_prices(problem: Problem, deadline: float, tuning: AscentTuning) -> Array:
    """Prices for annealing to start from. Only a timed run has the relaxation's at hand."""
    if deadline == math.inf:
        return _rough_prices(problem)
    return relaxation(problem, deadline, tuning).capacity_price
