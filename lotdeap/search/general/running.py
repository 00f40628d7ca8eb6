"""Sets a walk up on a schedule, and runs it."""

import numpy as np

from lotdeap.model.problem import Problem
from lotdeap.runtime.jit import Array
from lotdeap.search.general.mix import adapt_chances, sorts_of
from lotdeap.search.general.state import Walk
from lotdeap.search.general.tuning import tuning_for
from lotdeap.search.general.walk import LEAST_ROUND, MOVE_KINDS, walk
from lotdeap.search.schedule.loading import plan_in
from lotdeap.search.schedule.state import Schedule

_SAMPLES = 4096


def new_walk(problem: Problem, s: Schedule, kept_moves: int = 0) -> Walk:
    tuning, (weights, sort_of) = tuning_for(problem), sorts_of(problem)
    sizes = {"sample": _SAMPLES, "cell": s.lot.size, "sort": len(weights), "kind": MOVE_KINDS}
    sizes |= {"kept_move": kept_moves, "move_part": 3}
    w = Walk(
        s.sizes | sizes,
        sort=sort_of,
        repairs=tuning.repairs,
        hope=tuning.hope,
        doubt=tuning.doubt,
        price_rate=tuning.price_rate,
    )
    adapt_chances(problem, w)
    return w


def set_free(w: Walk, free: Array) -> None:
    """Let moves start in these cells, routes by periods."""
    route, period = np.nonzero(free)
    w.free_route[: len(route)], w.free_period[: len(route)] = route, period
    w.free_count, w.round = len(route), max(len(route), LEAST_ROUND)


def run_walk(problem: Problem, s: Schedule, w: Walk, moves: int) -> None:
    if w.free_count:
        walk(problem.plant, s, w, moves)
    if s.has_failed:  # Checking the plan repeats the call, and raises the user's error.
        plan_in(problem, s, s.lot, s.next_node)
        s.has_failed = 0
