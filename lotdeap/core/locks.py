"""Keeps two runs from using one file. The system lifts the lock when a process dies."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import InputError, require, warn

_held: dict[Path, object] = {}  # The system's locks do not part the threads of one process.


def _take(file: BinaryIO) -> None:
    """Unlike `flock`, this lock does not pass to forked workers, which may outlive their run."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(lock: Path) -> None:
    with suppress(OSError):
        lock.unlink()


@contextmanager
def used_alone(path: PathLike) -> Iterator[None]:
    """Refuse the path while another run uses it."""
    target, claim = Path(os.path.realpath(path)), object()
    lock = target.with_name(f".{target.name[:200]}.lock")
    refusal = f"{path}: another run is using it; wait for that to end, or name another"
    require(_held.setdefault(lock, claim) is claim, refusal)
    with ExitStack() as stack:
        stack.callback(_held.pop, lock)
        try:
            file = stack.enter_context(open(lock, "ab"))
            _take(file)
            require(os.path.samestat(os.fstat(file.fileno()), lock.stat()), refusal)
            stack.callback(_remove, lock)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN, errno.ENOENT):
                raise InputError(refusal) from None
            warn(str(path), f"cannot be locked ({error.strerror}), so let no other run use it")
        yield
