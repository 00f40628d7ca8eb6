import numpy as np
import pytest
from support import python

from lotdeap.core.kernels.bundles import Bundle, table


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
from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import kernel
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


@pytest.mark.parametrize(
    "use", ["from tuning import FACTOR\nkept = FACTOR", "import tuning\nfrom tuning import scale"]
)
def test_a_cached_kernel_goes_stale_on_no_constant(use, tmp_path):
    value = "kept" if "kept" in use else "tuning.FACTOR * scale(1)"
    (tmp_path / "main.py").write_text(
        f"from lotdeap.core.kernels.jit import kernel\n{use}\nprint(kernel(lambda: {value})())"
    )
    printed = []
    for factor, inner in ((2, 1), (30, 1), (30, 2)):
        (tmp_path / "inner.py").write_text(f"INNER = {inner}")
        (tmp_path / "tuning.py").write_text(
            "from lotdeap.core.kernels.jit import helper\nfrom inner import INNER\n"
            f"FACTOR = {factor}\nscale = helper(lambda x: INNER * x)"
        )
        printed.append(int(python("-B", tmp_path / "main.py").stdout))
    assert printed == [2, 30, 30 if "kept" in use else 60]
