"""Algorithms that build one plan and end: the rules, and the MIP."""

from collections.abc import Callable
from functools import partial

from lotdeap.core.errors import InputError, require, unknown
from lotdeap.core.features import OWN_CODE, PAPERS_MODEL
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, own_code, require_support
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.evolution.search import Search
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.run import job_for, run_of
from lotdeap.solver.construction.dixon_silver import dixon_silver_lots
from lotdeap.solver.construction.single_item import lots_by_rule
from lotdeap.solver.exact.mip import solve_whole
from lotdeap.solver.exact.solutions import whole_model_size
from lotdeap.solver.exact.trust import doubt

FORMULATIONS = ("textbook", "strong")
_MOST_MIP_CELLS = 200_000
_MOST_MIP_SETUPS = 2_000_000


def _once(problem: Problem, build: Callable[[Problem], Array]) -> Search:
    def start(_: Toolbox) -> Population:
        run_of(problem).incumbent.offer(Plan(problem, build(problem)))
        return []

    return Search(make_toolbox(problem, "lots"), start=start, step=None, own_generators=True)


def by_rule(rule: str, summary: str) -> Callable[[Problem], Search]:
    def algorithm(problem: Problem) -> Search:
        require_support(problem, PAPERS_MODEL | OWN_CODE, rule, "use hybrid")
        return _once(problem, partial(lots_by_rule, rule=rule))

    algorithm.__doc__ = f"No capacity limits: {summary}, level by level as MRP does."
    return algorithm


def dixon_silver(problem: Problem) -> Search:
    """One level and one resource without setup times: Dixon and Silver's heuristic."""
    supported = OWN_CODE | {"overtime", "lead times", "costs that vary by period"}
    require_support(problem, supported, "dixon-silver", "use hybrid")
    return _once(problem, dixon_silver_lots)


def mip(problem: Problem, *, formulation: str = "textbook") -> Search:
    """Small problems, and proofs: the whole model in HiGHS, until it is solved or time is up.

    "strong" is facility location on one level, and echelon (l,S) inequalities on several.
    With a count of generations, HiGHS still runs to its end.
    """
    require(formulation in FORMULATIONS, unknown("formulation", formulation, FORMULATIONS))
    if code := own_code(problem):
        raise InputError(f"mip cannot honour {code[0]}, which is code: use hybrid")
    fits = problem.plant.demand.size <= _MOST_MIP_CELLS
    require(fits, f"mip takes up to {_MOST_MIP_CELLS:,} items by periods: use hybrid")
    fits = whole_model_size(problem) <= _MOST_MIP_SETUPS
    require(fits, f"mip takes up to {_MOST_MIP_SETUPS:,} setups and changeovers: use hybrid")

    def start(_: Toolbox) -> Population:
        job, strong = job_for(problem), formulation == "strong"
        known = job.incumbent
        plan, bound = solve_whole(problem, job.deadline, None, known.best, strong, known.offer)
        known.prove(bound)
        known.caveat = known.caveat or doubt(problem)
        if plan is not None:
            known.offer(plan)
        return []

    return Search(make_toolbox(problem, "lots"), start=start, step=None, own_generators=True)
