"""The public names that algorithms are made of."""

from lotdeap.core.errors import InputError, InputWarning
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.violations import Violation
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.encodings.registry import register_encoding
from lotdeap.framework.evolution.budget import Budget
from lotdeap.framework.evolution.checking import check_operator
from lotdeap.framework.evolution.crowding import Crowding
from lotdeap.framework.evolution.grid import cellular_generation
from lotdeap.framework.evolution.loop import evolve
from lotdeap.framework.evolution.migration import (
    Migration,
    fully_connected,
    replace_by_crossover,
    replace_worst,
    ring,
)
from lotdeap.framework.evolution.result import Result
from lotdeap.framework.evolution.search import Search, evaluate_all, memetic_generation
from lotdeap.framework.evolution.stopping import (
    Status,
    Stop,
    after_cpu_seconds,
    after_evaluations,
    after_generations,
    after_moves,
    after_seconds,
    after_stagnation,
    within_gap,
)
from lotdeap.framework.evolution.toolbox import Toolbox, make_toolbox
from lotdeap.framework.gains import Gain
from lotdeap.framework.operators.binding import for_encoding
from lotdeap.framework.operators.combinators import (
    AdaptiveChoice,
    diversity,
    in_sequence,
    memetic,
    when_diversity_below,
    with_probability,
)
from lotdeap.framework.operators.crossover import (
    cross_agreement,
    cross_repair,
    cross_setup_periods,
    cross_shared_setup,
    cross_splice,
    join_changes,
)
from lotdeap.framework.operators.local_search import (
    improve_anneal,
    improve_descent,
    improve_exact,
    improve_mixed,
    improve_tssa,
    improve_window,
    mutate_guided,
    mutate_reheat,
)
from lotdeap.framework.operators.mip_steps import (
    improve_fix_and_optimize,
    improve_mip,
    improve_part,
)
from lotdeap.framework.operators.mutation import mutate_flip, mutate_keys, mutate_lot, mutate_shift
from lotdeap.framework.operators.plans import plan_crossover, plan_improvement, plan_mutation
from lotdeap.framework.operators.portfolio import Portfolio
from lotdeap.framework.operators.seeding import seed_lagrangian, seed_quick, seed_rule
from lotdeap.framework.operators.selection import (
    select_inverse_cost,
    select_rank,
    select_scaled_roulette,
    select_tournament,
)
from lotdeap.framework.parallel.mapping import parallel_map
from lotdeap.framework.run import this_run
from lotdeap.solver.annealing.editing.incremental import Incremental
from lotdeap.solver.exact.best_lots import best_lots
from lotdeap.solver.exact.mip import Mip
from lotdeap.solver.parameters import Parameters

__all__ = [
    "AdaptiveChoice",
    "Budget",
    "Crowding",
    "Encoding",
    "Gain",
    "Incremental",
    "Individual",
    "InputError",
    "InputWarning",
    "Migration",
    "Mip",
    "Parameters",
    "Plan",
    "Portfolio",
    "Problem",
    "Result",
    "Search",
    "Status",
    "Stop",
    "Toolbox",
    "Violation",
    "after_cpu_seconds",
    "after_evaluations",
    "after_generations",
    "after_moves",
    "after_seconds",
    "after_stagnation",
    "best_lots",
    "cellular_generation",
    "check_operator",
    "cross_agreement",
    "cross_repair",
    "cross_setup_periods",
    "cross_shared_setup",
    "cross_splice",
    "diversity",
    "evaluate_all",
    "evolve",
    "for_encoding",
    "fully_connected",
    "improve_anneal",
    "improve_descent",
    "improve_exact",
    "improve_fix_and_optimize",
    "improve_mip",
    "improve_mixed",
    "improve_part",
    "improve_tssa",
    "improve_window",
    "in_sequence",
    "join_changes",
    "make_toolbox",
    "memetic",
    "memetic_generation",
    "mutate_flip",
    "mutate_guided",
    "mutate_keys",
    "mutate_lot",
    "mutate_reheat",
    "mutate_shift",
    "parallel_map",
    "plan_crossover",
    "plan_improvement",
    "plan_mutation",
    "register_encoding",
    "replace_by_crossover",
    "replace_worst",
    "ring",
    "seed_lagrangian",
    "seed_quick",
    "seed_rule",
    "select_inverse_cost",
    "select_rank",
    "select_scaled_roulette",
    "select_tournament",
    "this_run",
    "when_diversity_below",
    "with_probability",
    "within_gap",
]
