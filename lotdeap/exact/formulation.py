"""The model as a sparse MIP: stock balances and big-M setups, or a stronger variant."""

from typing import Any, NamedTuple

import numpy as np

from lotdeap.model.arrays import Arrays, by_resource, edges, owners
from lotdeap.model.problem import Problem, least_lots, most_output, per_problem
from lotdeap.runtime.jit import Array

ECHELON_WINDOW = 8


class Formulation(NamedTuple):
    """Columns, rows and matrix in HiGHS's form, scaled to sizes that its tolerances suit."""

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    row_lower: Array
    row_upper: Array
    row_start: Array
    column: Array
    value: Array
    unit: Array  # What one of each column stands for.
    cost_unit: float
    lots: Array  # The columns, by item or resource and period.
    setups: Array
    overload: Array


def _unit(typical: Any) -> Array:
    """A power of two that brings a quantity near 100, or 1 if it is of ordinary size."""
    ordinary = (typical <= 0) | ((typical >= 0.5) & (typical <= 2e4))
    return 2.0 ** np.round(np.log2(np.where(ordinary, 100, typical) / 100))


class _Builder:
    def __init__(self) -> None:
        self.column_parts: list[Array] = []
        self.row_parts: list[Array] = []
        self.entries: list[list[Array]] = []

    @staticmethod
    def _append(parts: list[Array], *fields: Any) -> Array:
        stacked, first = np.stack(np.broadcast_arrays(*fields)), sum(a.shape[1] for a in parts)
        parts.append(stacked.reshape(len(fields), -1).astype(float))
        return first + np.arange(stacked[0].size).reshape(stacked.shape[1:])

    def columns(self, cost: Any, lower: Any, upper: Any, unit: Any, integer: Any = False) -> Array:
        return self._append(self.column_parts, cost, lower, upper, unit, integer)

    def rows(self, lower: Any, upper: Any, unit: Any) -> Array:
        return self._append(self.row_parts, lower, upper, unit)

    def add(self, rows: Array, columns: Array, values: Any) -> None:
        self.entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def finish(self, cost_unit: float, *named: Array) -> Formulation:
        cost, lower, upper, unit, integer = np.hstack(self.column_parts)
        row_lower, row_upper, row_unit = np.hstack(self.row_parts)
        row, column, value = (np.concatenate(parts) for parts in zip(*self.entries, strict=True))
        kept = np.flatnonzero(value)
        kept = kept[np.argsort(row[kept], kind="stable")]
        row, column, value = row[kept], column[kept], value[kept]
        return Formulation(
            cost * unit / cost_unit,
            lower / unit,
            upper / unit,
            integer.astype(np.int32),
            row_lower / row_unit,
            row_upper / row_unit,
            np.searchsorted(row, np.arange(len(row_unit))).astype(np.int32),
            column.astype(np.int32),
            value * unit[column] / row_unit[row],
            unit,
            cost_unit,
            *named,
        )


def largest_lots(problem: Problem) -> Array:
    """Some optimal plan has no lot above these, capacity aside."""
    least = least_lots(problem)
    beyond = np.maximum(most_output(problem) - least.sum(axis=1), 0)
    return least[:, ::-1].cumsum(axis=1)[:, ::-1] + beyond[:, None]


def formulate(
    p: Arrays, least: Array, largest: Array, elastic: bool = False, strong: bool = False
) -> Formulation:
    """Lay out the MIP. Only an `elastic` one may overload resources, at a cost yet to be set."""
    periods, user, model = p.demand.shape[1], owners(p.use_start), _Builder()
    typical = np.where(least.any(axis=1), least.mean(axis=1), p.demand.mean(axis=1))
    typical = np.where(typical > 0, typical, largest[:, 0] / periods)[:, None]
    quantity = _unit(typical)
    work = by_resource(p, p.unit_time * typical[user] + p.setup_time)
    time = _unit(work.mean(axis=1, keepdims=True))
    largest = largest.copy()
    if not elastic:
        room = (p.capacity + p.max_overtime)[p.use_resource] - p.setup_time
        fits = np.divide(room, p.unit_time, out=np.full(room.shape, np.inf), where=p.unit_time > 0)
        np.minimum.at(largest, user, np.where(room < 0, 0, fits))
    whole = p.whole_units[:, None]
    largest = np.where(whole, np.floor(largest + 1e-6), largest)

    lots = model.columns(p.unit_cost, 0, largest, np.where(whole, 1, quantity), whole)
    setups = model.columns(p.setup_cost, 0, 1, 1, True)
    stock = model.columns(p.holding_cost, p.safety_stock, np.inf, quantity)
    overtime = model.columns(p.overtime_cost, 0, p.max_overtime, time)
    overload = model.columns(p.overtime_cost, 0, np.inf if elastic else 0, time)

    due = p.demand - p.receipts
    due[:, 0] -= p.initial_stock
    balance = model.rows(due, due, quantity)
    model.add(balance, stock, -1)
    model.add(balance[:, 1:], stock[:, :-1], 1)
    item, t = np.nonzero(np.arange(periods) >= p.lead_time[:, None])
    model.add(balance[item, t], lots[item, t - p.lead_time[item]], 1)
    parent = owners(p.component_start)
    model.add(balance[p.component], lots[parent], -p.component_quantity[:, None])

    needs_setup = model.rows(np.full(lots.shape, -np.inf), 0, quantity)
    model.add(needs_setup, lots, 1)
    model.add(needs_setup, setups, -largest)

    capacity = model.rows(-np.inf, p.capacity, time)
    model.add(capacity[p.use_resource], lots[user], p.unit_time)
    model.add(capacity[p.use_resource], setups[user], p.setup_time)
    model.add(capacity, overtime, -1)
    model.add(capacity, overload, -1)

    stocked = (p.initial_stock, p.receipts, p.safety_stock, p.lead_time, p.whole_units)
    if strong and not any(field.any() for field in stocked):
        if len(p.component):
            _add_echelon_cuts(model, p, least, quantity, lots, setups, stock)
        else:
            _add_facility_location(model, least, quantity, lots, setups)
    costs = p.setup_cost + (p.holding_cost + 0.01 * p.unit_cost) * typical
    typical_cost = costs.mean() or (p.overtime_cost * work).sum() / costs.size
    return model.finish(float(_unit(np.float64(typical_cost))), lots, setups, overload)


def _add_facility_location(
    model: _Builder, need: Array, quantity: Array, lots: Array, setups: Array
) -> None:
    """Each demand is shared out among the setups at or before it."""
    periods = need.shape[1]
    item, due, made = np.nonzero((need > 0)[:, :, None] & np.tri(periods, dtype=bool))
    share = model.columns(np.zeros(len(item)), 0, 1, 1)
    model.add(model.rows(need > 0, need > 0, 1)[item, due], share, 1)
    within_setup = model.rows(np.full(len(item), -np.inf), 0, 1)
    model.add(within_setup, share, 1)
    model.add(within_setup, setups[item, made], -1)
    adds_up = model.rows(np.zeros(need.shape), 0, quantity)
    model.add(adds_up, lots, 1)
    model.add(adds_up[item, made], share, -need[item, due])


def _add_echelon_cuts(
    model: _Builder, p: Arrays, need: Array, quantity: Array, *columns: Array
) -> None:
    """A lot serves the needs up to a period, or is still in stock then, perhaps built in."""
    lots, setups, stock = columns
    inside: list[dict[int, float]] = [{item: 1.0} for item in range(len(need))]
    for parent, component, each in edges(p):
        for holder, count in inside[parent].items():
            inside[component][holder] = inside[component].get(holder, 0) + each * count
    periods = need.shape[1]
    last, made = np.nonzero(np.tri(periods) - np.tri(periods, k=-ECHELON_WINDOW))
    needed = need.cumsum(axis=1)
    cuts = model.rows(np.full((len(need), len(last)), -np.inf), 0, quantity)
    model.add(cuts, lots[:, made], 1)
    model.add(cuts, setups[:, made], needed[:, made] - need[:, made] - needed[:, last])
    for item, holders in enumerate(inside):
        for holder, count in holders.items():
            model.add(cuts[item], stock[holder, last], -count)


@per_problem
def textbook(problem: Problem) -> Formulation:
    return formulate(problem.arrays, least_lots(problem), largest_lots(problem))


@per_problem
def elastic_textbook(problem: Problem) -> Formulation:
    return formulate(problem.arrays, least_lots(problem), largest_lots(problem), elastic=True)
