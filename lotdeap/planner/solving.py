"""`solve`: an algorithm by name, on a problem that may be tied to an earlier plan."""

import dataclasses
from collections.abc import Callable
from itertools import islice
from numbers import Integral
from typing import Any

from lotdeap.core.atomic import PathLike
from lotdeap.core.checks import number_fault
from lotdeap.core.errors import require
from lotdeap.core.plan import Plan, better, marked, marks_of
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
from lotdeap.planner.replanning.firm import (
    after_firm_periods,
    start_in,
    with_firm_periods,
)
from lotdeap.planner.replanning.obstacles import obstacles
from lotdeap.planner.replanning.ties import count_changes, kept_lots, tied, untied

_FIRM_CAVEAT = "the first periods are firm, and the search and its logbook cover only the others"
_TIED_CAVEAT = "the search was tied to its start, and its logbook includes any cost of changes"
_MOST_OBSTACLES = 25


def _check_replanning(problem: Problem, start: Any, firm: Any, keep: Any, change_cost: Any) -> None:
    count = len(problem.periods)
    is_count = isinstance(firm, Integral) and 0 <= int(firm) < count
    require(is_count, f"firm takes a count of periods below {count}, not {firm!r}")
    is_count = isinstance(keep, Integral) and 0 <= int(keep) <= count
    require(is_count, f"keep takes a count of periods up to {count}, not {keep!r}")
    fault = number_fault(change_cost)
    require(not fault, f"change_cost: {fault}")
    has_start = isinstance(start, Plan)
    require(has_start or not firm, "firm periods need a plan as start")
    require(has_start or not (keep or change_cost), "keep and change_cost need a plan as start")


def _planned_again(
    search: Callable[[Problem, Plan], Result], whole: Plan, firm: int, keep: int, change_cost: float
) -> Result:
    """Search the periods that are not firm, tied to the `whole` start."""
    start = after_firm_periods(whole, firm) if firm else whole
    kept = kept_lots(start, max(keep - firm, 0))
    first = tied(start, kept, change_cost) if change_cost or kept.any() else start
    result = search(first.problem, first)
    plan = untied(result.plan, start.problem)
    if firm:
        plan = with_firm_periods(whole, plan)
        plan = plan if first is not start else better(whole, plan)
    held, changes = kept_lots(whole, max(keep, firm)), count_changes(whole, plan)
    return dataclasses.replace(
        result,
        plan=marked(plan, len(plan.problem.periods), marks_of(whole).kept),
        lower_bound=None,
        proven_infeasible=False,
        caveat=_FIRM_CAVEAT if firm else _TIED_CAVEAT,
        genes_alone=None,
        changes=changes,
        change_cost=changes * change_cost,
        obstacles=list(islice(obstacles(plan, held, firm), _MOST_OBSTACLES)),
    )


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
    keep: int = 0,
    change_cost: float = 0.0,
    **parameters: Any,
) -> Result:
    """Plan a `problem` with an `algorithm`.

    That is a name, "file.py:function", or a function that returns a `Search`. `parameters` go to
    the algorithm. The first of `time_limit`, `generations` and `stop` ends the run; without them
    the algorithm's own rule does. `seed`, `workers`, `islands`, `checkpoint`, `start` and
    `callback` are as in `evolve`, but by default all cores work. Ctrl-C returns the best plan so
    far.

    With `firm`, all that `start` decides in that many first periods stays as it is. With `keep`,
    its orders of that many periods stay as least quantities, and others may join them. The search
    pays `change_cost` for each route and period that has a lot in only one of the two plans.
    """
    require(isinstance(problem, Problem), "solve needs a Problem: see lotdeap.read")
    refuse_objections(problem)
    _check_replanning(problem, start, firm, keep, change_cost)

    def search(searched: Problem, first: Plan | None) -> Result:
        result = evolve(
            build_search(algorithm, searched, parameters, seed),
            first_of(stop, time_limit=time_limit, generations=generations),
            seed=seed,
            workers=workers,
            islands=islands,
            checkpoint=checkpoint,
            start=first,
            callback=callback,
        )
        return dataclasses.replace(result, algorithm=algorithm_name(algorithm))

    if not isinstance(start, Plan) or not (
        firm or keep or change_cost or marks_of(start).kept.any()
    ):
        return search(problem, start)
    return _planned_again(search, start_in(problem, start, firm, keep), firm, keep, change_cost)
