"""SCOOP's workers, driven so that its traps stay out of sight.

Tasks go straight to SCOOP's broker, past the local queue that hoards them after a burst of short
ones. The main process works too, and runs overdue tasks itself, so that neither a lost worker
nor a dead broker can hang a run. This leans on the internals of SCOOP 0.7.2, which is pinned.
"""

import logging
import pickle
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from lotdeap.core import clock
from lotdeap.core.problem import Problem
from lotdeap.core.relay import Relay
from lotdeap.framework.parallel import scoop_stopping
from lotdeap.framework.parallel.pickling import dumps, remember
from lotdeap.framework.parallel.tasks import OnResult, Parcel, Reply, Shipment, Work, Workers, serve

_LEAST_PATIENCE = 0.25  # Seconds that the idle main process waits for a task.
_PATIENCE = 4  # In its own tasks: a worker may hold two, and longer ones.
_LOST_AFTER = 60.0
_NEWS = "lotdeap-news"
_held: dict[str, Problem] = {}


def under_scoop() -> bool:
    """Whether this is the main process of `python -m scoop`."""
    scoop = sys.modules.get("scoop")
    return bool(getattr(scoop, "IS_RUNNING", False) and getattr(scoop, "IS_ORIGIN", False))


def _serve_remotely(parcel: Parcel) -> Reply | None:
    """Run a task on a SCOOP worker. None if its problem has not arrived."""
    from scoop import _control, shared

    scoop_stopping.leave_after_ctrl_c()
    for token in parcel.tokens:
        if token not in _held:
            if (packed := shared.getConst(f"lotdeap-{token}", timeout=2)) is None:
                return None
            _held[token] = pickle.loads(packed)
            remember(token, _held[token])
    return serve(parcel, lambda news: _control.execQueue.socket.sendVariable(_NEWS, news))


class _Quiet(tuple):
    """SCOOP prints a task's arguments in its warnings."""

    def __repr__(self) -> str:
        return "(...)"


class ScoopWorkers(Workers):
    """There is one for the process, since SCOOP's workers outlive a run."""

    def __init__(self) -> None:
        import scoop
        from scoop import _control

        self.size = scoop.SIZE
        self._queue = _control.execQueue
        self._broadcast: set[str] = set()
        self._overdue: dict[Any, float] = {}  # Tasks of earlier calls, each holding a worker.
        self._task_seconds = 0.0  # Of the last task that ran in this process.
        self._warned = False
        scoop_stopping.allow_exit_without_broker(self._queue.socket)

    @contextmanager
    def opened(self) -> Iterator[Workers]:
        with scoop_stopping.time_to_save():
            yield self

    def _send(self, shipment: Shipment, index: int) -> Any:
        from scoop import _control, _types

        for token in shipment.problems.keys() - self._broadcast:
            self._queue.socket.sendVariable(f"lotdeap-{token}", dumps(shipment.problems[token]))
            self._broadcast.add(token)
        future = _types.Future(_control.current.id, _serve_remotely)
        future.args = _Quiet((shipment.parcel(index),))
        self._queue.socket.sendFuture(future)
        return future

    def _receive(self, milliseconds: int) -> None:
        from scoop._comm.scoopexceptions import Shutdown

        try:
            self._queue.socket._poll(milliseconds)
            self._queue.updateQueue()
        except Shutdown:  # One worker's exception, or Ctrl-C, makes SCOOP end them all.
            self.size = 1
        # After `futures.map` the broker counts this process as idle, and hands tasks back to it.
        for future in [f for f in self._queue.movable if f.callable is _serve_remotely]:
            self._queue.movable.remove(future)
            self._queue.socket.sendFuture(future)
        for future, since in list(self._overdue.items()):
            if future.isDone:
                del self._overdue[future]
                future._delete()
            elif time.monotonic() - since > _LOST_AFTER and not self._warned:
                self._warned = True
                message = "A SCOOP worker is not answering. The run goes on without it."
                logging.getLogger("lotdeap").warning(message)

    def _hear(self, shipment: Shipment) -> None:
        from scoop import shared

        for variables in list(shared.elements.values()):
            with suppress(KeyError):  # There is no news, or it is of a problem that is gone.
                shipment.hear(variables.pop(_NEWS))

    def _run_here(self, shipment: Shipment, index: int) -> Any:
        """A thread listens for the workers' news meanwhile. Nothing else uses the sockets then."""
        from scoop._comm.scoopexceptions import Shutdown

        def listen(_: object) -> None:
            listener.put(object())
            try:
                self._queue.socket.pumpInfoSocket()
            except Shutdown:
                self.size = 1
            self._hear(shipment)

        with closing(listener := Relay(listen, _LEAST_PATIENCE)):
            if shipment.on_plan is not None:
                listener.put(object())
            return shipment.run_here(index)

    def _count_to_send(self, waiting: int, away: int, deadline: float) -> int:
        """Nothing is sent while this process works, so each worker gets a second task in reserve.

        Not near the deadline, since a task in reserve starts with a stale count of seconds left.
        """
        if clock.interrupted() or not scoop_stopping.broker_listens(self._queue.socket):
            return 0
        workers = self.size - 1 - len(self._overdue)
        has_time = deadline - clock.now() > 4 * self._task_seconds
        depths = (1, 2) if has_time else (1,)
        return max(min(depth * workers - away, waiting - depth) for depth in depths)

    def run(self, work: Work, tasks: Sequence[Any], deadline: float, on_result: OnResult) -> None:
        shipment, waiting = Shipment(work, tasks, deadline), deque(range(len(tasks)))
        away: dict[Any, int] = {}
        patience, idle_since = _LEAST_PATIENCE, time.monotonic()
        try:
            while waiting or away:
                self._receive(0 if waiting else 20)
                self._hear(shipment)
                finished = [(future, away.pop(future)) for future in list(away) if future.isDone]
                for _ in range(self._count_to_send(len(waiting), len(away), deadline)):
                    away[self._send(shipment, waiting[0])] = waiting[0]
                    waiting.popleft()
                for future, index in finished:
                    future._delete()
                    if future.resultValue is None:
                        self._broadcast.clear()
                        waiting.append(index)
                    else:
                        on_result(index, shipment.unpack(future.resultValue))
                limit = _LEAST_PATIENCE if clock.expired(deadline) else patience
                if away and not waiting and time.monotonic() - idle_since > limit:
                    future = next(iter(away))
                    waiting.append(away.pop(future))
                    self._overdue[future] = time.monotonic()
                    idle_since = -float("inf")  # The rest are overdue too.
                if waiting:
                    index, began = waiting.popleft(), time.monotonic()
                    on_result(index, self._run_here(shipment, index))
                    self._task_seconds = time.monotonic() - began
                    patience = max(patience, _PATIENCE * self._task_seconds)
                    idle_since = time.monotonic() if idle_since > 0 else idle_since
        finally:
            self._overdue.update(dict.fromkeys(away, time.monotonic()))
