"""Runs an algorithm by name."""

import dataclasses
import json
import operator
from functools import reduce
from numbers import Integral
from typing import Any

from lotdeap.algorithms.registry import (
    BUILT_IN,
    Algorithm,
    check_parameters,
    find_algorithm,
    parameters_of,
)
from lotdeap.evolution.authorship import is_our_code
from lotdeap.evolution.loop import Callback, evolve
from lotdeap.evolution.result import Result
from lotdeap.evolution.search import Search
from lotdeap.evolution.stopping import Stop, after_generations, after_seconds
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.operators.binding import name_of
from lotdeap.planning.firm import after_firm_periods, firm_plan, with_firm_periods
from lotdeap.runtime import randomness
from lotdeap.runtime.atomic import PathLike
from lotdeap.runtime.errors import InputError, require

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
    """Plan with an algorithm: a name, "file.py:function", or a function that returns a `Search`.

    `parameters` go to the algorithm. The first of `time_limit`, `generations` and `stop` ends the
    run; without them the algorithm's own rule does. The other arguments are those of `evolve`,
    but by default all cores work. Ctrl-C returns the best plan so far. With `firm`, all that
    `start` decides in that many first periods stays as it is.
    """
    require(isinstance(problem, Problem), "solve needs a Problem: see lotdeap.read")
    if problem.reading is not None and problem.reading.objections:
        raise InputError(*problem.reading.objections)
    is_count = isinstance(firm, Integral) and 0 <= firm < len(problem.periods)
    require(is_count, f"firm takes a count of periods below {len(problem.periods)}, not {firm!r}")
    whole = firm_plan(problem, start, firm) if firm else None
    if whole is not None:
        start = after_firm_periods(whole, firm)
        problem = start.problem
    name = algorithm if isinstance(algorithm, str) else name_of(algorithm)
    build = find_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
    check_parameters(name, build, parameters)
    rules = [stop] if stop else []
    rules += [] if time_limit is None else [after_seconds(time_limit)]
    rules += [] if generations is None else [after_generations(generations)]
    with randomness.keeping_apart(is_our_code(build)), randomness.seeded(seed):
        search = build(problem, **parameters)
    found = type(search).__name__
    require(isinstance(search, Search | list), f"{name} must return a Search, not {found}")
    if isinstance(search, Search) and name in BUILT_IN and build is BUILT_IN[name]:
        defaults = {key: parameter.default for key, parameter in parameters_of(build).items()}
        changed = {key: value for key, value in parameters.items() if value != defaults[key]}
        settings = json.dumps(changed, sort_keys=True, default=str) if changed else ""
        search = dataclasses.replace(search, label=f"{name} {settings}".strip())
    result = evolve(
        search,
        reduce(operator.or_, rules) if rules else None,
        seed=seed,
        workers=workers,
        islands=islands,
        checkpoint=checkpoint,
        start=start,
        callback=callback,
    )
    result = dataclasses.replace(result, algorithm=name)
    return result if whole is None else _for_whole_horizon(result, whole)
