"""Workers on this machine, none of which can hang a run by stalling or dying."""

import logging
import math
import os
import time
from collections import Counter, deque
from collections.abc import Sequence
from multiprocessing.util import Finalize
from queue import Empty, SimpleQueue
from typing import Any

from lotdeap.core import clock
from lotdeap.core.errors import WorkersLost
from lotdeap.core.problem import Problem
from lotdeap.framework.parallel.tasks import OnResult, Reply, Shipment, Work, Workers
from lotdeap.framework.parallel.worker_process import WorkerProcess, can_fork

_MOST_LOSSES = 3  # Of one task. More suggests that the task itself kills its worker.
_POLL_SECONDS = 0.05
_LONGEST_START = 60.0
_GRACE_SECONDS = 2.5  # After the deadline or Ctrl-C.
_LEAST_PATIENCE, _PATIENCE = 10.0, 4  # With a worker that only waits: seconds, and longest tasks.


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end_all(processes: list[WorkerProcess]) -> None:
    while processes:
        processes.pop().end()


class LocalWorkers(Workers):
    """Starts its processes when they are first needed, and again if one is lost."""

    def __init__(self, size: int) -> None:
        self.size = self.threads = size
        self.processes: list[WorkerProcess] = []
        self.events: SimpleQueue[tuple[WorkerProcess, Reply | bytes | None]] = SimpleQueue()
        self.longest_task = 0.0
        self._problems: dict[str, Problem] = {}
        Finalize(self, _end_all, [self.processes], exitpriority=0)  # Else the exit waits for them.

    def start(self, count: int) -> None:
        """Have so many processes. Starting them is off the clock, as loading kernels is."""
        if len(self.processes) >= count:
            return
        forks, began = can_fork(), time.monotonic()
        while len(self.processes) < count:
            self.processes.append(WorkerProcess(self._problems, self.events, forks))
        while not all(one.is_ready for one in self.processes) and not clock.interrupted():
            if time.monotonic() - began > _LONGEST_START:
                break
            time.sleep(_POLL_SECONDS)
        clock.credit(time.monotonic() - began)

    def drop(self, process: WorkerProcess) -> None:
        self.processes.remove(process)
        process.end()

    def run(self, work: Work, tasks: Sequence[Any], deadline: float, on_result: OnResult) -> None:
        shipment = Shipment(work, tasks, deadline)
        if not shipment.problems.keys() <= self._problems.keys():
            self.close()
            self._problems = shipment.problems
        call = _Call(self, shipment, on_result)
        try:
            while call.waiting or call.running:
                call.hand_out()
                call.listen()
                call.look_after()
        finally:
            if call.running or clock.interrupted():
                self.close()

    def close(self) -> None:
        _end_all(self.processes)


class _Call:
    """The tasks of one call, on their way."""

    def __init__(self, pool: LocalWorkers, shipment: Shipment, on_result: OnResult) -> None:
        self.pool, self.shipment, self.on_result = pool, shipment, on_result
        self.waiting, self.losses = deque(range(len(shipment.tasks))), Counter[int]()
        self.running: dict[WorkerProcess, tuple[int, float]] = {}  # With when each began.
        self.interrupted_at = math.inf

    def hand_out(self) -> None:
        if clock.interrupted():  # No time is left, so these end at once.
            while self.waiting and not self.running:
                self.run_here(self.waiting.popleft())
            return
        self.pool.start(min(self.pool.size, len(self.waiting) + len(self.running)))
        for process in self.pool.processes:
            if self.waiting and process not in self.running:
                self.running[process] = self.waiting[0], clock.now()
                process.give(self.shipment.parcel(self.waiting.popleft()))

    def run_here(self, index: int) -> None:
        began = clock.now()
        self.on_result(index, self.shipment.run_here(index))
        self.pool.longest_task = max(self.pool.longest_task, clock.now() - began)

    def listen(self) -> None:
        try:
            process, message = self.pool.events.get(timeout=_POLL_SECONDS if self.running else 0)
        except Empty:
            return
        if process not in self.running:
            return
        if message is None:
            self.lose(process)
        elif isinstance(message, Reply):
            (index, began), value = self.running.pop(process), self.shipment.unpack(message)
            self.pool.longest_task = max(self.pool.longest_task, clock.now() - began)
            self.on_result(index, value)
        else:
            self.shipment.hear(message)

    def lose(self, process: WorkerProcess) -> None:
        index, _ = self.running.pop(process)
        self.pool.drop(process)
        self.waiting.appendleft(index)
        if clock.interrupted():  # Ctrl-C ends a worker that is still starting.
            return
        self.losses[index] += 1
        if self.losses[index] > _MOST_LOSSES:
            raise WorkersLost("workers keep dying, from a crash or for lack of memory")
        logging.getLogger("lotdeap").warning("A worker died or was stopped. Its task runs again.")

    def look_after(self) -> None:
        if not self.running or not self.pool.events.empty():
            return
        self.shipment.credit(max(process.compile_seconds for process in self.running))
        if clock.interrupted():
            self.interrupted_at = min(self.interrupted_at, time.monotonic())
            for process in self.running:
                process.interrupt()
        is_late = self.pool.may_give_up and clock.now() > self.shipment.deadline + _GRACE_SECONDS
        if is_late or time.monotonic() > self.interrupted_at + _GRACE_SECONDS:
            raise clock.CutShort
        patience = max(_LEAST_PATIENCE, _PATIENCE * self.pool.longest_task)
        for process in list(self.running):
            if process.is_lost():
                self.lose(process)
            elif process.waited > patience:
                logging.getLogger("lotdeap").warning("A worker has stalled. Its task runs here.")
                self.pool.drop(process)
                self.run_here(self.running.pop(process)[0])
                return
