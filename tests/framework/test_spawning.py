"""What macOS and Windows do differently, as far as Linux can simulate it."""

import pytest
from support import python

SCRIPT = """
import multiprocessing, os, signal, sys, threading, time
import lotdeap
from lotdeap.framework.parallel import local_workers

def interrupt():
    while not multiprocessing.active_children():
        time.sleep(0.01)
    time.sleep(float(sys.argv[1]))
    signal.raise_signal(signal.SIGINT)

if __name__ == "__main__":
    local_workers.can_fork = lambda: False
    kill = os.kill
    os.kill = lambda pid, _: kill(pid, signal.SIGKILL)  # On Windows any signal ends a process.
    threading.Thread(target=interrupt, daemon=True).start()
    problem = lotdeap.generate("setup-times", items=20, periods=20, utilisation=0.95)
    result = lotdeap.solve(problem, time_limit=120, workers=2)
    print(result.interrupted, result.plan.feasible)
"""


@pytest.mark.parametrize("seconds_after_spawning", [0, 4])
def test_ctrl_c_keeps_the_plan_where_workers_are_spawned(seconds_after_spawning, tmp_path):
    (tmp_path / "run.py").write_text(SCRIPT)
    done = python(tmp_path / "run.py", seconds_after_spawning)
    assert done.stdout.split() == ["True", "True"], done.stderr
