"""Exit statuses, and their way past SCOOP's launcher, which exits with 0 whatever happens."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

FEASIBLE, NOT_FEASIBLE, BAD_INPUT, FAILED, INTERRUPTED = 0, 1, 2, 3, 130
STATUS_FILE = "LOTDEAP_STATUS_FILE"


def exit_with(status: int) -> None:
    """End a script with this exit status. Make it the script's last statement.

    Under SCOOP, where `sys.exit` prints a traceback and is lost, it returns, and leaves the
    status for `lotdeap scoop` in the file that the variable LOTDEAP_STATUS_FILE names.
    """
    if path := os.environ.get(STATUS_FILE):
        Path(path).write_text(f"{int(status)}\n")
    if not getattr(sys.modules.get("scoop"), "IS_RUNNING", False):
        sys.exit(int(status))
    if status and not path:
        print(
            f"lotdeap: exit status {int(status)}; `lotdeap scoop` would pass it on", file=sys.stderr
        )


def launch_scoop(arguments: list[str]) -> int:
    """Run SCOOP's launcher. A script that never reaches `exit_with` has failed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "status")
        command = [sys.executable, "-m", "scoop", *arguments]
        with subprocess.Popen(command, env={**os.environ, STATUS_FILE: str(path)}) as launcher:
            signal.signal(signal.SIGINT, lambda *_: None)  # The terminal tells the launcher too.
            signal.signal(signal.SIGTERM, lambda *_: launcher.terminate())
        if path.exists():
            return int(path.read_text())
    if {"-h", "--help"} & set(arguments):
        return launcher.returncode
    print(
        "lotdeap: the script ended without calling lotdeap.exit_with on this host", file=sys.stderr
    )
    return FAILED
