"""Ctrl-C under SCOOP, whose launcher sends SIGTERM a quarter of a second later, and then leaves.

It takes the broker with it, and sometimes forgets its workers.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lotdeap.core import clock

_SECONDS_TO_SAVE = 30.0
_SECONDS_TO_REPLY = 2.0


def _interrupt_and_exit(number: int, seconds: float) -> None:
    clock.set_interrupted(True)
    timer = threading.Timer(seconds, os._exit, [128 + number])
    timer.daemon = True
    timer.start()


def leave_after_ctrl_c() -> None:
    """On a worker: cut the task short, send its result, and exit without being told."""
    signal.signal(signal.SIGINT, lambda number, _: _interrupt_and_exit(number, _SECONDS_TO_REPLY))


@contextmanager
def time_to_save() -> Iterator[None]:
    """In the main process: SIGTERM during a run, or after a stopped one, waits for the script."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: _interrupt_and_exit(number, _SECONDS_TO_SAVE))
    try:
        yield
    finally:
        if not clock.interrupted():
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def broker_listens(link: Any) -> bool:
    """Sending to a broker that has gone blocks for good."""
    from zmq import POLLOUT

    return bool(link.socket.poll(0, POLLOUT))


def allow_exit_without_broker(link: Any) -> None:
    say_goodbye = link.shutdown

    def shutdown() -> None:
        if not link.ZMQcontext.closed and not broker_listens(link):
            link.ZMQcontext.destroy(linger=0)
        say_goodbye()  # Does nothing once the context is closed.

    link.shutdown = shutdown
