"""A neighbourhood of your own at compiled speed, under every rule.

toolbox.register("improve", compiled_descent)
"""

import random

import numba
import numpy as np

import lotdeap


@numba.njit
def descend(draft: lotdeap.Incremental, moves: int, seed: int) -> None:
    """Add, drop or move random lots, and keep each change that is no worse."""
    np.random.seed(seed)
    for _ in range(moves):
        before = draft.faults, draft.overload, draft.cost
        route, period = np.random.randint(draft.routes), np.random.randint(draft.periods)
        lot = draft.lot(route, period)
        if lot == 0:
            draft.open(route, period)
        elif np.random.random() < 0.4:
            draft.close(route, period)
        else:
            other = np.random.randint(*draft.routes_of(draft.item_of(route)))
            near = min(max(period + np.random.randint(-1, 2), 0), draft.periods - 1)
            draft.move(route, period, other, near, lot * min(2 * np.random.random(), 1))
        if (draft.faults, draft.overload, draft.cost) <= before:
            draft.keep()
        else:
            draft.undo()


@lotdeap.plan_improvement
def compiled_descent(plan: lotdeap.Plan, moves: int = 20_000) -> lotdeap.Plan:
    draft = lotdeap.Incremental(plan)
    descend(draft, moves, random.getrandbits(32))
    return draft.plan()
