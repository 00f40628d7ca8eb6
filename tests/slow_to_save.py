"""A user's script that runs until it is stopped, and saves after SCOOP's launcher has gone."""

import time
from pathlib import Path

import lotdeap

if __name__ == "__main__":
    from distributed_run import wait_for_workers

    wait_for_workers()
    result = lotdeap.solve(
        lotdeap.generate("overtime", 8, 10),
        "gao",
        generations=10**9,
        islands=2,
        callback=lambda status: status.best.feasible and Path("running").touch(),
    )
    time.sleep(1.5)
    lotdeap.write_plan(result.plan, "plan.json")
    lotdeap.exit_with(130 if result.interrupted else 0)
