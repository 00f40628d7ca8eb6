"""The LP of the lots for fixed setups, kept as a tableau so that a change of setups is quick.

A *switch* is a family's setup, or that of a route which needs its own.
"""

from typing import Any

import numpy as np

from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, kernel
from lotdeap.core.plant import NOWHERE
from lotdeap.core.problem import Problem, per_problem
from lotdeap.solver.exact.formulation import without_links
from lotdeap.solver.exact.limits import fitting_lots
from lotdeap.solver.exact.program import Program, only_columns
from lotdeap.solver.exact.solutions import pricing_overload, rough_cost
from lotdeap.solver.exact.tableau import solved_tableau

_DRIFT = 1e-3  # In a scaled row, whose terms are about 100.


class Switches(Bundle):
    """Variables of the tableau are NOWHERE where a lot can never be made."""

    periods: int = 0
    is_on: Array = table("switch period", int)
    switch_variable: Array = table("switch period", int)
    lot_variable: Array = table("route period", int)
    largest: Array = table("route period")
    family_switch: Array = table("route", int)  # The switches that a route needs, if any.
    own_switch: Array = table("route", int)


@kernel
def set_bounds(lp: Switches, b: Any) -> None:
    """Let the `lower` and `upper` bounds of variables follow `is_on`."""
    periods = lp.periods
    for switch in range(len(lp.is_on)):
        for t in range(periods):
            variable = lp.switch_variable[switch, t]
            b.lower[variable] = b.upper[variable] = lp.is_on[switch, t]
    for route in range(len(lp.largest)):
        family, own = lp.family_switch[route], lp.own_switch[route]
        if family == own:  # It needs neither.
            continue
        for t in range(periods):
            is_open = family == NOWHERE or lp.is_on[family, t] > 0
            is_open &= own == NOWHERE or lp.is_on[own, t] > 0
            if lp.lot_variable[route, t] != NOWHERE:
                b.upper[lp.lot_variable[route, t]] = lp.largest[route, t] if is_open else 0.0


@per_problem
def governed_routes(problem: Problem) -> Array:
    """Switches by routes: which routes need each. The families come first."""
    p = problem.plant
    own = np.flatnonzero(~p.needs_no_setup)[:, None] == np.arange(len(p.route_item))
    return np.vstack([p.family == np.arange(len(problem.families))[:, None], own]).astype(float)


@per_problem
def _layout(problem: Problem) -> tuple[Program, dict[str, Array]]:
    """The LP without the columns that are 0 for good, and the tables of `Switches`."""
    p, (model, family_columns) = problem.plant, without_links(problem)
    whole = pricing_overload(problem, model, model.program)
    upper, own = whole.upper.copy(), ~p.needs_no_setup
    upper[model.setups[~own]] = 0
    # A newly opened lot starts at its bound, so a tight one saves many pivots.
    upper[model.lots] = np.minimum(upper[model.lots], fitting_lots(p) / whole.unit[model.lots])
    columns = np.flatnonzero(upper > 0)
    program = only_columns(whole._replace(upper=upper), columns)
    variable = np.where(upper > 0, np.cumsum(upper > 0) - 1, NOWHERE)
    tables = {
        "switch_variable": variable[np.vstack([family_columns, model.setups[own]])],
        "lot_variable": variable[model.lots],
        "largest": upper[model.lots],
        "family_switch": p.family,
        "own_switch": np.where(own, len(problem.families) + own.cumsum() - 1, NOWHERE),
    }
    return program, tables


class SwitchedLP:
    """The LP at some switches, with overload priced in. Without a solution it has no `tableau`."""

    def __init__(self, problem: Problem, is_on: Array, deadline: float) -> None:
        program, tables = _layout(problem)
        self.switches = Switches(periods=is_on.shape[1], is_on=is_on.copy(), **tables)
        lower, upper = program.lower.copy(), program.upper.copy()
        set_bounds(self.switches, Bundle(lower=lower, upper=upper))
        program = program._replace(lower=lower, upper=upper)
        self.matrix = program.matrix
        self.tableau = solved_tableau(program, rough_cost(problem, None), deadline)

    def has_drifted(self) -> bool:
        """Whether rounding errors have grown so far that the LP must be made anew."""
        assert self.tableau is not None
        columns, rows = np.split(self.tableau.kept_value, [self.matrix.shape[1]])
        return not (abs(self.matrix @ columns - rows) <= _DRIFT).all()
