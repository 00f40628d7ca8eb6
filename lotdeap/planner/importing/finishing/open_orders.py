"""Production orders that have not started: they still take their components and their hours."""

from collections import defaultdict
from typing import Any

from lotdeap.core.errors import quoted
from lotdeap.planner.importing.finishing.bills import OUT_OF_DATE, by_period
from lotdeap.planner.importing.interpreting.records import Order, Record, Records

_NOISE = 1e-9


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


def take_open_orders(records: Records, document: dict[str, Any]) -> None:
    items, periods = {item["name"]: item for item in document["items"]}, len(document["periods"])
    resources = {resource["name"]: resource for resource in document["resources"]}
    reading, needed = records.book.reading, defaultdict[str, float](float)

    def need(name: str, t: int, quantity: float) -> None:
        items[name]["demand"] = by_period(items[name].get("demand", 0), periods)
        items[name]["demand"][t] += quantity

    for order in sorted(records.orders, key=lambda order: (order.due, order.start)):
        t = min(order.start, periods - 1)
        route = _route(items[records.full_names.get(order.item, order.item)], t, periods)
        lot = order.quantity / (route.get("yield") or 1)
        for name, each in route.get("components", {}).items():
            needed[name] += lot * each
            if order.start < periods:
                need(name, t, lot * each)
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
