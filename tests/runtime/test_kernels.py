from support import python


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    script = """
import numba.core.caching as caching, lotdeap
def full(*_): raise OSError(28, "No space left on device")
caching.IndexDataCacheFile.save = full
print(lotdeap.Plan(lotdeap.Problem(1, [{"name": "a", "demand": 2, "setup_cost": 7}]), [[2]]).cost)
"""
    done = python("-c", script, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout == "7.0\n", done.stderr
