"""A task's way to a worker and back, whichever kind of worker that is."""

import functools
import pickle
import traceback
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from typing import Any, NamedTuple

from lotdeap.core import clock, randomness
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.relay import Relay
from lotdeap.framework.parallel.pickling import dumps
from lotdeap.framework.run import ActiveRun, current, entered

Work = Callable[[Any, float], Any]  # Of a task, and a deadline on the clock of whoever runs it.
OnResult = Callable[[int, Any], None]
_NEWS_SECONDS = 0.5


class WorkerTraceback(Exception):
    """The traceback of an exception on a worker, shown as its cause."""


class Parcel(NamedTuple):
    """Everything that travels for one task. Hosts' clocks differ, so time travels as seconds."""

    work: bytes
    task: bytes
    seconds: float
    tokens: list[str]  # Of its problems, which travel once and apart.
    run_seed: int | None
    wants_news: bool  # Whether anyone listens for its plans while it runs.


class Reply(NamedTuple):
    value: bytes
    traceback: str
    compile_seconds: float
    processor_seconds: float


class Workers:
    """Runs tasks in this process. Subclasses send them away."""

    size = 1
    threads = 1  # That a kernel may use in this process.
    may_give_up = False  # On tasks that are late, because the run holds a plan without them.

    def run(self, work: Work, tasks: Sequence[Any], deadline: float, on_result: OnResult) -> None:
        """Pass each task's index and result to `on_result`, once, in any order."""
        for index, task in enumerate(tasks):
            on_result(index, run_at_home(work, task, deadline, current().on_plan))

    def opened(self) -> AbstractContextManager["Workers"]:
        """These workers for the length of a run."""
        return closing(self)

    def close(self) -> None:
        """End any processes that these workers started."""


def results_of(workers: Workers, work: Work, tasks: Sequence[Any], deadline: float) -> list[Any]:
    results: list[Any] = [None] * len(tasks)
    workers.run(work, tasks, deadline, results.__setitem__)
    return results


def run_at_home(
    work: Work, task: Any, deadline: float, on_plan: Callable[[Plan], None] | None
) -> Any:
    # A task never sends tasks of its own.
    with entered(ActiveRun(workers=Workers(), on_plan=on_plan)):
        return work(task, deadline)


class Shipment:
    """One call's work and tasks, pickled."""

    def __init__(self, work: Work, tasks: Sequence[Any], deadline: float) -> None:
        self.problems: dict[str, Problem] = {}
        self.work = dumps(work, self.problems)
        self.tasks = [dumps(task, self.problems) for task in tasks]
        self.deadline, self.credited, self.on_plan = deadline, 0.0, current().on_plan

    def parcel(self, index: int) -> Parcel:
        seconds = 0.0 if clock.interrupted() else self.deadline - clock.now()
        return Parcel(
            self.work,
            self.tasks[index],
            seconds,
            list(self.problems),
            randomness.run_seed(),
            self.on_plan is not None,
        )

    def credit(self, compile_seconds: float) -> None:
        """Workers compile side by side, so only the longest pause comes off the clock."""
        clock.credit(max(compile_seconds - self.credited, 0))
        self.credited = max(self.credited, compile_seconds)

    def hear(self, news: bytes) -> None:
        if self.on_plan is not None:
            self.on_plan(pickle.loads(news))

    def unpack(self, reply: Reply) -> Any:
        self.credit(reply.compile_seconds)
        clock.add_processor_seconds(reply.processor_seconds)
        value = pickle.loads(reply.value)
        if reply.traceback:
            raise value from WorkerTraceback(f"\n{reply.traceback}")
        return value

    def run_here(self, index: int) -> Any:
        """On copies, as a worker would."""
        work, task = _load_work(self.work), pickle.loads(self.tasks[index])
        return run_at_home(work, task, self.deadline, self.on_plan)


_load_work = functools.lru_cache(maxsize=4)(pickle.loads)


def serve(parcel: Parcel, send_news: Callable[[bytes], None]) -> Reply:
    """Run a task on a worker."""
    deadline, paused = clock.now() + parcel.seconds, clock.paused_seconds()
    began = clock.processor_seconds()
    news = Relay(lambda plan: send_news(dumps(plan, known=parcel.tokens)), _NEWS_SECONDS)
    try:
        with randomness.under_run_seed(parcel.run_seed), closing(news):
            work, task = _load_work(parcel.work), pickle.loads(parcel.task)
            value = run_at_home(work, task, deadline, news.put if parcel.wants_news else None)
        spent = clock.paused_seconds() - paused, clock.processor_seconds() - began
        return Reply(dumps(value, known=parcel.tokens), "", *spent)
    except Exception as error:
        try:
            packed = dumps(error)
            pickle.loads(packed)
        except Exception:  # Not every exception survives pickling.
            packed = dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        return Reply(packed, traceback.format_exc(), 0.0, 0.0)
