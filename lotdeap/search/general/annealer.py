"""Annealing for every rule: sets a walk up, and measures its scales on the problem."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem, per_problem
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import kernel_generator
from lotdeap.search.general import walk as kinds
from lotdeap.search.general.state import Walk
from lotdeap.search.general.walk import walk
from lotdeap.search.schedule.loading import load_plan, plan_from_setups, plan_in
from lotdeap.search.schedule.state import Schedule, new_schedule


@dataclass
class Tuning:
    """Energies are in typical moves, and loads in what a typical move shifts."""

    hot: float
    cold: float
    soft: float  # The stiffness of capacity at the first and the last temperature.
    stiff: float
    balance: float  # The weight of that move.
    price_rate: float  # How far a price follows its marginal charge after each sweep.
    repairs: int = 4  # Tries to make room for a move that only stiffness speaks against.
    doubt: float = 0.25  # The share of such a move's strain that repairs are not hoped to remove.


ONE_LEVEL = Tuning(hot=0.28, cold=0.03, soft=0.7, stiff=10, balance=2, price_rate=0.07)
# Lots of several levels move together, and shift far more load than the gaps that they must fill.
SEVERAL_LEVELS = Tuning(hot=0.24, cold=0.06, soft=40, stiff=400, balance=2.5, price_rate=0.15)
WEIGHTS = {
    kinds.SETUPS: 1.0,
    kinds.PAIRED_SETUPS: 0.5,
    kinds.ROUTE: 0.25,
    kinds.PAIRED_ROUTE: 0.25,
    kinds.FAMILY: 0.05,
    kinds.PAIRED_FAMILY: 0.05,
    kinds.BLOCK: 1.0,
    kinds.CARRY_OVER: 0.3,
    kinds.NUDGE: 0.2,
}
QUENCH_SHARE, QUENCH_COOLING, QUENCH_STIFFNESS = 0.06, 0.1, 1e4  # The end of every run.
_UNORDERED_BLOCKS = 0.05  # Without changeovers, only a period's first and last setups matter.
_MARGIN = 1e-4  # Kept free below each capacity, so that the walk ends on its feasible side.
_FAULT_PRICE = 1e4
_LEAST_ROUND = 20  # Moves between two changes of the prices.
_SAMPLES = 4096
_VERY_LARGE, _THRIFT = 30_000, 3  # There moves are slow, and fewer are sampled.
_SETTLING_SWEEPS, _SAMPLED_CELLS, _SAMPLED_MOVES = 10, 1_500, 6_000


def tuning_for(problem: Problem) -> Tuning:
    return SEVERAL_LEVELS if len(problem.plant.component) else ONE_LEVEL


def _chances(problem: Problem, is_free: Array) -> tuple[Array, Array]:
    """The cumulative chances of the kinds of move for each sort of route, and each route's sort."""
    p = problem.plant
    has_routes, on_line = (np.diff(p.route_start) > 1)[p.route_item], p.line >= 0
    is_ordered = np.append(p.order_matters, False)[p.line]
    suits = {
        **dict.fromkeys((kinds.SETUPS, kinds.PAIRED_SETUPS), ~is_free),
        **dict.fromkeys((kinds.ROUTE, kinds.PAIRED_ROUTE), has_routes),
        **dict.fromkeys((kinds.FAMILY, kinds.PAIRED_FAMILY), p.family >= 0),
        **dict.fromkeys((kinds.BLOCK, kinds.CARRY_OVER), on_line),
        kinds.NUDGE: (p.smallest_lot > 0) | bool(problem.item_functions),
    }
    weights = np.full((len(is_free), kinds.MOVE_KINDS), float(tuning_for(problem).balance))
    for kind, weight in WEIGHTS.items():
        weights[:, kind] = np.where(suits[kind], weight, 0)
    weights[~is_ordered, kinds.BLOCK] *= _UNORDERED_BLOCKS
    if problem.item_functions:  # Only random amounts find the steps in a user's cost.
        weights[:, kinds.NUDGE] = WEIGHTS[kinds.SETUPS]
    sorts, sort_of = np.unique(weights, axis=0, return_inverse=True)
    chances = sorts.cumsum(axis=1) / sorts.sum(axis=1, keepdims=True)
    chances[:, -1] = 1
    return chances, sort_of.ravel()


def _new_walk(problem: Problem, s: Schedule, free: Array) -> Walk:
    """A walk whose moves start in the `free` cells, items by periods."""
    tuning, (chances, sort_of) = tuning_for(problem), _chances(problem, s.is_free)
    route, period = np.nonzero(free[problem.plant.route_item])
    return Walk(
        s.sizes | {"sample": _SAMPLES},
        free_route=route,
        free_period=period,
        sort=sort_of,
        kind_chance=chances,
        repairs=tuning.repairs,
        doubt=tuning.doubt,
        round=max(len(route), _LEAST_ROUND),
        price_rate=tuning.price_rate,
        best_lot=s.lot.copy(),
        best_next_node=s.next_node.copy(),
    )


def _run(problem: Problem, s: Schedule, state: Walk, moves: int) -> None:
    walk(problem.plant, s, state, moves)
    if s.has_failed:  # Checking the plan repeats the call, and raises the user's error.
        plan_in(problem, s, s.lot, s.next_node)
        s.has_failed = 0


class Scales(NamedTuple):
    energy: float  # What a typical move changes.
    load: Array  # What it shifts, by resource.


@per_problem
def scales_of(problem: Problem) -> Scales:
    """Measured on random moves from a local optimum without capacity. No seed changes them."""
    p, s, (items, periods) = problem.plant, new_schedule(problem), problem.shape
    is_first = np.isin(np.arange(len(p.setup_cost)), problem.plant.route_start)
    plan = plan_from_setups(problem, s, np.repeat(is_first[:, None], periods, axis=1))
    guess = sum(cost for kind, cost in plan.costs.items() if kind != "overtime")
    guess = (abs(guess) or abs(plan.cost) or 1.0) / p.demand.size
    size = np.maximum(plan.load.mean(axis=1), p.capacity.mean(axis=1)).clip(min=1e-30)
    s.stiffness[:], s.fault_price = 1e-9 * guess / size[:, None] ** 2, _FAULT_PRICE * guess
    free = np.zeros(problem.shape, bool)
    thrift = _THRIFT if p.setup_cost.size > _VERY_LARGE else 1
    free[:: math.ceil(thrift * p.setup_cost.size / _SAMPLED_CELLS)] = True
    state = _new_walk(problem, s, free)
    state.price_rate, state.repairs, state.temperature = 0.0, 0, 1e-6 * guess
    _run(problem, s, state, _SETTLING_SWEEPS * state.round)
    state.samples = 1
    _run(problem, s, state, _SAMPLED_MOVES // thrift)
    changes = abs(state.sampled_change[: state.sample_count])
    changes = changes[changes > 1e-6 * guess]
    shifted, squared = state.shifted_load, state.shifted_squares
    load = np.divide(squared, shifted, out=size / items, where=shifted > 1e-9 * size)
    return Scales(float(np.median(changes)) if len(changes) else guess, load)


class GeneralAnnealer:
    """The state of one run. `heat` scales its first temperature."""

    def __init__(self, plan: Plan, free: Array, prices: Array, heat: float) -> None:
        self.problem = problem = plan.problem
        self.tuning, self.scales = tuning, scales = tuning_for(problem), scales_of(problem)
        self.schedule = s = new_schedule(problem)
        s.rng[:], s.price[:] = kernel_generator(), prices
        s.margin[:], s.fault_price = _MARGIN * scales.load, _FAULT_PRICE * scales.energy
        self.unit_stiffness = scales.energy / scales.load[:, None] ** 2
        self.hot = max(tuning.hot * heat, tuning.cold)
        # A run that starts cooler joins the usual one on its way, with capacity as stiff.
        skipped = math.log(tuning.hot / self.hot) / math.log(tuning.hot / tuning.cold)
        self.soft = tuning.soft * (tuning.stiff / tuning.soft) ** max(skipped, 0)
        s.stiffness[:] = self.soft * self.unit_stiffness
        load_plan(plan, s)
        self.state = _new_walk(problem, s, free)
        self.state.typical_move = scales.energy

    def walk(self, progress: float, moves: int) -> None:
        """Draw moves at the temperature that belongs to this share of the run."""
        tuning, cooled = self.tuning, min(progress / (1 - QUENCH_SHARE), 1)
        quenched = max(progress - (1 - QUENCH_SHARE), 0) / QUENCH_SHARE
        temperature = self.hot * (tuning.cold / self.hot) ** cooled * QUENCH_COOLING**quenched
        stiffness = self.soft * (tuning.stiff / self.soft) ** cooled
        stiffness *= (QUENCH_STIFFNESS / tuning.stiff) ** quenched
        self.state.temperature = temperature * self.scales.energy
        self.schedule.stiffness[:] = stiffness * self.unit_stiffness
        _run(self.problem, self.schedule, self.state, moves)

    def last(self) -> Plan:
        """Where the walk stands. An LP may clear what overload it has."""
        s = self.schedule
        return plan_in(self.problem, s, s.lot, s.next_node)

    def best(self) -> Plan:
        state = self.state
        met = plan_in(self.problem, self.schedule, state.best_lot, state.best_next_node)
        return better(met, self.last())
