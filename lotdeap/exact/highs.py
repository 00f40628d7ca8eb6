"""Runs a formulation in HiGHS, on one thread."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from lotdeap.exact.formulation import Formulation
from lotdeap.runtime import clock
from lotdeap.runtime.jit import Array

_Status = highspy.HighsModelStatus
_ENDED_WELL = (
    _Status.kOptimal,
    _Status.kTimeLimit,
    _Status.kSolutionLimit,
    _Status.kInterrupt,
    _Status.kIterationLimit,
)
_DOUBLETON_EQUATIONS = 1 << 9
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
# For runs that start from a good plan, where HiGHS's own heuristics only cost time.
WITHOUT_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
}


class Outcome(NamedTuple):
    """The best columns found, if any, and a proven bound: infinite if nothing is feasible."""

    columns: Array | None
    bound: float


def run(
    model: Formulation,
    deadline: float = math.inf,
    nodes: int | None = None,
    start: Array | None = None,
    options: dict[str, Any] | None = None,
    on_solution: Callable[[Array], None] | None = None,
) -> Outcome:
    """Solve until the deadline or the node limit. `start` is a setup matrix to begin from."""
    if clock.expired(deadline):
        return Outcome(None, 0.0)
    highs = highspy.Highs()
    settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, "mip_abs_gap": 0.0}
    if (model.upper[model.integer > 0] > 1).any():
        # On whole units, HiGHS 1.16's elimination of two-term equations can cut off the optimum.
        settings["presolve_rule_off"] = _DOUBLETON_EQUATIONS
    limits = {} if nodes is None else {"mip_max_nodes": min(nodes, 2**31 - 1)}
    for option, value in {**settings, **limits, **(options or {})}.items():
        highs.setOptionValue(option, value)
    sizes = len(model.cost), len(model.row_lower), len(model.value)
    by_rows, minimise = 2, 1
    highs.passModel(
        *(*sizes, by_rows, minimise, 0.0, model.cost, model.lower, model.upper),
        *(model.row_lower, model.row_upper, model.row_start, model.column, model.value),
        model.integer,
    )
    is_mip = model.integer.any()
    if is_mip and start is not None:
        highs.setSolution(start.size, model.setups.ravel().astype(np.int32), start.ravel() * 1.0)
    highs.setOptionValue("time_limit", max(deadline - clock.now(), 1e-3))
    # Python sees Ctrl-C only while it runs, so HiGHS has to call back.
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(clock.expired(deadline)))
    if on_solution:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution) * model.unit)
        )
    if highs.run() == highspy.HighsStatus.kError:
        highs.resetGlobalScheduler(True)  # Other code has run HiGHS on more threads.
        highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):  # No cost is negative.
        return Outcome(None, math.inf)
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    columns = np.array(highs.getSolution().col_value) * model.unit if found else None
    bound = info.mip_dual_bound if is_mip and status in _ENDED_WELL else 0.0
    return Outcome(columns, bound * model.cost_unit if 0 < bound < math.inf else 0.0)
