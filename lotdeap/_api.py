"""The public API. Every name here is a promise to users, and a test pins it."""

from lotdeap.algorithms.hybrid import hybrid
from lotdeap.cli.main import main
from lotdeap.cli.progress import Progress
from lotdeap.cli.status import exit_with
from lotdeap.comparison.comparing import Comparison, compare
from lotdeap.comparison.frames import from_frames, to_frame
from lotdeap.comparison.runs import Run
from lotdeap.encodings.encoding import Encoding
from lotdeap.encodings.individual import Individual
from lotdeap.encodings.registry import register_encoding
from lotdeap.evolution.budget import Budget
from lotdeap.evolution.checking import check_operator
from lotdeap.evolution.crowding import Crowding
from lotdeap.evolution.grid import cellular_generation
from lotdeap.evolution.loop import evolve
from lotdeap.evolution.migration import (
    Migration,
    fully_connected,
    replace_by_crossover,
    replace_worst,
    ring,
)
from lotdeap.evolution.result import Result
from lotdeap.evolution.run_view import this_run
from lotdeap.evolution.search import Search, evaluate_all, memetic_generation
from lotdeap.evolution.stopping import (
    Status,
    Stop,
    after_generations,
    after_seconds,
    after_stagnation,
    within_gap,
)
from lotdeap.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.exact.best_lots import best_lots
from lotdeap.explaining.difference import Difference, diff
from lotdeap.explaining.explanation import Explanation, explain
from lotdeap.importing.files import read, read_plan
from lotdeap.instances.example import example
from lotdeap.instances.generators import generate
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.model.violations import Violation
from lotdeap.operators.annealing import improve_anneal, improve_mixed, improve_window, mutate_reheat
from lotdeap.operators.binding import for_encoding
from lotdeap.operators.combinators import (
    AdaptiveChoice,
    diversity,
    in_sequence,
    memetic,
    when_diversity_below,
    with_probability,
)
from lotdeap.operators.crossover import cross_repair, cross_setup_periods, cross_shared_setup
from lotdeap.operators.descent import improve_descent
from lotdeap.operators.fix_and_optimize import improve_fix_and_optimize, improve_mip
from lotdeap.operators.lot_mutation import mutate_lot
from lotdeap.operators.mutation import mutate_flip, mutate_keys, mutate_shift
from lotdeap.operators.plans import plan_crossover, plan_improvement, plan_mutation
from lotdeap.operators.recombination import cross_agreement, cross_splice
from lotdeap.operators.seeding import seed_lagrangian, seed_quick, seed_rule
from lotdeap.operators.selection import (
    select_inverse_cost,
    select_rank,
    select_scaled_roulette,
    select_tournament,
)
from lotdeap.operators.tssa import improve_tssa
from lotdeap.parallel.mapping import parallel_map
from lotdeap.planning.rolling import roll_forward
from lotdeap.planning.solving import solve
from lotdeap.reports.gantt import plot_lines
from lotdeap.reports.plots import plot_convergence, plot_load, plot_lots, plot_stock
from lotdeap.reports.summary import summary
from lotdeap.reports.writing import write_plan, write_problem, write_report
from lotdeap.runtime.errors import InputError, InputWarning
from lotdeap.search.editing.incremental import Incremental

__all__ = [
    "AdaptiveChoice",
    "Budget",
    "Comparison",
    "Crowding",
    "Difference",
    "Encoding",
    "Explanation",
    "Incremental",
    "Individual",
    "InputError",
    "InputWarning",
    "Migration",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "Run",
    "Search",
    "Status",
    "Stop",
    "Toolbox",
    "Violation",
    "after_generations",
    "after_seconds",
    "after_stagnation",
    "best_lots",
    "cellular_generation",
    "check_operator",
    "compare",
    "cross_agreement",
    "cross_repair",
    "cross_setup_periods",
    "cross_shared_setup",
    "cross_splice",
    "diff",
    "diversity",
    "evaluate_all",
    "evolve",
    "example",
    "exit_with",
    "explain",
    "for_encoding",
    "from_frames",
    "fully_connected",
    "generate",
    "hybrid",
    "improve_anneal",
    "improve_descent",
    "improve_fix_and_optimize",
    "improve_mip",
    "improve_mixed",
    "improve_tssa",
    "improve_window",
    "in_sequence",
    "main",
    "make_toolbox",
    "memetic",
    "memetic_generation",
    "mutate_flip",
    "mutate_keys",
    "mutate_lot",
    "mutate_reheat",
    "mutate_shift",
    "parallel_map",
    "plan_crossover",
    "plan_improvement",
    "plan_mutation",
    "plot_convergence",
    "plot_lines",
    "plot_load",
    "plot_lots",
    "plot_stock",
    "read",
    "read_plan",
    "register_encoding",
    "replace_by_crossover",
    "replace_worst",
    "ring",
    "roll_forward",
    "seed_lagrangian",
    "seed_quick",
    "seed_rule",
    "select_inverse_cost",
    "select_rank",
    "select_scaled_roulette",
    "select_tournament",
    "solve",
    "summary",
    "this_run",
    "to_frame",
    "when_diversity_below",
    "with_probability",
    "within_gap",
    "write_plan",
    "write_problem",
    "write_report",
]
