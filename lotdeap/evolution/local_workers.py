"""Worker processes on this machine. They talk through pipes, and open no network port."""

import contextlib
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from lotdeap.evolution.pickling import dumps, remember
from lotdeap.evolution.tasks import OnResult, Reply, Shipment, Work, Workers, serve
from lotdeap.model.problem import Problem
from lotdeap.runtime import clock

# A fork starts in milliseconds with its kernels loaded, but is safe only on Linux.
_START = "fork" if sys.platform == "linux" else "spawn"
_MOST_LOSSES = 3  # In one call. More suggests that the task itself kills its worker.
_held: dict[str, Problem] = {}


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _start_worker(problems: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, lambda *_: clock.set_interrupted(True))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    _held.update(problems)
    for token, problem in _held.items():
        remember(token, problem)


class _ByValue(dict):
    """Problems for a spawned worker: their constraints may be lambdas."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (dumps(dict(self)),)


class LocalWorkers(Workers):
    """Starts its processes when they are first needed, and again if one dies."""

    def __init__(self, size: int) -> None:
        self.size = self.threads = size
        self._pool: ProcessPoolExecutor | None = None
        self._problems: dict[str, Problem] = {}

    def _submit(self, shipment: Shipment, index: int) -> Future[Reply]:
        if self._pool is None:
            self._problems = shipment.problems
            arguments = _ByValue(self._problems), os.getpid()
            context = multiprocessing.get_context(_START)
            self._pool = ProcessPoolExecutor(self.size, context, _start_worker, arguments)
        with warnings.catch_warnings():  # numpy's idle threads make Python warn of any fork.
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            return self._pool.submit(serve, shipment.parcel(index))

    def _signal(self, number: int) -> None:
        for pid, process in list((getattr(self._pool, "_processes", None) or {}).items()):
            with contextlib.suppress(ProcessLookupError):
                if process.exitcode is None:
                    os.kill(pid, number)

    def run(self, work: Work, tasks: Sequence[Any], deadline: float, on_result: OnResult) -> None:
        shipment = Shipment(work, tasks, deadline)
        if not shipment.problems.keys() <= self._problems.keys():
            self.close()
        waiting, losses = deque(range(len(tasks))), 0
        running: dict[Future[Reply], int] = {}
        try:
            while waiting or running:
                try:
                    # A queued task would start with a stale count of the seconds left.
                    while waiting and len(running) < self.size:
                        running[self._submit(shipment, waiting[0])] = waiting[0]
                        waiting.popleft()
                    for future in wait(running, 0.1, FIRST_COMPLETED).done:
                        reply = future.result()
                        on_result(running.pop(future), shipment.unpack(reply))
                    if clock.interrupted():
                        self._signal(signal.SIGINT)
                except BrokenProcessPool:
                    if (losses := losses + 1) > _MOST_LOSSES:
                        raise RuntimeError("worker processes keep dying; out of memory?") from None
                    logging.getLogger("lotdeap").warning("A worker died. Its task runs again.")
                    waiting.extend(running.values())
                    running.clear()
                    self.close()
        finally:
            if running or clock.interrupted():
                self.close()

    def close(self) -> None:
        if self._pool is not None:
            self._signal(signal.SIGTERM)
            self._pool.shutdown(cancel_futures=True)
            self._pool = None
