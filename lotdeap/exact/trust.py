"""Whether a problem's numbers can carry a proof by HiGHS, which works to a tolerance."""

import numpy as np

from lotdeap.exact.formulation import typical_needs
from lotdeap.exact.program import Program
from lotdeap.model.arrays import owners
from lotdeap.model.problem import Problem, per_problem
from lotdeap.model.volumes import least_lots, most_output
from lotdeap.runtime.errors import quoted
from lotdeap.runtime.jit import Array

# HiGHS and the check of a plan both overlook a millionth. Within a row, amounts must be nearer.
WIDEST_RANGE = 3e5
_WIDEST_SURPLUS = 1e7  # Between an item's typical need and the most that it might pay to make.
_WIDEST_COSTS = 1e9


def needs_second_opinion(program: Program) -> bool:
    """HiGHS can cut off the optimum where it counts whole steps at costs that lie far apart."""
    costs = program.cost[program.cost > 0]
    return bool(program.counts_steps and len(costs) and costs.max() > _WIDEST_COSTS * costs.min())


def _spread(count: int, *groups: tuple[Array, Array]) -> Array:
    """For each row: its largest amount over its smallest positive one."""
    smallest, largest = np.full(count, np.inf), np.zeros(count)
    for rows, amounts in groups:
        amounts = np.where(np.isfinite(amounts), amounts, 0)
        np.minimum.at(smallest, rows, np.where(amounts > 0, amounts, np.inf).min(axis=1))
        np.maximum.at(largest, rows, amounts.max(axis=1))
    return largest / smallest


@per_problem
def doubt(problem: Problem) -> str:
    """Why HiGHS's bounds cannot be trusted on this problem; empty if they can."""
    p, rules, items = problem.by_route, problem.rules, np.arange(len(problem.items))
    typical, parent, user = typical_needs(problem), owners(p.component_start), owners(p.use_start)
    lot = np.maximum(typical[rules.route_item], rules.smallest_lot[:, None]) / rules.yields[:, None]
    own = p.demand, p.receipts, p.safety_stock, p.initial_stock[:, None], least_lots(problem)
    quantities = _spread(
        len(items),
        *((items, amounts) for amounts in own),
        (rules.route_item, lot),
        (p.component, p.component_quantity[:, None] * lot[parent]),
    )
    is_wide = (quantities > WIDEST_RANGE) | (most_output(problem) > _WIDEST_SURPLUS * typical[:, 0])
    for item in np.flatnonzero(is_wide)[:1]:
        return f"the quantities of {quoted(problem.items[item])} lie too far apart for HiGHS"
    times = _spread(
        len(problem.resources),
        (p.use_resource, p.unit_time * lot[user]),
        (p.use_resource, p.setup_time),
        (rules.family_resource, rules.family_time),
        (rules.space_resource, rules.unit_space * typical[owners(rules.space_start)]),
    )
    for k in np.flatnonzero(times > WIDEST_RANGE)[:1]:
        return f"the loads on {quoted(problem.resources[k])} lie too far apart for HiGHS"
    return ""
