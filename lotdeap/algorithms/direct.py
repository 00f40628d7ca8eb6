"""Algorithms that build one plan and end: the rules, and the MIP."""

from collections.abc import Callable
from functools import partial

from lotdeap.evolution.migration import Population
from lotdeap.evolution.search import Search
from lotdeap.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.exact.mip import solve_whole, whole_model_size
from lotdeap.exact.trust import doubt
from lotdeap.heuristics.dixon_silver import dixon_silver_lots
from lotdeap.heuristics.mrp import lots_by_rule
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, own_code, refuse_rules
from lotdeap.runtime.errors import InputError, require, unknown
from lotdeap.runtime.jit import Array
from lotdeap.search.context import current

FORMULATIONS = ("textbook", "strong")
_MOST_MIP_CELLS = 200_000
_MOST_MIP_SETUPS = 2_000_000


def _once(problem: Problem, build: Callable[[Problem], Array]) -> Search:
    def start(_: Toolbox) -> Population:
        current().offer(Plan(problem, build(problem)))
        return []

    return Search(make_toolbox(problem, "lots"), start=start, step=None)


def by_rule(rule: str, summary: str) -> Callable[[Problem], Search]:
    def algorithm(problem: Problem) -> Search:
        refuse_rules(problem, rule)
        return _once(problem, partial(lots_by_rule, rule=rule))

    algorithm.__doc__ = f"No capacity limits: {summary}, level by level as MRP does."
    return algorithm


def dixon_silver(problem: Problem) -> Search:
    """One level and one resource without setup times: Dixon and Silver's heuristic."""
    refuse_rules(problem, "dixon-silver")
    p = problem.plant
    for has, feature in (
        (len(p.component) > 0, "components"),
        (len(problem.resources) > 1, "several resources"),
        (p.setup_time.any(), "setup times"),
        (p.whole_units.any(), "whole_units"),
        ((p.unit_time != p.unit_time[:, :1]).any(), "unit times that vary by period"),
    ):
        require(not has, f"dixon-silver cannot plan with {feature}: use hybrid")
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
        context, strong = current(), formulation == "strong"
        plan, bound = solve_whole(
            problem, context.deadline, None, context.best, strong, context.offer
        )
        context.prove(bound)
        context.caveat = context.caveat or doubt(problem)
        if plan is not None:
            context.offer(plan)
        return []

    return Search(make_toolbox(problem, "lots"), start=start, step=None)
