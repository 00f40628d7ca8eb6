"""A production plan, with its true cost and its violations."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core import completion, notebooks
from lotdeap.core.cost import TOLERANCE, Choices, Totals, assess, new_ledger
from lotdeap.core.errors import require
from lotdeap.core.given import as_amounts, listed_setups, lots_by_route
from lotdeap.core.kernels.jit import Array, pinned
from lotdeap.core.own_values import own_values
from lotdeap.core.plant import freeze
from lotdeap.core.problem import Problem, calling_own_code, per_problem
from lotdeap.core.violations import Violation, violations_in

_RULE_COSTS = {  # The kinds of cost that a rule adds to the breakdown.
    "keeps_setup": "changeover",
    "families": "family setup",
    "backlog_cost": "backlog",
    "lost_sales_cost": "lost sales",
    "shortfall_cost": "shortfall",
}


_CHOICE_TYPES = float, float, np.int64, np.int64


@per_problem
def _assessor(problem: Problem) -> Callable[..., Totals]:
    lots = problem.plant.setup_cost  # Of the same type.
    return pinned(
        assess, problem.plant, lots, completion.no_choices(problem), new_ledger(problem.plant)
    )


class Marks(NamedTuple):
    """What a plan says as a start: how many periods it `covers`, and the lots to keep, by route."""

    covers: int
    kept: Array


class Plan:
    """Lots by item and starting period, checked against a `problem`. It never changes once built.

    `production`, `stock`, `backlog` and `lost` are items by periods; `load` is resources by
    periods, and for a cap the sum that counts against the period's capacity. `cost` is the true
    cost, also when the plan is not `feasible`, and `costs` splits it.

    The keywords are those of a plan file, where `sequences` is called "setups". What they leave
    open is completed: `routes` that suit the lots, the lines' orders, and what is late or lost.
    """

    problem: Problem
    route_lots: Array
    choices: Choices
    _marks: Marks | None = None

    def __init__(
        self,
        problem: Problem,
        production: ArrayLike | Mapping[str, ArrayLike],
        *,
        routes: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        backlog: Any = None,
        lost: Any = None,
        sequences: Mapping[str, Sequence[Sequence[str]]] | None = None,
    ) -> None:
        lots = lots_by_route(problem, as_amounts(production, problem, "lots"), routes)
        setups = None if sequences is None else listed_setups(problem, sequences, lots)
        if backlog is None and lost is None:
            service = None
        else:
            service = as_amounts(backlog, problem, "backlog"), as_amounts(lost, problem, "lost")
            is_possible = bool(problem.used_rules) or not np.any(service)
            require(is_possible, "the problem lets no demand wait or be lost")
        self._check(problem, lots, _choices(problem, lots, service, setups))

    def _check(self, problem: Problem, lots: Array, choices: Choices) -> None:
        lots = np.ascontiguousarray(lots, float)
        if choices is not completion.no_choices(problem):
            choices = Choices(*map(np.ascontiguousarray, choices, _CHOICE_TYPES))
            freeze(choices)
        lots.setflags(write=False)
        self.problem, self.route_lots, self.choices = problem, lots, choices
        self.ledger = new_ledger(problem.plant)
        self.totals = totals = _assessor(problem)(problem.plant, lots, choices, self.ledger)
        self.production: Array = completion.by_item(problem, lots)
        # A stock that is negative only by rounding is none, and next week's plan can start from it.
        self.stock: Array = self.ledger.stock
        np.maximum(self.stock, 0, out=self.stock, where=self.ledger.shortage == 0)
        self.load: Array = self.ledger.load
        freeze((self.production, *self.ledger))
        self.costs: dict[str, float] = dict(zip(totals._fields, totals[:4], strict=False))
        for rule in filter(_RULE_COSTS.__contains__, problem.used_rules):
            self.costs[_RULE_COSTS[rule]] = getattr(totals, _RULE_COSTS[rule].replace(" ", "_"))
        self.excess: dict[str, float] = {}
        with calling_own_code(problem, lots):
            if problem.item_functions:
                net_stock = self.stock - self.backlog
                costs, self.excess = own_values(problem, self.production, net_stock)
                self.costs |= costs
            self.cost: float = sum(self.costs.values())
            self.excess |= {name: self._excess_of(name) for name in problem.constraints}
        faults = totals.shortage, totals.overload, totals.other_faults, *self.excess.values()
        self.feasible: bool = not any(faults)

    def _excess_of(self, name: str) -> float:
        excess = np.asarray(self.problem.constraints[name](self))
        require(
            excess.dtype.kind in "iuf" and not np.isnan(excess).any(),
            f"the constraint {name!r} must return numbers: by how much the plan breaks it",
        )
        return float(excess[excess > TOLERANCE].sum())

    @property
    def setups(self) -> Array:
        """Where a lot is made, items by periods."""
        return self.production > 0

    @property
    def overtime(self) -> Array:
        """Load above capacity, resources by periods."""
        return np.maximum(self.load - self.problem.plant.capacity, 0)

    @property
    def backlog(self) -> Array:
        """What is owed at each period's end, items by periods."""
        return self.choices.backlog

    @property
    def lost(self) -> Array:
        """The demand that is dropped, items by periods."""
        return self.choices.lost

    @property
    def routes(self) -> dict[str, dict[str, Array]]:
        """For each item that has routes, the lots on each of them."""
        problem = self.problem
        return {
            item: dict(zip(names, self.route_lots[problem.plant.route_start[i] :], strict=False))
            for i, (item, names) in enumerate(zip(problem.items, problem.routes, strict=True))
            if names
        }

    @property
    def sequences(self) -> dict[str, list[list[str]]]:
        """For each line and period, the items that it is set up for, in order."""
        problem, periods = self.problem, len(self.problem.periods)
        names = [problem.items[item] for item in problem.plant.route_item[self.choices.setups]]
        start = self.choices.setup_start.tolist()
        lists = [names[first:end] for first, end in zip(start, start[1:], strict=False)]
        return {line: lists[n * periods :][:periods] for n, line in enumerate(problem.lines)}

    @property
    def violations(self) -> list[Violation]:
        """Every broken rule; empty for a feasible plan."""
        own = [Violation("constraint", name, None, by) for name, by in self.excess.items() if by]
        return violations_in(self.problem, self.route_lots, self.ledger) + own

    def __reduce__(self) -> tuple[Any, ...]:
        state = self.problem, self.route_lots, self.choices
        return Plan.__new__, (Plan,), (*state, *(self._marks or ()))

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        problem, lots, choices, *marks = state  # Earlier releases stored no choices for version 1.
        self._marks = Marks(*marks) if marks else None
        self._check(problem, lots, choices or completion.no_choices(problem))

    def _repr_html_(self) -> str:
        problem = self.problem
        costs = notebooks.html_table(repr(self)[1:-1], [["kind", "cost"], *self.costs.items()])
        return costs + notebooks.by_period("Lots", problem.items, problem.periods, self.production)

    def __repr__(self) -> str:
        return f"<Plan: cost {self.cost:,.2f}, {'feasible' if self.feasible else 'INFEASIBLE'}>"


def _choices(problem: Problem, lots: Array, service: Any = None, setups: Any = None) -> Choices:
    if problem.plant.is_basic and service is None:
        return completion.no_choices(problem)
    service = service or completion.service_of(problem, lots)
    return Choices(*service, *(setups or completion.ordered(problem, lots)))


def plan_of(problem: Problem, lots: Array, choices: Choices) -> Plan:
    """A plan from lots by route, which the library itself has made. It keeps the arrays."""
    plan = Plan.__new__(Plan)
    plan.__setstate__((problem, lots, choices))
    return plan


def marks_of(plan: Plan) -> Marks:
    return plan._marks or Marks(len(plan.problem.periods), np.zeros(plan.route_lots.shape))


def marked(plan: Plan, covers: int, kept: Array) -> Plan:
    is_plain = covers >= len(plan.problem.periods) and not kept.any()
    with_marks = object.__new__(Plan)
    vars(with_marks).update(vars(plan), _marks=None if is_plain else Marks(covers, kept))
    return with_marks


def completed(problem: Problem, lots: Array, places: Array | None = None) -> Plan:
    """The plan of lots by route, with the lines' orders by `places` as far as those tell."""
    setups = completion.ordered(problem, lots, places)
    return plan_of(problem, lots, _choices(problem, lots, None, setups))


def places_of(plan: Plan) -> Array:
    """Each route's place in its line's setups of each period, from 1, or else 0."""
    return completion.places_in(plan.problem, plan.choices.setups, plan.choices.setup_start)


def open_setups(plan: Plan) -> Array:
    """Where a plan has lots, or could have them without a further setup."""
    family, has_lot = plan.problem.plant.family, plan.route_lots > 0
    is_running = np.zeros((len(plan.problem.families) + 1, has_lot.shape[1]), bool)
    np.logical_or.at(is_running, family, has_lot)
    is_running[-1] = True
    return has_lot | (plan.problem.plant.needs_no_setup[:, None] & is_running[family])


def with_production(plan: Plan, production: ArrayLike) -> Plan:
    """The plan with other lots by item, and with its routes and orders where those still fit."""
    problem, wanted = plan.problem, as_amounts(production, plan.problem, "lots")
    if np.array_equal(wanted, plan.production):
        return plan
    lots = completion.routed(problem, wanted, plan.route_lots)
    has_gone = (plan.route_lots > 0) & (lots == 0)
    return completed(problem, lots, np.where(has_gone, 0, places_of(plan)))


def better(first: Plan | None, second: Plan) -> Plan:
    """The better plan: nearer to feasible before cheaper, and the first on a tie."""
    return second if first is None else min(first, second, key=rank)


def rank(plan: Plan) -> tuple[float, ...]:
    totals = plan.totals
    violations = totals.shortage + totals.other_faults, totals.overload, sum(plan.excess.values())
    # Rounded, so that cost decides between plans that are equally far from feasible.
    return *(float(f"{amount:.6g}") for amount in violations), plan.cost
