"""Worker processes on this machine. They talk through pipes, and open no network port."""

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

from lotdeap.core import clock
from lotdeap.core.problem import Problem
from lotdeap.framework.parallel.pickling import dumps, remember
from lotdeap.framework.parallel.tasks import OnResult, Reply, Shipment, Work, Workers, serve

# A fork starts in milliseconds with its kernels loaded, but is safe only on Linux.
_START = "fork" if sys.platform == "linux" else "spawn"
_MOST_LOSSES = 3  # In one call. More suggests that the task itself kills its worker.
_MOST_ON_WINDOWS = 61  # The most that one pool can wait for there.
_WATCH_SECONDS = 0.05
_held: dict[str, Problem] = {}


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _watch(parent: int, interrupted: Any) -> None:
    """Pass on the main process's Ctrl-C, and leave when it dies. Neither needs a signal."""
    main = multiprocessing.parent_process()
    # Forked siblings keep the main process's pipe open, and Windows never changes getppid.
    while os.getppid() == parent and (main is None or main.is_alive()):
        if interrupted.value:
            clock.set_interrupted(True)
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _start_worker(problems: Any, parent: int, interrupted: Any) -> None:
    signal.signal(signal.SIGINT, lambda *_: clock.set_interrupted(True))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_watch, args=(parent, interrupted), daemon=True).start()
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
        self.threads = size
        self.size = min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size
        self._interrupted: Any = None  # A flag that the workers share.
        self._pool: ProcessPoolExecutor | None = None
        self._problems: dict[str, Problem] = {}

    def _submit(self, shipment: Shipment, index: int) -> Future[Reply]:
        if self._pool is None:
            self._problems = shipment.problems
            context = multiprocessing.get_context(_START)
            self._interrupted = context.RawValue("b", 0)
            arguments = _ByValue(self._problems), os.getpid(), self._interrupted
            self._pool = ProcessPoolExecutor(self.size, context, _start_worker, arguments)
        with warnings.catch_warnings():  # numpy's idle threads make Python warn of any fork.
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            return self._pool.submit(serve, shipment.parcel(index))

    def run(self, work: Work, tasks: Sequence[Any], deadline: float, on_result: OnResult) -> None:
        shipment = Shipment(work, tasks, deadline)
        if not shipment.problems.keys() <= self._problems.keys():
            self.close()
        waiting, losses = deque(range(len(tasks))), 0
        running: dict[Future[Reply], int] = {}
        try:
            while waiting or running:
                if clock.interrupted() and not running:  # No time is left, so these end at once.
                    index = waiting.popleft()
                    on_result(index, shipment.unpack(serve(shipment.parcel(index))))
                    continue
                try:
                    # A queued task would start with a stale count of the seconds left.
                    while waiting and len(running) < self.size:
                        running[self._submit(shipment, waiting[0])] = waiting[0]
                        waiting.popleft()
                    for future in wait(running, 0.1, FIRST_COMPLETED).done:
                        reply = future.result()
                        on_result(running.pop(future), shipment.unpack(reply))
                    if clock.interrupted():
                        self._interrupted.value = 1
                except BrokenProcessPool:
                    if not clock.interrupted():  # Ctrl-C ends a worker that is still starting.
                        losses += 1
                        logging.getLogger("lotdeap").warning("A worker died. Its task runs again.")
                    if losses > _MOST_LOSSES:
                        raise RuntimeError("worker processes keep dying; out of memory?") from None
                    waiting.extend(running.values())
                    running.clear()
                    self.close()
        finally:
            if running or clock.interrupted():
                self.close()

    def close(self) -> None:
        if self._pool is not None:
            for process in list((getattr(self._pool, "_processes", None) or {}).values()):
                process.terminate()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None
