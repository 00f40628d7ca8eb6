"""How the hybrid divides its time, from half a second to an hour."""

import random
from typing import NamedTuple

import numpy as np

from lotdeap.model.problem import Problem
from lotdeap.operators.annealing import tuning_for
from lotdeap.operators.bounding import mip_share
from lotdeap.running.context import current
from lotdeap.runtime import clock

SEED, BREED, POLISH, PROVE = "seed", "breed", "polish", "prove"
_SEEDING_SHARE, _POLISHING_SHARE = 0.3, 0.1
_LONGEST_STEP = 5.0  # Seconds. Progress and checkpoints come between steps.
_UNTIMED_SIZE, _UNTIMED_BROOD, _UNTIMED_PROOF = 6, 4, 10
_REPAIR_STEPS = 5  # An overload yields to one long annealing more often than to several short ones.
_STALE = 80  # Children for each individual without a better plan, after which new seeds come.


class Round(NamedTuple):
    """One generation's work: `brood` equal steps, so that no worker waits for another.

    Without a time limit `seconds` is None, and the steps count moves and nodes.
    """

    kind: str
    size: int
    brood: int
    seconds: float | None


def _timed(
    problem: Problem, size: int | None, limit: float, brood: int
) -> tuple[int, dict[str, float]]:
    """The population's size, and the seconds of each kind of step."""
    tuning = tuning_for(problem)
    sweep = problem.arrays.demand.size * tuning.move_seconds
    seeding, wanted = _SEEDING_SHARE * limit, sweep * tuning.seed_sweeps
    size = size or max(int(np.clip(seeding * brood / wanted, 1, 12 + limit * brood / 10)), brood)
    child = sweep * tuning.child_sweeps * max(limit * brood / 10, 0.2) ** 0.5
    if not ((best := current().best) and best.feasible):
        child *= _REPAIR_STEPS
    return size, {
        SEED: min(max(seeding / -(-size // brood), min(wanted, 0.5 * limit)), _LONGEST_STEP),
        BREED: min(max(child, 0.005), limit / 15, _LONGEST_STEP),
        POLISH: min(max(limit / 40, 0.1), _LONGEST_STEP),
        PROVE: min(mip_share(problem) * limit, 4 * _LONGEST_STEP),
    }


def next_round(problem: Problem, size: int | None, may_prove: bool) -> Round:
    """Plan the current generation, and note in the run's memory what that uses up."""
    context = current()
    memory, limit = context.memory, context.time_limit
    seconds: dict[str, float] = {}
    if limit:
        brood, own = context.workers.size, limit * context.core_share
        size, seconds = _timed(problem, size, own, brood)
        spent = 1 - (context.deadline - clock.now()) / limit
        proves = spent > 0.6 and seconds[PROVE] > 0.1
        polishes = memory.get("polished", 0) < 2 * _POLISHING_SHARE * (spent - 0.5) * own
    else:
        size, brood = size or _UNTIMED_SIZE, _UNTIMED_BROOD
        proves = context.generation >= _UNTIMED_PROOF and mip_share(problem) > 0
        polishes = random.random() < _POLISHING_SHARE / 2

    if memory["record"] < memory.get("last record", np.inf) * (1 - 1e-9):
        memory["last record"], memory["stale"] = memory["record"], 0
    memory["stale"] = memory.get("stale", 0) + brood
    if memory["stale"] > _STALE * size:
        memory["seeds"], memory["stale"] = size // 2, 0

    if memory.get("seeds", 0) < size:
        kind, memory["seeds"] = SEED, memory.get("seeds", 0) + brood
    elif proves and may_prove and context.island == 0 and "proved" not in memory:
        kind, memory["proved"] = PROVE, 1
    elif polishes:
        kind, memory["polished"] = POLISH, memory.get("polished", 0) + seconds.get(POLISH, 0)
    else:
        kind = BREED
    return Round(kind, size, brood, seconds.get(kind))
