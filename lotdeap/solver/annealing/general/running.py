"""Sets a walk up on a schedule, and runs it. The chances of moves follow what they achieve."""

import numpy as np

from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import NOWHERE
from lotdeap.core.problem import Problem, calling_own_code, per_problem
from lotdeap.solver.annealing.general.hubs import hubs_and_light_items
from lotdeap.solver.annealing.general.state import Walk
from lotdeap.solver.annealing.general.walk import LEAST_ROUND, MOVE_KINDS, Kind, walk
from lotdeap.solver.annealing.schedule.full_lots import full_lots
from lotdeap.solver.annealing.schedule.loading import plan_in
from lotdeap.solver.annealing.schedule.state import Schedule, free_routes
from lotdeap.solver.exact.relaxation.subproblem import overfull_routes
from lotdeap.solver.parameters import GeneralTuning

_SAMPLES = 4096


def _weights(problem: Problem, tuning: GeneralTuning) -> Array:
    """By route and kind of move: how often it is drawn, before the run has learnt anything."""
    p = problem.plant
    has_setups, has_routes = ~free_routes(problem), (np.diff(p.route_start) > 1)[p.route_item]
    has_family, has_load, on_line = p.family != NOWHERE, np.diff(p.use_start) > 0, p.line != NOWHERE
    amounts = np.where(p.lot_step > 0, tuning.stepped_amounts, 1)
    blocks = np.where(np.append(p.order_matters, False)[p.line], 1, tuning.unordered_blocks)
    families = np.where(has_setups, tuning.family_weight, tuning.only_family_weight)
    nudges = np.where(p.smallest_lot > 0, tuning.nudge_weight, 0)
    is_hub, is_light = hubs_and_light_items(problem, tuning.hub_ratio)
    weights = {
        Kind.SETUPS: np.where(has_setups, 1, 0),
        Kind.PAIRED_SETUPS: np.where(has_setups, tuning.paired_setups_weight, 0),
        Kind.ROUTE: np.where(has_routes, tuning.route_weight, 0),
        Kind.PAIRED_ROUTE: np.where(has_routes, tuning.route_weight, 0),
        Kind.FAMILY: np.where(has_family, families, 0),
        Kind.PAIRED_FAMILY: np.where(has_family, families, 0),
        Kind.BLOCK: np.where(on_line, blocks, 0),
        Kind.CARRY_OVER: np.where(on_line, tuning.carry_over_weight, 0),
        # Only random amounts find the steps in a user's cost.
        Kind.NUDGE: np.ones(len(nudges)) if problem.item_functions else nudges,
        Kind.SNAP: np.full(len(amounts), tuning.snap_weight),
        Kind.TRANSFER: np.where(has_load, tuning.transfer_weight * amounts, 0),
        Kind.PAIRED_TRANSFER: np.where(has_load, tuning.transfer_weight * amounts, 0),
        Kind.REFILLED_SETUPS: np.where(has_setups & has_load, tuning.refill_weight, 0),
        Kind.REFILL: np.where(
            overfull_routes(problem) > 0, tuning.whole_refill * tuning.refill_weight, 0
        ),
        Kind.BALANCE: tuning.balance_weight * amounts,
        Kind.WAGNER_WHITIN: np.where(is_light[p.route_item], tuning.wagner_whitin_weight, 0),
        Kind.HUB_SETUPS: np.where(is_hub[p.route_item], tuning.hub_weight, 0),
    }
    is_full = full_lots(problem)[p.route_item] > 0  # Its pass leaves only setups to choose.
    for kind in weights.keys() - {Kind.SETUPS, Kind.HUB_SETUPS}:
        weights[kind] = np.where(is_full, 0, weights[kind])
    return np.column_stack([weights[kind] for kind in sorted(Kind)])


@per_problem
def _sorts(problem: Problem, tuning: GeneralTuning) -> tuple[Array, Array]:
    """The weights of the kinds of move for each sort of route, and each route's sort."""
    p = problem.plant
    traits = (
        np.arange(len(p.route_item)) - p.route_start[p.route_item],
        np.diff(p.use_start) > 0,
        np.diff(p.component_start) > 0,
        p.is_component[p.route_item],
        p.is_soft[p.route_item],
    )
    rows = np.column_stack([_weights(problem, tuning), *traits])
    sorts, sort_of = np.unique(rows, axis=0, return_inverse=True)
    return sorts[:, :MOVE_KINDS], sort_of.ravel()


def adapt_chances(w: Walk, tuning: GeneralTuning) -> None:
    """Favour the moves that have changed the plan most for their work."""
    usual = w.accepted_change.sum() / max(w.work.sum(), 1) or 1.0
    merit = (w.accepted_change / usual + tuning.prior_work) / (w.work + tuning.prior_work)
    weights = w.kind_weight * np.maximum(np.sqrt(merit), tuning.least_share)
    w.kind_chance[:] = weights.cumsum(axis=1) / weights.sum(axis=1).max()
    w.accepted_change[:] *= tuning.memory
    w.work[:] *= tuning.memory


def new_walk(problem: Problem, s: Schedule, tuning: GeneralTuning, kept_moves: int = 0) -> Walk:
    weights, sort_of = _sorts(problem, tuning)
    sizes = {"sample": _SAMPLES, "cell": s.lot.size, "kept_move": kept_moves, "move_part": 3}
    w = Walk(
        s.sizes | sizes,
        sort=sort_of,
        kind_weight=weights,
        repairs=tuning.repairs,
        hope=tuning.hope,
        doubt=tuning.doubt,
        price_rate=tuning.price_rate,
    )
    adapt_chances(w, tuning)
    return w


def set_free(w: Walk, free: Array) -> None:
    """Let moves start in these cells, routes by periods."""
    route, period = np.nonzero(free)
    w.free_route[: len(route)], w.free_period[: len(route)] = route, period
    w.free_count, w.round = len(route), max(len(route), LEAST_ROUND)


def run_walk(problem: Problem, s: Schedule, w: Walk, moves: int) -> None:
    if w.free_count:
        with calling_own_code(problem, s.rng):
            walk(problem.plant, s, w, moves)
    if s.has_failed:  # Checking the plan repeats the call, and raises the user's error.
        plan_in(problem, s, s.lot, s.next_node)
        s.has_failed = 0
