"""The search clock, which stands still while kernels compile, and Ctrl-C as a flag."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_paused_seconds = 0.0
_paused_at = 0.0
_pauses = 0
_interrupted = False
_catching = False
_IMPATIENT_SECONDS = 2.0


def now() -> float:
    return (_paused_at if _pauses else time.monotonic()) - _paused_seconds


def pause() -> None:
    global _pauses, _paused_at
    if not _pauses:
        _paused_at = time.monotonic()
    _pauses += 1


def resume() -> None:
    global _pauses
    _pauses -= 1
    if not _pauses:
        credit(time.monotonic() - _paused_at)


def paused_seconds() -> float:
    return _paused_seconds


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
