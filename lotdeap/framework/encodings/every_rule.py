"""The three encodings for version 2. They decode through the general search's schedule.

Their plans obey the rules on lots and lines. Overload is left to the fitness's penalty, and so are
the rarer stock above its limit and shortages that no earlier lot can cover.
"""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from lotdeap.core.completion import ordered
from lotdeap.core.cost import Choices
from lotdeap.core.errors import require
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, better, completed, places_of, plan_of
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import array_generator, generator
from lotdeap.framework.encodings.encoding import Encoding, per_thread
from lotdeap.framework.encodings.individual import Individual
from lotdeap.solver.annealing.editing.shifting import shifted_back
from lotdeap.solver.annealing.schedule.loading import obeying_rules, plan_from_setups
from lotdeap.solver.annealing.schedule.state import Schedule, new_schedule
from lotdeap.solver.construction.penalties import with_squared_backlog
from lotdeap.solver.exact.best_lots import best_lots, best_plan

_DENSITY = 0.2, 0.9  # Of the setups in a random genome.


class _ThroughSchedule(Encoding):
    shape: tuple[int, int]
    _overtime: bool | None = None  # Unless it is None, overload is shifted: see `shifted_back`.
    _to_previous_setup = False

    @cached_property
    def _workspaces(self) -> threading.local:
        return threading.local()

    @per_thread
    def _schedule(self) -> Schedule:
        return new_schedule(self.problem)

    def _plan(self, genes: Array) -> Plan:
        raise NotImplementedError

    def _of_setups(self, is_open: Array, places: Array | None = None) -> Plan:
        problem, schedule = self.problem, self._schedule
        plan = plan_from_setups(problem, schedule, is_open, places)
        if self._overtime is None or not plan.overtime.any():
            return plan
        return shifted_back(problem, schedule, self._overtime, self._to_previous_setup)

    def _random_setups(self) -> Array:
        p = self.problem.plant
        routes_of_item = np.diff(p.route_start)[p.route_item, None]
        draws = array_generator().random(self.problem.plant.setup_cost.shape)
        return draws < generator().uniform(*_DENSITY) / routes_of_item

    def decode(self, individual: Individual) -> Plan:
        genes, count = self._genes_of(individual), self.shape[0] * self.shape[1]
        require(
            genes.size == count, f"a {self.name!r} genome has {count} genes here, not {genes.size}"
        )
        return self._plan(np.nan_to_num(genes.reshape(self.shape), posinf=0, neginf=0))

    def to_lots(self, genes: Array) -> Array:
        return self.decode(Individual(genes, self.name)).production

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_workspaces"}


class RouteSetups(_ThroughSchedule):
    """One gene for each route and period. Each lot covers the need until the item's next.

    The decoder builds the lines' orders. `decoder(problem, setups)` replaces it, and returns lots
    by item or a plan. With `overtime` it shifts load to earlier periods, as the paper's does: all
    above capacity if that is False, and all above the overtime if it is True.
    """

    name = "setups"

    def __init__(
        self,
        problem: Problem,
        decoder: Callable[..., Any] | None = None,
        overtime: bool | None = None,
        to_previous_setup: bool = False,
        backlog_penalty: float | None = None,
    ) -> None:
        super().__init__(problem)
        require(decoder is None or callable(decoder), "decoder must be a function")
        self.shape = problem.plant.setup_cost.shape
        self._own_decoder = best_plan if decoder is best_lots else decoder
        if overtime is not None or to_previous_setup:
            self._overtime, self._to_previous_setup = overtime is not False, to_previous_setup
        self._penalty = with_squared_backlog(self._penalty, backlog_penalty)

    def random_genes(self) -> Array:
        return self._random_setups()

    def to_genes(self, plan: Plan) -> Array:
        return plan.route_lots > 0

    def _plan(self, genes: Array) -> Plan:
        if self._own_decoder is None:
            return self._of_setups(genes > 0.5)
        decoded = self._own_decoder(self.problem, genes > 0.5)
        return decoded if isinstance(decoded, Plan) else Plan(self.problem, decoded)


class RouteKeys(_ThroughSchedule):
    """For each period: a key for each route, a threshold, and a key that picks the first route.

    A route runs if its key reaches the threshold. A line takes its routes by falling key, and the
    last gene rotates that order. `overtime` is as in `RouteSetups`.
    """

    name = "keys"

    def __init__(self, problem: Problem, overtime: bool | None = None) -> None:
        super().__init__(problem)
        if overtime is not None:
            self._overtime = overtime
        self.shape = len(problem.periods), len(problem.plant.setup_cost) + 2

    def random_genes(self) -> Array:
        return array_generator().random(self.shape)

    def to_genes(self, plan: Plan) -> Array:
        places, has_lot = places_of(plan), plan.route_lots > 0
        keys = np.where(has_lot, 1 - 0.5 * places / (places.max() + 1), 0.25)
        return np.column_stack([keys.T, np.full(self.shape[0], 0.5), np.ones(self.shape[0])])

    def _plan(self, genes: Array) -> Plan:
        keys, threshold, first_key = genes[:, :-2].T, genes[:, -2], genes[:, -1]
        is_open = keys >= threshold
        places = np.where(is_open, 1 + (first_key - keys) % (1 + 1e-9), 0)
        return self._of_setups(is_open, places)


class RouteLots(_ThroughSchedule):
    """Rows of lots by route, of places in the lines' orders, and of backlog and lost sales.

    They hold any plan exactly. Decoding changes only lots that break a rule on their item.
    `overload_penalty` is the price of a unit of load beyond capacity and overtime.
    """

    name = "lots"
    _holds_lots = True

    def __init__(self, problem: Problem, overload_penalty: float | None = None) -> None:
        super().__init__(problem)
        p = problem.plant
        self._has_row = p.line >= 0, p.may_wait, p.may_lose
        self._starts = np.cumsum([len(p.line), *(rows.sum() for rows in self._has_row)])
        self.shape = int(self._starts[-1]), len(problem.periods)
        if overload_penalty is not None:
            self._penalty = self._penalty._replace(overload=float(overload_penalty))

    def random_genes(self) -> Array:
        return self.to_genes(plan_from_setups(self.problem, self._schedule, self._random_setups()))

    def to_genes(self, plan: Plan) -> Array:
        tables = places_of(plan), plan.backlog, plan.lost
        rows = (table[has_row] for table, has_row in zip(tables, self._has_row, strict=True))
        return np.vstack([plan.route_lots, *rows])

    def _plan(self, genes: Array) -> Plan:
        problem, (lots, *parts) = self.problem, np.split(np.maximum(genes, 0), self._starts[:-1])
        places, backlog, lost = (np.zeros((len(rows), lots.shape[1])) for rows in self._has_row)
        for table, has_row, part in zip((places, backlog, lost), self._has_row, parts, strict=True):
            table[has_row] = part
        plan = completed(problem, lots, places)
        if backlog.any() or lost.any():
            as_given = Choices(backlog, lost, *ordered(problem, lots, places))
            plan = better(plan, plan_of(problem, lots, as_given))
        is_valid = not plan.totals.shortage and not plan.totals.other_faults
        return plan if is_valid else obeying_rules(plan, self._schedule)
