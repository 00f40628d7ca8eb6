"""All that the planner's application may use of the solver and the framework."""

from lotdeap.framework.algorithms.registry import Algorithm, algorithm_name, build_search
from lotdeap.framework.comparison.comparing import USUAL_TARGET, Comparison, Design, run_comparison
from lotdeap.framework.comparison.performing import Algorithms
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.encodings.individual import plan_digest
from lotdeap.framework.evolution.budget import SHORTEST_RUN, Budget
from lotdeap.framework.evolution.loop import evolve
from lotdeap.framework.evolution.result import Result
from lotdeap.framework.evolution.standing import Callback
from lotdeap.framework.evolution.stopping import Stop, first_of
from lotdeap.solver.annealing.anneal import Effort, anneal, periods_around
from lotdeap.solver.exact.claims import is_settled, refutes
from lotdeap.solver.exact.least import least_arrived, links_of, overlooked
from lotdeap.solver.exact.mip import Mip, solve_whole
from lotdeap.solver.exact.proofs import capacity_shortfalls, late_items
from lotdeap.solver.exact.solutions import whole_model_size
from lotdeap.solver.first_plans import plain_feasible_plan
from lotdeap.solver.job import lone_job

__all__ = [
    "Algorithm",
    "Algorithms",
    "Budget",
    "Callback",
    "Comparison",
    "Design",
    "Effort",
    "Mip",
    "Result",
    "Run",
    "SHORTEST_RUN",
    "Stop",
    "USUAL_TARGET",
    "algorithm_name",
    "anneal",
    "build_search",
    "capacity_shortfalls",
    "evolve",
    "first_of",
    "is_settled",
    "late_items",
    "least_arrived",
    "links_of",
    "lone_job",
    "overlooked",
    "periods_around",
    "plain_feasible_plan",
    "plan_digest",
    "refutes",
    "run_comparison",
    "solve_whole",
    "whole_model_size",
]
