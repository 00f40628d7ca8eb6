"""Moves on a line's order."""

from lotdeap.core.kernels.jit import helper, routine
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.randomness import below, chance
from lotdeap.solver.annealing.moves.setup_moves import close_lot, open_lot
from lotdeap.solver.annealing.schedule.line_orders import (
    cheapest_place,
    head_of,
    is_head,
    is_listed,
    node_of,
    place,
    unlist,
)
from lotdeap.solver.annealing.schedule.state import Schedule


@routine
def move_block(p: Plant, s: Schedule, route: int, t: int) -> None:
    """Move a run of setups to the cheapest other place in its period."""
    first = last = node_of(p, route, t)
    if not is_listed(s, first):
        return
    if s.is_prepared[first] and s.lot[route, t] == 0 and chance(s.rng, s.moves.prepares):
        unlist(p, s, first)
        return
    members = p.line_start[p.line[route] + 1] - p.line_start[p.line[route]]
    for _ in range(
        below(s.rng, s.moves.short_block if chance(s.rng, s.moves.is_short) else members)
    ):
        if is_head(s, s.next_node[last]):
            break
        last = s.next_node[last]
    after = cheapest_place(p, s, first, last)
    if after != NOWHERE:
        place(p, s, first, last, after)


@helper
def _bring_near(p: Plant, s: Schedule, route: int, t: int, beyond: int) -> None:
    """Open a lot, perhaps in place of the one in the period beyond."""
    if (
        0 <= beyond < p.periods
        and s.is_open[route, beyond]
        and chance(s.rng, s.moves.moves_neighbour)
    ):
        close_lot(p, s, route, beyond)
    open_lot(p, s, route, t, 0.0)


@routine
def carry_over(p: Plant, s: Schedule, route: int, t: int) -> None:
    """Make a route the first of a period and the last of the one before, to save its setup."""
    line, node = p.line[route], node_of(p, route, t)
    head, rotates = head_of(p, line, t), p.order_matters[line] and chance(s.rng, s.moves.rotates)
    if not is_listed(s, node):
        if t == 0 or not is_listed(s, node - 1):
            return
        _bring_near(p, s, route, t, t + 1)
        place(p, s, node, node, head)
    elif s.next_node[head] != node:
        place(p, s, node, s.previous_node[head + 1] if rotates else node, head)
    if t == 0 or s.previous_node[head] == node - 1:
        return
    first = node - 1
    if not is_listed(s, first):
        if chance(s.rng, s.moves.prepares):
            s.is_prepared[first] = 1
        else:
            _bring_near(p, s, route, t - 1, t - 2)
    elif rotates:
        first = s.next_node[head - 1]
    place(p, s, first, node - 1, s.previous_node[head])
