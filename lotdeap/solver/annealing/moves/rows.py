"""Small changes to one item's row of setups, which the annealers draw from."""

from typing import NamedTuple

from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.plant import NOWHERE
from lotdeap.core.randomness import uniform
from lotdeap.solver.parameters import RowChances


class Move(NamedTuple):
    """Periods in which a row of setups is closed and opened."""

    closed: int
    closed_too: int
    opened: int
    opened_too: int


@helper
def new_move(closed: int, closed_too: int, opened: int, opened_too: int) -> Move:
    """In `Move` itself, numba would give each constant a type of its own."""
    return Move(closed, closed_too, opened, opened_too)


@helper
def one_for_one(closed: int, opened: int) -> Move:
    return new_move(closed, NOWHERE, opened, NOWHERE)


@helper
def _setup_after(row: Array, t: int, step: int) -> int:
    t += step
    while 0 <= t < len(row) and not row[t]:
        t += step
    return t if 0 <= t < len(row) else NOWHERE


@helper
def _if_free(row: Array, t: int) -> int:
    return t if 0 <= t < len(row) and not row[t] else NOWHERE


@helper
def draw_move(row: Array, t: int, rng: Array, chances: RowChances) -> Move:
    """A move near t. Any of its periods may be NOWHERE."""
    kind, step = uniform(rng), 1 if uniform(rng) < 0.5 else -1
    neighbour = _setup_after(row, t, step)
    if not row[t]:
        if kind < chances.adds or neighbour == NOWHERE:
            return one_for_one(NOWHERE, t)
        if kind < chances.draws_near:
            return one_for_one(neighbour, t)
        return new_move(neighbour, NOWHERE, t, _if_free(row, neighbour + step))
    if kind < chances.drops:
        return one_for_one(t, NOWHERE)
    if kind < chances.shifts or neighbour == NOWHERE:
        return one_for_one(t, _if_free(row, t + step))
    if kind < chances.merges:
        between = _if_free(row, (t + neighbour + max(step, 0)) // 2)
        return new_move(t, neighbour if between != NOWHERE else NOWHERE, between, NOWHERE)
    # Slide it and its neighbour the same way.
    if neighbour == t + step:
        return one_for_one(t, _if_free(row, neighbour + step))
    return new_move(t, neighbour, t + step, _if_free(row, neighbour + step))
