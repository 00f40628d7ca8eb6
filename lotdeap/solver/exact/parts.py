"""A part of the MIP: which of its columns are decided anew, and which stay as in a plan."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core.completion import ordered
from lotdeap.core.errors import require
from lotdeap.core.given import as_table
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan, open_setups, places_of, plan_of
from lotdeap.core.plant import NOWHERE
from lotdeap.core.problem import Problem
from lotdeap.solver.exact.formulation import Formulation
from lotdeap.solver.exact.line_formulation import line_values
from lotdeap.solver.exact.program import Program
from lotdeap.solver.exact.solutions import as_solved, fixing_setups


class Part(NamedTuple):
    """By route and period."""

    free: Array
    relaxed: Array
    held: Array  # The lots that stay.

    @property
    def is_whole(self) -> bool:
        return bool(self.free.all() and not self.held.any())


def as_mask(given: ArrayLike, problem: Problem, name: str) -> Array:
    """A user's mask, items by periods."""
    mask = as_table(given, problem.shape, name)
    require(bool(np.isin(mask, (0, 1)).all()), f"{name} must be a mask of True and False")
    return mask > 0


def part_of(
    problem: Problem,
    start: Plan | None,
    free: ArrayLike | None,
    relaxed: ArrayLike | None,
    hold_lots: bool | ArrayLike,
) -> Part:
    """From the arguments of `Mip.solve`."""
    p, nowhere = problem.plant, np.zeros(problem.shape, bool)
    is_relaxed = nowhere if relaxed is None else as_mask(relaxed, problem, "relaxed")
    is_free = ~is_relaxed if free is None else as_mask(free, problem, "free")
    is_open = is_free | is_relaxed
    if np.ndim(hold_lots):
        held = as_mask(hold_lots, problem, "hold_lots") & ~is_open
    else:
        held = nowhere | (bool(hold_lots) & ~is_open.any(axis=1, keepdims=True))
    require(
        start is not None or bool(is_open.all()), "setups that are not free need a start to stay as"
    )
    part = Part(*(mask[p.route_item] for mask in (is_free, is_relaxed & ~is_free, held)))
    if not problem.families:
        return part
    # A member that needs no setup of its own follows its family.
    is_freed = np.zeros((len(problem.families) + 1, p.periods), bool)
    np.logical_or.at(is_freed, p.family, part.free)
    follows = (p.needs_no_setup & (p.family != NOWHERE))[:, None] & is_freed[p.family]
    return part._replace(free=part.free | (follows & ~part.held & ~part.relaxed))


def _fix(program: Program, columns: Array, values: Any) -> None:
    scaled = values / program.unit[columns]
    scaled = np.where(program.integer[columns], np.rint(scaled), scaled)
    program.lower[columns] = program.upper[columns] = scaled


def _fix_lines(program: Program, model: Formulation, start: Plan, is_open: Array) -> None:
    """A line's order is free in the periods that have a free setup, and into the next."""
    for line, columns in enumerate(model.lines):
        (listed, values), _, *arcs = line_values(start, line, columns)
        is_kept = ~is_open[columns.routes]
        _fix(program, listed[is_kept], values[is_kept])
        is_near = np.convolve(~is_kept.all(axis=0), (1, 1))[:-1] > 0
        for changeovers, is_used in arcs:
            program.upper[changeovers[..., ~is_near]] = is_used[..., ~is_near]


def _hold_lots(program: Program, model: Formulation, start: Plan, held: Array) -> None:
    """An item whose lots and whose parents' lots all stay is left out as a whole."""
    p = start.problem.plant
    _fix(program, model.lots[held], start.route_lots[held])
    _fix(program, model.setups[held], start.route_lots[held] > 0)
    moves, ledger = np.count_nonzero(~held, axis=1) > 0, start.ledger
    faults = ledger.shortage + ledger.overstock + ledger.wrong_backlog + ledger.wrong_loss
    stays: Array = faults.sum(axis=1) == 0
    stays[p.route_item[moves]] = stays[p.component[moves[p.part_route]]] = False
    states = (model.stock, start.stock), (model.backlog, start.backlog), (model.lost, start.lost)
    for columns, values in states:
        if columns is not None:
            _fix(program, columns[stays], values[stays])


def _relax(program: Program, model: Formulation, relaxed: Array) -> None:
    program.integer[model.setups[relaxed]] = program.integer[model.lots[relaxed]] = 0
    for line in model.lines:
        is_relaxed = relaxed[line.routes].all(axis=0)
        for columns in (line.listed, line.state[:, 1:], line.arcs):
            if columns is not None:
                program.integer[columns[..., is_relaxed]] = 0


def restricted(model: Formulation, start: Plan | None, part: Part) -> Program:
    """The program in which only the part is undecided. Only bounds differ from the model's."""
    if part.is_whole:
        return model.program
    is_open = part.free | part.relaxed
    if start is None:
        program = model.program._replace(integer=model.program.integer.copy())
    else:
        is_on_line = start.problem.plant.line != NOWHERE
        program = fixing_setups(model, open_setups(start), is_open, is_on_line)
        _fix_lines(program, model, start, is_open)
        if part.held.any():
            _hold_lots(program, model, start, part.held)
    _relax(program, model, part.relaxed)
    return program


def relaxed_plan(
    problem: Problem, model: Formulation, values: Array, like: Plan | None, part: Part
) -> Plan:
    """The plan of a solution whose relaxed setups count as made, however small they are."""
    values = values.copy()
    values[model.setups[part.relaxed]] = 1
    plan = as_solved(problem, model, values, like)
    if not problem.lines:
        return plan
    places = np.where(part.relaxed, 0, places_of(plan))
    setups, starts = ordered(problem, plan.route_lots, places)
    return plan_of(
        problem, plan.route_lots, plan.choices._replace(setups=setups, setup_start=starts)
    )
