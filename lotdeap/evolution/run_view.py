"""What users' own algorithms and operators see of the run that calls them."""

import math
import random
from typing import Any

from lotdeap.exact.claims import gap_of, is_settled
from lotdeap.model.plan import Plan
from lotdeap.runtime import clock
from lotdeap.runtime.errors import require
from lotdeap.runtime.randomness import generator
from lotdeap.search.context import current


class RunView:
    """The run under way. Outside `evolve` and `solve` it has no deadline, and keeps nothing."""

    def __init__(self) -> None:
        self._context = current()

    def offer_plan(self, plan: Plan) -> None:
        """The run keeps the plan if it is the best so far."""
        require(isinstance(plan, Plan), "offer_plan needs a Plan")
        self._context.offer(plan)

    def offer_bound(self, bound: float) -> None:
        """The run keeps a lower bound that you have proven, unless a checked plan refutes it."""
        require(not math.isnan(bound), "offer_bound needs a number")
        self._context.prove(bound)

    @property
    def seconds_left(self) -> float:
        """Until the deadline: infinite without one, and 0 after Ctrl-C."""
        return 0.0 if clock.interrupted() else max(self._context.deadline - clock.now(), 0.0)

    @property
    def time_limit(self) -> float | None:
        """The seconds of computing that this island has on each of its workers.

        It is None in a run that counts generations, which must not depend on the clock.
        """
        limit = self._context.time_limit
        return limit and limit * self._context.core_share

    @property
    def progress(self) -> float:
        """The share of the time limit that has passed; 0 without one."""
        limit = self._context.time_limit
        return 1 - self.seconds_left / limit if limit else 0.0

    @property
    def best(self) -> Plan | None:
        return self._context.best

    @property
    def gap(self) -> float | None:
        """How far the best plan may lie above the optimum, as a share of its cost."""
        return gap_of(self._context.best, self._context.bound)

    @property
    def is_settled(self) -> bool:
        """Whether the best plan is proven optimal, or it is proven that there is none."""
        return is_settled(self._context.best, self._context.bound)

    @property
    def generation(self) -> int:
        return self._context.generation

    @property
    def island(self) -> int:
        return self._context.island

    @property
    def workers(self) -> int:
        """How many calls `toolbox.map` can make at once."""
        return self._context.workers.size if self._context.workers else 1

    @property
    def random(self) -> random.Random:
        """The run's seeded generator. In a run with any code of yours it is the module `random`."""
        return generator()

    @property
    def memory(self) -> dict[str, Any]:
        """The island's own state, of numbers and arrays. It goes into checkpoints.

        The counts under "calls:NAME" and "wins:NAME" appear in `Result.operators`.
        """
        return self._context.memory


def this_run() -> RunView:
    """The run that calls the current operator or step."""
    return RunView()
