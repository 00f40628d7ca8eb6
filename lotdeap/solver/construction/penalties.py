"""Penalties on a problem's own scale, which turn any plan into a fitness."""

import numpy as np

from lotdeap.core import randomness
from lotdeap.core.caps import summed_loads
from lotdeap.core.cost import Penalty, penalty_for
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan
from lotdeap.core.plant import by_resource, explode
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.sparse import owners
from lotdeap.solver.construction.repair import spare_output

_PENALTY_FACTOR = 50  # A violation costs this many times what a typical unit does.
_CEILING_MARGIN = 4
_ROOM_FOR_OWN_COSTS = 1e6  # Their size is unknown, so the ceiling on costs is raised this much.


def ample_output(problem: Problem) -> Array:
    """More of each item than a sensible plan makes."""
    p = problem.plant
    rounding = p.periods * np.maximum.reduceat(p.smallest_lot, p.route_start[:-1])
    wanted = p.demand.sum(axis=1) + p.safety_stock.max(axis=1) + rounding + spare_output(problem)
    return explode(p, wanted, p.component_quantity / p.yields[p.part_route])


def most_load(problem: Problem) -> Array:
    """Of a plan that sets up everywhere, holds all that it makes, and serves nobody."""
    p, output = problem.plant, ample_output(problem)
    started, stored = output[p.route_item] / p.yields, owners(p.space_start)
    held = output + p.initial_stock + p.receipts.sum(axis=1)
    work = by_resource(p, p.unit_time * started[p.use_route, None] + p.setup_time)
    unmet = (p.unit_backlog + p.unit_lost) * p.demand.cumsum(axis=1)[stored]
    np.add.at(work, p.space_resource, p.unit_space * held[stored, None] + unmet)
    np.add.at(work, p.family_resource, p.family_time)
    work[p.line_resource] += np.nan_to_num(p.changeovers[:, 1]).max(initial=0) * len(started)
    return summed_loads(p, work)


def _worst_cost(problem: Problem) -> float:
    """Of that same plan."""
    p, output = problem.plant, ample_output(problem)
    started = output[p.route_item] / p.yields
    held = output + p.initial_stock + p.receipts.sum(axis=1)
    dearest = np.nan_to_num(p.changeovers[:, 0]).max(initial=0)
    setups = p.setup_cost.sum() + p.family_cost.sum() + dearest * p.setup_cost.size
    units = started @ p.unit_cost.max(axis=1) + held @ p.holding_cost.sum(axis=1)
    unmet = p.backlog_cost * p.demand.cumsum(axis=1) + p.lost_sales_cost * p.demand
    overtime = p.overtime_cost * np.minimum(most_load(problem), p.max_overtime + p.capacity)
    return setups + units + unmet.sum() + (p.shortfall_cost * p.safety_stock).sum() + overtime.sum()


@per_problem
def default_penalty(problem: Problem) -> Penalty:
    """Rates that go by lot for lot, and a ceiling above any sensible feasible cost."""
    p, least, worst = problem.arrays, least_lots(problem), _worst_cost(problem)
    is_made, user = least > 0, owners(p.use_start)
    typical = np.where(is_made, p.setup_cost + p.holding_cost * least, 0).sum() or worst or 1.0
    load = (p.unit_time * least[user] + np.where(is_made[user], p.setup_time, 0)).sum()
    limited = p.overtime_cost[np.isfinite(p.max_overtime)].max(initial=0)
    return Penalty(
        ceiling=float(10 ** np.ceil(np.log10(_CEILING_MARGIN * worst))) if worst else 1.0,
        shortage=float(_PENALTY_FACTOR * typical / (least.sum() or 1) + p.unit_cost.max()),
        squared_shortage=0.0,
        overload=float(_PENALTY_FACTOR * typical / (load or 1) + 2 * limited),
    )


@per_problem
def _room_for_own_costs(problem: Problem) -> float:
    """Far more than the user's costs come to, going by lot for lot."""
    with randomness.under_run_seed(0):
        costs = Plan(problem, least_lots(problem)).costs
    own = sum(abs(costs.get(function.name, 0)) for function in problem.item_functions)
    return _ROOM_FOR_OWN_COSTS * max(default_penalty(problem).ceiling, own)


def without_offset(fitness: float, problem: Problem) -> float:
    """A fitness as cost plus penalty, without what lifts infeasible plans above all others."""
    offset = least = default_penalty(problem).ceiling
    if problem.item_functions:  # These may be negative.
        offset += _room_for_own_costs(problem)
        least = offset / 2
    return fitness - offset if fitness >= least else fitness


def fitness_of(plan: Plan, penalty: Penalty | None = None) -> float:
    """The cost of a feasible plan; for any other, a penalised value above all such costs."""
    if plan.feasible:
        return plan.cost
    penalty = penalty or default_penalty(plan.problem)
    value = plan.cost + (penalty_for(plan.totals, penalty) or penalty.ceiling)
    if plan.problem.item_functions:
        value += _room_for_own_costs(plan.problem)
    return value + default_penalty(plan.problem).shortage * sum(plan.excess.values())


def with_squared_backlog(penalty: Penalty, price: float | None) -> Penalty:
    """Xie and Dong's penalty, on the squares of shortages. Without a price, the given one."""
    if price is None:
        return penalty
    return penalty._replace(shortage=0.0, squared_shortage=float(price))
