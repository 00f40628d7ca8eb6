"""Annealing for a line that makes one unit a period: discrete lot sizing, as in CSPLib 058.

There a period is too fine a step. The state is the order of all units over the horizon, and a
move takes a whole run of them elsewhere. Each unit is then made as late as the order allows.
"""

import math

import numpy as np

from lotdeap.core.features import PLAN_CONSTRAINTS
from lotdeap.core.kernels.bundles import Bundle, as_bundle, numbers_of, table
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, completed
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.randomness import below, chance, kernel_generator, uniform
from lotdeap.core.sparse import owners
from lotdeap.solver.job import Job
from lotdeap.solver.parameters import SlotTuning

SUPPORTS = PLAN_CONSTRAINTS | {"whole_units", "keeps_setup", "initial_setup", "changeovers"}
_MOST_ITEMS = 2_000


class _Order(Bundle):
    """The units in the order of their making, with an empty place at each end."""

    rng: Array = table("one", np.uint64)
    tuning: SlotTuning = numbers_of(SlotTuning)
    changeover: Array = table("item+1 item+1")
    item_of: Array = table("unit", int)
    due: Array = table("unit", int)
    holding: Array = table("unit")
    late_price: float = 0.0  # Of a period that the order needs before the first.
    cost: float = 0.0  # Beside that of the first order.
    unit: Array = table("unit+2", int)
    item: Array = table("unit+2", int)
    period: Array = table("unit+2", int)

    # The same after the move that is being tried.
    new_unit: Array = table("unit+2", int)
    new_item: Array = table("unit+2", int)
    new_period: Array = table("unit+2", int)
    next_unit: Array = table("item", int)  # The item's last unit that has no new place yet.

    best_cost: float = 0.0
    best_item: Array = table("unit+2", int)
    best_period: Array = table("unit+2", int)


@per_problem
def fits_slots(problem: Problem) -> bool:
    """Whether each period holds exactly one unit of any item."""
    p, items = problem.plant, len(problem.items)
    if not problem.features <= SUPPORTS or not problem.lines or items > _MOST_ITEMS:
        return False
    is_one_unit = len(p.unit_time) == items and p.whole_units.all()
    holds_one = is_one_unit and ((p.unit_time <= p.capacity) & (2 * p.unit_time > p.capacity)).all()
    return bool(holds_one and 2 <= least_lots(problem).sum() <= len(problem.periods))


def _changeover_costs(problem: Problem) -> Array:
    """By item before and after. The last row is the line's first state, the last column its end."""
    p = problem.plant
    listed = p.changeovers[p.changeover_row[:, None] + p.changeover_column, 0]
    cost = np.where(np.isnan(listed), p.setup_cost[:, 0], listed)
    np.fill_diagonal(cost, 0)
    first = cost[p.initial_route[0]] if p.initial_route[0] >= 0 else p.setup_cost[:, 0]
    return np.pad(np.vstack([cost, first]), ((0, 0), (0, 1)))


@helper
def _run_end(s: _Order, place: int, step: int) -> int:
    """The last place in this direction that holds the same item. The ends hold none."""
    while s.item[place + step] == s.item[place]:
        place += step
    return place


@helper
def _propose(s: _Order) -> tuple[int, int]:
    """Swap two blocks around a middle one, which may be empty. Return the places that change."""
    units, tuning = len(s.item) - 2, s.tuning
    first = 1 + below(s.rng, units)
    last = min(
        first + 1 + below(s.rng, tuning.near if chance(s.rng, tuning.is_near) else tuning.far),
        units,
    )
    if chance(s.rng, tuning.whole_runs):
        first = _run_end(s, first, -1)
    if chance(s.rng, tuning.whole_runs):
        last = _run_end(s, last, 1)
    middle, back = _run_end(s, first, 1) + 1, _run_end(s, last, -1)
    if middle > back:
        return 1, 0
    if not chance(s.rng, tuning.swaps):
        middle = back = middle if chance(s.rng, 0.5) else back
        if not chance(s.rng, tuning.whole_runs):
            middle = back = _run_end(s, first + 1 + below(s.rng, last - first), -1)
    if middle <= first:
        return 1, 0
    place = first
    for begin, end in ((back, last + 1), (middle, back), (first, middle)):
        for source in range(begin, end):
            s.new_item[place] = s.item[source]
            place += 1
    return first, last


@helper
def _changeovers(s: _Order, first: int, last: int) -> float:
    change, before = 0.0, s.item[first - 1]
    for place in range(first, last + 1):
        change += s.changeover[before, s.new_item[place]]
        change -= s.changeover[s.item[place - 1], s.item[place]]
        before, s.next_unit[s.item[place]] = s.new_item[place], s.unit[place]
    following = s.item[last + 1]
    return change + s.changeover[before, following] - s.changeover[s.item[last], following]


@helper
def _retime(s: _Order, first: int, last: int) -> tuple[float, int]:
    """Time the units backward until they meet their old periods. Return the change, and where."""
    change, period, place = 0.0, s.period[last + 1], last
    while place > 0:
        unit = s.unit[place]
        if place >= first:  # An item's units keep the order of their due dates.
            unit = s.next_unit[s.new_item[place]]
            s.next_unit[s.new_item[place]] = unit - 1
        period = min(period - 1, s.due[unit])
        if place < first and period == s.period[place]:
            return change, place
        s.new_unit[place], s.new_period[place] = unit, period
        change += s.holding[s.unit[place]] * s.period[place] - s.holding[unit] * period
        place -= 1
    return change + s.late_price * (max(-period, 0) - max(-s.period[1], 0)), 0


@kernel
def _walk(s: _Order, temperature: float, moves: int) -> None:
    for _ in range(moves):
        first, last = _propose(s)
        if last < first:
            continue
        threshold, change = -temperature * np.log(1 - uniform(s.rng)), _changeovers(s, first, last)
        timing, unchanged = _retime(s, first, last)
        if change + timing > threshold:
            continue
        s.cost += change + timing + s.late_price * max(-s.period[1], 0)
        for place in range(unchanged + 1, last + 1):
            s.unit[place], s.period[place] = s.new_unit[place], s.new_period[place]
            s.item[place] = s.item_of[s.unit[place]]
        s.cost -= s.late_price * max(-s.period[1], 0)
        if s.period[1] >= 0 and s.cost < s.best_cost:
            s.best_cost = s.cost
            for place in range(len(s.unit)):
                s.best_item[place], s.best_period[place] = s.item[place], s.period[place]


class SlotAnnealer:
    """The state of one run over the whole horizon. `heat` scales its first temperature."""

    def __init__(self, plan: Plan, heat: float, job: Job) -> None:
        self.job = job
        self.problem = plan.problem
        self.tuning = tuning = job.tuning.slots
        self.start, problem = plan, plan.problem
        (items, periods), need = problem.shape, least_lots(problem).round().astype(int)
        item_of, due = np.divmod(owners(np.append(0, need.cumsum())), periods)
        made = np.repeat(np.nonzero(plan.production)[1], plan.production[plan.setups].astype(int))
        is_usable = plan.feasible and np.array_equal(plan.production.sum(axis=1), need.sum(axis=1))
        unit = np.argsort(made if is_usable else due, kind="stable")
        place = np.arange(len(unit))
        period = np.minimum.accumulate((due[unit] - place)[::-1])[::-1] + place
        changeover, holding = _changeover_costs(problem), problem.plant.holding_cost[item_of, 0]
        self.scale = (
            max(changeover[:-1, :-1].sum() / max(items * items - items, 1), holding.mean()) or 1.0
        )
        self.hot = max(tuning.hot * heat, tuning.cold)
        item, period = (
            np.pad(item_of[unit], 1, constant_values=items),
            np.pad(period, 1, constant_values=periods),
        )
        self.state = _Order(
            {"item": items},
            rng=kernel_generator(job.rng),
            tuning=as_bundle(tuning),
            changeover=changeover,
            item_of=item_of,
            due=due,
            holding=holding,
            unit=np.pad(unit, 1),
            item=item,
            period=period,
            late_price=tuning.late * self.scale,
            best_cost=0.0 if period[1] >= 0 else math.inf,
            best_item=item.copy(),
            best_period=period.copy(),
        )

    def walk(self, progress: float, moves: int) -> None:
        tuning = self.tuning
        cooling = (tuning.cold / self.hot) ** progress
        self.state.late_price = tuning.late * self.scale / cooling
        _walk(self.state, self.hot * cooling * self.scale, moves)

    def best(self) -> Plan:
        state, lots = self.state, np.zeros(self.start.problem.shape)
        np.add.at(lots, (state.best_item[1:-1], np.maximum(state.best_period[1:-1], 0)), 1)
        return completed(self.start.problem, lots)
