"""A plan that may have been made for an earlier problem, with other items and other periods."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core.completion import routed
from lotdeap.core.documents import are_counted
from lotdeap.core.errors import InputError, warn
from lotdeap.core.matching import Order, orders_in, route_names
from lotdeap.core.plan import Plan, completed
from lotdeap.core.problem import Problem
from lotdeap.core.sheet import Sheet
from lotdeap.core.wording import counted
from lotdeap.files import json_files
from lotdeap.planner.importing import files
from lotdeap.planner.importing.layout.body import read_table
from lotdeap.planner.importing.layout.table import Book
from lotdeap.planner.importing.vocabulary import table_kind


class EarlierPlan(NamedTuple):
    plan: Plan
    foreign: list[Order]  # Of items, routes or later periods that the problem lacks.


def _own_problem(document: Any) -> Problem | None:
    """The names of a plan file, as a problem; None if the file does not give them."""
    try:
        routes = document.get("routes", {})
        items = [
            {"name": name}
            | ({"routes": [{"name": one} for one in routes[name]]} if name in routes else {})
            for name in document["production"]
        ]
        return Problem(
            document.get("periods") or len(next(iter(document["production"].values()))), items
        )
    except (InputError, AttributeError, KeyError, TypeError, StopIteration):
        return None


def _listed_orders(sheets: list[Sheet], source: str) -> list[Order]:
    named = {table_kind(sheet.name): sheet for sheet in reversed(sheets)}
    table = read_table(
        named.get("orders", sheets[0]), "orders", Book(source, settings={"totals": "none"})
    )
    if not {"start", "quantity"} <= table.columns.keys():
        return []
    orders = [
        Order(
            table.name(row, "item") or "",
            table.text(row, "route"),
            table.name(row, "start") or "",
            table.number(row, table.columns["quantity"]),
        )
        for row in table.rows
        if table.has(row, "quantity")
    ]
    table.mistakes.raise_any()
    return orders


def _fitted(orders: list[Order], labels: list[str], problem: Problem, source: str) -> EarlierPlan:
    """`labels` are the old plan's periods. Those before the first shared one have passed."""
    period = {label: t for t, label in enumerate(problem.periods)}
    passed = set(labels[: next(n for n, label in enumerate(labels) if label in period)])
    route = {name: number for number, name in enumerate(route_names(problem))}
    item = {name: number for number, name in enumerate(problem.items)}
    lots, unrouted, foreign = np.zeros(problem.plant.setup_cost.shape), np.zeros(problem.shape), []
    for order in (one for one in orders if one.start not in passed):
        if order.start in period and order[:2] in route:
            lots[route[order.item, order.route], period[order.start]] += order.quantity
        elif order.start in period and order.item in item and order.route is None:
            unrouted[item[order.item], period[order.start]] += order.quantity
        else:
            foreign.append(order)
    gone = counted(sum(order.start in passed for order in orders), "order")
    cause = (
        f"it is another problem's plan, so its orders are matched by name and label; {gone} began"
    )
    warn(source, f"{cause} earlier, and the problem lacks the item or period of {len(foreign):,}")
    return EarlierPlan(completed(problem, lots + routed(problem, unrouted)), foreign)


def _from_json(path: Path, text: str, problem: Problem, is_strict: bool) -> EarlierPlan | None:
    """None if the file is to be read as a plan of this very problem."""
    document = json_files.parse(path, text)
    if (own := _own_problem(document)) is None or set(own.items).isdisjoint(problem.items):
        return None
    labels, has_our_items = list(own.periods), set(own.items) == set(problem.items)
    if (
        are_counted(own.periods)
        or are_counted(problem.periods)
        or set(labels).isdisjoint(problem.periods)
    ):
        if len(labels) != len(problem.periods):
            return None
        labels = list(problem.periods)
    if has_our_items and labels == list(problem.periods) or (is_strict and not has_our_items):
        return None
    try:
        given = Plan(own, document["production"], routes=document.get("routes"))
    except InputError as error:
        raise InputError(*(f"{path}: {mistake}" for mistake in error.mistakes)) from None
    label_of = dict(zip(own.periods, labels, strict=True))
    orders = [order._replace(start=label_of[order.start]) for order in orders_in(given)]
    return _fitted(orders, labels, problem, str(path))


def read_earlier_plan(path: Path, problem: Problem, is_strict: bool = False) -> EarlierPlan:
    """As `read_plan`, but by names and labels. If it `is_strict`, an unknown name is a mistake."""
    contents = files.plan_contents(path)
    if isinstance(contents, str):
        found = _from_json(path, contents, problem, is_strict)
        return found or EarlierPlan(files.read_plan(path, problem), [])
    try:
        return EarlierPlan(files.read_plan(path, problem), [])
    except InputError:
        orders = [] if is_strict else _listed_orders(contents, str(path))
        labels = list(dict.fromkeys(order.start for order in orders))
        if set(labels).isdisjoint(problem.periods) or {o.item for o in orders}.isdisjoint(
            problem.items
        ):
            raise
        return _fitted(orders, labels, problem, str(path))
