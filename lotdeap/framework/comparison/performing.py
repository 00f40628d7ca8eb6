"""One run of a comparison."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from lotdeap.core import clock, randomness
from lotdeap.core.errors import require
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.framework.algorithms.registry import (
    Algorithm,
    build_search,
    check_parameters,
    find_algorithm,
    parse_setting,
)
from lotdeap.framework.comparison.controls import (
    CROSSOVER_CONTROLS,
    ONE_ANNEALING,
    one_annealing,
    replace_crossovers,
)
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.evolution.loop import evolve
from lotdeap.framework.evolution.objectives import Objective
from lotdeap.framework.evolution.result import EFFORTS, Result
from lotdeap.framework.evolution.stopping import Status, first_of
from lotdeap.framework.operators.binding import name_of

Algorithms = Sequence[str | Algorithm] | Mapping[str, str | Algorithm]
_LONGEST_TRACE = 500
_LONGEST_ERROR = 500
_SHORTEST_ANNEALING = 1e-3  # Seconds.


class Entrant(NamedTuple):
    algorithm: Algorithm
    settings: dict[str, Any]
    control: str = ""  # What is done in the algorithm's place, or to it.


class Task(NamedTuple):
    run: Run
    problem: Problem
    entrant: Entrant
    budget: dict[str, Any]
    objective: Objective | None


def entrants(algorithms: Algorithms) -> dict[str, Entrant]:
    """Look each algorithm up. Parameters follow a name, as in "gata variant=I"."""
    if not isinstance(algorithms, Mapping):
        labels = [one if isinstance(one, str) else name_of(one) for one in algorithms]
        require(
            len(set(labels)) == len(labels), f"two algorithms share a name: {', '.join(labels)}"
        )
        algorithms = dict(zip(labels, algorithms, strict=True))
    require(bool(algorithms), "there are no algorithms to compare")
    found: dict[str, Entrant] = {}
    for label, algorithm in algorithms.items():
        settings: dict[str, Any] = {}
        if isinstance(algorithm, str):
            while "=" in (parts := algorithm.rpartition(" "))[2] and parts[0]:
                algorithm, (key, value) = parts[0], parse_setting(parts[2])
                settings[key] = value
            algorithm = find_algorithm(algorithm.strip())
        check_parameters(label, algorithm, settings)
        found[label] = Entrant(algorithm, settings)
    return found


def equal_effort(budget: dict[str, Any], rival: Run) -> dict[str, Any]:
    """The budget of one annealing: the rival's moves if those are the budget, and else its time."""
    if list(budget) in (["moves"], ["time_limit"]):
        return {"moves": rival.moves or budget["moves"]} if "moves" in budget else budget
    return {"time_limit": max(rival.cpu_seconds or rival.seconds or 0, _SHORTEST_ANNEALING)}


def _result_of(task: Task, callback: Callable[[Status], None]) -> Result:
    # A copy has none of the relaxations that earlier runs have paid for.
    problem, (algorithm, settings, control) = copy.copy(task.problem), task.entrant
    if control == ONE_ANNEALING:
        searches = [one_annealing(problem, task.budget.get("moves"))]
    else:
        built = build_search(algorithm, problem, settings, task.run.seed)
        searches = built if isinstance(built, list) else [built]
    aliases = replace_crossovers(searches, control) if control in CROSSOVER_CONTROLS else []
    result = evolve(searches, first_of(None, **task.budget), seed=task.run.seed, callback=callback)
    is_bypassed = aliases and result.generations and result.gains.keys().isdisjoint(aliases)
    require(not is_bypassed, "the search called no crossover of its toolbox, so this is no control")
    return result


def _trace_of(rows: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Where each cost was first reached. A long trace keeps its beginning and its end."""
    costed = (row for row in rows if row["best"] is not None)
    firsts = [next(alike) for _, alike in itertools.groupby(costed, lambda row: row["best"])]
    del firsts[_LONGEST_TRACE // 2 : -_LONGEST_TRACE // 2]
    return {
        "trace": [[round(row["seconds"], 4), row["best"]] for row in firsts],
        "efforts": [[round(row[kind], 4) for kind in EFFORTS] for row in firsts],
    }


def _value_of(plan: Plan, task: Task) -> float | None:
    if not plan.feasible:
        return None
    value = float(task.objective(plan)) if task.objective else plan.cost
    require(math.isfinite(value), f"the objective must be a finite number, not {value}")
    return value


def perform(task: Task, _: float) -> Run | None:
    """One run on one core. None if it was interrupted, since then it had less than its budget."""
    if clock.interrupted():
        return None
    plans: list[Status] = []

    def note(status: Status) -> None:
        if task.objective and status.best and (not plans or plans[-1].best is not status.best):
            plans.append(status)

    try:
        result = _result_of(task, note)
        with randomness.seeded(task.run.seed):
            cost = _value_of(result.plan, task)
            rows = [vars(one) | {"best": one.best and _value_of(one.best, task)} for one in plans]
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        return dataclasses.replace(task.run, error=cause[:_LONGEST_ERROR])
    if result.interrupted:
        return None
    return dataclasses.replace(
        task.run,
        status="feasible" if task.objective and result.plan.feasible else result.status,
        cost=cost,
        lower_bound=None if task.objective else result.lower_bound,
        seconds=result.seconds,
        **{kind: getattr(result, kind) for kind in EFFORTS},
        **_trace_of(rows if task.objective else result.logbook),
    )
