"""The public face of the editor, with the same methods in Python and in numba."""

from typing import Any

import numpy as np

from lotdeap.core.errors import require
from lotdeap.core.kernels.bundles import offer_method
from lotdeap.core.kernels.jit import helper, kernel
from lotdeap.core.plan import Plan, plan_of
from lotdeap.solver.annealing.editing.editor import (
    CLOSE,
    MOVE,
    OPEN,
    REORDER,
    RESIZE,
    SHIFT,
    Editor,
    apply_edit,
    attach,
    edit,
    edited_plan,
    keep_edits,
    most_to_shift,
    require_inside,
    undo_edits,
)
from lotdeap.solver.annealing.schedule.loading import keep_service, load_plan, overlooked_shortage
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.annealing.schedule.stock import net_stock


@helper
def _open(e: Editor, route: int, period: int) -> None:
    edit(e, OPEN, route, period, route, period, 0.0)


@helper
def _close(e: Editor, route: int, period: int) -> None:
    edit(e, CLOSE, route, period, route, period, 0.0)


@helper
def _resize(e: Editor, route: int, period: int, lot: float) -> None:
    edit(e, RESIZE, route, period, route, period, lot)


@helper
def _move(e: Editor, route: int, period: int, to_route: int, to_period: int, amount: float) -> None:
    edit(e, MOVE, route, period, to_route, to_period, amount)


@helper
def _reorder(e: Editor, route: int, period: int, after: int) -> None:
    edit(e, REORDER, route, period, after, period, 0.0)


@kernel
def _lot(e: Editor, route: int, period: int) -> float:
    require_inside(route, e.routes)
    require_inside(period, e.periods)
    return e._schedule.lot[route, period]


@kernel
def _stock(e: Editor, item: int, period: int) -> float:
    require_inside(item, len(e._plant.demand))
    require_inside(period, e.periods)
    return net_stock(e._schedule, item, period)


@kernel
def _load(e: Editor, resource: int, period: int) -> float:
    require_inside(resource, len(e._plant.capacity))
    require_inside(period, e.periods)
    return e._schedule.load[resource, period]


@kernel
def _item_of(e: Editor, route: int) -> int:
    require_inside(route, e.routes)
    return e._plant.route_item[route]


@kernel
def _line_of(e: Editor, route: int) -> int:
    require_inside(route, e.routes)
    return e._plant.line[route]


@kernel
def _routes_of(e: Editor, item: int) -> tuple[int, int]:
    require_inside(item, len(e._plant.demand))
    return e._plant.route_start[item], e._plant.route_start[item + 1]


class Incremental(Editor):
    """A `plan` that is being changed, under every rule. A change costs only what it touches.

    Make changes, read `cost`, `overload` and `faults`, and then `keep` or `undo` them. `cost` is
    the true cost. `overload` is the load beyond capacity and overtime. `faults` is above 0 while
    an item runs short or breaks a limit. Constraints on whole plans are left to `plan()`.

    Items, resources and the `routes` and `periods` count from 0. Routes go item by item, and an
    item without any has one. Lots are rounded up to their rules, and a need that may not wait
    opens or enlarges a lot. What the plan leaves late or lost stays so until a change reaches that
    item, whose demand is then met as early as it can be.

    Pass the object to your own `numba.njit` function: all works there too, except `plan`,
    `most`, `effect` and `shift`.
    """

    def __init__(self, plan: Plan) -> None:
        require(isinstance(plan, Plan), "Incremental needs a Plan")
        load_plan(plan, schedule := new_schedule(plan.problem, None, overlooked_shortage(plan)))
        keep_service(plan, schedule)
        attach(self, plan.problem, schedule)
        vars(self)["_start"] = plan

    def open(self, route: int, period: int) -> None:
        """Add a lot, which covers the need until the item's next. Components follow."""
        self._edit(OPEN, route, period, route, period)

    def close(self, route: int, period: int) -> None:
        """Drop a lot and its setup. The lot before takes over its need, and components follow."""
        self._edit(CLOSE, route, period, route, period)

    def resize(self, route: int, period: int, lot: float) -> None:
        """Give a lot another size, and leave its item's other lots. Components follow."""
        self._edit(RESIZE, route, period, route, period, lot)

    def move(self, route: int, period: int, to_route: int, to_period: int, amount: float) -> None:
        """Move some of a lot to another period or route of its item. Components follow."""
        self._edit(MOVE, route, period, to_route, to_period, amount)

    def reorder(self, route: int, period: int, after: int) -> None:
        """Set a line up for a route right after another of the period's, or with -1 first."""
        self._edit(REORDER, route, period, after, period)

    def keep(self) -> None:
        """Accept the changes so far."""
        keep_edits(self)

    def undo(self) -> None:
        """Take back all changes since the last `keep`."""
        undo_edits(self)

    def lot(self, route: int, period: int) -> float:
        return _lot(self, int(route), int(period))

    def stock(self, item: int, period: int) -> float:
        """The stock at the period's end, less all demand that is unmet so far."""
        return _stock(self, int(item), int(period))

    def load(self, resource: int, period: int) -> float:
        return _load(self, int(resource), int(period))

    def item_of(self, route: int) -> int:
        return _item_of(self, int(route))

    def line_of(self, route: int) -> int:
        """The route's place in `problem.lines`, or -1."""
        return _line_of(self, int(route))

    def routes_of(self, item: int) -> tuple[int, int]:
        """The item's first route, and the one after its last."""
        return _routes_of(self, int(item))

    def most(self, item: int, source: int, target: int) -> float:
        """The largest amount that can `shift` without a shortage of the item or its components."""
        return most_to_shift(self, self._main_route(item, source), int(source), int(target))

    def effect(self, item: int, source: int, target: int, amount: float) -> tuple[float, float]:
        """How a `shift` would change the cost and the overload. It keeps all earlier changes."""
        self.keep()
        cost, overload = self.cost, self.overload
        self.shift(item, source, target, amount)
        changes = self.cost - cost, self.overload - overload
        self.undo()
        return changes

    def shift(self, item: int, source: int, target: int, amount: float) -> None:
        """Move some of the item's largest lot of a period to another, and no other lot."""
        is_possible = 0 <= amount <= self.most(item, source, target)
        require(is_possible, "the amount must lie between 0 and most(item, source, target)")
        route = self._main_route(item, source)
        is_whole = not self._plant.whole_units[route] or amount % 1 == 0
        require(is_whole, "the item comes in whole units")
        self._edit(SHIFT, route, source, route, target, amount)

    def plan(self) -> Plan:
        """The plan after the changes so far, checked in full."""
        start, is_given = vars(self)["_start"], self._schedule.has_given_service[:, None] > 0
        plan = edited_plan(start.problem, self)
        if not is_given.any():
            return plan
        backlog = np.where(is_given, start.backlog, plan.backlog)
        choices = plan.choices._replace(
            backlog=backlog, lost=np.where(is_given, start.lost, plan.lost)
        )
        return plan_of(plan.problem, plan.route_lots, choices)

    def _edit(
        self, kind: int, route: int, t: int, other: int, other_t: int, amount: float = 0.0
    ) -> None:
        apply_edit(self, kind, int(route), int(t), int(other), int(other_t), float(amount))

    def _main_route(self, item: int, period: int) -> int:
        return max(range(*self.routes_of(item)), key=lambda route: self.lot(route, period))

    def __reduce__(self) -> Any:
        return Incremental, (self.plan(),)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open what releases 1.0 and 2.0 pickled."""
        Incremental.__init__(self, Plan(state["_problem"], state["_draft"].lots))


for _method in (
    _open,
    _close,
    _resize,
    _move,
    _reorder,
    _lot,
    _stock,
    _load,
    _item_of,
    _line_of,
    _routes_of,
):
    offer_method(_method.__name__.lstrip("_"), _method)
offer_method("keep", keep_edits)
offer_method("undo", undo_edits)
