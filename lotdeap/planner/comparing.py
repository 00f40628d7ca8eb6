"""`compare`, on problems in any form that the planner reads."""

from collections.abc import Callable, Sequence
from pathlib import Path

from lotdeap.core.atomic import PathLike
from lotdeap.core.errors import require
from lotdeap.core.problem import Problem
from lotdeap.framework.interface import Algorithms, Comparison, Run, run_comparison
from lotdeap.planner.importing.files import read


def _named(problems: Sequence[Problem | PathLike]) -> dict[str, Problem]:
    require(len(problems) > 0, "there are no problems to compare on")
    stems = [one.name if isinstance(one, Problem) else Path(one).name for one in problems]
    named = {}
    for index, (stem, one) in enumerate(zip(stems, problems, strict=True), 1):
        longer = f"{stem or 'problem'} {index}" if isinstance(one, Problem) else str(one)
        named[stem if stem and stems.count(stem) == 1 else longer] = (
            one if isinstance(one, Problem) else read(one)
        )
    return named


def compare(
    problems: Sequence[Problem | PathLike],
    algorithms: Algorithms = ("hybrid", "mip"),
    *,
    seeds: int = 3,
    time_limit: float | None = None,
    generations: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    callback: Callable[[Run], object] | None = None,
) -> Comparison:
    """Run all `algorithms` on all `problems` with the seeds 1 to `seeds`, on one core each.

    An algorithm is as for `solve`, or a name with parameters such as "gata variant=I"; a dict gives
    them labels. Each run gets the `time_limit` or the `generations`. Without a budget, each runs to
    its own stopping rule. The folder `output` gets runs.csv, summary.txt and two plots, and the
    same call goes on from the runs in it. `workers` runs go at once, and `callback(run)` hears of
    each that ends.
    """
    budget = {"time_limit": time_limit, "generations": generations}
    return run_comparison(_named(problems), algorithms, seeds, budget, workers, output, callback)
