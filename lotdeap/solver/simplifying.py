"""Takes out of a problem what cannot matter, so that its wording does not choose the engine.

Two kinds of thing go. To drop a limit that is never reached, or a part that is free, forbids no
plan, so the simpler problem's bounds hold. To drop a route or a backlog that is far too dear may,
so proofs keep those. Either way each plan is checked against the problem itself, and the MIP always
gets all of that.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotdeap.core.completion import consumed_by
from lotdeap.core.cost import Choices
from lotdeap.core.features import CAPS, PAPERS_MODEL, PLANT_RULES
from lotdeap.core.kernels.bundles import first_axis
from lotdeap.core.kernels.jit import Array
from lotdeap.core.layout import LOT_KEYS, ROUTE_SERIES, STOCK_USE_SERIES
from lotdeap.core.plan import Plan, plan_of
from lotdeap.core.plant import NOWHERE, Plant
from lotdeap.core.problem import Problem, per_problem, with_tables
from lotdeap.core.scales import typical_needs
from lotdeap.core.sparse import grouped, owners, sum_by
from lotdeap.solver.construction.penalties import ample_output, most_load
from lotdeap.solver.exact.least import links_of
from lotdeap.solver.job import Incumbent, Job
from lotdeap.solver.parameters import tuning_for

SUPPORTS = PAPERS_MODEL | PLANT_RULES | CAPS
_SMALL_LOT = 0.1  # Of a period's need.
_FAR_TOO_DEAR = 10  # So small a lot would cost this many times all the setups that it could save.
_ROUTE_KEYS = (*ROUTE_SERIES, *LOT_KEYS, "lead_time", "family", "components")
_STARTS = {  # Sparse rows: the axis of their owners, and that of their members.
    "route_start": ("item", "route"),
    "space_start": ("item", "space"),
    "use_start": ("route", "use"),
    "component_start": ("route", "part"),
    "family_use_start": ("family", "family_use"),
}
_INDICES = {  # The axis into which a table's values point.
    "item": ("route_item", "component"),
    "route": ("initial_route",),
    "use": ("line_use",),
    "resource": ("use_resource", "space_resource", "family_resource", "line_resource"),
}


def _dearest_saving(problem: Problem) -> Array:
    """By item: about the most that making a little elsewhere or later could save, for each unit."""
    p, need = problem.plant, typical_needs(problem)[:, 0]
    changeover = np.nan_to_num(p.changeovers[:, 0]).max(initial=0)
    shared = np.append(p.family_cost.max(axis=1), 0)[p.family]
    setup = p.setup_cost.max(axis=1) + shared + np.where(p.line != NOWHERE, changeover, 0)
    time = p.unit_time.max(axis=1) + p.setup_time.max(axis=1) / need[p.route_item[p.use_route]]
    overtime = sum_by(p.use_route, len(setup), time * p.overtime_cost.max(axis=1)[p.use_resource])
    first = p.route_start[:-1]
    small = np.maximum(_SMALL_LOT * need, np.where(p.whole_units[first], 1, 0))
    saving = _FAR_TOO_DEAR * np.minimum.reduceat(setup, first) / small
    saving += _FAR_TOO_DEAR * np.minimum.reduceat(p.unit_cost.max(axis=1) / p.yields, first)
    saving += np.maximum.reduceat(overtime, first) + _FAR_TOO_DEAR * p.holding_cost.sum(axis=1)
    saving[p.route_item[p.line != NOWHERE]] += changeover
    for level in reversed(links_of(problem)):
        np.add.at(saving, level.parent, level.highest_rate * saving[level.component])
    return saving


@per_problem
def dear_routes(problem: Problem) -> Array:
    """The routes that cost far more than any of their item's others could."""
    p = problem.plant
    first = p.route_start[:-1]
    if len(first) == len(p.route_item):
        return np.zeros(len(first), bool)
    need = typical_needs(problem)[p.route_item, 0]
    unit = p.unit_cost.min(axis=1) / p.yields
    price = unit + p.setup_cost.min(axis=1) / (p.periods * need)
    is_cheapest = price == np.minimum.reduceat(price, first)[p.route_item]
    own_setups = _FAR_TOO_DEAR * np.where(is_cheapest, p.setup_cost.max(axis=1), 0) / need
    saving = _dearest_saving(problem) + np.maximum.reduceat(own_setups, first)
    return (price > saving[p.route_item]) & ~is_cheapest & (p.line == NOWHERE)


def _never_unmet(problem: Problem) -> dict[str, Array]:
    """The tables without backlog and lost sales, if those are far too dear for every item."""
    p = problem.plant
    waiting = np.where(p.may_wait, p.backlog_cost.min(axis=1), np.inf)
    losing = np.where(p.may_lose, p.lost_sales_cost.min(axis=1), np.inf)
    price = np.where(p.demand.any(axis=1), np.minimum(waiting, losing), np.inf)
    if not (p.may_wait | p.may_lose).any() or (price <= _dearest_saving(problem)).any():
        return {}
    gone = ("may_wait", "may_lose", "backlog_cost", "max_backlog", "lost_sales_cost")
    return {name: np.zeros_like(problem.tables[name]) for name in gone}


def _free_parts(p: Plant) -> Array:
    """The components that can be had in any amount, at once and for nothing."""
    first = p.route_start[:-1]
    is_free = p.needs_no_setup & ~p.unit_cost.any(axis=1) & (p.lead_time == 0) & ~p.has_lot_rules
    is_free &= (np.diff(p.use_start) == 0) & (np.diff(p.component_start) == 0)
    is_free &= (p.family == NOWHERE) & (p.yields == 1)
    has_stock = (p.initial_stock > 0) | (p.receipts + p.safety_stock).any(axis=1)
    is_part = is_free[first] & p.is_component & (np.diff(p.route_start) == 1) & ~has_stock
    comes_out_whole = p.whole_units[p.part_route] & (p.component_quantity % 1 == 0)
    is_part[p.component[p.whole_units[first][p.component] & ~comes_out_whole]] = False
    return is_part & ~p.demand.any(axis=1)


def _unreached_limits(problem: Problem) -> tuple[dict[str, Array], Array]:
    """The tables without limits on lots and stock that no sensible plan reaches, and by resource
    whether any such plan can fill it."""
    p, output = problem.plant, ample_output(problem)
    is_far = p.largest_lot >= output[p.route_item] / p.yields
    held = output + p.initial_stock + p.receipts.sum(axis=1)
    tables = {
        name: np.where(is_far, np.inf, getattr(p, name)) for name in ("max_lot", "largest_lot")
    }
    tables["max_stock"] = np.where(p.max_stock >= held[:, None], np.inf, p.max_stock)
    can_fill = np.count_nonzero(most_load(problem) > p.capacity, axis=1) > 0
    can_fill[p.line_resource] = True
    return tables, can_fill


def _sliced(tables: dict[str, Array], kept: dict[str, Array]) -> dict[str, Array]:
    """The tables with only the kept rows of each axis."""
    sliced = {}
    for name, table in tables.items():
        axis = first_axis(Plant, name)
        sliced[name] = table[kept[axis]] if axis in kept else table
    for name, (owner, member) in _STARTS.items():
        counts = np.bincount(owners(tables[name])[kept[member]], minlength=len(kept[owner]))
        sliced[name] = np.append(0, counts[kept[owner]].cumsum())
    for axis, names in _INDICES.items():
        position = np.append(kept[axis].cumsum() - 1, NOWHERE)
        sliced |= {name: position[sliced[name]] for name in names}
    order = tables["order"]
    return sliced | {"order": (kept["item"].cumsum() - 1)[order[kept["item"][order]]]}


def _with_shelves(tables: dict[str, Array], items: Array) -> dict[str, Array]:
    """The same limits on these items' stock, as resources of their own.

    A shared component's stock falls only if several parents move. A resource's price leads them
    there, where a limit only forbids each step on the way.
    """
    count, periods = len(items), tables["demand"].shape[1]
    none, ones = np.zeros((count, periods)), np.ones(count, np.int64)
    more = {"capacity": tables["max_stock"][items], "max_overtime": none, "overtime_cost": none}
    more |= {"over": ones, "load_scale": tables["stock_scale"][items]}
    more |= {"space_resource": len(tables["capacity"]) + np.arange(count), "unit_space": none + 1}
    more |= {"unit_backlog": none, "unit_lost": none}
    tables = tables | {name: np.concatenate([tables[name], more[name]]) for name in more}
    starts, order = grouped(np.append(owners(tables["space_start"]), items), len(tables["demand"]))
    tables |= {name: tables[name][order] for name in ("space_resource", *STOCK_USE_SERIES)}
    max_stock = tables["max_stock"].copy()
    max_stock[items] = np.inf
    return tables | {"space_start": starts, "max_stock": max_stock}


def _rules_left(problem: Problem, tables: dict[str, Array]) -> tuple[str, ...]:
    is_left = {
        "backlog_cost": tables["may_wait"].any(),
        "max_backlog": tables["may_wait"].any(),
        "lost_sales_cost": tables["may_lose"].any(),
        "shortfall_cost": tables["may_fall_short"].any(),
        "max_stock": np.isfinite(tables["max_stock"]).any(),
        "max_lot": np.isfinite(tables["max_lot"]).any(),
        "yield": (tables["yields"] < 1).any(),
        "routes": len(tables["route_item"]) > len(tables["demand"]),
        "over": (tables["over"] != 1).any(),
        **{key: tables[key].any() for key in (*STOCK_USE_SERIES, "min_lot", "lot_multiple")},
    }
    rules = dict.fromkeys((*problem.used_rules, "unit_space"))
    return tuple(rule for rule in rules if is_left.get(rule, True))


@dataclass(frozen=True)
class Simplified:
    """A simpler problem, and which of the original's items and routes it has."""

    problem: Problem
    original: Problem
    items: Array
    routes: Array
    forbids_nothing: bool

    def simple_plan(self, plan: Plan | None) -> Plan | None:
        """The same plan, unless it uses what was dropped as too dear."""
        if plan is None:
            return None
        p, choices = self.original.plant, plan.choices
        is_dropped = ~self.routes & self.items[p.route_item]
        may_be_unmet = self.problem.plant.may_wait.any() or self.problem.plant.may_lose.any()
        is_unmet = choices.backlog.any() or choices.lost.any()
        if plan.route_lots[is_dropped].any() or (is_unmet and not may_be_unmet):
            return None
        setups = (self.routes.cumsum() - 1)[choices.setups]
        simple = Choices(
            plan.backlog[self.items], plan.lost[self.items], setups, choices.setup_start
        )
        return plan_of(self.problem, plan.route_lots[self.routes], simple)

    def original_plan(self, plan: Plan) -> Plan:
        p = self.original.plant
        lots, (backlog, lost) = np.zeros(p.setup_cost.shape), np.zeros((2, *p.demand.shape))
        lots[self.routes], backlog[self.items], lost[self.items] = (
            plan.route_lots,
            plan.backlog,
            plan.lost,
        )
        lots[p.route_start[:-1][~self.items]] = consumed_by(p, lots)[~self.items]
        setups = np.flatnonzero(self.routes)[plan.choices.setups]
        return plan_of(
            self.original, lots, Choices(backlog, lost, setups, plan.choices.setup_start)
        )

    def job_within(self, job: Job) -> Job:
        """The job for the simpler problem. What it finds reaches the original's incumbent."""
        outer, inner = job.incumbent, Incumbent(self.problem, self.simple_plan(job.incumbent.best))
        passed_on = [inner.best]

        def pass_on() -> None:
            if inner.best is not None and inner.best is not passed_on[0]:
                passed_on[0] = inner.best
                outer.offer(self.original_plan(inner.best))
            if self.forbids_nothing:
                outer.prove(inner.bound)
            outer.report()

        inner.on_progress = pass_on
        tuning = tuning_for(self.problem) if job.tuning.allows_special_engines else job.tuning
        return replace(job, incumbent=inner, tuning=tuning)


@per_problem
def simplified(problem: Problem, drops_dear: bool) -> Simplified | None:
    """The simpler problem, or None if there is nothing to take out."""
    if not problem.features <= SUPPORTS:
        return None
    p, (limits, resources), items = (
        problem.plant,
        _unreached_limits(problem),
        ~_free_parts(problem.plant),
    )
    unmet = _never_unmet(problem) if drops_dear else {}
    is_dear = dear_routes(problem) & drops_dear
    routes, changed = items[p.route_item] & ~is_dear, problem.tables | limits | unmet
    kept = {
        "item": items,
        "route": routes,
        "resource": resources,
        "family": np.ones(len(problem.families), bool),
        "use": routes[p.use_route] & resources[p.use_resource],
        "part": routes[p.part_route] & items[p.component],
        "space": items[owners(p.space_start)] & resources[p.space_resource],
        "family_use": resources[p.family_resource],
    }
    tables = _sliced(changed, kept)
    is_shared = np.bincount(tables["component"], minlength=items.sum()) > 1
    shelved = np.flatnonzero(is_shared & np.isfinite(tables["max_stock"]).all(axis=1))
    tables = _with_shelves(tables, shelved)
    rules = _rules_left(problem, tables)
    if routes.all() and resources.all() and not len(shelved) and rules == problem.used_rules:
        return None
    simple = with_tables(problem, tables)
    simple.items, simple.resources = (
        _those(problem.items, items),
        _those(problem.resources, resources),
    )
    simple.resources += tuple(f"shelf\n{item}" for item in shelved)
    by_item = np.split(routes, p.route_start[1:-1])
    names = (
        _those(own, flags) if flags.sum() > 1 else ()
        for own, flags in zip(problem.routes, by_item, strict=True)
    )
    simple.routes, simple.used_rules = _those(tuple(names), items), rules
    return Simplified(simple, problem, items, routes, not unmet and not is_dear.any())


def _those(names: tuple[Any, ...], are_kept: Array) -> tuple[Any, ...]:
    return tuple(itertools.compress(names, are_kept))


def searched(problem: Problem) -> Problem:
    """The problem that annealing mostly works on."""
    view = simplified(problem, True)
    return problem if view is None else view.problem


def for_bounds(problem: Problem) -> Problem:
    """A relaxation of the problem, in which a dear supplier does not hide an item's components.

    Where an item can be bought, no component need be made by any date. So here all of its parts
    can be bought too, each at a share of the price, and the supplier takes them as its maker does.
    Any plan that buys the item can buy the parts instead, at no more cost.
    """
    view = simplified(problem, False)
    problem = problem if view is None else view.problem
    p = problem.plant
    suppliers = np.flatnonzero(dear_routes(problem) & (np.diff(p.component_start) == 0))
    is_bought, units = (
        np.isin(np.arange(len(p.demand)), p.route_item[suppliers]),
        np.ones(len(p.demand)),
    )
    for level in reversed(links_of(problem)):
        np.add.at(units, level.parent, level.highest_rate * units[level.component])
    if not (units[is_bought] > 1).any():
        return problem
    for level in links_of(problem):
        np.logical_or.at(is_bought, level.component, is_bought[level.parent])
    prices = p.unit_cost[suppliers].min(axis=1) / p.yields[suppliers]
    share, document = float((prices / units[p.route_item[suppliers]]).min()), problem.to_dict()
    for item in np.flatnonzero(is_bought).tolist():
        row = document["items"][item]
        own = enumerate(row.get("routes", [{}]), p.route_start[item])
        routes = [route | {"name": str(number)} for number, route in own if number not in suppliers]
        made = {**row, **routes[0]}
        parts = {
            name: each / made.get("yield", 1) for name, each in made.get("components", {}).items()
        }
        bought = {"name": "bought", "unit_cost": share, "components": parts, "uses": {}}
        row["routes"] = [
            {key: row.pop(key) for key in _ROUTE_KEYS if key in row} | routes[0],
            *routes[1:],
            bought,
        ]
    for row in document["items"]:
        row["whole_units"] = False
    return Problem.from_dict(document)
