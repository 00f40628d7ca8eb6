"""The best lots for a setup matrix, by the quickest method that suits the problem."""

import math

import numpy as np

from lotdeap.exact import flow
from lotdeap.exact.mip import lots_by_lp
from lotdeap.model.given import as_table
from lotdeap.model.plan import Plan, better
from lotdeap.model.problem import Problem
from lotdeap.model.repair import repaired
from lotdeap.model.volumes import default_penalty
from lotdeap.moves import backward
from lotdeap.runtime.jit import Array

LP_CELLS = 20_000  # Past this many items by periods, one LP takes seconds.


def lots_by_backward_pass(problem: Problem, setups: Array) -> Plan:
    """A quick plan for any model. It uses overtime only if it cannot do without."""
    p, best = problem.arrays, None
    for prefers_overtime in (False, True):
        slots = backward.blank_slots(problem, np.isfinite(p.max_overtime) & prefers_overtime)
        sweep = backward.new_sweep(problem, setups, slots, math.inf)
        lots = backward.lots_of(problem, sweep.item[:, :, backward.LOT])
        best = better(best, Plan(problem, repaired(problem, lots)))
        if best.feasible or not p.max_overtime.any():
            break
    assert best is not None
    return best


def best_lots(problem: Problem, setups: Array) -> Array:
    """Lots for a setup matrix: a decoder for `make_toolbox(problem, "setups", decoder=...)`.

    They are optimal, with as little overload as the setups allow, if every setup is paid. Needs
    before an item's first setup get one more. Very large multi-level problems get a backward
    pass in place of the LP.
    """
    setups = as_table(setups, problem.shape, "setups") > 0.5
    if flow.fits_flow(problem):
        no_prices = np.zeros(problem.arrays.capacity.shape)
        price = 100 * default_penalty(problem).overload + problem.arrays.overtime_cost.max(
            initial=0
        )
        network = flow.new_flow(problem, setups, no_prices, price)
        flow.balance(network)
        return repaired(problem, flow.lots_of(problem, network, network.item[:, flow.WORK]))
    plan = lots_by_backward_pass(problem, setups)
    if setups.size <= LP_CELLS:
        exact = lots_by_lp(problem, setups) or lots_by_lp(problem, setups | plan.setups)
        plan = exact if exact and (exact.feasible or not plan.feasible) else plan
    return plan.production.copy()
