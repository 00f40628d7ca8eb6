"""The engine for one level and one resource, whose lots a min-cost flow keeps exact."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.bundles import as_bundle
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import below, kernel_generator, uniform
from lotdeap.solver.annealing.moves.rows import draw_move
from lotdeap.solver.construction.penalties import default_penalty
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.construction.single_item import OneItem, cheapest_lots, one_item
from lotdeap.solver.exact import flow as network
from lotdeap.solver.exact.flow import (
    CAPACITY,
    CARRIED,
    LIMIT,
    LOAD,
    OVERLOAD_PRICE,
    OVERTIME_COST,
    PRICE,
    WORK,
    Flow,
    add_item_load,
    assign,
    buy_at_prices,
    cost_at_prices,
    link_setups,
    overtime_price,
    rebalance,
    touch,
)
from lotdeap.solver.exact.relaxation.ascent import Relaxation
from lotdeap.solver.job import Job
from lotdeap.solver.parameters import FlowTuning, RowChances

# The cells of `_Walk.score`. UNDERPAID is how much load is priced below its true cost.
ENERGY, BEST_COST, BEST_OVERLOAD, UNDERPAID = range(4)


class _Walk(NamedTuple):
    rng: Array
    tuning: FlowTuning
    row_chances: RowChances
    free: Array  # The flat indices of the setups at which a move may start.
    moved: Array  # The one or two items of a move.
    rows: Array  # Their new setups; their old ones once the move is applied.
    saved_node: Array
    score: Array
    best_work: Array
    is_unsaved: Array  # Items that differ from the best plan.
    unsaved: Array


@helper
def _replan(flow: Flow, walk: _Walk, costs: OneItem, item: int, flipped: int) -> None:
    """Wagner-Whitin at the current prices, with one setup forced to change."""
    for t in range(flow.need.shape[1]):
        price = flow.node[PRICE, t]
        costs.setup_cost[t] = flow.setup_cost[item, t] + price * flow.setup_time[item, t]
        costs.lot_cost[t] = flow.work_cost[item, t] + price * flow.unit_time[item]
    costs.setup_cost[flipped] = 1e100 if flow.setups[item, flipped] else 0.0
    cheapest_lots(costs, flow.need[item], 0.0)
    for t in range(flow.need.shape[1]):
        walk.rows[0, t] = costs.lots[t] > 0


@helper
def _propose(flow: Flow, walk: _Walk, costs: OneItem) -> int:
    """Fill in a move, and return how many items it changes."""
    (items, periods), rng, rows = flow.need.shape, walk.rng, walk.rows
    item, t = divmod(walk.free[below(rng, len(walk.free))], periods)
    walk.moved[0], kind, tuning = item, uniform(rng), walk.tuning
    if kind < tuning.replans:
        _replan(flow, walk, costs, item, t)
        return 1
    for u in range(periods):
        rows[0, u] = flow.setups[item, u]
    other = walk.moved[1] = (item + 1 + below(rng, items - 1)) % items
    if kind < tuning.trades and items > 1:  # Trade a stretch of setups with another item.
        differs = False
        for u in range(periods):
            rows[1, u] = flow.setups[other, u]
        length = 2 + below(rng, 5 if uniform(rng) < 0.35 else periods)
        for u in range(max(t - length // 2, 0), min(t - length // 2 + length, periods)):
            differs |= rows[0, u] != rows[1, u]
            rows[0, u], rows[1, u] = rows[1, u], rows[0, u]
        return 2 if differs else 0
    closed, closed_too, opened, opened_too = draw_move(flow.setups[item], t, rng, walk.row_chances)
    rows[0, closed] = rows[0, closed_too] = 0  # NOWHERE lands in the spare last cell.
    rows[0, opened] = rows[0, opened_too] = 1
    if kind < tuning.moves_alone or items == 1:
        return 1
    for _ in range(4):  # Another item takes the room that this one leaves.
        has_room = closed == NOWHERE or not flow.setups[other, closed]
        if other != item and has_room and (opened == NOWHERE or flow.setups[other, opened]):
            for u in range(periods):
                rows[1, u] = flow.setups[other, u]
            walk.moved[1], rows[1, closed], rows[1, opened] = other, 1, 0
            return 2
        other = below(rng, items)
    return 0


@helper
def _swap_rows(flow: Flow, walk: _Walk, index: int) -> None:
    item = walk.moved[index]
    for t in range(flow.need.shape[1]):
        flow.setups[item, t], walk.rows[index, t] = walk.rows[index, t], flow.setups[item, t]


@helper
def _settle(flow: Flow, walk: _Walk, keep: bool) -> None:
    """Keep or undo what a move did to the items' flows."""
    for index in range(1, flow.touched[0] + 1):
        item = flow.touched[index]
        flow.is_touched[item] = False
        if not keep:
            for t in range(flow.need.shape[1]):
                flow.item[item, WORK, t] = flow.saved_item[item, WORK, t]
                flow.item[item, CARRIED, t] = flow.saved_item[item, CARRIED, t]
        elif not walk.is_unsaved[item]:
            walk.is_unsaved[item] = True
            walk.unsaved[0] += 1
            walk.unsaved[walk.unsaved[0]] = item
    flow.touched[0] = 0


@helper
def _record_if_best(flow: Flow, walk: _Walk) -> None:
    node, score = flow.node, walk.score
    cost, overload = score[ENERGY], 0.0
    for t in range(flow.need.shape[1]):
        above = min(node[LOAD, t], node[LIMIT, t]) - node[CAPACITY, t]
        if above > 1e-9 * node[CAPACITY, t]:
            cost += (node[OVERTIME_COST, t] - overtime_price(flow, t)) * above
        if node[LOAD, t] > node[LIMIT, t] * (1 + 1e-9) + flow.scalar[network.NO_WORK]:
            overload += node[LOAD, t] - node[LIMIT, t]
    score[UNDERPAID] = overload > 0 or cost > score[ENERGY]
    if overload < score[BEST_OVERLOAD] or (overload == 0 and cost < score[BEST_COST]):
        score[BEST_COST], score[BEST_OVERLOAD] = cost, overload
        for index in range(1, walk.unsaved[0] + 1):
            item = walk.unsaved[index]
            walk.is_unsaved[item] = False
            for t in range(flow.need.shape[1]):
                walk.best_work[item, t] = flow.item[item, WORK, t]
        walk.unsaved[0] = 0


@kernel
def _walk(flow: Flow, walk: _Walk, costs: OneItem, temperature: float, moves: int) -> float:
    """Draw moves at one temperature. Return the share of them made from an underpaid state."""
    periods, underpaid = flow.need.shape[1], 0.0
    _record_if_best(flow, walk)
    for _ in range(moves):
        underpaid += walk.score[UNDERPAID]
        count = _propose(flow, walk, costs)
        # At the current prices the moved items' own change is a lower bound on the whole move.
        change = 0.0
        for index in range(count):
            item = walk.moved[index]
            change += cost_at_prices(flow, item, walk.rows[index, :periods])
            change -= cost_at_prices(flow, item, flow.setups[item])
        if count == 0 or change > 20 * temperature:
            continue
        threshold = -temperature * np.log(1 - uniform(walk.rng))
        if change > threshold:
            continue
        for t in range(periods):
            walk.saved_node[PRICE, t] = flow.node[PRICE, t]
            walk.saved_node[LOAD, t] = flow.node[LOAD, t]
        for index in range(count):
            touch(flow, walk.moved[index])
            add_item_load(flow, walk.moved[index], -1.0)
            _swap_rows(flow, walk, index)
            assign(flow, walk.moved[index])
        buy_at_prices(flow)
        change += rebalance(flow, threshold - change, 20 * periods)
        _settle(flow, walk, change <= threshold)
        if change <= threshold:
            walk.score[ENERGY] += change
            _record_if_best(flow, walk)
            continue
        for index in range(count):
            _swap_rows(flow, walk, index)
            link_setups(flow, walk.moved[index])
        for t in range(periods):
            flow.node[PRICE, t] = walk.saved_node[PRICE, t]
            flow.node[LOAD, t] = walk.saved_node[LOAD, t]
    return underpaid / max(moves, 1)


class _FlowWalker:
    """A flow, and the walk on it."""

    def __init__(
        self, plan: Plan, free: Array, prices: Array, overload_price: float, job: Job
    ) -> None:
        self.problem, self.deadline = plan.problem, job.deadline
        items, periods = plan.problem.shape
        self.flow = network.new_flow(plan.problem, plan.setups, prices, overload_price)
        self.costs = one_item(periods)
        self.state = _Walk(
            rng=kernel_generator(job.rng),
            tuning=as_bundle(job.tuning.flow),
            row_chances=as_bundle(job.tuning.rows),
            free=free,
            moved=np.zeros(2, np.int64),
            rows=np.zeros((2, periods + 1), np.int8),
            saved_node=np.zeros((2, periods)),
            score=np.array([0, np.inf, np.inf, 0]),
            best_work=plan.production * network.work_per_unit(plan.problem),
            is_unsaved=np.zeros(items, bool),
            unsaved=np.zeros(items + 1, np.int64),
        )
        self._balance()

    def _balance(self) -> None:
        flow, walk = self.flow, self.state
        self.balanced = network.balance(flow, self.deadline)
        load, capacity, limit, cost = flow.node[[LOAD, CAPACITY, LIMIT, OVERTIME_COST]]
        price = flow.scalar[OVERLOAD_PRICE]
        walk.score[ENERGY] = (
            (flow.work_cost * flow.item[:, WORK]).sum()
            + (flow.setup_cost * flow.setups).sum()
            + np.minimum(cost, price) @ (np.clip(load, capacity, limit) - capacity)
            + price * np.maximum(load - limit, 0).sum()
        )
        walk.is_unsaved[:], walk.unsaved[0] = True, len(flow.need)
        walk.unsaved[1:] = np.arange(len(flow.need))

    def set_overload_price(self, price: float) -> None:
        flow = self.flow
        matters = flow.node[PRICE].max() >= 0.999 * min(price, flow.scalar[OVERLOAD_PRICE])
        flow.scalar[OVERLOAD_PRICE] = price
        if matters:
            network.assign_all(flow)
            self._balance()

    def walk(self, temperature: float, moves: int) -> float:
        if not self.balanced:
            return 0.0
        return _walk(self.flow, self.state, self.costs, temperature, moves)

    def best_lots(self) -> Array:
        return network.lots_of(self.problem, self.flow, self.state.best_work)


def _setup_scale(problem: Problem, relaxed: Relaxation, tuning: FlowTuning) -> float:
    """What a typical setup costs, its time included. Without setups: what a typical move does."""
    p = problem.plant
    priced = p.setup_cost.sum() + (relaxed.capacity_price[p.use_resource] * p.setup_time).sum()
    held = (p.holding_cost * least_lots(problem)).sum()
    scale = max(priced, 0.01 * held) / p.demand.size or 1e-6 * default_penalty(problem).ceiling
    # Many items offer many cheap ways to fill a period, so less heat will do.
    return scale * min(1, tuning.few_items / len(problem.items))


def _favouring_doubtful(plan: Plan, relaxed: Relaxation, free: Array, tuning: FlowTuning) -> Array:
    """Among many items, prices settle most setups. Most moves should go to the others."""
    doubtful = np.flatnonzero(free & (abs(plan.setups - relaxed.setup_share) > tuning.doubtful))
    cells = np.flatnonzero(free)
    if len(free) <= tuning.few_items or not len(doubtful):
        return cells
    return np.append(cells, np.resize(doubtful, 2 * len(cells)))


class FlowAnnealer:
    """The state of one run. `heat` scales its first temperature, and `thoroughness` all."""

    def __init__(
        self,
        plan: Plan,
        free: Array,
        relaxed: Relaxation,
        heat: float,
        thoroughness: float,
        job: Job,
    ) -> None:
        self.job = job
        self.problem = problem = plan.problem
        self.tuning = tuning = job.tuning.flow
        scale, best = _setup_scale(problem, relaxed, tuning), job.incumbent.best
        hot = tuning.hot * scale
        if best and best.feasible and problem.resources:
            gap = max(best.cost - relaxed.bound, 0) / problem.plant.capacity.size
            hot = min(hot, tuning.gap_share * gap + 1e-6 * scale)
        hot *= thoroughness
        self.cold = min(tuning.cold * scale, hot / tuning.least_cooling)
        self.hot = max(hot * heat, self.cold)
        least = tuning.least_price * default_penalty(problem).overload
        self.price = tuning.first_price * max(relaxed.capacity_price.max(initial=0), least)
        self.least_price, self.step = self.price / 2, 0
        cells = _favouring_doubtful(plan, relaxed, free, tuning)
        self.walker = _FlowWalker(plan, cells, relaxed.capacity_price, self.price, job)

    def walk(self, progress: float, moves: int) -> None:
        tuning = self.tuning
        temperature = self.hot * (self.cold / self.hot) ** progress
        temperature *= tuning.quench_cooling if progress > 1 - tuning.quench_share else 1
        underpaid = self.walker.walk(temperature, moves)
        steps = int(tuning.price_steps * progress) - self.step
        self.step += steps
        if steps and not tuning.too_seldom <= underpaid <= tuning.too_often:
            change = tuning.rise if underpaid > tuning.too_often else tuning.fall
            self.price = max(self.price * change ** min(steps, 10), self.least_price)
            self.walker.set_overload_price(self.price)

    def best(self) -> Plan:
        return Plan(self.problem, repaired(self.problem, self.walker.best_lots()))
