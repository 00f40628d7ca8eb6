"""Steps that hand HiGHS the whole model, or a part of it with the other setups fixed."""

from lotdeap.core import clock
from lotdeap.core.errors import require, unknown
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better
from lotdeap.framework.operators.plans import plan_improvement
from lotdeap.framework.run import job_for, run_of
from lotdeap.solver.exact.choosing import FIRST_SIZE, WAYS, choose_part, decision_count, far_from
from lotdeap.solver.exact.mip import Mip, seconds_until
from lotdeap.solver.first_plans import prove_by_mip
from lotdeap.solver.job import Job

_SMALLEST_SIZE = 6.0  # Setups in a part.
_QUICK = 0.25  # A part that takes less than this share of its time was far too small.
_FAST_GROWTH, _GROWTH, _SHRINKAGE = 1.5, 1.08, 0.72
_USUAL_SECONDS, _USUAL_NODES = 0.3, 30
_LOCAL_WAYS = ("level", "cost")  # The other ways free all lots, where there is time for that.
_LP_SHARE = 1.5  # Of a part's time, which the LP of all lots may be expected to take.
_LOTS_IN_A_COUNTED_ONE = 25  # A lot in whole steps takes HiGHS as long as so many others.


def _has_time_for_all_lots(plan: Plan, seconds: float | None, job: Job) -> bool:
    counted = plan.route_lots[plan.problem.plant.lot_step > 0].size
    lots = plan.route_lots.size + _LOTS_IN_A_COUNTED_ONE * counted
    return lots * job.tuning.pacing.lp_seconds_per_cell <= _LP_SHARE * (seconds or _USUAL_SECONDS)


def solve_part(
    plan: Plan,
    free: Array,
    seconds: float | None,
    nodes: int | None,
    job: Job,
    is_local: bool = False,
) -> tuple[Plan, bool]:
    """The best plan that differs only in the `free` setups and in lots, and whether HiGHS ended.

    In a local part, the lots of items that are far from it stay as they are.
    """
    mip, is_local = Mip(plan.problem), is_local or not _has_time_for_all_lots(plan, seconds, job)
    breaks_rules = plan.totals.shortage or plan.totals.other_faults
    found = mip.solve(
        seconds_until(job.deadline_in(seconds)),
        start=plan,
        free=free,
        hold_lots=far_from(plan.problem, free) if is_local and not breaks_rules else False,
        overload=plan.totals.overload > 0,
        nodes=nodes,
    )
    if free.all() and not plan.totals.overload:
        job.incumbent.prove(mip.bound or 0.0)
    return better(plan, found or plan), mip.is_solved


def _has_time_to_begin(plan: Plan, job: Job) -> bool:
    """HiGHS cannot be stopped while it prepares."""
    preparing = job.tuning.pacing.lp_seconds_per_cell * plan.route_lots.size
    return not clock.expired(job.deadline - preparing)


@plan_improvement
def improve_fix_and_optimize(
    plan: Plan, setups: int = 60, nodes: int = 100, seconds: float | None = None
) -> Plan:
    """Let HiGHS choose about `setups` setups anew: related items in a window of periods.

    It stops after so many `nodes` of its search tree, or after `seconds`.
    """
    job = job_for(plan.problem)
    if not _has_time_to_begin(plan, job):
        return plan
    return solve_part(plan, choose_part(plan, "level", setups, job.rng), seconds, nodes, job)[0]


def solve_sized_part(plan: Plan, by: str, seconds: float | None) -> Plan:
    require(by in WAYS, unknown("way to choose a part", by, WAYS))
    job, sizes = job_for(plan.problem), run_of(plan.problem).state.part_sizes
    if not _has_time_to_begin(plan, job):
        return plan
    size, began = sizes.get(by) or min(sizes.values(), default=FIRST_SIZE), clock.now()
    free, nodes = choose_part(plan, by, size, job.rng), None if seconds else _USUAL_NODES
    found, is_solved = solve_part(plan, free, seconds, nodes, job, is_local=by in _LOCAL_WAYS)
    growth = _FAST_GROWTH if seconds and clock.now() - began < _QUICK * seconds else _GROWTH
    whole = decision_count(plan.problem)
    sizes[by] = max(min(size * (growth if is_solved else _SHRINKAGE), whole), _SMALLEST_SIZE)
    return found


@plan_improvement
def improve_part(plan: Plan, by: str = "level", seconds: float | None = None) -> Plan:
    """Let HiGHS choose a part's setups anew, for `seconds` or else for a few nodes.

    A part is chosen `by` "cost" (the dearest items), "level" (an item's relatives), "resource" (its
    users) or "time" (a few periods). In a run, its size follows how long the last such parts took.
    """
    return solve_sized_part(plan, by, seconds)


@plan_improvement
def improve_mip(plan: Plan, nodes: int = 50, seconds: float | None = None) -> Plan:
    """Give HiGHS the whole model, starting from the plan, and offer the run its bound.

    It stops after `seconds`, or without those after so many `nodes` of its search tree.
    """
    job = job_for(plan.problem)
    return prove_by_mip(plan, job.deadline_in(seconds), None if seconds else nodes, job)
