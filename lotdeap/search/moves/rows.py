"""Small changes to one item's row of setups, which both annealers draw from."""

from lotdeap.runtime.jit import Array, helper
from lotdeap.runtime.randomness import uniform
from lotdeap.search.schedule.state import NOWHERE

Move = tuple[int, int, int, int]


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
def draw_move(row: Array, t: int, rng: Array) -> Move:
    """Two periods to close and two to open, near t. Any of them may be NOWHERE."""
    kind, step = uniform(rng), 1 if uniform(rng) < 0.5 else -1
    if not row[t]:
        neighbour = _setup_after(row, t, step)
        if kind < 0.35 or neighbour == NOWHERE:  # Add.
            return NOWHERE, NOWHERE, t, NOWHERE
        if kind < 0.75:  # Draw the neighbour near.
            return neighbour, NOWHERE, t, NOWHERE
        return neighbour, NOWHERE, t, _if_free(row, neighbour + step)  # Split it.
    neighbour = _setup_after(row, t, step)
    if kind < 0.3:  # Drop.
        return t, NOWHERE, NOWHERE, NOWHERE
    if kind < 0.65 or neighbour == NOWHERE:  # Shift.
        return t, NOWHERE, _if_free(row, t + step), NOWHERE
    if kind < 0.8:  # Merge with the neighbour.
        between = _if_free(row, (t + neighbour + (step > 0)) // 2)
        return t, neighbour if between != NOWHERE else NOWHERE, between, NOWHERE
    # Slide it and its neighbour the same way.
    if neighbour == t + step:
        return t, NOWHERE, _if_free(row, neighbour + step), NOWHERE
    return t, neighbour, t + step, _if_free(row, neighbour + step)
