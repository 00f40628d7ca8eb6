"""A run under way, as its operators see it. This is the one place where they look it up."""

import math
import random
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.errors import require
from lotdeap.core.former.states import island_state
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import generator
from lotdeap.framework.gains import Account
from lotdeap.solver.exact.claims import gap_of, is_settled
from lotdeap.solver.job import Incumbent, Job
from lotdeap.solver.parameters import Parameters, tuning_for


@dataclass
class Tally:
    """What one operator has done."""

    calls: int = 0
    wins: int = 0


class Record(NamedTuple):
    """What a step of a portfolio has done lately. Each call counts less than the next."""

    gain: float = 0.0
    cost: float = 0.0  # In seconds, or in calls where the clock must not matter.
    calls: float = 0.0
    whole_gain: float = 0.0  # In these two, all calls count alike.
    whole_cost: float = 0.0


@dataclass
class IslandState:
    """What an island keeps beside its population. It goes into checkpoints."""

    memory: dict[Any, Any] = field(default_factory=dict)  # The user's alone.
    tallies: dict[str, Tally] = field(default_factory=dict)  # By operator.
    records: dict[str, Record] = field(default_factory=dict)  # `Portfolio`'s, by step.
    part_sizes: dict[str, float] = field(default_factory=dict)  # `improve_part`'s, by its way.
    best_fitness: float = math.inf  # The first objective's, as one to minimise,
    best_generation: int = 0  # and when it last fell by more than rounding.
    seeds: int = 0  # These two are `Crowding`'s.
    children_since_best: int = 0
    feasibility_mips: int = 0  # These two are `Budget`'s.
    late_mips: int = 0
    long_annealings: int = 0  # By `improve_mixed`.
    follows_tssa: bool = False  # GATA's last generation ended with TSSA.
    grid_keys: Array | None = None  # The cellular algorithm's.
    grid_fitness: Array | None = None

    @classmethod
    def of(cls, fields: dict[str, Any]) -> "IslandState":
        """From plain values."""
        tallies = {name: Tally(**counts) for name, counts in fields["tallies"].items()}
        records = {name: Record(*values) for name, values in fields.get("records", {}).items()}
        return replace(cls(**fields), tallies=tallies, records=records)

    def twin(self) -> "IslandState":
        """A copy that can change apart from this one. The values in `memory` are shared."""
        tallies = {name: replace(tally) for name, tally in self.tallies.items()}
        plain: Any = {name: dict(vars(self)[name]) for name in ("memory", "records", "part_sizes")}
        return replace(self, tallies=tallies, **plain)


@dataclass
class ActiveRun:
    """One island's view of its run."""

    incumbent: Incumbent = field(default_factory=Incumbent)
    state: IslandState = field(default_factory=IslandState)
    in_run: bool = False
    generation: int = 0
    island: int = 0
    encoding: Any = None  # That of the island's toolbox.
    start: Plan | None = None
    diversity: Callable[[], float] | None = None
    front: list[Any] | None = None  # The fittest individuals, if the fitness is the user's own.
    deadline: float = math.inf
    time_limit: float | None = None  # Set only if the run may size its work by the clock.
    core_share: float = 1.0  # Below 1 when islands take turns on the workers.
    workers: Any = None
    account: Account = field(default_factory=Account)
    on_plan: Callable[[Plan], None] | None = None  # Hears of plans before their task has ended.
    reports_only_decoded: bool = False
    # Of a call in another process, whose memory is a copy.
    has_used_memory: bool = False
    memory_fault: str = ""


_current: ContextVar[ActiveRun | None] = ContextVar("lotdeap run", default=None)


def current() -> ActiveRun:
    """The run under way, or a blank one in a loop that is not lotdeap's."""
    return _current.get() or ActiveRun()


def is_in_run() -> bool:
    return (run := _current.get()) is not None and run.in_run


@contextmanager
def entered(run: ActiveRun) -> Iterator[ActiveRun]:
    token = _current.set(run)
    try:
        yield run
    finally:
        _current.reset(token)


def run_of(problem: Problem) -> ActiveRun:
    """The run under way, if it is this problem's. Another shares its deadline and effort."""
    run = current()
    if run.incumbent.belongs_to(problem):
        return run
    account = Account(run.account.counts)
    return ActiveRun(
        Incumbent(problem), deadline=run.deadline, workers=run.workers, account=account
    )


def job_for(problem: Problem, parameters: Parameters | None = None) -> Job:
    """The solver's arguments, for an operator's work on this problem."""
    run, tuning = run_of(problem), tuning_for(problem, parameters)
    known = _for_bounds_only(run.incumbent) if run.reports_only_decoded else run.incumbent
    limits = run.deadline, run.time_limit
    return Job(generator(), tuning, known, *limits, run.workers, run.account.counts)


def _for_bounds_only(incumbent: Incumbent) -> Incumbent:
    apart = replace(incumbent, on_progress=lambda: incumbent.prove(apart.bound))
    return apart


def metered(
    name: str, function: str, operator: Callable[..., Any], /, *args: Any, **options: Any
) -> Any:
    """Call an operator, and book it under this name. What it changes bears the name too."""
    run = _current.get()
    if run is None or not run.in_run:
        return operator(*args, **options)
    if name == "evaluate" and name not in run.account.at_work:
        run.account.counts.evaluations += 1
    genes = [] if name == "evaluate" else [one.tobytes() for one in args if isinstance(one, array)]
    run.account.enter(name, function, run.incumbent.best)
    try:
        result = operator(*args, **options)
    finally:
        run.account.leave(run.incumbent.best)
    for one in result if isinstance(result, tuple) else (result,):
        makers = getattr(getattr(one, "fitness", None), "makers", (name,))
        if name not in makers and one.tobytes() not in genes:
            one.fitness.makers = (*makers, name)
    return result


def state_of(part: Any) -> IslandState:
    """Where a part of an algorithm keeps its counts: in the run, or else in itself."""
    if (run := current()).in_run:
        return run.state
    if "_state" not in vars(part):
        part._state = IslandState.of(island_state(vars(part).pop("_memory", {})))
    return part._state


def tallies_of(states: Sequence[IslandState]) -> dict[str, dict[str, Any]]:
    """By operator, over all islands, with the counts that users keep in `memory` for it."""
    report: dict[str, dict[str, Any]] = {}
    for state in states:
        counts = [
            (name, kind, count)
            for name, tally in state.tallies.items()
            for kind, count in asdict(tally).items()
        ]
        for key, count in state.memory.items():
            kind, _, name = str(key).partition(":")
            if name and kind in ("calls", "wins") and isinstance(count, int | float | np.number):
                counts.append((name, kind, int(count)))
        for name, kind, count in counts:
            report.setdefault(name, asdict(Tally()))[kind] += count
    return report


class RunView:
    """The run under way. Outside `evolve` and `solve` it has no deadline, and keeps nothing."""

    def __init__(self) -> None:
        self._run = current()

    def offer_plan(self, plan: Plan) -> None:
        """The run keeps the plan if it is the best so far. It refuses another problem's."""
        require(isinstance(plan, Plan), "offer_plan needs a Plan")
        if self._run.reports_only_decoded and self._run.incumbent.belongs_to(plan.problem):
            plan = self._run.encoding.decode(self._run.encoding.encode(plan))
        self._run.incumbent.offer(plan)

    def offer_bound(self, bound: float) -> None:
        """The run keeps a lower bound that you have proven, unless a checked plan refutes it."""
        require(not math.isnan(bound), "offer_bound needs a number")
        self._run.incumbent.prove(bound)

    @property
    def seconds_left(self) -> float:
        """Until the deadline: infinite without one, and 0 after Ctrl-C."""
        return 0.0 if clock.interrupted() else max(self._run.deadline - clock.now(), 0.0)

    @property
    def time_limit(self) -> float | None:
        """The seconds of computing that this island has on each of its workers.

        It is None in a run that counts generations, which must not depend on the clock.
        """
        limit = self._run.time_limit
        return limit and limit * self._run.core_share

    @property
    def progress(self) -> float:
        """The share of the time limit that has passed; 0 without one."""
        limit = self._run.time_limit
        return 1 - self.seconds_left / limit if limit else 0.0

    @property
    def best(self) -> Plan | None:
        return self._run.incumbent.best

    @property
    def start(self) -> Plan | None:
        """The plan that the run was given to start from."""
        return self._run.start

    @property
    def gap(self) -> float | None:
        """How far the best plan may lie above the optimum, as a share of its cost."""
        return gap_of(self._run.incumbent.best, self._run.incumbent.bound)

    @property
    def is_settled(self) -> bool:
        """Whether the best plan is proven optimal, or it is proven that there is none."""
        return is_settled(self._run.incumbent.best, self._run.incumbent.bound)

    @property
    def generation(self) -> int:
        return self._run.generation

    @property
    def island(self) -> int:
        return self._run.island

    @property
    def workers(self) -> int:
        """How many calls `toolbox.map` can make at once."""
        return self._run.workers.size if self._run.workers else 1

    @property
    def random(self) -> random.Random:
        """The run's seeded generator. It is the module `random`, but for `own_generators`."""
        return generator()

    @property
    def memory(self) -> dict[Any, Any]:
        """The island's own dict, which is yours alone. It goes into checkpoints.

        Calls under `toolbox.map` see it as if they ran one after the other. The counts under
        "calls:NAME" and "wins:NAME" appear in `Result.operators`.
        """
        require(not self._run.memory_fault, self._run.memory_fault)
        self._run.has_used_memory = True
        return self._run.state.memory


def this_run() -> RunView:
    """The run that calls the current operator or step."""
    return RunView()
