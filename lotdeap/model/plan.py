"""A production plan, with its true cost and its violations."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.model.cost import TOLERANCE, Penalty, assess, new_ledger, penalised
from lotdeap.model.problem import Problem, default_penalty
from lotdeap.runtime.errors import InputError, require
from lotdeap.runtime.jit import Array

OPTIMAL_GAP = 1e-6


class Violation(NamedTuple):
    """One broken rule. `kind` is "shortage", "overload", "fraction" or "constraint"."""

    kind: str
    name: str
    period: str | None
    amount: float

    def __str__(self) -> str:
        what = {
            "shortage": "is short by",
            "overload": "is overloaded by",
            "fraction": "comes in whole units, but has a lot of",
            "constraint": "is exceeded by",
        }[self.kind]
        when = "" if self.period is None else f" in period {self.period}"
        return f"{self.name} {what} {self.amount:,.8g}{when}"


def as_table(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """A copy of the user's table that kernels can take. They check no index themselves."""
    try:
        table = np.array(values, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table of numbers: {error}") from error
    require(table.shape == shape, f"{name} must be items by periods, {shape}, not {table.shape}")
    return table


class Plan:
    """Lots by item and starting period, checked against a problem. It never changes once built.

    `production` and `stock` are items by periods; `load` is resources by periods. `cost` is the
    true cost, also when the plan is not `feasible`, and `costs` splits it by kind.
    """

    def __init__(self, problem: Problem, production: ArrayLike) -> None:
        lots = as_table(production, problem.shape, "lots")
        require(lots.min() >= 0 and lots.max() < np.inf, "lots must be finite and not negative")
        self.ledger = new_ledger(problem.arrays)
        self.totals = assess(problem.arrays, lots, self.ledger)
        for array in (lots, *self.ledger):
            array.setflags(write=False)
        self.problem = problem
        self.production: Array = lots
        self.stock: Array = self.ledger.stock
        self.load: Array = self.ledger.load
        self.costs: dict[str, float] = dict(zip(self.totals._fields, self.totals[:4], strict=False))
        setup, made, holding, overtime = self.totals[:4]
        self.cost: float = setup + made + holding + overtime
        self._excess = {name: self._excess_of(name) for name in problem.constraints}
        self.feasible: bool = not any(self.totals[4:]) and not any(self._excess.values())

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
    def violations(self) -> list[Violation]:
        """Every broken rule; empty for a feasible plan."""
        problem, lots = self.problem, self.production
        broken = problem.arrays.whole_units[:, None] & (abs(lots - lots.round()) > TOLERANCE)
        return [
            Violation(kind, names[row], problem.periods[t], float(amounts[row, t]))
            for kind, names, amounts in (
                ("shortage", problem.items, self.ledger.shortage),
                ("overload", problem.resources, self.ledger.overload),
                ("fraction", problem.items, lots * broken),
            )
            for row, t in np.argwhere(amounts)
        ] + [Violation("constraint", name, None, by) for name, by in self._excess.items() if by]

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.problem, self.production)

    def __repr__(self) -> str:
        return f"<Plan: cost {self.cost:,.2f}, {'feasible' if self.feasible else 'INFEASIBLE'}>"


def fitness_of(plan: Plan, penalty: Penalty | None = None) -> float:
    """The cost of a feasible plan; for any other, a penalised value above all such costs."""
    if plan.feasible:
        return plan.cost
    penalty = penalty or default_penalty(plan.problem)
    value = penalised(plan.totals, penalty) if any(plan.totals[4:]) else plan.cost + penalty.ceiling
    return value + default_penalty(plan.problem).shortage * sum(plan._excess.values())


def better(first: Plan | None, second: Plan) -> Plan:
    """The better plan: nearer to feasible before cheaper, and the first on a tie."""
    return second if first is None else min(first, second, key=_rank)


def _rank(plan: Plan) -> tuple[float, ...]:
    totals = plan.totals
    violations = totals.shortage + totals.fractions, totals.overload, sum(plan._excess.values())
    # Rounded, so that cost decides between plans that are equally far from feasible.
    return *(float(f"{amount:.6g}") for amount in violations), plan.cost


def gap_of(best: Plan | None, bound: float | None) -> float | None:
    if best is None or not best.feasible or bound is None:
        return None
    return max(best.cost - bound, 0) / best.cost if best.cost else 0.0


def refutes(plan: Plan | None, bound: float) -> bool:
    """Whether a checked plan shows that a supposed lower bound is none."""
    return plan is not None and plan.feasible and bound > plan.cost * (1 + OPTIMAL_GAP)


def carried_over(plan: Plan, problem: Problem) -> Plan:
    """The same decisions, checked against another problem of the same shape."""
    return Plan(problem, plan.production)
