"""Between plans and the columns of a formulation."""

import numpy as np

from lotdeap.core.cost import TOLERANCE, Choices
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, better, completed, open_setups, places_of, plan_of
from lotdeap.core.problem import Problem
from lotdeap.core.scales import volumes
from lotdeap.core.sparse import starts_of
from lotdeap.solver.construction.penalties import default_penalty
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.exact.formulation import Formulation
from lotdeap.solver.exact.line_formulation import arc_count, line_values, read_line
from lotdeap.solver.exact.program import Program

_OVERLOAD_PRICE = 100  # In default penalties.
_NOISE = 1e-9
_SHOWN_DECIMALS = 3


def whole_model_size(problem: Problem) -> int:
    """The setups that the whole model decides, with the changeovers between them."""
    return problem.plant.setup_cost.size + arc_count(problem)


def rough_cost(problem: Problem, plan: Plan | None) -> float:
    """The size of the optimum, from a plan's cost in the model, or else from lot for lot."""
    plan = plan or Plan(problem, least_lots(problem))
    own = {function.name for function in problem.item_functions}
    kinds = own if plan.feasible else own | {"overtime"}
    cost = sum(value for kind, value in plan.costs.items() if kind not in kinds)
    if not cost and not own:
        cost = plan.cost
    return cost or default_penalty(problem).ceiling * _NOISE**0.5


def as_solved(problem: Problem, model: Formulation, values: Array, like: Plan | None) -> Plan:
    """The plan of a solution, with no more change than rounding."""
    p, noise = problem.plant, _NOISE * volumes(problem)[:, None] / len(problem.periods)
    is_made = (values[model.setups] > 0.5) & (values[model.lots] > noise[p.route_item])
    lots = np.where(is_made, values[model.lots], 0.0)
    step = np.where(p.lot_step > 0, p.lot_step, 1)[:, None]
    steps = np.where(model.program.integer[model.lots], np.rint(lots / step), np.ceil(lots / step))
    lots = np.where(p.lot_step[:, None] > 0, steps * step, lots)
    service = np.zeros((2, *problem.shape))
    if model.backlog is not None:
        service = np.array([values[model.backlog], values[model.lost]])
    lists = [routes for line in model.lines for routes in read_line(line, values)]
    setups = np.array([route for routes in lists for route in routes], np.int64), starts_of(lists)
    if like is not None and not model.lines:
        setups = like.choices.setups, like.choices.setup_start
    backlog, lost = np.where(service > noise, service, 0.0)
    return plan_of(problem, lots, Choices(backlog, lost, *setups))


def _without_traces(plan: Plan) -> Plan:
    rounded = plan.route_lots.round(_SHOWN_DECIMALS)
    lots = np.where(
        np.isclose(rounded, plan.route_lots, rtol=TOLERANCE, atol=0), rounded, plan.route_lots
    )
    tidy = plan_of(plan.problem, lots, plan.choices)
    return tidy if tidy.feasible else plan


def plan_from(
    problem: Problem,
    model: Formulation,
    values: Array,
    like: Plan | None = None,
    keeps_lots: bool = False,
) -> Plan:
    """The plan of a solution, rid of what is of no use, unless a user's rows may want that."""
    plan = as_solved(problem, model, values, like)
    if keeps_lots and plan.feasible:
        return plan
    if problem.plant.is_basic:
        return better(Plan(problem, repaired(problem, plan.production)), plan)
    if problem.plant.is_tied:  # What HiGHS's tolerance shaves off a lot would show as a change.
        plan = _without_traces(plan)
    if problem.lines:  # Setups that have lost their lots may no longer be needed.
        return better(
            plan,
            completed(problem, plan.route_lots, np.where(plan.route_lots > 0, places_of(plan), 0)),
        )
    return plan


def start_values(model: Formulation, plan: Plan) -> tuple[Array, Array]:
    """A plan's values for the integer columns, from which HiGHS works out the rest."""
    is_counted = model.program.integer[model.lots] > 0
    parts = [
        (model.setups, open_setups(plan)),
        (model.lots[is_counted], plan.route_lots[is_counted]),
    ]
    for line, of_line in enumerate(model.lines):
        parts += line_values(plan, line, of_line)
    columns, values = (
        np.concatenate([a.ravel() for a in side]) for side in zip(*parts, strict=True)
    )
    return columns, values.astype(float)


def fixing_setups(model: Formulation, setups: Array, free: Array, is_on_line: Array) -> Program:
    """The program in which only the `free` setups are undecided."""
    program = model.program
    lower, upper, integer = program.lower.copy(), program.upper.copy(), program.integer.copy()
    # On a line, it is the list of setups that is decided. Its lots may come and go.
    free = free | is_on_line[:, None]
    lower[model.setups] = setups & ~free
    upper[model.setups[~setups & ~free]] = upper[model.lots[~setups & ~free]] = 0
    integer[model.setups] = free
    return program._replace(lower=lower, upper=upper, integer=integer)


def pricing_overload(problem: Problem, model: Formulation, program: Program) -> Program:
    cost = program.cost.copy()
    price = _OVERLOAD_PRICE * default_penalty(problem).overload
    cost[model.overload] += price * program.unit[model.overload]
    return program._replace(cost=cost)
