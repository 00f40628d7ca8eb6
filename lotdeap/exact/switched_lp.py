"""The LP of the lots for fixed setups, kept in HiGHS so that a change of setups is quick."""

import math

import numpy as np

from lotdeap.exact import highs
from lotdeap.exact.formulation import without_links
from lotdeap.exact.mip import plan_from, pricing_overload, rough_cost
from lotdeap.exact.priced_bounds import PricedBounds
from lotdeap.model.plan import Plan
from lotdeap.runtime.jit import Array


class SwitchedLP:
    """Its switches are the families, and then the routes that need a setup of their own."""

    def __init__(self, plan: Plan) -> None:
        self.problem = problem = plan.problem
        model, family_columns, self.balance_rows = without_links(problem)
        own, routes = np.flatnonzero(~problem.plant.needs_no_setup), np.arange(len(plan.route_lots))
        families = problem.plant.family == np.arange(len(problem.families))[:, None]
        self.governs = np.vstack([families, own[:, None] == routes]).astype(float)
        self.model, self.bounds = model, PricedBounds(problem, self.governs, own)
        self.switch_columns = np.vstack([family_columns, model.setups[own]])
        program = pricing_overload(problem, model, model.program)
        program.upper[model.setups[problem.plant.needs_no_setup]] = 0
        self.lp = highs.KeptLP(program, rough_cost(problem, plan))

    def switches_of(self, plan: Plan) -> Array:
        return self.governs @ plan.route_lots > 0

    def solve(self, is_on: Array, cutoff: float) -> float:
        """The least cost with these switches, overload priced in; infinite above the cutoff."""
        model, is_open = self.model, self.governs.T @ ~is_on == 0
        lower, upper = self.lp.lower.copy(), self.lp.upper.copy()
        lower[self.switch_columns] = upper[self.switch_columns] = is_on
        upper[model.lots] = np.where(is_open, model.program.upper[model.lots], 0)
        cost, duals = self.lp.solve(lower, upper, cutoff), self.lp.duals()
        self.bounds.add(-duals[model.loads], duals[self.balance_rows])
        return cost

    def keep(self) -> None:
        """Make the last solution the one that later ones start from."""
        self.lp.keep()

    def values(self) -> Array:
        return self.lp.values()

    def true_cost(self, values: Array) -> float:
        program = self.model.program
        return float(values / program.unit @ program.cost) if len(values) else math.inf

    def plan(self, values: Array) -> Plan:
        values = values.copy()
        values[self.model.setups] = 1
        return plan_from(self.problem, self.model, values)
