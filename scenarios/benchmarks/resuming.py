"""Runs a benchmark's jobs side by side, and keeps each result, so that a broken run resumes."""

import json
import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def logged(log: Path) -> dict[tuple, Any]:
    """The result of each job in the log."""
    lines = map(json.loads, log.read_text().splitlines() if log.exists() else [])
    return {tuple(job): result for job, result in lines}


def run_jobs(perform: Callable, jobs: Iterable[tuple], log: Path, workers: int) -> dict[tuple, Any]:
    """`perform(job)` for each job that the log lacks. Return all results that it then has."""
    log.parent.mkdir(parents=True, exist_ok=True)
    results = logged(log)
    due = [job for job in jobs if job not in results]
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        for job, result in zip(due, pool.map(perform, due), strict=True):
            results[job] = result
            with log.open("a") as file:
                print(json.dumps([job, result]), file=file)
    return results
