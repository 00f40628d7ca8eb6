"""The search's clocks, which stand still while kernels compile, and Ctrl-C as a flag."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_paused_seconds = 0.0
_paused_at = 0.0
_pauses = 0
_processor_credit = 0.0  # The seconds of workers, less those of compiling.
_processor_paused_at = 0.0
_interrupted = False
_catching = False
_IMPATIENT_SECONDS = 2.0


def now() -> float:
    return (_paused_at if _pauses else time.monotonic()) - _paused_seconds


class CutShort(BaseException):
    """Ends a generation whose result will not come in time. No operator should catch it."""


def processor_seconds() -> float:
    """Of this process, and of the tasks that workers have done for it."""
    return (_processor_paused_at if _pauses else time.process_time()) + _processor_credit


def add_processor_seconds(seconds: float) -> None:
    global _processor_credit
    _processor_credit += seconds


def pause() -> None:
    global _pauses, _paused_at, _processor_paused_at
    if not _pauses:
        _paused_at, _processor_paused_at = time.monotonic(), time.process_time()
    _pauses += 1


def resume() -> None:
    global _pauses
    _pauses -= 1
    if not _pauses:
        credit(time.monotonic() - _paused_at)
        add_processor_seconds(_processor_paused_at - time.process_time())


def paused_seconds() -> float:
    return time.monotonic() - now() if _pauses else _paused_seconds


def credit(seconds: float) -> None:
    """Take time off the clock that this process, or a worker it waited for, spent compiling."""
    global _paused_seconds
    _paused_seconds += seconds


def interrupted() -> bool:
    return _interrupted


def set_interrupted(value: bool) -> None:
    global _interrupted
    _interrupted = value


def expired(deadline: float) -> bool:
    return _interrupted or now() >= deadline


def share_until(deadline: float, share: float) -> float:
    """The moment at which this share of the time left will have passed."""
    return now() + share * (deadline - now())


@contextmanager
def catching_interrupts(*also: int) -> Iterator[None]:
    """Turn Ctrl-C, and `also` signals, into an expired deadline. A later Ctrl-C raises."""
    global _catching
    if _catching or threading.current_thread() is not threading.main_thread():
        yield
        return
    first: list[float] = []

    def handle(number: int, _: object) -> None:
        first.append(time.monotonic())
        set_interrupted(True)
        if number == signal.SIGINT and first[-1] - first[0] > _IMPATIENT_SECONDS:
            raise KeyboardInterrupt

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, *also)}
    _catching = True
    try:
        yield
    finally:
        _catching = False
        for number, handler in previous.items():
            signal.signal(number, handler)
        set_interrupted(False)


_is_searching = ContextVar("lotdeap is searching", default=False)


@contextmanager
def searching() -> Iterator[None]:
    """In here, Ctrl-C does not wait for kernels to compile."""
    token = _is_searching.set(True)
    try:
        yield
    finally:
        _is_searching.reset(token)


def cut_short_if_interrupted() -> None:
    if _interrupted and _is_searching.get():
        raise CutShort


@contextmanager
def delaying_termination() -> Iterator[None]:
    """Where SIGTERM would end the process at once, it interrupts this block and ends it after."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    received = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        set_interrupted(True)

    signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)
