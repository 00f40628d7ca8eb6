"""Follow-up moves that may save a move which has narrowly failed. Each ends once it has."""

from lotdeap.core.kernels.jit import helper
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.randomness import below, chance, uniform
from lotdeap.solver.annealing.general.state import Walk
from lotdeap.solver.annealing.moves.line_moves import move_block
from lotdeap.solver.annealing.moves.quantity_moves import balance, refill_around
from lotdeap.solver.annealing.moves.setup_moves import move_setups, rival_of
from lotdeap.solver.annealing.schedule.capacity import charge_at
from lotdeap.solver.annealing.schedule.item_pass import settle
from lotdeap.solver.annealing.schedule.state import Schedule, begin, energy, undo


@helper
def _find_strain(p: Plant, s: Schedule, w: Walk) -> int:
    """List the loads on which the last change has raised the charge beyond its first order."""
    total, count = 0.0, 0
    for index in range(s.touched_count):
        k, t, old = s.touched_resource[index], s.touched_period[index], s.old_load[index]
        before, marginal, _ = charge_at(p, s, k, t, old)
        strain = charge_at(p, s, k, t, s.load[k, t])[0] - before - marginal * (s.load[k, t] - old)
        if strain > 0 and p.user_start[k + 1] > p.user_start[k] and not p.is_cap[k]:
            total += strain
            w.strained_resource[count], w.strained_period[count], w.strain[count] = k, t, total
            count += 1
    return count


@helper
def _try_refill(p: Plant, s: Schedule, item: int, t: int) -> None:
    before, mark = energy(s), begin(s)
    refill_around(p, s, item, t)
    settle(p, s)
    if energy(s) > before:
        undo(s, mark)


@helper
def make_room(p: Plant, s: Schedule, w: Walk, threshold: float) -> None:
    """Let other lots give way to a move that only stiff capacities speak against."""
    count = _find_strain(p, s, w)
    if count == 0:
        return
    for _ in range(w.repairs):
        drawn, index = uniform(s.rng) * w.strain[count - 1], 0
        while w.strain[index] < drawn:
            index += 1
        k, t = w.strained_resource[index], w.strained_period[index]
        route = rival_of(p, s, k)
        for _ in range(3):
            route = route if s.lot[route, t] > 0 else rival_of(p, s, k)
        if s.moves.repairs_by_refill > 0 and chance(s.rng, s.moves.repairs_by_refill):
            _try_refill(p, s, p.route_item[route], t)
        else:
            balance(p, s, p.route_item[route], t + below(s.rng, 2), w.temperature)
        if energy(s) <= threshold:
            break


@helper
def reorder(p: Plant, s: Schedule, line: int, t: int, threshold: float) -> None:
    """Improve a line's order in a period and in the one before."""
    first, members = p.line_start[line], p.line_start[line + 1] - p.line_start[line]
    for _ in range(s.moves.reorders):
        before, mark = energy(s), begin(s)
        move_block(p, s, p.line_route[first + below(s.rng, members)], max(t - below(s.rng, 2), 0))
        settle(p, s)
        if energy(s) > before:
            undo(s, mark)
        if energy(s) <= threshold:
            break


@helper
def replan(p: Plant, s: Schedule, route: int, former: int, t: int, threshold: float) -> None:
    """Improve the lots of the route that now carries its setup into `t`, and of the former one."""
    for _ in range(s.moves.replans):
        before, mark = energy(s), begin(s)
        chosen = former if former != NOWHERE and chance(s.rng, s.moves.replans_former) else route
        near = t - s.moves.replanned_periods // 2 + below(s.rng, s.moves.replanned_periods)
        move_setups(p, s, chosen, min(max(near, 0), p.periods - 1), False)
        settle(p, s)
        if energy(s) > before:
            undo(s, mark)
        if energy(s) <= threshold:
            break
