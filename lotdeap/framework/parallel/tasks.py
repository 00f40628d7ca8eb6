"""A task's way to a worker and back, whichever kind of worker that is."""

import functools
import pickle
import traceback
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from typing import Any, NamedTuple

from lotdeap.core import clock, randomness
from lotdeap.core.problem import Problem
from lotdeap.framework.parallel.pickling import dumps
from lotdeap.framework.run import ActiveRun, entered

Work = Callable[[Any, float], Any]  # Of a task, and a deadline on the clock of whoever runs it.
OnResult = Callable[[int, Any], None]


class WorkerTraceback(Exception):
    """The traceback of an exception on a worker, shown as its cause."""


class Parcel(NamedTuple):
    """Everything that travels for one task. Hosts' clocks differ, so time travels as seconds."""

    work: bytes
    task: bytes
    seconds: float
    tokens: list[str]  # Of its problems, which travel once and apart.
    run_seed: int | None


class Reply(NamedTuple):
    value: bytes
    traceback: str
    compile_seconds: float


class Workers:
    """Runs tasks in this process. Subclasses send them away."""

    size = 1
    threads = 1  # That a kernel may use in this process.

    def run(self, work: Work, tasks: Sequence[Any], deadline: float, on_result: OnResult) -> None:
        """Pass each task's index and result to `on_result`, once, in any order."""
        for index, task in enumerate(tasks):
            on_result(index, run_at_home(work, task, deadline))

    def opened(self) -> AbstractContextManager["Workers"]:
        """These workers for the length of a run."""
        return closing(self)

    def close(self) -> None:
        """End any processes that these workers started."""


def results_of(workers: Workers, work: Work, tasks: Sequence[Any], deadline: float) -> list[Any]:
    results: list[Any] = [None] * len(tasks)
    workers.run(work, tasks, deadline, results.__setitem__)
    return results


def run_at_home(work: Work, task: Any, deadline: float) -> Any:
    with entered(ActiveRun(workers=Workers())):  # A task never sends tasks of its own.
        return work(task, deadline)


class Shipment:
    """One call's work and tasks, pickled."""

    def __init__(self, work: Work, tasks: Sequence[Any], deadline: float) -> None:
        self.problems: dict[str, Problem] = {}
        self.work = dumps(work, self.problems)
        self.tasks = [dumps(task, self.problems) for task in tasks]
        self.deadline, self.credited = deadline, 0.0

    def parcel(self, index: int) -> Parcel:
        seconds = 0.0 if clock.interrupted() else self.deadline - clock.now()
        return Parcel(
            self.work, self.tasks[index], seconds, list(self.problems), randomness.run_seed()
        )

    def unpack(self, reply: Reply) -> Any:
        # Workers compile side by side, so only the longest pause comes off the clock.
        clock.credit(max(reply.compile_seconds - self.credited, 0))
        self.credited = max(self.credited, reply.compile_seconds)
        value = pickle.loads(reply.value)
        if reply.traceback:
            raise value from WorkerTraceback(f"\n{reply.traceback}")
        return value


_load_work = functools.lru_cache(maxsize=4)(pickle.loads)


def serve(parcel: Parcel) -> Reply:
    """Run a task on a worker."""
    deadline, paused = clock.now() + parcel.seconds, clock.paused_seconds()
    try:
        with randomness.under_run_seed(parcel.run_seed):
            value = run_at_home(_load_work(parcel.work), pickle.loads(parcel.task), deadline)
        return Reply(dumps(value, known=parcel.tokens), "", clock.paused_seconds() - paused)
    except Exception as error:
        try:
            packed = dumps(error)
            pickle.loads(packed)
        except Exception:  # Not every exception survives pickling.
            packed = dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        return Reply(packed, traceback.format_exc(), 0.0)
