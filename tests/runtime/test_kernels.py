import numpy as np
import pytest
from support import python

from lotdeap.runtime.bundles import Bundle, table


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    script = """
import numba.core.caching as caching, lotdeap
def full(*_): raise OSError(28, "No space left on device")
caching.IndexDataCacheFile.save = full
print(lotdeap.Plan(lotdeap.Problem(1, [{"name": "a", "demand": 2, "setup_cost": 7}]), [[2]]).cost)
"""
    done = python("-c", script, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout == "7.0\n", done.stderr


def test_bounds_checks_reach_a_kernel_that_was_cached_without(tmp_path):
    (tmp_path / "beyond.py").write_text("""
from lotdeap.runtime.bundles import Bundle, table
from lotdeap.runtime.jit import kernel
class Pair(Bundle):
    values: object = table("two")
print(kernel(lambda pair: pair.values[2])(Pair({"two": 2})) * 0)
""")
    runs = [
        python(tmp_path / "beyond.py", env={"NUMBA_BOUNDSCHECK": checks}) for checks in ("0", "1")
    ]
    assert runs[0].returncode == 0 and "IndexError" in runs[1].stderr


def test_a_bundle_refuses_arrays_whose_lengths_disagree():
    class Rows(Bundle):
        starts: object = table("row+1", int)
        values: object = table("row column")

    assert Rows({"column": 3}, starts=np.arange(5)).values.shape == (4, 3)
    with pytest.raises(ValueError, match="along row"):
        Rows(starts=np.arange(5), values=np.zeros((5, 3)))
