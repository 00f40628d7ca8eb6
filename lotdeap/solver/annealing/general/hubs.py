"""A *hub* is an item with a dear setup, whose parents' setups are light: a depot and its shops.

Those parents have fitted their lots to the hub's, so any change of its setups looks poor until they
have adapted. They are planned anew before such a move is judged.
"""

import numpy as np

from lotdeap.core.kernels.jit import Array, helper, routine
from lotdeap.core.plant import Plant
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import below
from lotdeap.solver.annealing.general.state import Walk
from lotdeap.solver.annealing.moves.quantity_moves import balance
from lotdeap.solver.annealing.moves.replanning import price_components, replannable, wagner_whitin
from lotdeap.solver.annealing.schedule.item_pass import settle
from lotdeap.solver.annealing.schedule.state import Schedule, begin, energy, undo
from lotdeap.solver.exact.least import links_of


def hubs_and_light_items(problem: Problem, ratio: float) -> tuple[Array, Array]:
    """Two masks. A hub's setup costs `ratio` times as much as that of any of its parents."""
    p = problem.plant
    setup = np.maximum.reduceat(p.setup_cost.mean(axis=1), p.route_start[:-1])
    can_adapt, is_hub = replannable(p), p.is_component.copy()
    for level in links_of(problem):  # Parents come first, so it is known which of them are hubs.
        is_light = can_adapt[level.parent] & ~is_hub[level.parent]
        is_light &= ratio * setup[level.parent] < setup[level.component]
        is_hub[level.component[~is_light]] = False
    are_light = np.zeros(len(is_hub), bool)
    are_light[p.route_item[p.part_route[is_hub[p.component]]]] = True
    return is_hub, are_light


@helper
def _try_replanning(p: Plant, s: Schedule, item: int, t: int) -> bool:
    """Return whether the item's lots have changed."""
    before, mark = energy(s), begin(s)
    wagner_whitin(p, s, item, t)
    if s.pending_count == 0:
        return False
    settle(p, s)
    if energy(s) > before:  # The marginal charges held only for a smaller amount.
        undo(s, mark)
        balance(p, s, item, t - 1 + below(s.rng, 3), 0.0)
    return energy(s) < before


@routine
def adapt_parents(
    p: Plant, s: Schedule, w: Walk, hub: int, t: int, threshold: float, strain: float
) -> None:
    """Plan the hub's parents anew, for as long as they may bring the energy below the threshold.

    They may take away the `strain`, which is what the move has added to the charge.
    """
    first, count = p.parent_start[hub], p.parent_start[hub + 1] - p.parent_start[hub]
    began, hoped = energy(s), strain
    for part in range(first, first + count):
        hoped += w.route_scale[p.parent_route[part]]
    if began - hoped > threshold:
        return
    offset, has_prices = below(s.rng, count), False
    for tried in range(1, count + 1):
        route = p.parent_route[first + (offset + tried) % count]
        if not has_prices or p.component_start[route + 1] - p.component_start[route] > 1:
            price_components(p, s, p.route_item[route])
        has_prices = not _try_replanning(p, s, p.route_item[route], t)
        hoped = s.moves.parents_hope * (began - energy(s)) / tried * (count - tried)
        if tried >= s.moves.parents_sampled and energy(s) - hoped > threshold:
            return
