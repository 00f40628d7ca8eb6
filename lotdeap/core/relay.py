"""Passes on the latest of many values from a thread, so that a busy caller delays nothing."""

import threading
from collections.abc import Callable
from typing import Any

OUR_THREADS = "lotdeap"  # The names of all threads of ours begin so.


class Relay:
    """Calls `send` with the latest value, at most once in so many `seconds`."""

    def __init__(self, send: Callable[[Any], None], seconds: float) -> None:
        self.send, self.seconds, self._latest = send, seconds, None
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"{OUR_THREADS} relay", daemon=True)

    def put(self, value: Any) -> None:
        self._latest = value
        if self._thread.ident is None:
            self._thread.start()

    def _run(self) -> None:
        sent = None
        while not self._is_closed.wait(self.seconds):
            if (value := self._latest) is not sent:
                self.send(sent := value)

    def close(self) -> None:
        """Nothing is sent once this has returned."""
        self._is_closed.set()
        if self._thread.ident is not None:
            self._thread.join()
