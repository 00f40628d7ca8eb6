"""How a run's time is shared out among seeds, children and HiGHS."""

import math
from dataclasses import dataclass

import numpy as np

from lotdeap.core.errors import require
from lotdeap.core.problem import Problem, own_code
from lotdeap.framework.run import current, state_of, this_run
from lotdeap.solver.annealing.anneal import annealings_in_one, can_be_shared, gains_from_lp
from lotdeap.solver.annealing.cooling import sweep_seconds
from lotdeap.solver.annealing.switches import fits_switches
from lotdeap.solver.exact.choosing import FIRST_SIZE, decision_count, nodes_limit_time
from lotdeap.solver.exact.solutions import whole_model_size
from lotdeap.solver.simplifying import searched

# Without a limit, a run takes this many seconds times the root of the count of setups.
_USUAL_PACE, SHORTEST_RUN, _LONGEST_RUN = 0.2, 10, 120
_USUAL_WORK = 10.0  # Seconds on one core, for which the sweeps are meant.
_LONGEST_SEED, _LONGEST_CHILD = 120.0, 5.0  # Seconds. Checkpoints come between generations.
_SHORTEST_CHILD, _SHORTEST_PART = 0.005, 0.1
_PART_SHARE = 0.03  # Of the limit.
_NEAR_GAP, _NEAR_SEED_SHARE = 0.1, 0.15
_MOST_FOR_SEED, _MOST_FOR_CHILD = 0.8, 0.07  # Shares of the limit.
_LARGEST_POPULATION = 12  # And one more for each usual run's work.
_REPAIRING = 5  # An overload yields to one long annealing more often than to several short ones.
_SEVERAL_LEVELS = 3  # Times the sweeps of a seed on one level.
# HiGHS on the whole model. At the start nothing is measured yet, so the count of its setups and
# changeovers decides. Later its share in the largest part that HiGHS solves in time does.
SETTLED_UNAIDED, _SETTLED_AT_ONCE = 60, 150
_WITHIN_REACH, _NEARLY_WHOLE = 0.05, 0.6  # It may then find a plan or a bound, or the optimum.
_SETTLING, _RESCUING, _PROVING_FROM = 0.5, 0.3, 0.6  # Shares of the limit.
_WORTH_BOUNDING = 0.25  # A proven gap.
_COUNTED_SIZE, _COUNTED_BATCH, _COUNTED_PROOF = 6, 4, 10  # The last is a generation.


@dataclass
class Budget:
    """The size of a population, and the seconds of each step, for the run that asks.

    A run that counts generations must not look at the clock. Its seconds are None, so that the
    operators count their own moves or nodes. A sweep is one move for each route and period.

    It is for one `problem`. `population` fixes the size. `seeding` is the share of the time for the
    first seeds, each of which should get `seed_sweeps` on one level. `child_sweeps` is what a child
    gets in a run of 10 s. `proving` is the share for HiGHS on the whole model, and `proves` says
    whether it ever gets that.
    """

    problem: Problem
    population: int | None = None  # By default it grows with the time limit.
    seeding: float = 0.35  # The share of the time for the first seeds.
    seed_sweeps: float = 500  # What a seed should get at least, on one level.
    child_sweeps: float = 80  # What a child gets in a run of 10 s.
    proving: float = 0.15  # The share for HiGHS on the whole model,
    proves: bool = True  # and whether it ever gets that.

    def __post_init__(self) -> None:
        is_valid = self.population is None or self.population >= 1
        require(is_valid, "the population needs at least 1 individual")

    @property
    def usual_seconds(self) -> int:
        """A time limit that suits the problem's size."""
        by_size = _USUAL_PACE * math.sqrt(self.problem.plant.setup_cost.size)
        return round(np.clip(by_size, SHORTEST_RUN, _LONGEST_RUN))

    @property
    def batch_size(self) -> int:
        """How many children are bred at a time."""
        return this_run().workers if this_run().time_limit else _COUNTED_BATCH

    @property
    def brood(self) -> int:
        """How many seeds are annealed at a time. It is 1 where all workers share that one."""
        return 1 if this_run().time_limit and self._is_shared() else self.batch_size

    @property
    def size(self) -> int:
        """How many individuals there is time to seed."""
        if self.population or not this_run().time_limit:
            return self.population or _COUNTED_SIZE
        affordable = self.seeding * self._work() / self._usual_seed()
        most = _LARGEST_POPULATION + self._work() / _USUAL_WORK
        return max(int(min(affordable, most)), self.brood)

    def is_near_bound(self) -> bool:
        """Whether the proven gap is so small that the relaxation is a good guide."""
        gap = this_run().gap
        return gap is not None and gap < _NEAR_GAP and not fits_switches(searched(self.problem))

    def for_seed(self) -> float | None:
        """The seconds to anneal a new individual from hot to cold."""
        if not (limit := this_run().time_limit):
            return None
        if self.is_near_bound():
            return min(self._usual_seed(), this_run().seconds_left, _LONGEST_SEED)
        if self._is_shared():  # Windows of so large a plan gain less than a slower cooling does.
            return min(this_run().seconds_left, _LONGEST_SEED)
        share = self.seeding * limit / math.ceil(self.size / self.brood)
        seconds = math.inf if self.size == self.brood else max(share, self._full_seed())
        left = this_run().seconds_left
        if self._wants_proof() and left > 2 * self.proving * limit:
            left -= self.proving * limit
        return min(seconds, _MOST_FOR_SEED * limit, left, _LONGEST_SEED)

    def for_child(self) -> float | None:
        """The seconds to anneal a part of a good plan."""
        if not (limit := this_run().time_limit):
            return None
        sweeps = self.child_sweeps * math.sqrt(self._work() / _USUAL_WORK)
        seconds = sweep_seconds(self.problem) * sweeps * (1 if _is_feasible() else _REPAIRING)
        return min(max(seconds, _SHORTEST_CHILD), _MOST_FOR_CHILD * limit, _LONGEST_CHILD)

    def for_part(self) -> float | None:
        """The seconds for HiGHS on a part of the model."""
        limit = this_run().time_limit
        return limit and min(max(_PART_SHARE * limit, _SHORTEST_PART), _LONGEST_CHILD)

    def takes_exact(self) -> bool:
        """Whether `improve_exact` suits the problem, and differs from the usual annealing."""
        return gains_from_lp(self.problem)

    def takes_parts(self) -> bool:
        """Whether HiGHS should get parts. Without a clock, some would take it minutes."""
        return bool(this_run().time_limit) or nodes_limit_time(self.problem)

    def for_proof(self) -> float | None:
        """The seconds for HiGHS on the whole model."""
        if not (limit := this_run().time_limit):
            return None
        if this_run().generation == 0:
            return _SETTLING * limit
        return (self.proving if _is_feasible() else _RESCUING) * limit

    def starts_with_proof(self) -> bool:
        """Whether the model is so small that HiGHS should have it before any search.

        It mostly settles such a model sooner than the annealer's first run would compile.
        """
        is_tiny = whole_model_size(self.problem) <= SETTLED_UNAIDED
        is_all_known = not own_code(self.problem) and current().front is None
        return is_tiny and is_all_known and _has_time() and self.proves

    def takes_proof(self) -> bool:
        """Whether HiGHS should get the whole model now. Each occasion is granted once.

        A small model goes to it at the start. A larger one does if the seeds found no feasible
        plan, and late in the run if its parts have come near the whole, or the gap is wide.
        """
        run = this_run()
        if not self._wants_proof():
            return False
        if run.generation == 0:
            is_small = whole_model_size(self.problem) <= _SETTLED_AT_ONCE
            return is_small and not self.starts_with_proof()
        if not _is_feasible():
            state_of(self).feasibility_mips = 1
            return True
        if run.progress > _PROVING_FROM or (
            not run.time_limit and run.generation >= _COUNTED_PROOF
        ):
            state_of(self).late_mips = 1
        return bool(state_of(self).late_mips)

    def _wants_proof(self) -> bool:
        run, size = this_run(), whole_model_size(self.problem)
        if run.island or run.is_settled or not self.proves:
            return False
        largest_part = max(state_of(self).part_sizes.values(), default=FIRST_SIZE)
        reach = largest_part / max(decision_count(self.problem), 1)
        if not _is_feasible():
            return reach >= _WITHIN_REACH and not state_of(self).feasibility_mips
        may_solve = reach >= _NEARLY_WHOLE
        may_bound = reach >= _WITHIN_REACH and (run.gap or 0) > _WORTH_BOUNDING and _has_time()
        is_small = size <= _SETTLED_AT_ONCE and (run.gap is not None or run.generation == 0)
        return bool(may_solve or may_bound or is_small) and not state_of(self).late_mips

    def _work(self) -> float:
        return (this_run().time_limit or 0) * self.brood

    def _full_seed(self) -> float:
        levels = _SEVERAL_LEVELS if len(self.problem.plant.component) else 1
        seconds = sweep_seconds(self.problem) * self.seed_sweeps * levels
        return seconds * annealings_in_one(self.problem)

    def _usual_seed(self) -> float:
        """A seed that the relaxation guides needs less time."""
        if not self.is_near_bound():
            return self._full_seed()
        return min(_NEAR_SEED_SHARE * (this_run().time_limit or 0), self._full_seed())

    def _is_shared(self) -> bool:
        """Whether there is time to anneal only one plan, by all workers together."""
        limit = this_run().time_limit or 0
        return can_be_shared(self.problem) and self._full_seed() > self.seeding * limit


def _is_feasible() -> bool:
    best = this_run().best
    return best is not None and best.feasible


def _has_time() -> bool:
    """HiGHS can go for half a second without a look at the clock, which a short run would feel."""
    return (this_run().time_limit or 0) >= SHORTEST_RUN
