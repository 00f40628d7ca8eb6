"""The whole model, or a part of it, solved in HiGHS."""

import math
from collections.abc import Callable

import numpy as np

from lotdeap.core import clock
from lotdeap.core.cost import Choices
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, better, completed, open_setups, places_of, plan_of
from lotdeap.core.problem import Problem
from lotdeap.core.scales import typical_needs, volumes
from lotdeap.core.sparse import starts_of
from lotdeap.solver.construction.penalties import default_penalty
from lotdeap.solver.construction.repair import repaired
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.formulation import Formulation, elastic_textbook, formulate, textbook
from lotdeap.solver.exact.limits import lot_limits
from lotdeap.solver.exact.line_formulation import arc_count, line_values, read_line
from lotdeap.solver.exact.program import Program
from lotdeap.solver.exact.trust import doubt, needs_second_opinion

_SUB_MIP = {**highs.WITHOUT_HEURISTICS, "mip_rel_gap": 1e-5, "mip_pscost_minreliable": 0}
_ROUNDING_MIP = {**highs.WITHOUT_HEURISTICS, "mip_heuristic_run_rens": True, "mip_rel_gap": 1e-6}
_ROUNDING_NODES, _DIAGNOSIS_NODES = 50, 200
_WHOLE_MODEL_CELLS = 2_500  # In larger problems, a sub-MIP leaves the other items' lots alone.
_MOST_COUNTED = 300  # And so it does with more lots in whole steps.
_MOST_FREE_ARCS = 5_000
_OVERLOAD_PRICE = 100  # In default penalties.
_FAIR_GUESS = 100  # An optimum this many times from its guessed size is solved again.
_GUESSES = 4
_GRACE_SECONDS = 0.2  # For the LP that turns a solution into a plan.
_OPENING_ROUNDS = 4
_SMALL_LOT = 0.2  # Of the need of one period.
_NOISE = 1e-9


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


def _as_solved(problem: Problem, model: Formulation, values: Array, like: Plan | None) -> Plan:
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


def plan_from(
    problem: Problem, model: Formulation, values: Array, like: Plan | None = None
) -> Plan:
    plan = _as_solved(problem, model, values, like)
    if problem.plant.is_basic:
        return better(Plan(problem, repaired(problem, plan.production)), plan)
    if problem.lines:  # Setups that have lost their lots may no longer be needed.
        return better(
            plan,
            completed(problem, plan.route_lots, np.where(plan.route_lots > 0, places_of(plan), 0)),
        )
    return plan


def _start(model: Formulation, plan: Plan) -> tuple[Array, Array]:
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


def _fixing(model: Formulation, setups: Array, free: Array, is_on_line: Array) -> Program:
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


def _recovered(
    problem: Problem, model: Formulation, values: Array, objective: float, deadline: float
) -> Plan:
    """The plan of a solution that leans on HiGHS's tolerance."""
    deadline, program = max(deadline, clock.now() + _GRACE_SECONDS), model.program
    whole = (values / program.unit).round()
    lower, upper = (np.where(program.integer, whole, b) for b in (program.lower, program.upper))
    fixed = program._replace(lower=lower, upper=upper, integer=0 * program.integer)
    exact = highs.run(fixed, objective, deadline).columns
    plan = plan_from(problem, model, values if exact is None else exact)
    is_open = (values[model.setups] > 0.5) | (values[model.lots] > 0)
    return better(lots_by_lp(plan, is_open, deadline), plan)


def solve_whole(
    problem: Problem,
    deadline: float = math.inf,
    nodes: int | None = None,
    start: Plan | None = None,
    strong: bool = False,
    on_plan: Callable[[Plan], None] | None = None,
) -> tuple[Plan | None, float]:
    """The best plan found and a proven bound, which is infinite if there is no plan at all.

    The bound is 0 where the problem's numbers cannot carry a proof: see `doubt`.
    """
    model = formulate(problem, strong=True) if strong else textbook(problem)
    best = start if start is not None and start.feasible else None
    report = None if on_plan is None else lambda values: on_plan(plan_from(problem, model, values))
    objective, bound = rough_cost(problem, best), 0.0
    for _ in range(_GUESSES):
        known = best if best is not None and best.feasible else None
        options = None if known is None else highs.WITHOUT_HEURISTICS
        begin = None if known is None else _start(model, known)
        values, bound, _ = highs.run(
            model.program, objective, deadline, nodes, begin, options, report
        )
        if values is None:
            break
        plan = plan_from(problem, model, values)
        claimed = float(values / model.program.unit @ model.program.cost)
        if not plan.feasible or plan.cost > claimed * (1 + 1e-7):
            plan = better(plan, _recovered(problem, model, values, objective, deadline))
        best, guess, objective = better(best, plan), objective, claimed
        if claimed <= 0 or guess / _FAIR_GUESS <= claimed <= guess * _FAIR_GUESS:
            break
        if claimed < guess:  # The costs that matter were too small for HiGHS to tell apart.
            bound = 0.0
    if bound and needs_second_opinion(model.program) and not clock.expired(deadline):
        values, second, _ = highs.run(
            model.program, objective, deadline, nodes, None, highs.WITHOUT_PRESOLVE
        )
        bound = min(bound, second)
        best = best if values is None else better(best, plan_from(problem, model, values))
    return best, 0.0 if doubt(problem) else bound


def _for_orders_of(plan: Plan) -> Formulation:
    problem = plan.problem
    return formulate(problem, True, orders_of=plan) if problem.lines else elastic_textbook(problem)


def lots_by_lp(plan: Plan, setups: Array | None = None, deadline: float = math.inf) -> Plan | None:
    """The best lots for a plan's setups, or for these by route, with the least overload."""
    problem, p = plan.problem, plan.problem.plant
    model = _for_orders_of(plan)
    setups = open_setups(plan) if setups is None else setups
    is_free = (p.line >= 0) & (p.min_lot == 0) & (p.family < 0)
    program = _fixing(model, setups, np.zeros_like(setups), is_free)
    is_counted = np.zeros(len(program.integer), np.int32)
    is_counted[model.lots] = program.integer[model.lots]
    program = pricing_overload(problem, model, program._replace(integer=is_counted))
    objective = rough_cost(problem, plan)
    values = highs.run(program, objective, deadline, _ROUNDING_NODES, None, _ROUNDING_MIP).columns
    if values is None:
        return None
    values[model.setups] = 1
    return plan_from(problem, model, values, plan)


def with_more_setups(plan: Plan, deadline: float) -> Plan:
    """Open the setups that an LP wants against overload and overtime, if that gives a better plan.

    The LP may use closed setups, at a price for each unit that stands in for their cost.
    """
    problem, p, best = plan.problem, plan.problem.plant, plan
    small_lot = _SMALL_LOT * typical_needs(problem)[p.route_item]
    setup_cost = problem.plant.setup_cost + np.vstack([p.family_cost, 0 * plan.stock[:1]])[p.family]
    for _ in range(_OPENING_ROUNDS):
        if plan.feasible and plan.costs["overtime"] <= _NOISE**0.5 * plan.cost:
            break
        model, is_open = _for_orders_of(plan), open_setups(plan)
        program = _fixing(model, is_open, ~is_open, np.zeros(len(is_open), bool))
        program.upper[model.setups], program.integer[:] = 1, 0
        program.upper[model.lots] = lot_limits(problem).lots / program.unit[model.lots]
        program = pricing_overload(problem, model, program)
        objective = rough_cost(problem, plan)
        price = (setup_cost + objective / is_open.size) / small_lot
        program.cost[model.lots] += np.where(is_open, 0, price * program.unit[model.lots])
        values = highs.run(program, objective, deadline).columns
        if values is None:
            break
        values[model.setups] = 1
        lots = _as_solved(problem, model, values, plan).route_lots
        if not (lots > 0)[~is_open].any():
            break
        plan = completed(problem, lots, places_of(plan))
        plan = lots_by_lp(plan, None, deadline) or plan
        best = better(best, plan)
    return best


def optimise_setups(plan: Plan, free: Array, deadline: float, nodes: int) -> Plan:
    """The best plan found that differs from `plan` only in the `free` setups, and in its lots.

    `free` is items by periods. Where the order on lines matters, it is free in the periods that
    have a free setup, unless there are too many changeovers for that.
    """
    problem, elastic, p = plan.problem, not plan.feasible, plan.problem.plant
    if arc_count(problem) > _MOST_FREE_ARCS:
        model = formulate(problem, elastic, orders_of=plan)
    else:
        model = elastic_textbook(problem) if elastic else textbook(problem)
    free = free[p.route_item]
    if problem.families:  # A member that needs no setup of its own follows its family.
        is_freed = np.zeros((len(problem.families) + 1, free.shape[1]), bool)
        np.logical_or.at(is_freed, p.family, free)
        follows = problem.plant.needs_no_setup & (p.family >= 0)
        free = free | (follows[:, None] & is_freed[p.family])
    program = _fixing(model, open_setups(plan), free, p.line >= 0)
    for line, columns in enumerate(model.lines):
        (listed, values), _, *arcs = line_values(plan, line, columns)
        is_kept = ~free[columns.routes]
        program.lower[listed[is_kept]] = program.upper[listed[is_kept]] = values[is_kept]
        is_near = np.convolve(~is_kept.all(axis=0), (1, 1))[:-1] > 0  # The next period's entry too.
        for changeovers, is_used in arcs:
            program.upper[changeovers[..., ~is_near]] = is_used[..., ~is_near]
    counted_lots = program.integer[model.lots].sum()
    if (free.size > _WHOLE_MODEL_CELLS or counted_lots > _MOST_COUNTED) and plan.feasible:
        kept = model.lots[~free.any(axis=1)]
        lots = plan.route_lots[~free.any(axis=1)] / program.unit[kept]
        program.lower[kept] = program.upper[kept] = lots
    program = pricing_overload(problem, model, program) if elastic else program
    objective, start = rough_cost(problem, plan), _start(model, plan)
    found = highs.run(program, objective, deadline, nodes, start, _SUB_MIP).columns
    return plan if found is None else better(plan, plan_from(problem, model, found, plan))


def least_overloaded(start: Plan, deadline: float) -> Plan | None:
    """The plan found that needs the least extra capacity, whatever it costs."""
    model = elastic_textbook(start.problem)
    cost, unit = np.zeros(len(model.program.cost)), model.program.unit[model.overload]
    cost[model.overload] = unit / unit.max(initial=1e-99)
    program = model.program._replace(cost=cost)
    values = highs.run(program, 0.0, deadline, _DIAGNOSIS_NODES, _start(model, start)).columns
    if values is None:
        return None
    found = plan_from(start.problem, model, values)
    return better(lots_by_lp(found, None, deadline + _GRACE_SECONDS), found)
