"""How often each kind of move is drawn. The chances follow what the moves achieve."""

import numpy as np

from lotdeap.model.plant import NOWHERE
from lotdeap.model.problem import Problem, per_problem
from lotdeap.runtime.jit import Array
from lotdeap.search.general import walk as kinds
from lotdeap.search.general.state import Walk
from lotdeap.search.general.tuning import tuning_for
from lotdeap.search.schedule.state import free_routes

WEIGHTS = {
    kinds.SETUPS: 1.0,
    kinds.PAIRED_SETUPS: 0.5,
    kinds.ROUTE: 0.25,
    kinds.PAIRED_ROUTE: 0.25,
    kinds.FAMILY: 0.05,
    kinds.PAIRED_FAMILY: 0.05,
    kinds.BLOCK: 1.0,
    kinds.NUDGE: 0.1,
    kinds.SNAP: 0.3,
}
_STEPPED_AMOUNTS = 0.25  # Lots in steps gain less from the moves that shift amounts.
_UNORDERED_BLOCKS = 0.05  # Without changeovers, only a period's first and last setups matter.
_PRIOR_WORK = 50  # Until a move has taken about this much, it counts as a usual one.
_LEAST_SHARE = 0.1  # Of its weight, which a move that achieves nothing keeps.
_MEMORY = 0.9  # What is left of the tallies after each step.


@per_problem
def sorts_of(problem: Problem) -> tuple[Array, Array]:
    """The weights of the kinds of move for each sort of route, and each route's sort."""
    p, routes = problem.plant, len(problem.plant.route_item)
    has_routes, on_line = (np.diff(p.route_start) > 1)[p.route_item], p.line != NOWHERE
    suits = {
        **dict.fromkeys((kinds.SETUPS, kinds.PAIRED_SETUPS), ~free_routes(problem)),
        **dict.fromkeys((kinds.ROUTE, kinds.PAIRED_ROUTE), has_routes),
        **dict.fromkeys((kinds.FAMILY, kinds.PAIRED_FAMILY), p.family != NOWHERE),
        **dict.fromkeys((kinds.BLOCK, kinds.CARRY_OVER), on_line),
        **dict.fromkeys((kinds.TRANSFER, kinds.PAIRED_TRANSFER), np.diff(p.use_start) > 0),
        kinds.NUDGE: p.smallest_lot > 0,
        **dict.fromkeys((kinds.SNAP, kinds.BALANCE), np.ones(routes, bool)),
    }
    weights = np.zeros((routes, kinds.MOVE_KINDS))
    tuning = tuning_for(problem)
    tuned = {kinds.BALANCE: tuning.balance, kinds.CARRY_OVER: tuning.carry_over}
    tuned |= dict.fromkeys((kinds.TRANSFER, kinds.PAIRED_TRANSFER), tuning.transfers)
    for kind, weight in (WEIGHTS | tuned).items():
        weights[:, kind] = np.where(suits[kind], weight, 0)
    weights[p.lot_step > 0, kinds.TRANSFER :] *= _STEPPED_AMOUNTS
    weights[~np.append(p.order_matters, False)[p.line], kinds.BLOCK] *= _UNORDERED_BLOCKS
    if problem.item_functions:  # Only random amounts find the steps in a user's cost.
        weights[:, kinds.NUDGE] = WEIGHTS[kinds.SETUPS]
    traits = (
        np.arange(routes) - p.route_start[p.route_item],
        np.diff(p.use_start) > 0,
        np.diff(p.component_start) > 0,
        p.is_component[p.route_item],
        p.is_soft[p.route_item],
    )
    sorts, sort_of = np.unique(np.column_stack([weights, *traits]), axis=0, return_inverse=True)
    return sorts[:, : kinds.MOVE_KINDS], sort_of.ravel()


def adapt_chances(problem: Problem, w: Walk) -> None:
    """Favour the moves that have stirred the plan most for their work."""
    usual = w.stirred.sum() / max(w.worked.sum(), 1) or 1.0
    merit = (w.stirred / usual + _PRIOR_WORK) / (w.worked + _PRIOR_WORK)
    weights = sorts_of(problem)[0] * np.maximum(np.sqrt(merit), _LEAST_SHARE)
    w.kind_chance[:] = weights.cumsum(axis=1) / weights.sum(axis=1).max()
    w.stirred[:] *= _MEMORY
    w.worked[:] *= _MEMORY
