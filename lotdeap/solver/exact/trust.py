"""Whether a problem's numbers can carry a proof by HiGHS, which works to a tolerance."""

import numpy as np

from lotdeap.core.errors import quoted
from lotdeap.core.kernels.jit import Array
from lotdeap.core.netting import least_lots
from lotdeap.core.problem import Problem
from lotdeap.core.scales import typical_needs
from lotdeap.core.sparse import owners
from lotdeap.solver.exact.limits import LotLimits, lot_limits
from lotdeap.solver.exact.program import Program

# HiGHS and the check of a plan both overlook a millionth. Within a row, amounts must be nearer.
WIDEST_RANGE = 3e5
_WIDEST_OUTPUT = 1e7  # Between an item's typical need and the most that it might pay to make.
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


def doubt(problem: Problem) -> str:
    """Why the bounds of a MIP cannot be trusted on this problem; empty if they can."""
    limits = lot_limits(problem)
    return limits.doubt or doubt_of_numbers(problem, limits)


def doubt_of_numbers(problem: Problem, limits: LotLimits) -> str:
    """Why HiGHS cannot work with the problem's numbers under these limits; empty if it can."""
    p, items = problem.plant, np.arange(len(problem.items))
    typical, parent, user = typical_needs(problem), p.part_route, p.use_route
    lot = np.maximum(typical[p.route_item], p.smallest_lot[:, None]) / p.yields[:, None]
    own = p.demand, p.receipts, p.safety_stock, p.initial_stock[:, None], least_lots(problem)
    quantities = _spread(
        len(items),
        *((items, amounts) for amounts in own),
        (p.route_item, lot),
        (p.component, p.component_quantity[:, None] * lot[parent]),
    )
    is_wide = (quantities > WIDEST_RANGE) | (limits.arriving > _WIDEST_OUTPUT * typical[:, 0])
    if is_wide.any():
        name = quoted(problem.items[is_wide.argmax()])
        return f"the quantities of {name} lie too far apart for HiGHS"
    times = _spread(
        len(problem.resources),
        (p.use_resource, p.unit_time * lot[user]),
        (p.use_resource, p.setup_time),
        (p.family_resource, p.family_time),
        *(
            (p.space_resource, rate * typical[owners(p.space_start)])
            for rate in (p.unit_space, p.unit_backlog, p.unit_lost)
        ),
    )
    if (times > WIDEST_RANGE).any():
        return (
            f"the loads on {quoted(problem.resources[times.argmax()])} lie too far apart for HiGHS"
        )
    return ""
