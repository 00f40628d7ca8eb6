"""Our extension of TSSA's moves to every rule.

An amount may also change its route, or leave its customers waiting. Components follow it, lots are
rounded to their rules, and a new lot takes the cheapest place on its line. Under lot rules few
amounts fit, so further moves add or drop a setup, and take away the surplus that rounding leaves.
"""

import numpy as np

from lotdeap.core import clock
from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plan import Plan, better
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.randomness import below, chance, uniform
from lotdeap.solver.annealing.editing.editor import (
    CLOSE,
    MOVE,
    OPEN,
    RESIZE,
    Editor,
    edit,
    edited_plan,
    editor_on,
    keep_edits,
    not_yet_needed,
    spare,
    undo_edits,
)
from lotdeap.solver.annealing.moves.transfers import unit_time_on
from lotdeap.solver.annealing.schedule.loading import load_plan, plan_in
from lotdeap.solver.annealing.schedule.state import Schedule, new_schedule
from lotdeap.solver.annealing.tssa.control import (
    BEST,
    BEST_OVERLOAD,
    COST,
    DRAWS,
    EMPTIES,
    FILLS,
    FILLS_OVERTIME,
    OVERLOAD,
    RELIEVES,
    SKIPS_IDLE,
    Control,
    accepts,
    note_move,
)
from lotdeap.solver.construction.cutting import cut_to_fit
from lotdeap.solver.job import Job

CHANGES_ROUTE, LETS_WAIT, EVENS_OUT = 0.3, 0.2, 0.1  # Chances, where the item allows it.
SWITCHES_SETUP = 0.3
NO_MOVE = -1
_MOVES_PER_CALL = 500
# After each call the price of overload follows it, or the walk might never come back to feasible.
_DEARER, _CHEAPER, _DEAREST = 2.0, 0.7, 1e4


class _Best(Bundle):
    lot: Array = table("route period")
    next_node: Array = table("node", int)
    is_unsaved: int = 0  # Whether the search stands at its best plan.


@helper
def _draw_amount(
    p: Plant, s: Schedule, rng: Array, route: int, source: int, other: int, target: int
) -> float:
    most = not_yet_needed(p, s, route, source, target)
    if p.is_soft[p.route_item[route]] and chance(rng, LETS_WAIT):
        most = s.lot[route, source]
    amount, kind = most, uniform(rng)
    filled, relieved = s.main_resource[other], s.main_resource[route]
    if kind < FILLS and filled != NOWHERE:
        room = p.capacity[filled, target] - s.load[filled, target]
        if room <= 0 or kind < FILLS_OVERTIME:
            room += p.max_overtime[filled, target]
        if room < most * unit_time_on(p, other, filled, target):
            amount = room / unit_time_on(p, other, filled, target)
    elif kind < RELIEVES and relieved != NOWHERE:
        above = s.load[relieved, source] - p.capacity[relieved, source]
        if above > 0:
            amount = min(most, above / unit_time_on(p, route, relieved, source))
    elif kind > EMPTIES:
        amount *= uniform(rng) ** 2
    if amount < s.lot[route, source] and p.lot_step[route] > 0:
        amount = np.rint(amount / p.lot_step[route]) * p.lot_step[route]
    return min(amount, s.lot[route, source]) if amount > s.noise[p.route_item[route]] else 0.0


@helper
def _evened_out(p: Plant, s: Schedule, route: int, t: int) -> float:
    """The lot without the surplus that rounding has left, or with the demand that is never met."""
    unmet = -spare(p, s, p.route_item[route], p.periods - 1) / p.yields[route]
    if unmet > 0:
        return s.lot[route, t] + unmet
    return s.lot[route, t] - max(not_yet_needed(p, s, route, t, p.periods), 0.0)


@helper
def _draw_move(p: Plant, s: Schedule, search: Control) -> tuple[int, int, int, int, int, float]:
    rng = search.rng
    for _ in range(DRAWS):
        route, source = below(rng, len(s.lot)), below(rng, p.periods)
        item, step = p.route_item[route], 2 * below(rng, 2) - 1
        other, target = route, source + step
        if chance(rng, SWITCHES_SETUP):
            return CLOSE if s.lot[route, source] > 0 else OPEN, route, source, route, source, 0.0
        if s.lot[route, source] > 0 and chance(rng, EVENS_OUT):
            lot = _evened_out(p, s, route, source)
            if abs(lot - s.lot[route, source]) > max(s.noise[item], p.lot_step[route] / 2):
                return RESIZE, route, source, route, source, lot
        routes = p.route_start[item + 1] - p.route_start[item]
        if routes > 1 and chance(rng, CHANGES_ROUTE):
            other = p.route_start[item] + below(rng, routes)
            target = source + p.lead_time[route] - p.lead_time[other]
        elif search.skips_idle and chance(rng, SKIPS_IDLE):
            while 0 < target < p.periods - 1 and s.lot[route, target] == 0:
                target += step
        is_elsewhere = 0 <= target < p.periods and (other != route or target != source)
        if s.lot[route, source] > 0 and is_elsewhere:
            amount = _draw_amount(p, s, rng, route, source, other, target)
            if amount > 0:
                return MOVE, route, source, other, target, amount
    return NO_MOVE, 0, 0, 0, 0, 0.0


@helper
def _save(s: Schedule, best: _Best) -> None:
    for route in range(len(s.lot)):
        for t in range(len(s.row)):
            best.lot[route, t] = s.lot[route, t]
    for node in range(len(s.next_node)):
        best.next_node[node] = s.next_node[node]


@kernel
def _search(e: Editor, search: Control, best: _Best, moves: int) -> None:
    p, s = e._plant, e._schedule
    for _ in range(moves):
        kind, route, source, other, target, amount = _draw_move(p, s, search)
        if kind == NO_MOVE:
            continue
        cost, overload, faults = e.cost, e.overload, e.faults
        edit(e, kind, route, source, other, target, amount)
        cost, overload, is_repaired = e.cost - cost, e.overload - overload, e.faults < faults
        if not is_repaired and (
            e.faults > faults or not accepts(search, route, source, cost, overload)
        ):
            undo_edits(e)
            continue
        if is_repaired:
            search.level[BEST_OVERLOAD] = np.inf
        is_best = note_move(search, other, target, cost, overload)
        if best.is_unsaved and not is_best:  # Saving each new best would take longer.
            undo_edits(e)
            _save(s, best)
            edit(e, kind, route, source, other, target, amount)
        best.is_unsaved = is_best
        keep_edits(e)


def tssa_under_rules(plan: Plan, search: Control, moves: int, job: Job) -> Plan:
    """The best plan that TSSA meets. An overload that is left is cut, where demand may wait."""
    problem, s = plan.problem, new_schedule(plan.problem)
    load_plan(plan, s)
    e, best = editor_on(problem, s), _Best(s.sizes, is_unsaved=True)
    search = search._replace(heat=search.heat / s.lot.size)  # The paper's would never cool.
    search.level[[COST, OVERLOAD, BEST, BEST_OVERLOAD]] = e.cost, e.overload, e.cost, e.overload
    least_price = search.penalty
    for done in range(0, moves, _MOVES_PER_CALL):
        if clock.expired(job.deadline):
            break
        _search(e, search, best, batch := min(moves - done, _MOVES_PER_CALL))
        job.counts.moves += batch
        price = search.penalty * (_DEARER if e.overload else _CHEAPER)
        search = search._replace(penalty=min(max(price, least_price), _DEAREST * least_price))
    found = (
        edited_plan(problem, e)
        if best.is_unsaved
        else plan_in(problem, s, best.lot, best.next_node)
    )
    return found if found.feasible else better(found, cut_to_fit(found))
