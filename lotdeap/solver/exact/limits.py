"""Limits on lots that lose no optimum, and the argument for them.

Every proof leans on these: the MIP for its big M, and the relaxation for its highest level.

Of the optimal plans, take one that starts the fewest units. No *cut* is possible in it: no way to
make lots smaller that breaks no rule and raises no cost. Each step below says what would allow a
cut, and so cannot be. A cut keeps the lines' lists and the backlog and lost sales as they are. It
never raises a period's own load, and so never a cap's sum of those. These words are used:

- An item's *reserve* is the lesser of its stock and its safety stock.
- Its *need* is the least that must have arrived by the horizon to cover, in every period, what
  this plan ships and consumes, and its reserve.
- Its *surplus* is what arrives beyond that need. Any of those last units can go.
- A *late* lot is one that would arrive past the horizon.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.caps import tightest
from lotdeap.core.errors import quoted
from lotdeap.core.features import CAPS, OWN_CODE, PAPERS_MODEL, PLANT_RULES, TIES
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import net_demand
from lotdeap.core.plant import NOWHERE, Plant, parts_in_order
from lotdeap.core.problem import Problem, per_problem, require_support
from lotdeap.core.scales import arrival_periods, lot_cost, to_horizon, typical_needs
from lotdeap.core.sparse import sum_by
from lotdeap.solver.exact.least import least_arrived, links_of, most_owed

# The rules that each step was checked against. Ties count as more that is asked for, unproven.
SUPPORTS = PAPERS_MODEL | PLANT_RULES | CAPS | TIES | OWN_CODE
# A surplus may be this many times a period's need. HiGHS cannot work with more.
_WIDEST_SURPLUS = 1e7
_LONGEST_CYCLE = 10_000  # Of the larger of two steps, after which both come out even.
_EVEN = 1e-9  # In steps. The check of a plan overlooks far more.


class LotLimits(NamedTuple):
    """Some optimal plan stays within all of these at once, unless there is a `doubt`."""

    lots: Array  # By route and period.
    arriving: Array  # By item, in all.
    may_pay: Array  # By item: whether a surplus can be of any use.
    doubt: str


class _LotRules(NamedTuple):
    """By route, in units that arrive."""

    smallest: Array
    step: Array


def _paying_cells(problem: Problem) -> Array:
    """Step 1. By route and period: where a lot may be of use although nobody needs it.

    To cut a lot alone is to leave its components in stock up to the horizon. That costs nothing
    unless they are dearer to hold than the lot is to make and hold, or have no room.
    """
    p, pays = problem.plant, lot_cost(problem) < 0
    pays[p.part_route[p.is_cramped[p.component]]] = True
    return pays


def _rounding(p: Plant, rules: _LotRules) -> Array:
    """Step 2. The surplus of an item none of whose lots pays.

    Any lot can be cut by a hair, by a step, or as a whole if it is the smallest allowed. So the
    lot that arrives last could be cut if the surplus were as large as a smallest lot.
    """
    return np.maximum.reduceat(rules.smallest, p.route_start[:-1])


def _common_multiple(first: float, second: float) -> float:
    """Of two steps, of which 0 is none. It is infinite if they do not come out even."""
    small, large = sorted((first, second))
    if small == 0 or large == math.inf:
        return large
    if large / small == math.inf:
        return math.inf
    count = Fraction(large / small).limit_denominator(_LONGEST_CYCLE).denominator
    is_even = abs(math.remainder(count * (large / small), 1)) <= _EVEN
    return count * large if is_even else math.inf


def _using_up(problem: Problem, rules: _LotRules) -> Array:
    """Step 3. The surplus and the late lots together, of any item.

    A unit can be cut with all that went into it: peg each item's supplies to its needs, first in,
    first out, and follow the pegs down the bills. That leaves every stock as it was or lower, and
    none below its reserve. Only the following can stand in the way.
    """
    p, links = problem.plant, links_of(problem)
    # a. A component came free, and not from a lot: as opening stock, a receipt or a released
    #    reserve. A reserve that is only a wish may be released in every period.
    falls = np.maximum(-np.diff(p.safety_stock), 0).sum(axis=1)
    released = np.where(p.may_fall_short, p.safety_stock[:, :-1].sum(axis=1), falls)
    free = p.initial_stock + p.receipts.sum(axis=1) + released
    # b. The unit, or a component of it, belongs to the part of its lot that makes up the minimum.
    minimum = np.where(rules.smallest > rules.step, rules.smallest, 0)
    stuck = p.periods * sum_by(p.route_item, len(free), minimum)
    # c. A cut must be a *grain*: a multiple of the step of every lot that it reaches. It must come
    #    from one *piece*, whose units are all pegged to the same lots. A piece begins where a lot
    #    does, or a piece of a component, or the surplus; and it keeps less than a grain.
    pieces = p.periods * np.diff(p.route_start).astype(float)
    grain = [0.0] * len(free)
    for route in np.flatnonzero(rules.step).tolist():
        item = p.route_item[route]
        grain[item] = _common_multiple(grain[item], float(rules.step[route]))
    for level in reversed(links):
        below = level.component
        np.add.at(stuck, level.parent, (free[below] + stuck[below]) / level.lowest_rate)
        np.add.at(pieces, level.parent, pieces[below])
    rates = (p.component_quantity / p.yields[p.part_route]).tolist()
    for item, component, part in reversed(parts_in_order(p)):
        if grain[component]:
            grain[item] = _common_multiple(grain[item], grain[component] / rates[part])
    return stuck + np.where(np.array(grain) > 0, (pieces + 1) * grain, 0)


def fitting_lots(p: Plant) -> Array:
    """By route and period: the largest lot that its rules and its resources allow."""
    setup_time = np.where(p.line[p.use_route, None] == NOWHERE, p.setup_time, 0)
    room = tightest(p, p.capacity + p.max_overtime)[p.use_resource] - setup_time
    fits = np.divide(room, p.unit_time, out=np.full(room.shape, np.inf), where=p.unit_time > 0)
    largest = np.repeat(p.largest_lot[:, None], p.periods, axis=1)
    np.minimum.at(largest, p.use_route, np.where(room < 0, 0, fits))
    return largest


def _beyond_need(problem: Problem, rules: _LotRules) -> tuple[Array, Array]:
    """Step 4. By item: the surplus, and the late lots, that may pay.

    Step 3 holds where step 1 leaves the question open. And no plan at all makes more than fits
    its resources, or ends with a surplus above its limit on stock.
    """
    p, pays = problem.plant, _paying_cells(problem)
    items = len(p.demand)
    if not pays.any():
        return np.zeros(items), np.zeros(items)
    with np.errstate(over="ignore", invalid="ignore"):
        using_up = _using_up(problem, rules)
    fitting, is_late = p.yields[:, None] * fitting_lots(p), arrival_periods(p) == p.periods

    def within(cells: Array) -> Array:
        can_pay = sum_by(p.route_item, items, (pays & cells).any(axis=1)) > 0
        most = sum_by(p.route_item, items, np.where(cells, fitting, 0).sum(axis=1))
        return np.where(can_pay, np.minimum(using_up, most), 0)

    return np.minimum(within(~is_late), p.max_stock[:, -1]), within(is_late)


def _arriving_from(problem: Problem, surplus: Array, late: Array) -> Array:
    """Steps 5 and 6. By item: the most that arrives from each period on, and last from none."""
    p, least = problem.plant, np.pad(least_arrived(problem, False), ((0, 0), (1, 0)))
    # 5a. From a period on, the need grows by no more than what is owed then, the demand to come,
    #     the highest reserve, and what parents consume from then on.
    later = to_horizon(p.demand) + (p.safety_stock.max(axis=1) + surplus)[:, None]
    later[:, 1:] += most_owed(problem)
    # 5b. In all, it is no more than the deepest deficit, were parents to consume everything at
    #     once. Of that, any plan has had the least by each period.
    deficit = (net_demand(p) + p.safety_stock).max(axis=1)
    consumed = np.zeros(later.shape)

    def arriving(items: Array) -> Array:
        total = np.maximum(deficit[items] + consumed[items, 0], 0) + surplus[items]
        most = np.minimum(later[items] + consumed[items], total[:, None] - least[items])
        most[:, -1] = 0
        return np.maximum(most, 0)

    # 6. What a parent starts from a period on arrives no sooner than its quickest route allows,
    #    or is late. Routes may start together, so all of it counts, at the highest rate.
    for level in links_of(problem):
        due = np.minimum(np.arange(p.periods + 1) + level.soonest[:, None], p.periods)
        started = np.take_along_axis(arriving(level.parent), due, axis=1) + late[level.parent, None]
        np.add.at(consumed, level.component, level.highest_rate[:, None] * started)
    return arriving(np.arange(len(p.demand)))


def _limits(problem: Problem, rules: _LotRules, most_useful: Array, asked: Any = 0) -> LotLimits:
    require_support(problem, SUPPORTS, "the limits on lots")
    p, (surplus, late) = problem.plant, _beyond_need(problem, rules)
    # The one assumption: that steps 3 and 4 give a number that a solver can use.
    doubt, is_too_wide = "", np.maximum(surplus, late) > most_useful
    if is_too_wide.any():
        name = quoted(problem.items[is_too_wide.argmax()])
        doubt = f"no limit could be proven on lots of {name} that only use up components"
    surplus, late = np.minimum(surplus, most_useful), np.minimum(late, most_useful)
    asked = asked + sum_by(p.route_item, len(surplus), p.kept_lot.sum(axis=1))
    surplus, late = surplus + asked, late + asked
    arriving = _arriving_from(problem, np.maximum(surplus, _rounding(p, rules) + asked), late)
    # Step 7. One lot is no more than all that arrives with it and after it, or than all late lots.
    arriving[:, -1] = late
    lots = arriving[p.route_item[:, None], arrival_periods(p)] / p.yields[:, None]
    return LotLimits(np.minimum(lots, p.largest_lot[:, None]), arriving[:, 0], surplus > 0, doubt)


@per_problem
def lot_limits(problem: Problem, asked: tuple[float, ...] = ()) -> LotLimits:
    """The limits for the problem itself, or where so much more of each item may be `asked` for."""
    p = problem.plant
    rules = _LotRules(p.smallest_lot * p.yields, p.lot_step * p.yields)
    usual = np.maximum(typical_needs(problem)[:, 0], _rounding(p, rules))
    return _limits(problem, rules, _WIDEST_SURPLUS * usual, np.array(asked or 0))


@per_problem
def relaxed_limits(problem: Problem) -> LotLimits:
    """The limits for the problem without minimum lots and steps, whose optimum is a lower bound.

    They are much tighter, and need no assumption.
    """
    none = np.zeros(len(problem.plant.route_item))
    return _limits(problem, _LotRules(none, none), np.full(len(problem.items), np.inf))
