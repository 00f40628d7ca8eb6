"""Runs benchmarks/scaling.py."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    script = Path(__file__).parent / "benchmarks/scaling.py"
    sys.path.insert(0, str(script.parent))
    runpy.run_path(str(script), run_name="__main__")
