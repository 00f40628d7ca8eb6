"""The energy and the load of a typical move, by which temperatures and stiffness go.

Real items differ in size by thousands of times, so each has its own scale: what its setups cost.
"""

import math
from typing import NamedTuple

import numpy as np

from lotdeap.core.caps import own_prices
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import by_resource, parts_in_order
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sparse import owners, sum_by
from lotdeap.solver.annealing.general.caps import within_ceilings, worth_of_caps
from lotdeap.solver.annealing.general.running import new_walk, run_walk, set_free
from lotdeap.solver.annealing.schedule.loading import on_first_routes, plan_from_setups
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.exact.least import links_of
from lotdeap.solver.exact.relaxation.subproblem import cheapest_entries
from lotdeap.solver.parameters import GeneralTuning, Tuning

FAULT_PRICE = 1e4  # In typical moves.
_LARGEST_SCALE = 1e12  # In the dearest setups.
_SETTLING_SWEEPS, _SAMPLED_CELLS, _SAMPLED_MOVES = 8, 600, 4_000


class Scales(NamedTuple):
    route: Array  # The energy of a move of the route's item.
    family: Array
    load: Array  # What a move shifts, by resource.
    stiffness: Array  # By resource: at this, such a load above capacity costs half a move.


@per_problem
def _measured(problem: Problem, tuning: Tuning) -> tuple[float, Array]:
    """Of random moves from a local optimum without capacity: the median energy, and the loads."""
    p, s = problem.plant, new_schedule(problem, tuning)
    plan = plan_from_setups(problem, s, on_first_routes(problem))
    guess = sum(cost for kind, cost in plan.costs.items() if kind != "overtime")
    guess = (abs(guess) or abs(plan.cost) or 1.0) / p.demand.size
    size = np.maximum(plan.load.mean(axis=1), p.capacity.mean(axis=1)).clip(min=1e-30)
    s.stiffness[:], s.fault_price = 1e-9 * guess / size[:, None] ** 2, FAULT_PRICE * guess
    free = np.zeros(problem.shape, bool)
    free[:: math.ceil(p.setup_cost.size / _SAMPLED_CELLS)] = True
    w = new_walk(problem, s, tuning.general)
    set_free(w, free[p.route_item])
    w.price_rate, w.repairs, w.heat = 0.0, 0, 1e-6 * guess
    run_walk(problem, s, w, _SETTLING_SWEEPS * w.round)
    w.is_calibrating = 1
    run_walk(problem, s, w, _SAMPLED_MOVES)
    changes = abs(w.sampled_change[: w.sample_count])
    changes = changes[changes > 1e-6 * guess]
    usual = size / np.sqrt(np.maximum(np.diff(p.user_start), 1))
    load = np.divide(
        w.shifted_squares, w.shifted_load, out=usual, where=w.shifted_load > 1e-9 * size
    )
    return float(np.median(changes)) if len(changes) else guess, load


def _priced(cost: Array, start: Array, prices: Array, time: Array) -> Array:
    return cost.mean(axis=1) + sum_by(owners(start), len(cost), (prices * time).mean(axis=1))


def _energy_by_resource(problem: Problem, of_route: Array, tuning: GeneralTuning) -> Array:
    """The energy of the moves that shift a resource's load: its users', and their parents'."""
    p = problem.plant
    of_item = of_route[p.route_start[:-1]]
    for level in links_of(problem):
        np.maximum.at(of_item, level.component, tuning.parents_share * of_item[level.parent])
    powers = by_resource(p, of_item[p.route_item[p.use_route]] ** tuning.emphasis)
    return (powers / np.maximum(np.diff(p.user_start), 1)) ** (1 / tuning.emphasis)


def scales_of(problem: Problem, prices: Array, all_tuning: Tuning) -> Scales:
    """`prices` of capacity give setup times their worth. No seed changes the result."""
    p, tuning, (typical, load) = problem.plant, all_tuning.general, _measured(problem, all_tuning)
    worth, size = worth_of_caps(problem)
    # Heat keeps a cap overloaded, so a heat that followed its price would rise without end.
    prices = within_ceilings(problem, prices, tuning.cap_ceiling)
    (cost, time), prices = cheapest_entries(problem), own_prices(p, prices)
    routes, parents = np.diff(p.route_start), np.maximum(np.diff(p.parent_start), 1).tolist()
    setup = _priced(cost, p.use_start, prices[p.use_resource], time)
    setups = (sum_by(p.route_item, len(routes), setup) / routes).tolist()
    for parent, component, _ in reversed(parts_in_order(p)):
        setups[parent] += tuning.components_share * setups[component] / parents[component]
    route = np.array(setups)[p.route_item]
    family = _priced(p.family_cost, p.family_use_start, prices[p.family_resource], p.family_time)
    family += sum_by(p.family + 1, len(family) + 1, route / routes[p.route_item])[1:]
    # Where no plan fits, prices and scales would drive each other beyond any number.
    largest = _LARGEST_SCALE * max(typical, cost.max(initial=0))
    route, family = (np.where(one > 0, one.clip(max=largest), typical) for one in (route, family))

    energy = _energy_by_resource(problem, route, tuning)
    # Where a period holds many lots, prices alone come near its capacity.
    lumpiness = load / np.maximum(p.capacity.mean(axis=1), 1e-9 * load) / tuning.roomy
    firmness = np.clip(lumpiness**tuning.softening, tuning.softest, 1)
    stiffness = firmness * np.where(energy > 0, energy, typical) / load**2
    # A cap's price must be near its worth before the plan takes shape, whatever one move shifts.
    least = tuning.cap_stiffness * worth / size / tuning.first_stiffness
    return Scales(route, family, load, np.where(p.is_cap, np.maximum(stiffness, least), stiffness))
