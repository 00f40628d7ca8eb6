"""A costly fitness: each plan is judged by simulation. Under SCOOP, `toolbox.map` spreads that.

python -m scoop scenarios/simulated_fitness.py [GENERATIONS]
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import lotdeap

sys.path.append(str(Path(__file__).parents[1] / "operators"))
from uncertain_demand import simulated_cost  # noqa: E402

DRAWS, SPREAD = 3_000, 0.3


@lotdeap.plan_mutation
def resize_lot(plan: lotdeap.Plan) -> np.ndarray:
    """Make one lot larger or smaller, which moves the safety stock from there on."""
    lots, made = plan.production.copy(), np.argwhere(plan.setups)
    lots[tuple(made[np.random.randint(len(made))])] *= np.random.lognormal(0.05, 0.2)
    return lots


if __name__ == "__main__":
    document = lotdeap.generate("setup-times", 6, 10, utilisation=0.7).to_dict()
    for item in document["items"]:
        item["backlog_cost"] = 9 * item["holding_cost"]
    problem = lotdeap.Problem.from_dict(document)
    # All plans meet the same draws, so that luck favours none.
    judge = partial(simulated_cost, deviations=SPREAD * problem.arrays.demand, draws=DRAWS)
    for_the_mean = lotdeap.solve(problem, generations=2, workers=1).plan
    toolbox = lotdeap.make_toolbox(problem, "lots", objectives=[partial(judge, seed=1)])
    toolbox.register("individual", toolbox.encode, for_the_mean)
    toolbox.register("mutate", resize_lot)
    step = partial(lotdeap.memetic_generation, cxpb=0.3, mutpb=0.9, improvepb=0)
    stop = lotdeap.after_generations(int(sys.argv[1]) if sys.argv[1:] else 60)
    result = lotdeap.evolve(lotdeap.Search(toolbox, 40, step), stop)
    before, after = (judge(plan, seed=2) for plan in (for_the_mean, result.plan))
    print(f"On fresh draws the plan for mean demand costs {before:,.0f}, and this one {after:,.0f}")
    lotdeap.exit_with(0 if result.plan.feasible else 1)
