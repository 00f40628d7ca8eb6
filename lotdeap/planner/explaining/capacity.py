"""What more capacity would save: the difference between two checked plans, with and without it."""

import math
from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.cost import TOLERANCE
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better, plan_of
from lotdeap.core.problem import Problem, with_tables
from lotdeap.framework.interface import (
    Effort,
    Mip,
    anneal,
    is_settled,
    lone_job,
    periods_around,
    refutes,
    solve_whole,
    whole_model_size,
)

MORE = 0.1  # Of a resource's capacity, in each period.
FULL, _BUSY = 0.98, 0.6  # Of its capacity.
_SOLVED_SIZE = 60  # In setups and changeovers.
_CELLS_A_SECOND = 1_000_000  # Times periods. A larger plant cannot even be prepared in the time.
_WITH_LATE_USERS = 10  # Times the search that another full resource gets.
_USUAL_SECONDS, _SHARE_FOR_PROOFS = 3.0, 0.75
_WINDOW_PERIODS, _WINDOW_ITEMS, _SWEEPS, _HEAT = 5, 60, 50, 0.5
_PREFERENCE = 4  # A window's chance grows with this power of its period's load.
_PASSES = 3  # Of windows over the horizon, unless a time limit asks for more.
_SOLVED = "exact: solved again with 10% more, to a proven optimum"
_SEARCHED = "shown by plans: an estimate from searching again, with and without 10% more"
NOT_WORKED_OUT = "not worked out: solve again with more of it"
_UNUSED = "exact: nothing loads it"
_SAME_LOTS = "at least: the overtime that 10% more would replace, with the plan's lots"


class Worth(NamedTuple):
    """What 10% more of a resource would save, and the `extra` time that it takes in `periods`."""

    resource: str
    saving: float | None
    extra: float
    periods: tuple[str, ...]
    method: str


def full_periods(plan: Plan) -> Array:
    """By resource and period."""
    return (plan.load > 0) & (plan.load >= FULL * plan.problem.plant.capacity)


def widened(problem: Problem, resource: int) -> Problem:
    capacity = problem.plant.capacity.copy()
    capacity[resource] *= 1 + MORE
    return with_tables(problem, {"capacity": capacity})


def _optimum(plan: Plan, deadline: float) -> Plan | None:
    best, bound = solve_whole(plan.problem, deadline, start=plan)
    return best if is_settled(best, bound) and not refutes(best, bound) else None


def _in(problem: Problem, plan: Plan) -> Plan:
    return plan_of(problem, plan.route_lots, plan.choices)


def _window(plan: Plan, resource: int, draw: Random) -> Array:
    """A few periods around a busy one, for the items that use the resource and some others."""
    p = plan.problem.plant
    share = plan.load[resource] / plan.load[resource].max()
    (centre,) = draw.choices(range(p.periods), share**_PREFERENCE)
    free = periods_around(plan, centre, _WINDOW_PERIODS)
    users = set(p.route_item[p.use_route[p.use_resource == resource]].tolist())
    ranked = sorted(range(len(free)), key=lambda item: (item not in users, draw.random()))
    free[ranked[_WINDOW_ITEMS:]] = False
    return free


def _with_other_lots(plan: Plan, resource: int, deadline: float) -> Plan | None:
    """An LP sizes the lots anew: of the resource's users, their parents and their parts."""
    p = plan.problem.plant
    moves = np.zeros(len(p.demand), bool)
    moves[p.route_item[p.use_route[p.use_resource == resource]]] = True
    parent, part = p.route_item[p.part_route], p.component
    for source, target in ((part, parent), (parent, part)):
        while (reached := moves[source] & ~moves[target]).any():
            moves[target[reached]] = True
    nowhere = np.zeros(plan.problem.shape, bool)
    held = nowhere | ~moves[:, None]
    return Mip(plan.problem).solve(
        max(deadline - clock.now(), 0), start=plan, free=nowhere, hold_lots=held
    )


def _searched(plan: Plan, resource: int, windows: float, deadline: float) -> tuple[Plan, Plan]:
    """Without and with more. Both get the same search, so that it is not what makes the saving."""
    pair, p = [plan, _in(widened(plan.problem, resource), plan)], plan.problem.plant
    prices = np.zeros(p.capacity.shape)  # The relaxation's would take too long.
    if not p.lot_step.any():
        halfway = (clock.now() + deadline) / 2
        resized = [_with_other_lots(one, resource, halfway) for one in pair]
        if not clock.expired(halfway):
            pair = [better(one, other or one) for one, other in zip(pair, resized, strict=True)]
    done = 0
    while done < windows and not clock.expired(deadline):
        done += 1
        for side, one in enumerate(pair):
            job = replace(lone_job(one.problem, f"capacity/{resource}/{done}"), deadline=deadline)
            free = _window(plan, resource, job.rng)
            found = anneal(one, free, Effort(_SWEEPS), _HEAT, job, prices=prices, general=True)
            pair[side] = better(one, found)
        without, with_more = pair
        pair = [
            better(without, _in(plan.problem, with_more)),
            better(with_more, _in(with_more.problem, without)),
        ]
    return pair[0], pair[1]


def _no_saving(plan: Plan, resource: int, method: str) -> Worth:
    """That a search has found none proves nothing."""
    if method in (_SOLVED, _UNUSED):
        return Worth(plan.problem.resources[resource], 0.0, 0.0, (), method)
    return Worth(plan.problem.resources[resource], None, 0.0, (), NOT_WORKED_OUT)


def _worth(plan: Plan, resource: int, without: Plan, with_more: Plan, method: str) -> Worth:
    p, problem = plan.problem.plant, plan.problem
    saving = without.cost - with_more.cost
    if saving <= TOLERANCE * without.cost / p.demand.size:
        return _no_saving(plan, resource, method)
    used = np.clip(with_more.load[resource] - p.capacity[resource], 0, MORE * p.capacity[resource])
    periods = tuple(problem.periods[t] for t in np.flatnonzero(used > TOLERANCE * used.max()))
    return Worth(problem.resources[resource], saving, float(used.sum()), periods, method)


def _by_overtime(plan: Plan, resource: int) -> Worth:
    p, problem = plan.problem.plant, plan.problem
    used = np.minimum(plan.overtime[resource], MORE * p.capacity[resource])
    used[used * p.overtime_cost[resource] <= TOLERANCE * plan.cost / p.demand.size] = 0
    periods = tuple(problem.periods[t] for t in np.flatnonzero(used))
    if not (saving := float(used @ p.overtime_cost[resource])):
        loaded = (p.use_resource, p.space_resource, p.family_resource)
        return _no_saving(
            plan, resource, _SAME_LOTS if any(resource in one for one in loaded) else _UNUSED
        )
    return Worth(problem.resources[resource], saving, float(used.sum()), periods, _SAME_LOTS)


def _proven_worths(plan: Plan, resources: list[int], deadline: float) -> dict[int, Worth]:
    if (without := _optimum(plan, deadline)) is None:
        return {}
    found = {k: _optimum(_in(widened(plan.problem, k), without), deadline) for k in resources}
    return {k: _worth(plan, k, without, one, _SOLVED) for k, one in found.items() if one}


def _weights(plan: Plan) -> Array:
    """Each resource's share of the search: by its full periods, and more if its users are late."""
    p, full = plan.problem.plant, full_periods(plan).sum(axis=1)
    is_late = (plan.backlog + plan.lost).sum(axis=1)[p.route_item[p.use_route]] > 0
    holds_up = np.isin(np.arange(len(full)), p.use_resource[is_late])
    return 1.0 + np.where(holds_up, _WITH_LATE_USERS * full, full)


def worth_of_capacity(plan: Plan, time_limit: float | None = None) -> list[Worth]:
    """By the best method that the size and the time allow, for the fullest resources first."""
    problem, p, found = plan.problem, plan.problem.plant, {}
    if not plan.feasible or not problem.resources:
        return []
    seconds = time_limit or _USUAL_SECONDS
    deadline = clock.now() + seconds
    weights = _weights(plan)
    fullest = np.argsort(-weights, kind="stable").tolist()
    if whole_model_size(problem) <= _SOLVED_SIZE:
        found = _proven_worths(plan, fullest, clock.now() + _SHARE_FOR_PROOFS * seconds)
    busy_periods = (plan.load > _BUSY * p.capacity).sum(axis=1)
    waiting = [k for k in fullest if busy_periods[k] and k not in found]
    windows = math.inf if time_limit else _PASSES * p.periods / _WINDOW_PERIODS
    if plan.route_lots.size * p.periods <= _CELLS_A_SECOND * seconds:
        while waiting and not clock.expired(deadline):
            ends = (
                clock.now()
                + (deadline - clock.now()) * weights[waiting[0]] / weights[waiting].sum()
            )
            k = waiting.pop(0)
            searched = _worth(plan, k, *_searched(plan, k, windows, ends), _SEARCHED)
            found[k] = max(searched, _by_overtime(plan, k), key=lambda one: one.saving or 0)
    return [found.get(k) or _by_overtime(plan, k) for k in range(len(problem.resources))]
