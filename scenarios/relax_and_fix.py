"""A GA that is seeded by relax-and-fix, and whose memetic step is fix-and-optimize."""

import random
import sys

import numpy as np

import lotdeap


def relax_and_fix(mip, *, encoding):
    """Decide a few periods at a time, while the setups of later ones may be fractions."""
    periods, width = np.indices(mip.problem.shape)[1], random.randint(2, 4)
    plan = None
    for first in range(0, mip.problem.shape[1], width):
        free, later = (first <= periods) & (periods < first + width), periods >= first + width
        plan = mip.solve(1, start=plan, free=free, relaxed=later, overload=True, nodes=20) or plan
        if plan is None:
            return encoding.individual()
    return encoding.encode(plan)


@lotdeap.plan_improvement
def fix_and_optimize(plan, mip):
    """Free the setups of one item, of one resource's items in a window, or of a narrow window."""
    (items, periods), arrays = np.indices(plan.problem.shape), plan.problem.arrays
    distance = abs(periods - random.choice(periods[0]))
    users = np.repeat(items[:, 0], np.diff(arrays.use_start))
    on_resource = users[arrays.use_resource == random.choice(arrays.use_resource)]
    by_item, by_resource = items == random.choice(items), np.isin(items, on_resource)
    free = random.choice([by_item, by_resource & (distance <= 2), distance <= 1])
    return mip.solve(1, start=plan, free=free, overload=not plan.feasible, nodes=20) or plan


def algorithm(problem):
    toolbox, mip = lotdeap.make_toolbox(problem, "lots"), lotdeap.Mip(problem)
    toolbox.register("individual", relax_and_fix, mip)
    toolbox.register("improve", fix_and_optimize, mip=mip)
    return lotdeap.Search(toolbox, size=6, stop=lotdeap.after_generations(20))


if __name__ == "__main__":
    lotdeap.exit_with(lotdeap.main(["solve", *sys.argv[1:]], algorithm))
