"""Picks the workers that a run gets."""

import functools
import multiprocessing

from lotdeap.core.errors import require
from lotdeap.framework.parallel.local_workers import LocalWorkers, core_count
from lotdeap.framework.parallel.scoop_workers import ScoopWorkers, under_scoop
from lotdeap.framework.parallel.tasks import Workers
from lotdeap.framework.run import current

MAX_WORKERS = 1024
_scoop_workers = functools.cache(ScoopWorkers)


def pick_workers(count: int | None) -> Workers:
    """SCOOP's workers under SCOOP. Else `count` local ones, by default one a core."""
    valid = count is None or (isinstance(count, int) and 1 <= count <= MAX_WORKERS)
    require(valid, f"workers must be a whole number from 1 to {MAX_WORKERS}, not {count!r}")
    if current().workers is not None:  # Inside a task, or inside another run.
        return Workers()
    if under_scoop():
        return _scoop_workers()
    if multiprocessing.current_process().daemon:  # A pool's worker may not start processes.
        return Workers()
    count = count or core_count()
    return LocalWorkers(count) if count > 1 else Workers()
