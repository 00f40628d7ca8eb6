"""What is left of a problem once the rules that link its items are priced.

Those are capacity, the stock of components, families' setups, and that a line carries one setup
over. It is a relaxation in these ways too. Lot rules are dropped. Lost demand is a supply without a
limit. A setup on a line pays its cheapest changeover, or the price of being carried over.
"""

import numpy as np

from lotdeap.core.features import CAPS, OWN_CODE, PAPERS_MODEL, PLANT_RULES, TIES
from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.netting import net_demand
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.problem import Problem, per_problem
from lotdeap.core.scales import arrival_periods, lot_cost, typical_needs
from lotdeap.core.sparse import starts_of
from lotdeap.solver.exact.least import least_arrived, least_consumed, most_owed, overlooked
from lotdeap.solver.exact.limits import fitting_lots, relaxed_limits
from lotdeap.solver.exact.relaxation.lateness import lateness_of

SUPPORTS = PAPERS_MODEL | PLANT_RULES | CAPS | TIES | OWN_CODE
_MARGIN, _FAR = 1.5, 10
MOST_STATES = 20_000_000  # Of one item: periods by levels.


class Subproblem(Bundle):
    """Rows are the priced rules: of resources, items, families' members, full lots, and lines."""

    prices: Array = table("row period")
    slack: Array = table("row period")  # By how much the solution breaks each: the subgradient.
    lots: Array = table("route period")  # The solution,
    own_load: Array = table("resource period")  # and its loads.
    load: Array = table("resource period")
    own_price: Array = table("resource period")  # What a period's own load pays.
    member_row: Array = table("route", int)
    full_row: Array = table("route", int)  # See `overfull_routes`.
    fitting: Array = table("route period")  # The largest lot that fits.
    first_line_row: int = 0
    base: Array = table("item period")  # The level at which stock and backlog are 0.
    owed: Array = table("item period")  # The most backlog.
    lowest: Array = table("item period")  # The lowest level of any plan.
    due: Array = table("item period")  # These two are as in `lateness`.
    deficit_price: Array = table("item period")
    tolerance: Array = table("item")
    largest: Array = table("route period")
    setup_cost: Array = table("route period")  # On a line, the least after any other route.
    setup_time: Array = table("use period")
    holding: Array = table("item period")  # These three are at the prices.
    waiting: Array = table("item period")
    losing: Array = table("item period")
    to_horizon: Array = table("item period+1")  # The sum of holding from each period on.
    gross: Array = table("item period")  # What the solution's parents consume.

    # For the items that Wagner and Whitin's program suits.
    is_simple: Array = table("item", bool)
    net: Array = table("item period")  # What must arrive from the lots of each period.
    surplus: Array = table("item")

    # For the others. A state is a level, in a second layer if the line is set up for the item.
    level: Array = table("level")
    level_start: Array = table("item+1", int)
    only_line_route: Array = table("item", int)
    cheapest: Array = table("state")  # The least cost of reaching it in the last period.
    following: Array = table("state")  # The same in this period.
    source: Array = table("period state", np.int32)  # The level before, on that way.
    supply: Array = table("period state", np.int32)
    was_set_up: Array = table("period state", bool)


def cheapest_entries(problem: Problem) -> tuple[Array, Array]:
    """Each route's least setup cost, and each use's least setup time."""
    p = problem.plant
    cost, time = p.setup_cost.copy(), p.setup_time.copy()
    for line in np.flatnonzero(p.order_matters):
        routes = np.flatnonzero(p.line == line)
        rows, kind, counts = np.unique(
            p.changeover_row[routes], return_inverse=True, return_counts=True
        )
        table = p.changeovers[rows[:, None] + np.arange(len(rows))]
        table[np.diag(counts == 1)] = np.inf  # No route follows itself.
        # The one setup that may follow no other is counted as carried over.
        falls_back = np.isnan(table).any(axis=0)[kind]
        listed = np.where(np.isnan(table), np.inf, table).min(axis=0)[kind]
        for side, (values, at) in enumerate(((cost, routes), (time, p.line_use[routes]))):
            keeps_own = falls_back[:, [side]] | np.isinf(listed[:, [side]])
            values[at] = np.minimum(np.where(keeps_own, values[at], np.inf), listed[:, [side]])
    return cost, time


@per_problem
def overfull_routes(problem: Problem) -> Array:
    """By route: the share of its economic lot that would not fit, with some margin.

    Prices of capacity alone would let one setup serve a lot of many periods' capacity. So for these
    routes, the rule that a lot is at most what fits times its setup is priced too.
    """
    p = problem.plant
    need = typical_needs(problem)[p.route_item, 0] / p.yields
    held = np.maximum((lot_cost(problem)[:, 0] - lot_cost(problem)[:, -1]) / p.periods, 1e-100)
    economic = np.minimum(np.sqrt(2 * p.setup_cost.mean(axis=1) * need / held), p.periods * need)
    fitting = np.minimum(fitting_lots(p), _FAR * economic[:, None]).mean(axis=1)
    fits = np.divide(fitting, _MARGIN * economic, out=np.ones(len(need)), where=economic > 0)
    return np.where(p.line == NOWHERE, np.maximum(1 - fits, 0), 0)


def _levels(
    problem: Problem, base: Array, owed: Array, lowest: Array, due: Array, items: Array
) -> list[Array]:
    """For each of these items, the levels from 0 to the highest that an optimum needs."""
    p = problem.plant
    lost = np.where(p.may_lose, p.demand.sum(axis=1), 0)
    top = np.maximum(relaxed_limits(problem).arriving + lost, lowest.max(axis=1))
    levels = [np.zeros(0)] * len(base)
    for item in items.tolist():
        wished = base[item] + p.safety_stock[item]
        stocks = base[item] + p.stock_floor[item], base[item] + p.max_stock[item]
        kinks = np.concatenate(
            [lowest[item], due[item], wished, wished - owed[item], *stocks, (0, top[item])]
        )
        levels[item] = np.unique(np.clip(kinks, 0, top[item]))
    return levels


def new_subproblem(problem: Problem, deficit_price: Array) -> Subproblem | None:
    """With prices of 0 on its rows; None if an item has too many states, or a rule is unknown."""
    if not problem.features <= SUPPORTS:
        return None
    p, limits, (items, periods) = problem.plant, relaxed_limits(problem), problem.shape
    base = net_demand(p)
    owed = most_owed(problem)
    lowest = base + p.stock_floor - owed + least_consumed(problem)
    first = p.route_start[:-1]
    is_simple = p.is_plain & (p.line[first] == NOWHERE) & (p.largest_lot[first] > 0)
    is_simple &= ~deficit_price.any(axis=1)
    due = np.where(deficit_price != 0, lateness_of(problem).due, 0)
    levels = _levels(problem, base, owed, lowest, due, np.flatnonzero(~is_simple))
    widest = max(map(len, levels)) * (2 if problem.lines else 1)
    if widest * periods > MOST_STATES:
        return None
    on_lines = np.flatnonzero(p.line != NOWHERE)
    line_route = np.full(items, NOWHERE)
    line_route[p.route_item[on_lines]] = on_lines
    line_route[np.bincount(p.route_item[on_lines], minlength=items) > 1] = NOWHERE
    least, members = least_arrived(problem, False), p.family != NOWHERE
    arrivals = np.minimum(arrival_periods(p)[first], periods - 1)
    first_member = len(p.capacity) + items
    setup_cost, setup_time = cheapest_entries(problem)
    is_full, first_full = overfull_routes(problem) > 0, first_member + members.sum()
    first_line = first_full + is_full.sum()
    return Subproblem(
        p.sizes | {"row": first_line + len(problem.lines), "state": widest},
        first_line_row=first_line,
        full_row=np.where(is_full, first_full + is_full.cumsum() - 1, NOWHERE),
        fitting=np.minimum(fitting_lots(p), limits.lots),
        member_row=np.where(members, first_member + members.cumsum() - 1, NOWHERE),
        base=base,
        owed=owed,
        lowest=lowest - overlooked(problem)[:, None],
        due=due,
        deficit_price=deficit_price,
        tolerance=overlooked(problem),
        largest=limits.lots,
        setup_cost=setup_cost,
        setup_time=setup_time,
        is_simple=is_simple,
        net=np.diff(np.take_along_axis(least, arrivals, axis=1), prepend=0),
        surplus=np.maximum(limits.arriving - least[:, -1], 0),
        level=np.concatenate(levels),
        level_start=starts_of(levels),
        only_line_route=line_route,
    )


@helper
def starts_set_up(p: Plant, route: int) -> bool:
    initial = p.initial_route[p.line[route]]
    return initial == route or (initial < 0 and p.order_matters[p.line[route]])


@helper
def priced_setup(
    p: Plant, w: Subproblem, route: int, t: int, may_carry: bool
) -> tuple[float, bool]:
    """The price of a setup, and whether it is carried over."""
    setup = w.setup_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        setup += w.own_price[p.use_resource[use], t] * w.setup_time[use, t]
    if w.full_row[route] != NOWHERE:
        setup -= w.prices[w.full_row[route], t] * w.fitting[route, t]
    if may_carry and p.line[route] >= 0 and (t > 0 or starts_set_up(p, route)):
        carrying = w.prices[w.first_line_row + p.line[route], t]
        return min(carrying, setup), carrying < setup
    return setup, False


@helper
def priced_unit(p: Plant, w: Subproblem, route: int, t: int) -> float:
    unit = p.unit_cost[route, t]
    if w.full_row[route] != NOWHERE:
        unit += w.prices[w.full_row[route], t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        unit += w.own_price[p.use_resource[use], t] * p.unit_time[use, t]
    for line in range(p.component_start[route], p.component_start[route + 1]):
        unit -= p.component_quantity[line] * w.to_horizon[p.component[line], t]
    return unit


@helper
def book_setup(p: Plant, w: Subproblem, route: int, t: int, may_carry: bool) -> None:
    if priced_setup(p, w, route, t, may_carry)[1]:
        w.slack[w.first_line_row + p.line[route], t] += 1
    else:
        for use in range(p.use_start[route], p.use_start[route + 1]):
            w.own_load[p.use_resource[use], t] += w.setup_time[use, t]


@helper
def book_lot(p: Plant, w: Subproblem, route: int, t: int, lot: float) -> None:
    w.lots[route, t] = lot
    for use in range(p.use_start[route], p.use_start[route + 1]):
        w.own_load[p.use_resource[use], t] += lot * p.unit_time[use, t]
    for line in range(p.component_start[route], p.component_start[route + 1]):
        w.gross[p.component[line], t] += lot * p.component_quantity[line]
    if w.member_row[route] != NOWHERE:
        w.slack[w.member_row[route], t] += 1
    if w.full_row[route] != NOWHERE:
        w.slack[w.full_row[route], t] += lot - w.fitting[route, t]


@helper
def joining(w: Subproblem, route: int, t: int) -> float:
    """What a lot pays towards its family's setup."""
    return 0.0 if w.member_row[route] == NOWHERE else w.prices[w.member_row[route], t]
