"""What a run returns, with its logbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from deap import tools

from lotdeap.core import notebooks
from lotdeap.core.plan import Plan
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.evolution.stopping import Status
from lotdeap.framework.gains import Gain
from lotdeap.solver.exact.claims import OPTIMAL_GAP, gap_of

LogRows = list[dict[str, Any]]
_FULL = 2_000  # Rows, after which only improvements are logged.
_SECONDS_APART = 0.1


EFFORTS = ("evaluations", "moves", "cpu_seconds")


def _effort_of(status: Status) -> dict[str, float]:
    return {kind: getattr(status, kind) for kind in EFFORTS}


def log_status(rows: LogRows, status: Status, ends_generation: bool) -> None:
    cost = status.best.cost if status.best and status.best.feasible else None
    row = {"gen": status.generation, "seconds": status.seconds, "best": cost}
    row |= {"bound": status.lower_bound, **_effort_of(status)}
    is_news = not rows or (rows[-1]["best"], rows[-1]["bound"]) != (cost, status.lower_bound)
    if rows and rows[-1]["gen"] == status.generation:
        if is_news and status.seconds - rows[-1]["seconds"] > _SECONDS_APART:
            rows.append(row)
        elif is_news:
            rows[-1] = row
    elif is_news or (ends_generation and len(rows) < _FULL):
        rows.append(row)


def logbook(rows: LogRows, last: Status) -> tools.Logbook:
    book = tools.Logbook()
    book.header = ["gen", "seconds", "best", "bound", *EFFORTS]
    book.extend(dict.fromkeys(EFFORTS, 0) | row for row in rows)  # Earlier releases logged none.
    if rows and (book[-1]["gen"], book[-1]["evaluations"], book[-1]["moves"]) != (
        last.generation,
        last.evaluations,
        last.moves,
    ):
        book.append(
            {**rows[-1], "gen": last.generation, "seconds": last.seconds, **_effort_of(last)}
        )
    return book


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best feasible plan found, or else the nearest to feasible.

    `lower_bound` is proven, or None. `logbook` has the columns gen, seconds, best (the cost of the
    best feasible plan so far, or None), bound, and the effort so far: `evaluations`, `moves` and
    `cpu_seconds`, which are as in `Status`. `operators` holds the tallies of adaptive choices, and
    `population` the last individuals of all islands.

    With objectives or an `evaluate` of your own, `front` holds the individuals that no other
    dominated, fittest first, and `plan` is the first one's. `caveat` says why no bound, or no
    better one, is claimed.

    `proven_infeasible` says that no plan can exist, and `interrupted` that the run was stopped.
    `algorithm` and `seed` are those of the run, which took so many `generations` and `seconds`.

    `gains` has a `Gain` for each operator, by its name in the toolbox. `genes_alone` is the plan
    that the best individual's genes give, without the plan that it remembers.

    After planning again, `changes` counts the lots that only the start or only the plan has, and
    `change_cost` is their price, which is no part of the plan's cost. `obstacles` has a sentence
    for each firm or kept order that cannot be made.
    """

    plan: Plan
    lower_bound: float | None
    proven_infeasible: bool
    interrupted: bool
    algorithm: str
    seed: int
    generations: int
    seconds: float
    logbook: tools.Logbook = field(repr=False)
    operators: dict[str, dict[str, int]] = field(repr=False)
    population: list[Individual] = field(repr=False)
    front: Sequence[Individual] = field(default=(), repr=False)
    caveat: str = ""
    evaluations: int = 0
    moves: int = 0
    cpu_seconds: float = 0.0
    gains: Mapping[str, Gain] = field(default_factory=dict, repr=False)
    genes_alone: Plan | None = field(default=None, repr=False)
    changes: int | None = None
    change_cost: float = 0.0
    obstacles: Sequence[str] = field(default=(), repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"gains": {}} | state)

    def _repr_html_(self) -> str:
        gap = None if self.gap is None else f"{self.gap:.3%}"
        facts = {"status": self.status, "lower bound": self.lower_bound, "gap": gap}
        facts |= {"not proven": self.caveat, "seconds": round(self.seconds, 1)}
        rows = [(key, value) for key, value in facts.items() if value not in (None, "")]
        caption = f"Result of {self.algorithm}{', interrupted' if self.interrupted else ''}"
        return notebooks.html_table(caption, zip(*rows, strict=True)) + self.plan._repr_html_()

    @property
    def gap(self) -> float | None:
        """How far the plan may lie above the optimum, as a share of its cost."""
        return gap_of(self.plan, self.lower_bound)

    @property
    def status(self) -> str:
        """ "optimal", "feasible", "infeasible" (with a proof) or "no feasible plan found"."""
        if self.plan.feasible:
            return "optimal" if self.gap is not None and self.gap <= OPTIMAL_GAP else "feasible"
        return "infeasible" if self.proven_infeasible else "no feasible plan found"
