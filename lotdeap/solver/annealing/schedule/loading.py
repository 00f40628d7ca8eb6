"""From plans and genomes to schedules, and back."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.completion import consumed_by, ordered, places_in, service_of
from lotdeap.core.cost import Choices
from lotdeap.core.kernels.bundles import clear_logged, commit
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import net_demand
from lotdeap.core.plan import Plan, open_setups, plan_of, with_production
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.problem import Problem, calling_own_code, is_classic
from lotdeap.core.scales import arrival_periods
from lotdeap.solver.annealing.schedule.item_pass import settle
from lotdeap.solver.annealing.schedule.line_orders import (
    head_of,
    is_head,
    is_listed,
    node_of,
    place,
    unlist,
)
from lotdeap.solver.annealing.schedule.lots import rounded, set_lot
from lotdeap.solver.annealing.schedule.state import EVERY_ITEM, Schedule, begin, new_schedule, queue
from lotdeap.solver.annealing.schedule.stock import book_given_service
from lotdeap.solver.construction.repair import repaired

Setups = tuple[Array, Array]  # As in `Choices`.


@helper
def _list_setups(p: Plant, s: Schedule, lots: Array, setups: Array, setup_start: Array) -> None:
    for line in range(len(p.line_resource)):
        for t in range(p.periods):
            head = head_of(p, line, t)
            s.next_node[head], s.previous_node[head + 1] = head + 1, head
        for t in range(p.periods):
            slot, end = line * p.periods + t, head_of(p, line, t + 1)
            for position in range(setup_start[slot], setup_start[slot + 1]):
                node = node_of(p, setups[position], t)
                if not is_listed(s, node):
                    place(p, s, node, node, s.previous_node[end])
                    s.is_prepared[node] = lots[setups[position], t] == 0


@kernel
def _fill(p: Plant, s: Schedule, lots: Array, setups: Array, setup_start: Array) -> None:
    begin(s)
    _list_setups(p, s, lots, setups, setup_start)
    for position in range(len(p.order) - 1, -1, -1):
        queue(s, p.order[position], 0, p.periods)
    for route in range(len(p.route_item)):
        for t in range(p.periods):
            s.is_open[route, t] = lots[route, t] > 0 and t + p.lead_time[route] < p.periods
            if s.kept_item == EVERY_ITEM and lots[route, t] > s.noise[p.route_item[route]]:
                set_lot(p, s, route, t, rounded(p, route, lots[route, t]))
    settle(p, s)
    for node in range(len(s.node_route)):
        needs_lot = not is_head(s, node) and is_listed(s, node) and not s.is_prepared[node]
        if needs_lot and s.lot[s.node_route[node], s.node_period[node]] == 0:
            unlist(p, s, node)
    commit(s)


def _load(problem: Problem, s: Schedule, lots: Array, setups: Setups, keeps_lots: bool) -> None:
    """Open the setups that have lots, with the lines in this order. Hard needs open more.

    With `keeps_lots` the lots keep their sizes as far as the rules allow. Else each covers the
    need until the next.
    """
    s.charge = s.faults = s.has_failed = 0
    s.cost = -(problem.plant.holding_cost * s.net_demand).sum()  # Of a plan without lots.
    if problem.plant.is_tied:
        s.cost -= np.minimum(problem.plant.change_cost, 0).sum()
    s.kept_item = EVERY_ITEM if keeps_lots else NOWHERE
    with calling_own_code(problem, lots):
        _fill(problem.plant, s, np.array(lots, float, order="C"), *map(np.array, setups))
    s.kept_item = NOWHERE


def load_plan(plan: Plan, s: Schedule) -> None:
    """Load a plan to search from. Lots that need no setup of their own are all open."""
    problem, lots = plan.problem, plan.route_lots
    arrives = np.arange(lots.shape[1]) + problem.plant.lead_time[:, None] < lots.shape[1]
    trace = np.where(open_setups(plan) & s.is_free[:, None] & arrives, np.finfo(float).tiny, 0)
    setups = plan.choices.setups, plan.choices.setup_start
    clear_logged(s)
    _load(problem, s, lots + trace, setups, keeps_lots=True)


def overlooked_shortage(plan: Plan) -> Array:
    """By item: the shortage that the check lets pass, as solvers leave it. It earns no lot."""
    p, lots = plan.problem.plant, plan.route_lots
    arriving = np.zeros((len(p.demand), p.periods + 1))
    np.add.at(arriving, (p.route_item[:, None], arrival_periods(p)), p.yields[:, None] * lots)
    change = arriving[:, :-1] - consumed_by(p, lots) + plan.lost
    stock = change.cumsum(axis=1) - net_demand(p) + plan.backlog
    short = np.maximum(p.stock_floor - stock, 0).max(axis=1)
    return np.where(plan.ledger.shortage.any(axis=1), 0, short)


def keep_service(plan: Plan, s: Schedule) -> None:
    """Let a loaded plan's items keep what it leaves late or lost, where that breaks no rule."""
    p = plan.problem.plant
    backlog, lost = service_of(plan.problem, s.lot)
    differs = ~(np.isclose(backlog, plan.backlog) & np.isclose(lost, plan.lost)).all(axis=1)
    if not differs.any():
        return
    as_given = plan_of(plan.problem, s.lot.copy(), plan.choices)
    ledger = as_given.ledger
    faults = ledger.shortage + ledger.overstock + ledger.wrong_backlog + ledger.wrong_loss
    for item in np.flatnonzero(differs & ~faults.any(axis=1)).tolist():
        book_given_service(p, s, item, plan.backlog, plan.lost)


@kernel
def _read_setups(p: Plant, s: Schedule, next_node: Array, setups: Array, start: Array) -> None:
    count = 0
    for line in range(len(p.line_resource)):
        state = p.initial_route[line]
        for t in range(p.periods):
            node = next_node[head_of(p, line, t)]
            while not is_head(s, node):
                if s.node_route[node] != state:
                    setups[count] = s.node_route[node]
                    count += 1
                state, node = s.node_route[node], next_node[node]
            start[line * p.periods + t + 1] = count


def _setups_in(problem: Problem, s: Schedule, next_node: Array) -> Setups:
    setups = np.zeros(np.count_nonzero(next_node != NOWHERE), np.int64)
    start = np.zeros(len(problem.lines) * len(problem.periods) + 1, np.int64)
    if problem.lines:
        _read_setups(problem.plant, s, next_node, setups, start)
    return setups[: start[-1]], start


def plan_in(problem: Problem, s: Schedule, lots: Array, next_node: Array) -> Plan:
    """The plan of a schedule's `lot` and `next_node`, or of copies of them."""
    choices = Choices(*service_of(problem, lots), *_setups_in(problem, s, next_node))
    return plan_of(problem, lots.copy(), choices)


class Decisions(NamedTuple):
    """What a schedule decides, in a form that can travel. Any mix of two is one too."""

    is_open: Array
    ahead: Array
    ahead_at_end: Array
    places: Array


def decisions_in(problem: Problem, s: Schedule) -> Decisions:
    places = places_in(problem, *_setups_in(problem, s, s.next_node)).astype(np.int32)
    return Decisions(s.is_open > 0, np.where(s.is_open, s.ahead, 0), s.ahead_at_end.copy(), places)


def load_decisions(problem: Problem, s: Schedule, decisions: Decisions) -> None:
    clear_logged(s)
    s.ahead[:], s.ahead_at_end[:] = decisions.ahead, decisions.ahead_at_end
    lots = decisions.is_open.astype(float)
    _load(problem, s, lots, ordered(problem, lots, decisions.places), keeps_lots=False)


def on_first_routes(problem: Problem) -> Array:
    """Setups in every period, on each item's first route: lot for lot."""
    is_open = np.zeros(problem.plant.setup_cost.shape, bool)
    is_open[problem.plant.route_start[:-1]] = True
    return is_open


def plan_from_setups(
    problem: Problem, s: Schedule, is_open: Array, places: Array | None = None
) -> Plan:
    """The plan in which each open lot covers the need until the next. Capacity is not heeded."""
    lots = is_open.astype(float)
    clear_logged(s)
    _load(problem, s, lots, ordered(problem, lots, places), keeps_lots=False)
    return plan_in(problem, s, s.lot, s.next_node)


def obeying_rules(plan: Plan, s: Schedule | None = None) -> Plan:
    """The plan, with its lots changed if they break a rule on items. Capacity is not heeded."""
    if not plan.totals.shortage and not plan.totals.other_faults:
        return plan
    s = s or new_schedule(plan.problem)
    load_plan(plan, s)
    return plan_in(plan.problem, s, s.lot, s.next_node)


def with_repaired_lots(plan: Plan, production: Array) -> Plan:
    """The plan with other lots by item, changed as far as needed to meet demand and the rules."""
    if is_classic(plan.problem):
        return Plan(plan.problem, repaired(plan.problem, production))
    return obeying_rules(with_production(plan, production))
