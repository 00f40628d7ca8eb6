"""`lotdeap scoop`: SCOOP's launcher, with the script's exit status and an orderly stop.

After Ctrl-C the launcher exits within a quarter of a second, whether or not the script has saved
its plan or the workers have ended. So this watches those processes, not only the launcher.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from lotdeap.cli import terminal
from lotdeap.core import clock

_POLL_SECONDS = 0.1
_STARTING_SECONDS = 30.0  # Then all workers are there, and looking for more is wasted work.
_RELAY_AFTER = 1.0  # A launcher that outlives a signal by this long was not sent it.


class _Pool:
    """SCOOP's processes on this host, remembered because they may outlive their launcher."""

    def __init__(self, launcher: subprocess.Popen[bytes]) -> None:
        self._launcher = psutil.Process(launcher.pid)
        self._members: set[psutil.Process] = set()
        self.script: psutil.Process | None = None

    def look(self) -> None:
        for helper in self._launcher.children():
            self._members.add(helper)  # Ending an ssh client ends the workers on its host.
            for process in set(helper.children()) - self._members:
                command = process.cmdline()
                if "scoop.bootstrap.__main__" in command[:3]:
                    self._members.add(process)
                    self.script = process if "--origin" in command else self.script

    def script_runs(self) -> bool:
        with suppress(psutil.Error):
            if self.script is not None:
                return self.script.is_running() and self.script.status() != psutil.STATUS_ZOMBIE
        return False

    def kill(self) -> None:
        for process in self._members:
            with suppress(psutil.Error):
                process.kill()


def _see_out(launcher: subprocess.Popen[bytes]) -> None:
    """Wait for the launcher and the script, and relay a signal that reached this process alone."""
    pool, began, relayed = _Pool(launcher), time.monotonic(), False
    calm_at = began
    try:
        while launcher.poll() is None:
            now = time.monotonic()
            calm_at = calm_at if clock.interrupted() else now
            with suppress(psutil.Error):
                if pool.script is None or now - began < _STARTING_SECONDS:
                    pool.look()
                if now - calm_at > _RELAY_AFTER and not relayed:
                    relayed = True
                    (pool.script or launcher).terminate()
            time.sleep(_POLL_SECONDS)
        while pool.script_runs():
            time.sleep(_POLL_SECONDS)
    finally:
        pool.kill()


def launch_scoop(arguments: list[str]) -> int:
    """Run SCOOP's launcher. A script that never reaches `exit_with` has failed or was stopped."""
    with tempfile.TemporaryDirectory() as folder, clock.catching_interrupts(signal.SIGTERM):
        path = Path(folder, "status")
        command = [sys.executable, "-m", "scoop", *arguments]
        launcher = subprocess.Popen(command, env={**os.environ, terminal.STATUS_FILE: str(path)})
        _see_out(launcher)
        if path.exists() and (written := path.read_text()):
            return int(written)
        if clock.interrupted():
            return terminal.INTERRUPTED
    if {"-h", "--help"} & set(arguments):
        return launcher.returncode
    print(
        "lotdeap: the script ended without calling lotdeap.exit_with on this host", file=sys.stderr
    )
    return terminal.FAILED
