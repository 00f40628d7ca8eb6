"""Lets an individual remember a plan that its genes cannot hold, for as long as they are unchanged.

What it keeps is a tuple of text and arrays, which pickles and checkpoints store like any attribute.
It opens with its format, a digest of the genes, and the fingerprints of the problem and the plan.
"""

import hashlib
from typing import Any

import numpy as np

from lotdeap.model.completion import no_choices
from lotdeap.model.cost import Choices
from lotdeap.model.plan import Plan, plan_of
from lotdeap.model.problem import Problem
from lotdeap.runtime.jit import Array

FORMAT = "lotdeap-remembered-plan/1"


def _digest(*buffers: Any) -> str:
    return hashlib.blake2b(b"".join(buffers), digest_size=16).hexdigest()


def standing_memory(individual: Any) -> tuple[Any, ...] | None:
    """What the individual remembers. A change of its genes makes it forget."""
    remembered = getattr(individual, "_remembered", None)
    if remembered is None or remembered[:2] == (FORMAT, _digest(individual)):
        return remembered
    individual._remembered = None
    return None


def plan_digest(individual: Any) -> str:
    """Tells the plans of individuals with equal genes apart. It is empty without a plan."""
    remembered = standing_memory(individual)
    return remembered[3] if remembered else ""


def _sparse(table: Array) -> tuple[Array, Array]:
    cells = np.flatnonzero(table)
    return cells, table.ravel()[cells]


def _dense(cells_and_values: tuple[Array, Array], shape: tuple[int, ...]) -> Array:
    table = np.zeros(shape)
    table.put(*cells_and_values)
    return table


def remember_plan(individual: Any, plan: Plan) -> None:
    tables = map(_sparse, (plan.route_lots, plan.backlog, plan.lost))
    orders = plan.choices.setups, plan.choices.setup_start
    marks = _digest(individual), plan.problem.fingerprint, _digest(plan.route_lots, *plan.choices)
    individual._remembered = FORMAT, *marks, *tables, orders


def recalled_plan(individual: Any, problem: Problem) -> Plan | None:
    """The plan that the individual remembers, if its genes and the problem are as they were."""
    remembered = standing_memory(individual)
    if remembered is None or remembered[2] != problem.fingerprint:
        return None
    lots, backlog, lost, orders = remembered[4:]
    choices = no_choices(problem)
    if not problem.plant.is_basic:
        choices = Choices(_dense(backlog, problem.shape), _dense(lost, problem.shape), *orders)
    return plan_of(problem, _dense(lots, problem.plant.setup_cost.shape), choices)
