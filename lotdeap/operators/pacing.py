"""How the hybrid divides its time, from half a second to an hour."""

from typing import NamedTuple

import numpy as np

from lotdeap.exact.flow import fits_flow
from lotdeap.model.problem import Problem
from lotdeap.operators.annealing import K
from lotdeap.operators.bounding import mip_share
from lotdeap.operators.context import current
from lotdeap.runtime import clock

K.update(fseed=1500, bseed=1000, seedshare=0.3, fchild=120, bchild=60, maxpop=12)
_LONGEST_STEP = 5.0  # Seconds. Progress and checkpoints come between steps.
_UNTIMED_SIZE, _UNTIMED_BROOD, _UNTIMED_MIP = 6, 4, 10
_STALE = 60  # Children for each individual without a better plan, after which seeds return.


class Pace(NamedTuple):
    """One generation's plan of work. Without a time limit, steps count moves, not seconds."""

    size: int
    brood: int
    seeds_due: int
    mip_is_due: bool
    seed_seconds: float | None = None
    child_seconds: float | None = None
    mip_seconds: float | None = None


def _timed_pace(problem: Problem, size: int | None, limit: float, brood: int) -> Pace:
    context, is_flow = current(), fits_flow(problem)
    sweep = problem.arrays.demand.size * (1e-6 if is_flow else 3e-6)  # Seconds, roughly.
    seeding = K["seedshare"] * limit * brood
    wanted = sweep * (K["fseed"] if is_flow else K["bseed"])
    size = size or int(np.clip(seeding / wanted, 1, K["maxpop"] + limit / 10))
    rounds = -(-size // brood)
    seed_seconds = min(max(seeding / brood / rounds, min(wanted, 0.6 * limit)), _LONGEST_STEP)
    child_seconds = sweep * (K["fchild"] if is_flow else K["bchild"]) * max(limit / 10, 0.1) ** 0.5
    child_seconds = float(np.clip(child_seconds, 0.005, min(limit / 10, _LONGEST_STEP)))
    mip_seconds = min(mip_share(problem) * limit, 20 * _LONGEST_STEP)
    mip_is_due = context.deadline - clock.now() < 0.45 * limit and mip_seconds > 0.1
    return Pace(max(size, brood), brood, 0, mip_is_due, seed_seconds, child_seconds, mip_seconds)


def pace_for(problem: Problem, size: int | None, mip: bool) -> Pace:
    """Plan the current generation, and note in the run's memory what that uses up."""
    context = current()
    memory = context.memory
    if context.time_limit:
        pace = _timed_pace(problem, size, context.time_limit, context.workers.size)
    else:
        mip_is_due = context.generation >= _UNTIMED_MIP and mip_share(problem) > 0
        pace = Pace(size or _UNTIMED_SIZE, _UNTIMED_BROOD, 0, mip_is_due)
    mip_is_due = pace.mip_is_due and mip and context.island == 0 and "proving" not in memory
    if mip_is_due:
        memory["proving"] = 1
    if memory["record"] < memory.get("last record", np.inf) * (1 - 1e-9):
        memory["last record"], memory["stale"] = memory["record"], 0
    memory["stale"] = memory.get("stale", 0) + pace.brood
    if memory["stale"] > _STALE * pace.size:
        memory["seeds"], memory["stale"] = pace.size // 2, 0
    seeds_due = max(pace.size - memory.get("seeds", 0), 0)
    memory["seeds"] = memory.get("seeds", 0) + min(seeds_due, pace.brood)
    return pace._replace(seeds_due=seeds_due and pace.brood, mip_is_due=mip_is_due)
