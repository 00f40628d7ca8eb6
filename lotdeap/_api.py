"""The public API. Every name here is a promise to users, and a test pins it."""

from lotdeap.cli.main import main
from lotdeap.cli.progress import Progress
from lotdeap.cli.terminal import exit_with
from lotdeap.files.instances.examples import example
from lotdeap.files.instances.generators import generate
from lotdeap.framework import parts
from lotdeap.framework.algorithms.hybrid import hybrid
from lotdeap.framework.algorithms.registry import algorithm
from lotdeap.framework.comparison.comparing import Comparison
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.parts import *  # noqa: F403
from lotdeap.planner.comparing import compare
from lotdeap.planner.explaining.difference import Difference, diff
from lotdeap.planner.explaining.explanation import Explanation, explain
from lotdeap.planner.frames import from_frames, to_frame
from lotdeap.planner.importing.files import read, read_plan
from lotdeap.planner.replanning.rolling import roll_forward
from lotdeap.planner.reports.gantt import plot_lines
from lotdeap.planner.reports.plots import plot_convergence, plot_load, plot_lots, plot_stock
from lotdeap.planner.reports.summary import summary
from lotdeap.planner.reports.writing import write_plan, write_problem, write_report
from lotdeap.planner.solving import solve

__all__ = [
    "Comparison",
    "Difference",
    "Explanation",
    "Progress",
    "Run",
    "algorithm",
    "compare",
    "diff",
    "example",
    "exit_with",
    "explain",
    "from_frames",
    "generate",
    "hybrid",
    "main",
    "plot_convergence",
    "plot_lines",
    "plot_load",
    "plot_lots",
    "plot_stock",
    "read",
    "read_plan",
    "roll_forward",
    "solve",
    "summary",
    "to_frame",
    "write_plan",
    "write_problem",
    "write_report",
]
__all__ += parts.__all__
