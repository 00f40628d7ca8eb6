"""Production orders that have not started: they still take their components and their hours."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from lotdeap.core.errors import quoted
from lotdeap.core.problem import Problem
from lotdeap.core.supply import supply_of
from lotdeap.planner.importing.finishing.bills import OUT_OF_DATE, by_period
from lotdeap.planner.importing.interpreting.records import Order, Record, Records

_NOISE = 1e-9
_GIVING_WAY = ("backlog_cost", "max_backlog", "lost_sales_cost")


def _route(item: Record, t: int, periods: int) -> Record:
    """The first way to make the item in this period, with what it inherits."""
    for route in item.get("routes", ()):
        gate = route.get("uses", {}).get(OUT_OF_DATE, {}).get("unit_time", 0)
        way = item | route
        if not by_period(gate, periods)[t] and (way.get("uses") or way.get("components")):
            return way
    return item


def _take_hours(
    records: Records, order: Order, resource: Record, hours: float, periods: int
) -> None:
    """From the order's own periods first, then from the earlier ones, and then from later ones."""
    last = min(max(order.due, order.start), periods - 1)
    free = resource["capacity"] = by_period(resource.get("capacity", 0), periods)
    for t in (
        *range(order.start, last + 1),
        *reversed(range(order.start)),
        *range(last + 1, periods),
    ):
        if hours <= _NOISE:
            return
        if t > last and order.due < periods:
            cause = f"open orders do not fit on {quoted(resource['name'])} by their dates"
            records.book.reading.doubt(records.book.source, f"{cause}, and take later hours")
        taken = min(free[t], hours)
        free[t], hours = free[t] - taken, hours - taken


def _in_turn(records: Records) -> list[Order]:
    return sorted(records.orders, key=lambda order: (order.due, order.start))


def _parts_of(order: Order, route: Record) -> dict[str, float]:
    lot = order.quantity / (route.get("yield") or 1)
    return {name: lot * each for name, each in route.get("components", {}).items()}


def _postponed(records: Records, document: dict[str, Any], problem: Problem) -> list[Order]:
    """Each order in turn starts no sooner than lead times let its parts be there."""
    items, periods = {item["name"]: item for item in document["items"]}, len(problem.periods)
    most = supply_of(problem.plant).most + problem.plant.stock_floor
    left, orders = dict(zip(problem.items, most, strict=True)), []
    for order in _in_turn(records):
        item, start, lacking = (
            items[records.full_names.get(order.item, order.item)],
            order.start,
            "",
        )
        parts = _parts_of(order, _route(item, min(start, periods - 1), periods))
        for name, quantity in parts.items():
            if (there := np.count_nonzero(left[name] < quantity * (1 - _NOISE))) > start:
                start, lacking = int(there), name
        for name, quantity in parts.items():
            left[name] -= quantity if start < periods else 0
        orders.append(order._replace(start=start, due=order.due + start - order.start))
        if lacking and order.due < periods:
            item["receipts"] = receipts = by_period(item["receipts"], periods)
            receipts[max(order.due, 0)] = max(receipts[max(order.due, 0)] - order.quantity, 0)
            orders[-1] = moved = orders[-1]._replace(due=max(orders[-1].due, start))
            if moved.due < periods:
                receipts[moved.due] += order.quantity
            when = (
                f"in {problem.periods[moved.due]}"
                if moved.due < periods
                else "after the last period"
            )
            cause = f"this order for {quoted(order.item)} must wait for {quoted(lacking)}"
            records.book.reading.doubt(order.place, f"{cause}, so it arrives {when}")
    return orders


def wait_for_parts(
    records: Records, document: dict[str, Any], build: Callable[[], Problem]
) -> None:
    """An order that is put off may hold up another, which needs what it makes."""
    while records.orders and (later := _postponed(records, document, build())) != _in_turn(records):
        records.orders = later


def _demand_of_orders(document: dict[str, Any], item: Record) -> Record:
    """The item that takes the orders' need for a part, which unlike a customer's cannot wait."""
    if item.keys().isdisjoint(_GIVING_WAY):
        return item
    if not np.any(item.get("demand", 0)):
        for key in _GIVING_WAY:
            item.pop(key, None)
        return item
    name = f"{item['name']} (issued to open orders)"
    document["items"].append(
        issued := {"name": name, "components": {item["name"]: 1}, "max_stock": 0}
    )
    return issued


def take_open_orders(records: Records, document: dict[str, Any]) -> None:
    items, periods = {item["name"]: item for item in document["items"]}, len(document["periods"])
    resources = {resource["name"]: resource for resource in document["resources"]}
    reading, needed = records.book.reading, defaultdict[str, float](float)

    takers: dict[str, Record] = {}

    def need(name: str, t: int, quantity: float) -> None:
        taker = takers[name] = takers.get(name) or _demand_of_orders(document, items[name])
        taker["demand"] = by_period(taker.get("demand", 0), periods)
        taker["demand"][t] += quantity

    for order in _in_turn(records):
        t = min(order.start, periods - 1)
        route = _route(items[records.full_names.get(order.item, order.item)], t, periods)
        lot = order.quantity / (route.get("yield") or 1)
        for name, quantity in _parts_of(order, route).items():
            needed[name] += quantity
            if order.start < periods:
                need(name, t, quantity)
        for name, use in route.get("uses", {}).items() if order.start < periods else ():
            run, setup = (
                by_period(use.get(key, 0), periods)[t] for key in ("unit_time", "setup_time")
            )
            _take_hours(records, order, resources[name], lot * run + setup, periods)
        if route.get("components") or route.get("uses"):
            what = "orders that have not started take their components, as demand, and their hours"
            reading.convert(records.book.source, what)
    for name, reserved in records.reserved.items():
        if name in items and reserved > needed[name] + _NOISE:
            need(name, 0, reserved - needed[name])
            cause = "stock that is reserved for production, beyond what the unstarted orders need"
            reading.doubt(records.book.source, f"{cause}, is used up in the first period")
