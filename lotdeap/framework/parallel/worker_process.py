"""One worker process on this machine. It talks through a pipe, and opens no network port."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from types import ModuleType
from typing import Any

import numba
import psutil

from lotdeap.core import clock
from lotdeap.core.problem import Problem
from lotdeap.core.relay import OUR_THREADS
from lotdeap.framework.parallel.pickling import dumps, remember
from lotdeap.framework.parallel.tasks import Parcel, Reply, serve

_WATCH_SECONDS = 0.05
_BUSY = 0.03  # The share of a core below which a worker counts as waiting.
_LOOK_SECONDS = 1.0
_SECONDS_TO_DIE = 2.0
_INTERRUPTED, _PAUSED, _IS_READY = range(3)  # The numbers that both processes see.


def can_fork() -> bool:
    """A fork starts in milliseconds with its kernels loaded, but copies other threads' locks."""
    threads = threading.enumerate()
    others = [one for one in threads if not one.name.startswith(OUR_THREADS)]
    if sys.platform != "linux" or len(others) > 1:
        return False
    with suppress(ValueError):  # No parallel function has been compiled.
        return not numba.threading_layer()
    if psutil.Process().num_threads() > len(threads):
        with _forking():  # Libraries that are ready for forks, as BLAS is, end their threads now.
            if (child := os.fork()) == 0:
                os._exit(0)
        with suppress(ChildProcessError):
            os.waitpid(child, 0)
    return psutil.Process().num_threads() <= len(threads)


@contextmanager
def _forking() -> Iterator[None]:
    """No signal may reach a child while it still has the host's handlers."""
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def _without_script() -> Iterator[None]:
    """A new interpreter would run the user's script again. Its functions travel by value."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _leave_signals_to_main(handled: list[int]) -> None:
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, *handled):
        signal.signal(number, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_SETMASK, ())


def _watch(parent: int, shared: Any) -> None:
    """Pass on the main process's Ctrl-C, and leave when it dies. Neither needs a signal."""
    main = multiprocessing.parent_process()
    # Forked siblings keep the main process's pipe open, and Windows never changes getppid.
    while os.getppid() == parent and (main is None or main.is_alive()):
        clock.set_interrupted(bool(shared[_INTERRUPTED]))
        shared[_PAUSED] = clock.paused_seconds()
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _work(
    pipe: Any, problems: dict[str, Problem] | None, parent: int, shared: Any, handled: list[int]
) -> None:
    _leave_signals_to_main(handled)
    name = f"{OUR_THREADS} watch"
    threading.Thread(target=_watch, args=(parent, shared), name=name, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        held = pickle.loads(pipe.recv()) if problems is None else problems
        for token, problem in held.items():
            remember(token, problem)
        shared[_IS_READY] = 1
        while True:
            reply = serve(pipe.recv(), pipe.send)
            shared[_PAUSED] = clock.paused_seconds()
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with suppress(OSError, ValueError):
                    stream.flush()
            pipe.send(reply)


class WorkerProcess:
    """It joins `events` with each piece of news, with its `Reply`, or with None if it dies.

    A thread of its own does the talking, since a worker that has stalled blocks whoever does.
    """

    def __init__(self, problems: dict[str, Problem], events: SimpleQueue[Any], forks: bool) -> None:
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self._parcels: SimpleQueue[Parcel | None] = SimpleQueue()
        self._shared, (pipe, far_end) = context.RawArray("d", 3), context.Pipe()
        self._shared[_PAUSED] = clock.paused_seconds() if forks else 0.0
        self._shared[_IS_READY] = forks
        packed = None if forks else dumps(problems)
        handled = [one for one in signal.valid_signals() if callable(signal.getsignal(one))]
        arguments = far_end, problems if forks else None, os.getpid(), self._shared, handled
        self._process = context.Process(target=_work, args=arguments)
        with _forking() if forks else _without_script():
            self._process.start()
        far_end.close()
        self._watched = psutil.Process(self._process.pid)
        self._paused_before = self._looked_at = self._used = 0.0
        self.waited = 0.0  # The seconds since it last computed anything.
        name = f"{OUR_THREADS} worker"
        talk = threading.Thread(
            target=self._talk, args=(pipe, packed, events), name=name, daemon=True
        )
        talk.start()

    def _talk(self, pipe: Any, problems: bytes | None, events: SimpleQueue[Any]) -> None:
        try:
            if problems is not None:
                pipe.send(problems)
            while (parcel := self._parcels.get()) is not None:
                pipe.send(parcel)
                while not isinstance(message := pipe.recv(), Reply):
                    events.put((self, message))
                events.put((self, message))
        except (EOFError, OSError):
            events.put((self, None))
        finally:
            pipe.close()

    def give(self, parcel: Parcel) -> None:
        self._paused_before, self.waited = self._shared[_PAUSED], 0.0
        self._looked_at = time.monotonic()
        self._parcels.put(parcel)

    def interrupt(self) -> None:
        self._shared[_INTERRUPTED] = 1

    @property
    def is_ready(self) -> bool:
        return bool(self._shared[_IS_READY]) or not self._process.is_alive()

    @property
    def compile_seconds(self) -> float:
        """Of its present task, so far."""
        return self._shared[_PAUSED] - self._paused_before

    def is_lost(self) -> bool:
        """Whether it has died, or has been stopped from outside. This also updates `waited`."""
        if time.monotonic() - self._looked_at < _LOOK_SECONDS:
            return False
        self._looked_at = time.monotonic()
        try:
            family = [self._watched, *self._watched.children(recursive=True)]
            used, self._used = self._used, sum(sum(one.cpu_times()[:4]) for one in family)
            is_busy = abs(self._used - used) > _BUSY * _LOOK_SECONDS
            # Looks are counted, and not seconds, since Ctrl-Z stops this process too.
            self.waited = 0.0 if is_busy else self.waited + _LOOK_SECONDS
            is_stopped = (
                self.waited > _LOOK_SECONDS and self._watched.status() == psutil.STATUS_STOPPED
            )
        except psutil.Error:
            is_stopped = False
        return is_stopped or not self._process.is_alive()

    def end(self) -> None:
        self._parcels.put(None)
        self._process.kill()
        self._process.join(_SECONDS_TO_DIE)
