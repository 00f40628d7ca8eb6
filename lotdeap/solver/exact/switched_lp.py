"""The LP of the lots for fixed setups, kept in HiGHS so that a change of setups is quick.

The prices of earlier solutions bound it from below, for any setups. At fixed prices of capacity
every unit takes its cheapest way through the open setups. One pass from components to parents finds
those ways, hundreds of times sooner than the LP is solved.
"""

import math

import numpy as np

from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.problem import Problem
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.formulation import without_links
from lotdeap.solver.exact.limits import relaxed_limits
from lotdeap.solver.exact.solutions import plan_from, pricing_overload, rough_cost

KEPT_PRICES = 32
_UNREACHABLE = 1e100  # The worth of a unit that no open setup can supply.


class _Tables(Bundle):
    link_switch: Array = table("link", int)  # Which route needs which switch.
    link_route: Array = table("link", int)
    own_switch: Array = table("route", int)
    supplied: Array = table("item period")  # Opening stock and receipts.
    has_needs: Array = table("item", bool)
    largest: Array = table("route period")
    most_stock: Array = table("item")
    waiting_cost: Array = table("item period")  # These three are infinite where it is forbidden.
    losing_cost: Array = table("item period")
    shortfall_cost: Array = table("item period")

    capacity_price: Array = table("resource period")  # These two are the last LP's.
    stock_worth: Array = table("item period")

    # A block of rows for each set of prices that is kept.
    count: int = 0
    ranking: Array = table("kept", int)  # The sets, in the order in which they are tried.
    capacity_worth: Array = table("kept")
    switch_price: Array = table("kept_switch period")
    unit_price: Array = table("kept_route period")
    holding_price: Array = table("kept_item period")
    supply_price: Array = table("kept_item period")

    # The setups in question, and room to work.
    is_on: Array = table("switch period")
    closed: Array = table("route period")  # What a closed route adds to a unit's price.
    worth: Array = table("item period")
    way: Array = table("period")  # The price of a unit that one route starts.


@helper
def _price_item(p: Plant, b: _Tables, kept: int, item: int) -> float:
    """What a unit of the item is worth in each period: its cheapest way into stock.

    Return what can be saved by lots that never arrive, but use up a surplus of components.
    """
    row, saved = kept * len(p.demand) + item, 0.0
    for t in range(p.periods):
        b.worth[item, t] = b.supply_price[row, t]
    for route in range(p.route_start[item], p.route_start[item + 1]):
        for t in range(p.periods):
            b.way[t] = b.unit_price[kept * len(p.route_item) + route, t] + b.closed[route, t]
        for line in range(p.component_start[route], p.component_start[route + 1]):
            component, quantity = p.component[line], p.component_quantity[line]
            for t in range(p.periods):
                b.way[t] += quantity * b.worth[component, t]
        lead_time, started = p.lead_time[route], 1 / p.yields[route]
        for t in range(lead_time, p.periods):
            b.worth[item, t] = min(b.worth[item, t], b.way[t - lead_time] * started)
        for t in range(max(p.periods - lead_time, 0), p.periods):
            saved -= min(b.way[t], 0.0) * b.largest[route, t]
    worth = b.worth[item, 0]
    for t in range(1, p.periods):
        worth = min(b.worth[item, t], worth + b.holding_price[row, t - 1])
        b.worth[item, t] = worth
    return saved


@helper
def _cost_of_needs(p: Plant, b: _Tables, kept: int, item: int) -> float:
    """Of the item's demand and safety stock, less the worth of what it gets for nothing."""
    total = served = worth_later = 0.0
    for t in range(p.periods - 1, -1, -1):
        worth = b.worth[item, t]
        served = min(worth, served + b.waiting_cost[item, t], b.losing_cost[item, t])
        held = worth + b.holding_price[kept * len(p.demand) + item, t] - worth_later
        total += served * p.demand[item, t] - worth * b.supplied[item, t]
        total += min(max(held, 0.0), b.shortfall_cost[item, t]) * p.safety_stock[item, t]
        worth_later = worth
    return total


@helper
def _bound(p: Plant, b: _Tables, kept: int) -> float:
    total = -b.capacity_worth[kept]
    for switch in range(len(b.is_on)):
        for t in range(p.periods):
            if b.is_on[switch, t]:
                total += b.switch_price[kept * len(b.is_on) + switch, t]
    for position in range(len(p.order) - 1, -1, -1):
        item = p.order[position]
        total -= _price_item(p, b, kept, item)
        if b.has_needs[item]:
            total += _cost_of_needs(p, b, kept, item)
        unused = b.worth[item, p.periods - 1]
        unused += b.holding_price[kept * len(p.demand) + item, p.periods - 1]
        total += min(unused, 0.0) * b.most_stock[item]
    return total


@helper
def _put_first(b: _Tables, place: int) -> None:
    kept = b.ranking[place]
    for earlier in range(place, 0, -1):
        b.ranking[earlier] = b.ranking[earlier - 1]
    b.ranking[0] = kept


@helper
def _price_route(p: Plant, b: _Tables, kept: int, route: int, t: int) -> None:
    setup, unit = p.setup_cost[route, t], p.unit_cost[route, t]
    for use in range(p.use_start[route], p.use_start[route + 1]):
        setup += b.capacity_price[p.use_resource[use], t] * p.setup_time[use, t]
        unit += b.capacity_price[p.use_resource[use], t] * p.unit_time[use, t]
    b.unit_price[kept * len(p.route_item) + route, t] = unit
    if b.own_switch[route] != NOWHERE:
        b.switch_price[kept * len(b.is_on) + b.own_switch[route], t] = setup


@helper
def _price_family(p: Plant, b: _Tables, kept: int, family: int, t: int) -> None:
    setup = p.family_cost[family, t]
    for use in range(p.family_use_start[family], p.family_use_start[family + 1]):
        setup += b.capacity_price[p.family_resource[use], t] * p.family_time[use, t]
    b.switch_price[kept * len(b.is_on) + family, t] = setup


@helper
def _price_stock(p: Plant, b: _Tables, kept: int, item: int, t: int) -> None:
    row, holding = kept * len(p.demand) + item, p.holding_cost[item, t]
    for space in range(p.space_start[item], p.space_start[item + 1]):
        holding += b.capacity_price[p.space_resource[space], t] * p.unit_space[space, t]
    b.holding_price[row, t] = holding
    b.supply_price[row, t] = b.stock_worth[item, t] if b.supplied[item, t] > 0 else _UNREACHABLE


@kernel
def _keep_prices(p: Plant, b: _Tables) -> None:
    """In place of those that have been of no use for longest."""
    b.count = min(b.count + 1, KEPT_PRICES)
    _put_first(b, b.count - 1)
    kept, worth = b.ranking[0], 0.0
    for t in range(p.periods):
        for k in range(len(p.capacity)):
            price, overtime_cost = max(b.capacity_price[k, t], 0.0), p.overtime_cost[k, t]
            if p.max_overtime[k, t] == np.inf:
                price = min(price, overtime_cost)
            elif price > overtime_cost:
                worth += (price - overtime_cost) * p.max_overtime[k, t]
            b.capacity_price[k, t], worth = price, worth + price * p.capacity[k, t]
        for route in range(len(p.route_item)):
            _price_route(p, b, kept, route, t)
        for family in range(len(p.family_cost)):
            _price_family(p, b, kept, family, t)
        for item in range(len(p.demand)):
            _price_stock(p, b, kept, item, t)
    b.capacity_worth[kept] = worth


@kernel
def _best_bound(p: Plant, b: _Tables, cutoff: float) -> float:
    for route in range(len(b.closed)):
        for t in range(p.periods):
            b.closed[route, t] = 0.0
    for link in range(len(b.link_route)):
        for t in range(p.periods):
            if not b.is_on[b.link_switch[link], t]:
                b.closed[b.link_route[link], t] = _UNREACHABLE
    best = -np.inf
    for place in range(b.count):
        best = max(best, _bound(p, b, b.ranking[place]))
        if best > cutoff:
            _put_first(b, place)  # Prices that have been of use are tried first, and kept longer.
            break
    return best


class PricedBounds:
    """`governs` marks the routes that need each switch: the families, then the `own_routes`."""

    def __init__(self, problem: Problem, governs: Array, own_routes: Array) -> None:
        self.problem, p = problem, problem.plant
        counts = {"switch": len(governs), "route": len(p.route_item), "item": len(p.demand)}
        supplied = p.receipts.copy()
        supplied[:, 0] += p.initial_stock
        link_switch, link_route = np.nonzero(governs)
        own_switch = np.full(len(p.route_item), NOWHERE)
        own_switch[own_routes] = len(problem.families) + np.arange(len(own_routes))
        self.tables = _Tables(
            p.sizes
            | {f"kept_{axis}": KEPT_PRICES * count for axis, count in counts.items()}
            | counts,
            link_switch=link_switch,
            link_route=link_route,
            own_switch=own_switch,
            supplied=supplied,
            has_needs=(supplied + p.demand + p.safety_stock).any(axis=1),
            largest=relaxed_limits(problem).lots,
            most_stock=relaxed_limits(problem).arriving + supplied.sum(axis=1),
            waiting_cost=np.where(p.max_backlog > 0, p.backlog_cost, np.inf),
            losing_cost=np.where(p.may_lose[:, None], p.lost_sales_cost, np.inf),
            shortfall_cost=np.where(p.may_fall_short[:, None], p.shortfall_cost, np.inf),
            ranking=np.arange(KEPT_PRICES),
        )

    def add(self, capacity_price: Array, stock_worth: Array) -> None:
        """Keep an LP's prices."""
        self.tables.capacity_price[:], self.tables.stock_worth[:] = capacity_price, stock_worth
        _keep_prices(self.problem.plant, self.tables)

    def at(self, is_on: Array, cutoff: float) -> float:
        """The best bound for these switches, or the first that lies above the cutoff."""
        self.tables.is_on[:] = is_on
        return _best_bound(self.problem.plant, self.tables, cutoff)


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
        self.bounds.add(-duals[model.capacities], duals[self.balance_rows])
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
