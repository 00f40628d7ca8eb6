"""`lotdeap compile`: small runs that between them need every kernel."""

import logging
import math
import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from lotdeap.cli.terminal import note
from lotdeap.core.problem import Problem
from lotdeap.files.instances.examples import example
from lotdeap.files.instances.generators import generate
from lotdeap.framework import parts
from lotdeap.framework.algorithms.registry import BUILT_IN
from lotdeap.framework.parallel.workers import pick_workers
from lotdeap.planner.explaining.explanation import explain
from lotdeap.planner.reports.gantt import runs_on
from lotdeap.planner.reports.summary import summary
from lotdeap.planner.solving import solve
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat
from lotdeap.solver.annealing.general.walk import replay
from lotdeap.solver.job import lone_job

_SMALL = {"gata": {"population": 4, "moves": 20}, "cellular": {"side": 2}}


def _basics() -> None:
    """What most of the others need, so that they do not each compile it."""
    for problem in (example(), example("paint")):
        toolbox = parts.make_toolbox(problem, "lots", seed=0)
        toolbox.decode(parts.seed_lagrangian(encoding=toolbox.encoding))


def _general_engine() -> None:
    problem = generate("erp", 6, 6)
    free, plan = np.ones(problem.shape, bool), parts.Plan(problem, np.zeros(problem.shape))
    prices = np.zeros(problem.plant.capacity.shape)
    annealer = GeneralAnnealer.of(plan, free, prices, Heat(1, 1), lone_job(problem, 0))
    annealer.walk(0, 1)
    state = annealer.state
    replay(problem.plant, annealer.schedule, state, state.kept[:0], state.kept_draw[:0])


def _hybrid_on(*problems: Problem) -> None:
    for problem in problems:
        result = solve(problem, generations=3, workers=1, without="mip")
        summary(result)
        explain(result.plan, problem.items[0], time_limit=0.01)


def _special_engines() -> None:
    due = [{"name": "a", "demand": [0, 1, 0, 1]}, {"name": "b", "demand": [0, 0, 1, 0]}]
    changeovers = [{"from": a, "to": b, "cost": 5} for a, b in ("ab", "ba")]
    line = {"name": "m", "capacity": 1, "keeps_setup": True, "changeovers": changeovers}
    items = [{**one, "holding_cost": 1, "uses": {"m": {"unit_time": 1}}} for one in due]
    family = {"name": "f", "setup_cost": 9, "uses": {"m": {"setup_time": 0.1}}}
    members = [{**one, "name": f"{n}", "family": "f"} for n, one in enumerate(items * 4)]
    for problem in (
        generate("setup-times", 6, 6),
        Problem(4, [{**one, "whole_units": True} for one in items], [line]),
        Problem(4, members, [{"name": "m", "capacity": 9}], families=[family]),
    ):
        toolbox = parts.make_toolbox(problem, "lots", seed=0)
        parts.improve_window(toolbox.individual(), encoding=toolbox.encoding)


def _toolboxes(problem: Problem) -> None:
    for encoding in ("setups", "lots", "keys"):
        toolbox = parts.make_toolbox(problem, encoding, seed=0)
        first, second = parts.evaluate_all(toolbox.population(n=2), toolbox)
        parts.cross_repair(first, second, encoding=toolbox.encoding)
        for step in (
            parts.mutate_shift,
            partial(parts.improve_tssa, moves=9),
            partial(parts.improve_descent, moves=9),
        ):
            step(first, encoding=toolbox.encoding)


def _editing() -> None:
    toolbox = parts.make_toolbox(example("paint"), "lots", seed=0)
    parts.mutate_lot(first := toolbox.individual(), encoding=toolbox.encoding)
    draft = parts.Incremental(toolbox.decode(first))
    draft.stock(0, 0), draft.load(0, 0), draft.line_of(0), draft.most(0, 1, 0)
    draft.keep()


def _seldom_needed() -> None:
    """A user's cost, a line's runs, a backlog that was decided, and the papers' shifting."""
    paint = example("paint")
    late = parts.Plan(paint, np.zeros(paint.shape))
    runs_on(late, 0)
    waiting = {"name": "a", "demand": 1, "backlog_cost": 1, "holding_cost": 1}
    parts.Incremental(parts.Plan(Problem(2, [waiting]), [[2, 0]], backlog=[[1, 0]]))
    parts.Plan(example().with_cost("own", lambda lots, stock, row: 0.0), example().arrays.demand)
    toolbox = parts.make_toolbox(paint, "setups", seed=0, overtime=False)
    toolbox.decode(toolbox.encoding.individual())


def _papers() -> None:
    for name in BUILT_IN.keys() - {"hybrid", "mip"}:
        problem = generate("capacitated", 1, 6)
        solve(problem, name, generations=1, workers=1, **_SMALL.get(name, {}))  # type: ignore[arg-type]


# Each round needs what the one before has compiled. In a round, the longest come first.
_ROUNDS: tuple[tuple[Callable[[], None], ...], ...] = (
    (_general_engine, _basics, _editing, _special_engines, _papers),
    (
        lambda: _toolboxes(example("paint")),
        lambda: _hybrid_on(
            example("paint"), generate("erp", 6, 6), generate("multi-level", 150, 16)
        ),
        lambda: _toolboxes(example()),
        _seldom_needed,
    ),
)


def _run(task: Callable[[], None], _: float) -> None:
    task()


def compile_all(workers: int | None) -> int:
    began, done, count = time.monotonic(), list[object](), sum(map(len, _ROUNDS))

    def show(*finished: object) -> None:
        done.extend(finished[:1])
        line = (
            f"Compiling: {len(done)} of {count} groups of kernels, {time.monotonic() - began:.0f} s"
        )
        print(line, end="\r" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)

    # Each worker would announce its compiling.
    logging.getLogger("lotdeap").setLevel(logging.ERROR)
    show()
    for tasks in _ROUNDS:
        with closing(pick_workers(workers)) as pool:
            pool.run(_run, tasks, math.inf, show)
    note(f"Every kernel is compiled, after {time.monotonic() - began:.0f} s.".ljust(50))
    return 0
