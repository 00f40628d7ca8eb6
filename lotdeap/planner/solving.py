"""`solve`: an algorithm by name, on a problem that may have firm periods."""

import dataclasses
from numbers import Integral
from typing import Any

from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import require
from lotdeap.core.plan import Plan, better
from lotdeap.core.problem import Problem
from lotdeap.framework.interface import (
    Algorithm,
    Callback,
    Result,
    Stop,
    algorithm_name,
    build_search,
    evolve,
    first_of,
)
from lotdeap.planner.importing.reading import refuse_objections
from lotdeap.planner.replanning.firm import after_firm_periods, firm_plan, with_firm_periods

_FIRM_CAVEAT = "the first periods are firm, and the search and its logbook cover only the others"


def _for_whole_horizon(result: Result, whole: Plan) -> Result:
    plan = better(whole, with_firm_periods(whole, result.plan))
    unclaimed = {"lower_bound": None, "proven_infeasible": False, "caveat": _FIRM_CAVEAT}
    return dataclasses.replace(result, plan=plan, **unclaimed)  # type: ignore[arg-type]


def solve(
    problem: Problem,
    algorithm: str | Algorithm = "hybrid",
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    stop: Stop | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    islands: int | None = None,
    checkpoint: PathLike | None = None,
    start: Plan | None = None,
    callback: Callback | None = None,
    firm: int = 0,
    **parameters: Any,
) -> Result:
    """Plan a `problem` with an `algorithm`.

    That is a name, "file.py:function", or a function that returns a `Search`. `parameters` go to
    the algorithm. The first of `time_limit`, `generations` and `stop` ends the run; without them
    the algorithm's own rule does. `seed`, `workers`, `islands`, `checkpoint`, `start` and
    `callback` are as in `evolve`, but by default all cores work. Ctrl-C returns the best plan so
    far. With `firm`, all that `start` decides in that many first periods stays as it is.
    """
    require(isinstance(problem, Problem), "solve needs a Problem: see lotdeap.read")
    refuse_objections(problem)
    is_count = isinstance(firm, Integral) and 0 <= firm < len(problem.periods)
    require(is_count, f"firm takes a count of periods below {len(problem.periods)}, not {firm!r}")
    whole = firm_plan(problem, start, firm) if firm else None
    if whole is not None:
        start = after_firm_periods(whole, firm)
        problem = start.problem
    result = evolve(
        build_search(algorithm, problem, parameters, seed),
        first_of(stop, time_limit=time_limit, generations=generations),
        seed=seed,
        workers=workers,
        islands=islands,
        checkpoint=checkpoint,
        start=start,
        callback=callback,
    )
    result = dataclasses.replace(result, algorithm=algorithm_name(algorithm))
    return result if whole is None else _for_whole_horizon(result, whole)
