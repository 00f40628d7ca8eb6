"""A production plan, with its true cost and its violations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.model import completion
from lotdeap.model.arrays import freeze
from lotdeap.model.cost import TOLERANCE, Choices, Penalty, assess, new_ledger, penalty_for
from lotdeap.model.given import as_amounts, listed_setups, lots_by_route
from lotdeap.model.own_values import own_values
from lotdeap.model.plant import plant_of
from lotdeap.model.problem import Problem
from lotdeap.model.violations import Violation, violations_in
from lotdeap.model.volumes import default_penalty, needs_no_setup
from lotdeap.runtime import notebooks
from lotdeap.runtime.errors import require
from lotdeap.runtime.jit import Array

OPTIMAL_GAP = 1e-6
_RULE_COSTS = {  # The kinds of cost that a rule adds to the breakdown.
    "keeps_setup": "changeover",
    "families": "family setup",
    "backlog_cost": "backlog",
    "lost_sales_cost": "lost sales",
    "shortfall_cost": "shortfall",
}
_ROOM_FOR_OWN_COSTS = 1e6  # Their size is unknown, so the ceiling on costs is raised this much.


class Plan:
    """Lots by item and starting period, checked against a problem. It never changes once built.

    `production`, `stock`, `backlog` and `lost` are items by periods; `load` is resources by
    periods. `cost` is the true cost, also when the plan is not `feasible`, and `costs` splits it.

    The keywords are those of a plan file, where `sequences` is called "setups". What they leave
    open is completed: routes that suit the lots, the lines' orders, and what is late or lost.
    """

    problem: Problem
    route_lots: Array
    choices: Choices | None  # None for version 1.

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
        if problem.version == 1:
            is_all_met = service is None or not np.any(service)
            require(is_all_met, "the problem lets no demand wait or be lost")
            self._check(problem, lots, None)
        else:
            service = service or completion.service_of(problem, lots)
            setups = setups or completion.ordered(problem, lots)
            self._check(problem, lots, Choices(*service, *setups))

    def _check(self, problem: Problem, lots: Array, choices: Choices | None) -> None:
        p, plant = problem.by_route, None if choices is None else plant_of(problem)
        freeze((lots, *(choices or ())))
        self.problem, self.route_lots, self.choices = problem, lots, choices
        self.ledger = new_ledger(p, problem.version)
        self.totals = totals = assess(p, plant, lots, choices, self.ledger)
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
        if problem.item_functions:
            costs, self.excess = own_values(problem, self.production, self.stock - self.backlog)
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
        return np.maximum(self.load - self.problem.arrays.capacity, 0)

    @property
    def backlog(self) -> Array:
        """What is owed at each period's end, items by periods."""
        return self.choices.backlog if self.choices else np.zeros(self.problem.shape)

    @property
    def lost(self) -> Array:
        """The demand that is dropped, items by periods."""
        return self.choices.lost if self.choices else np.zeros(self.problem.shape)

    @property
    def routes(self) -> dict[str, dict[str, Array]]:
        """For each item that has routes, the lots on each of them."""
        problem = self.problem
        return {
            item: dict(zip(names, self.route_lots[problem.rules.route_start[i] :], strict=False))
            for i, (item, names) in enumerate(zip(problem.items, problem.routes, strict=True))
            if names
        }

    @property
    def sequences(self) -> dict[str, list[list[str]]]:
        """For each line and period, the items that it is set up for, in order."""
        problem, periods = self.problem, len(self.problem.periods)
        if self.choices is None:
            return {}
        names = [problem.items[item] for item in problem.rules.route_item[self.choices.setups]]
        start = self.choices.setup_start.tolist()
        lists = [names[first:end] for first, end in zip(start, start[1:], strict=False)]
        return {line: lists[n * periods :][:periods] for n, line in enumerate(problem.lines)}

    @property
    def violations(self) -> list[Violation]:
        """Every broken rule; empty for a feasible plan."""
        own = [Violation("constraint", name, None, by) for name, by in self.excess.items() if by]
        return violations_in(self.problem, self.route_lots, self.ledger) + own

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan.__new__, (Plan,), (self.problem, self.route_lots, self.choices)

    def __setstate__(self, state: tuple[Problem, Array, Choices | None]) -> None:
        self._check(*state)

    def _repr_html_(self) -> str:
        problem = self.problem
        costs = notebooks.html_table(repr(self)[1:-1], [["kind", "cost"], *self.costs.items()])
        return costs + notebooks.by_period("Lots", problem.items, problem.periods, self.production)

    def __repr__(self) -> str:
        return f"<Plan: cost {self.cost:,.2f}, {'feasible' if self.feasible else 'INFEASIBLE'}>"


def plan_of(problem: Problem, lots: Array, choices: Choices | None) -> Plan:
    """A plan from lots by route, which the library itself has made. It keeps the arrays."""
    plan = Plan.__new__(Plan)
    plan.__setstate__((problem, lots, choices if problem.version == 2 else None))
    return plan


def completed(problem: Problem, lots: Array, places: Array | None = None) -> Plan:
    """The plan of lots by route, with the lines' orders by `places` as far as those tell."""
    if problem.version == 1:
        return plan_of(problem, lots, None)
    service, setups = (
        completion.service_of(problem, lots),
        completion.ordered(problem, lots, places),
    )
    return plan_of(problem, lots, Choices(*service, *setups))


def places_of(plan: Plan) -> Array:
    """Each route's place in its line's setups of each period, from 1, or else 0."""
    if plan.choices is None:
        return np.zeros(plan.route_lots.shape)
    return completion.places_in(plan.problem, plan.choices)


def open_setups(plan: Plan) -> Array:
    """Where a plan has lots, or could have them without a further setup."""
    family, has_lot = plan.problem.rules.family, plan.route_lots > 0
    is_running = np.zeros((len(plan.problem.families) + 1, has_lot.shape[1]), bool)
    np.logical_or.at(is_running, family, has_lot)
    is_running[-1] = True
    return has_lot | (needs_no_setup(plan.problem)[:, None] & is_running[family])


def with_production(plan: Plan, production: ArrayLike) -> Plan:
    """The plan with other lots by item, and with its routes and orders where those still fit."""
    problem, wanted = plan.problem, as_amounts(production, plan.problem, "lots")
    if problem.version == 1:
        return plan_of(problem, wanted, None)
    if np.array_equal(wanted, plan.production):
        return plan
    lots = completion.routed(problem, wanted, plan.route_lots)
    has_gone = (plan.route_lots > 0) & (lots == 0)
    return completed(problem, lots, places_of(plan) * ~has_gone)


def carried_over(plan: Plan, problem: Problem) -> Plan:
    """The same decisions, checked against another problem of the same shape."""
    given = plan.problem
    if problem.version == given.version == 2 and problem.shape == given.shape:
        is_alike = np.array_equal(problem.rules.route_item, given.rules.route_item)
        if is_alike and np.array_equal(problem.rules.line, given.rules.line):
            fresh = completed(problem, plan.route_lots, places_of(plan))
            is_alike = problem.lines == given.lines
            return (
                better(plan_of(problem, plan.route_lots, plan.choices), fresh)
                if is_alike
                else fresh
            )
    return Plan(problem, plan.production)


def fitness_of(plan: Plan, penalty: Penalty | None = None) -> float:
    """The cost of a feasible plan; for any other, a penalised value above all such costs."""
    if plan.feasible:
        return plan.cost
    penalty = penalty or default_penalty(plan.problem)
    value = plan.cost + (penalty_for(plan.totals, penalty) or penalty.ceiling)
    if plan.problem.item_functions:
        value += penalty.ceiling * _ROOM_FOR_OWN_COSTS
    return value + default_penalty(plan.problem).shortage * sum(plan.excess.values())


def better(first: Plan | None, second: Plan) -> Plan:
    """The better plan: nearer to feasible before cheaper, and the first on a tie."""
    return second if first is None else min(first, second, key=rank)


def rank(plan: Plan) -> tuple[float, ...]:
    totals = plan.totals
    violations = totals.shortage + totals.other_faults, totals.overload, sum(plan.excess.values())
    # Rounded, so that cost decides between plans that are equally far from feasible.
    return *(float(f"{amount:.6g}") for amount in violations), plan.cost


def gap_of(best: Plan | None, bound: float | None) -> float | None:
    if best is None or not best.feasible or bound is None or not can_bound(best.problem):
        return None
    return max(best.cost - bound, 0) / best.cost if best.cost > 0 else 0.0


def is_settled(best: Plan | None, bound: float) -> bool:
    """Whether the bound proves that the plan is optimal, or that there is none."""
    gap = gap_of(best, bound)
    return bound == np.inf or (gap is not None and gap <= OPTIMAL_GAP)


def can_bound(problem: Problem) -> bool:
    """Whether a bound on the model's cost is one on the problem's."""
    return all(function.never_negative for function in problem.item_functions)


def refutes(plan: Plan | None, bound: float) -> bool:
    """Whether a checked plan shows that a supposed lower bound is none."""
    if plan is None or not plan.feasible:
        return False
    return bound > plan.cost * (1 + OPTIMAL_GAP) if can_bound(plan.problem) else bound == np.inf
