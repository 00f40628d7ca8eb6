"""Runs a program in HiGHS, on one core."""

import math
import queue
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

from lotdeap.core import clock
from lotdeap.core.errors import require
from lotdeap.core.kernels.jit import Array
from lotdeap.solver.exact.program import Program, without_fixed

_Status = highspy.HighsModelStatus
_ENDED_WELL = (
    _Status.kOptimal,
    _Status.kTimeLimit,
    _Status.kSolutionLimit,
    _Status.kInterrupt,
    _Status.kIterationLimit,
)
_SETTINGS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, "mip_abs_gap": 0.0}
_DOUBLETON_EQUATIONS = 1 << 9
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
# For runs that start from a good plan, where HiGHS's own heuristics only cost time.
WITHOUT_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_find_analytic_centre": False,  # It heeds no time limit, and can take 20 s.
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
}
WITHOUT_PRESOLVE = {"presolve": "off"}
_ORDINARY_OBJECTIVE = 1e2, 1e8  # Objectives of these sizes keep their unit.
_SCALED_OBJECTIVE = 1e5
_DEAREST_COLUMN = 1e4  # In objectives. A cost that is lowered leaves every bound valid.
_POLL_SECONDS = 0.05


class Outcome(NamedTuple):
    """The best columns found, if any, and HiGHS's bound: infinite if nothing is feasible."""

    columns: Array | None
    bound: float
    duals: tuple[Array, Array] | None = None  # Of a solved LP's rows and columns.
    has_ended: bool = False  # Before any limit.


def _cost_unit(objective: float) -> float:
    if objective <= 0 or _ORDINARY_OBJECTIVE[0] <= objective <= _ORDINARY_OBJECTIVE[1]:
        return 1.0
    return 2.0 ** round(math.log2(objective / _SCALED_OBJECTIVE))


def _run_apart(highs: Any, deadline: float, on_solution: Callable[[Array], None] | None) -> None:
    """HiGHS keeps one count of threads for each thread that calls it, so ours is a new one.

    That leaves the user's own models alone, and this thread free to see Ctrl-C.
    """
    news: queue.SimpleQueue[Array | None] = queue.SimpleQueue()
    is_cancelled = threading.Event()

    def check(event: Any) -> None:
        event.interrupt(is_cancelled.is_set() or clock.expired(deadline))

    def work() -> None:
        try:
            highs.run()
        finally:
            news.put(None)

    highs.cbMipInterrupt.subscribe(check)
    if on_solution:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: news.put(np.array(event.data_out.mip_solution))
        )
    thread = threading.Thread(target=work, name="lotdeap HiGHS")
    thread.start()
    try:
        while True:
            try:
                columns = news.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if columns is None or on_solution is None:
                break
            on_solution(columns)
    finally:
        is_cancelled.set()
        thread.join()


def _set(highs: Any, options: dict[str, Any]) -> None:
    for option, value in options.items():
        if highs.setOptionValue(option, value) == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS {highs.version()} refuses {option}={value!r}")


def _loaded(program: Program, objective: float, options: dict[str, Any]) -> tuple[Any, float]:
    """HiGHS with the program in it, unless it refuses that, and the unit of its costs."""
    highs, settings, cost_unit = highspy.Highs(), dict(_SETTINGS), _cost_unit(objective)
    if program.counts_steps:
        # On whole units, HiGHS 1.16's elimination of two-term equations can cut off the optimum.
        settings["presolve_rule_off"] = _DOUBLETON_EQUATIONS
    _set(highs, settings | options)
    cost = np.minimum(program.cost, _DEAREST_COLUMN * (objective or 1.0)) / cost_unit
    _pass(highs, program, cost)
    return highs, cost_unit


def _pass(highs: Any, program: Program, cost: Array) -> None:
    sizes, by_rows, minimise = (len(cost), len(program.row_lower), len(program.value)), 2, 1
    passed = highs.passModel(
        *(*sizes, by_rows, minimise, 0.0, cost, program.lower, program.upper),
        *(program.row_lower, program.row_upper, program.row_start, program.column, program.value),
        program.integer,
    )
    if passed == highspy.HighsStatus.kError:
        highs.clearModel()


def write(program: Program, columns: list[str], rows: list[str], path: Path) -> None:
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, "small_matrix_value": 1e-12})
    _pass(highs, program, program.cost)
    model = highs.getLp()
    model.col_names_, model.row_names_ = columns, rows
    highs.passModel(model)
    is_whole = highs.getNumCol() == len(columns)
    is_written = is_whole and highs.writeModel(str(path)) != highspy.HighsStatus.kError
    require(is_written, "HiGHS cannot write this model")


def run(
    program: Program,
    objective: float,
    deadline: float = math.inf,
    nodes: int | None = None,
    start: tuple[Array, Array] | None = None,
    options: dict[str, Any] | None = None,
    on_solution: Callable[[Array], None] | None = None,
) -> Outcome:
    """Solve until the deadline or the node limit.

    `objective` is the size of the optimum, roughly. `start` holds columns and their values.
    """
    if clock.expired(deadline):
        return Outcome(None, 0.0)
    limits = {} if nodes is None else {"mip_max_nodes": min(nodes, 2**31 - 1)}
    highs, cost_unit = _loaded(program, objective, {**limits, **(options or {})})
    if highs.getNumCol() != len(program.cost):
        return Outcome(None, 0.0)
    is_whole = highs.getNumNz() == len(program.value)  # HiGHS drops the smallest coefficients.
    is_mip = program.integer.any()
    if is_mip and start is not None:
        columns, values = start
        highs.setSolution(len(columns), columns.astype(np.int32), values / program.unit[columns])
    _set(highs, {"time_limit": max(deadline - clock.now(), 1e-3)})
    _run_apart(highs, deadline, on_solution and (lambda found: on_solution(found * program.unit)))

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):  # No cost is negative.
        return Outcome(None, math.inf if is_whole else 0.0, has_ended=True)
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    solution = np.array(highs.getSolution().col_value) * program.unit if found else None
    if not is_mip and status == _Status.kOptimal:
        rows, columns = highs.getSolution().row_dual, highs.getSolution().col_dual
        duals = cost_unit / program.row_unit * rows, cost_unit / program.unit * columns
        optimum = max(info.objective_function_value * cost_unit, 0)
        return Outcome(solution, optimum if is_whole else 0.0, duals, has_ended=True)
    bound = info.mip_dual_bound if is_mip and is_whole and status in _ENDED_WELL else 0.0
    bound = bound * cost_unit if 0 < bound < math.inf else 0.0
    return Outcome(solution, bound, has_ended=status == _Status.kOptimal)


def run_without_fixed(
    program: Program,
    objective: float,
    deadline: float,
    nodes: int | None,
    start: tuple[Array, Array] | None,
    options: dict[str, Any] | None,
    on_solution: Callable[[Array], None] | None,
) -> Outcome:
    """`run`, for a program whose columns are mostly fixed. HiGHS gets only the others."""
    if (program.lower > program.upper).any() or (found := without_fixed(program)) is None:
        return Outcome(None, math.inf, has_ended=True)
    (rest, columns), settled = found, np.where(program.lower == program.upper, program.lower, 0)
    constant = float(settled @ program.cost)

    def whole(values: Array) -> Array:
        solution = settled * program.unit
        solution[columns] = values
        return solution

    if not len(columns):
        return Outcome(whole(np.zeros(0)), constant, has_ended=True)
    if start is not None:
        is_left = np.isin(start[0], columns)
        start = np.searchsorted(columns, start[0][is_left]), start[1][is_left]
    report = on_solution and (lambda values: on_solution(whole(values)))
    values, bound, _, has_ended = run(rest, objective, deadline, nodes, start, options, report)
    return Outcome(None if values is None else whole(values), bound + constant, None, has_ended)


def optimal_basis(program: Program, objective: float, deadline: float) -> Array | None:
    """The basic variables of an LP's optimum, if it has one. Rows are numbered after columns."""
    highs, _ = _loaded(program, objective, {"time_limit": max(deadline - clock.now(), 1e-3)})
    _run_apart(highs, deadline, None)
    if highs.getModelStatus() != _Status.kOptimal:
        return None
    basis = highs.getBasis()
    statuses = (*basis.col_status, *basis.row_status)
    return np.flatnonzero([status == highspy.HighsBasisStatus.kBasic for status in statuses])
