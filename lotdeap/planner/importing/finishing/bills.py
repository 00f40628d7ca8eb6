"""Bills that the model cannot hold as they stand: phantoms, and those that change with time."""

from typing import Any

from lotdeap.core.errors import quoted
from lotdeap.core.layout import STOCK_USE_SERIES
from lotdeap.planner.importing.interpreting.records import Record, Records

# A resource without capacity, which a route takes only in the periods in which its bill is invalid.
OUT_OF_DATE = "bills out of date"
_OF_A_REAL_ITEM = ("initial_stock", "receipts", "safety_stock", "routes", "bills", "family")


def by_period(value: Any, periods: int) -> list[float]:
    return list(value) if isinstance(value, list) else [value] * periods


def _owners(item: Record) -> list[Record]:
    return [item, *item.get("routes", ())]


def _plus(first: Any, times: float, second: Any, periods: int) -> Any:
    if not isinstance(first, list) and not isinstance(second, list):
        return first + times * second
    pairs = zip(by_period(first, periods), by_period(second, periods), strict=True)
    return [a + times * b for a, b in pairs]


def _take_over(item: Record, owner: Record, phantom: Record, count: float, periods: int) -> None:
    """A parent does the phantom's work as well."""
    if not phantom.get("uses"):
        return
    for route in owner.get("routes") or [owner]:
        uses = route["uses"] = {
            k: dict(v) for k, v in route.get("uses", item.get("uses", {})).items()
        }
        for resource, times in phantom["uses"].items():
            use = uses.setdefault(resource, {})
            for key, factor in (("unit_time", count), ("setup_time", 1)):
                if key in times:
                    use[key] = _plus(use.get(key, 0), factor, times[key], periods)


def _can_vanish(phantom: Record, ordered: set[str]) -> bool:
    has_own = any(phantom.get(key) for key in _OF_A_REAL_ITEM) or phantom["name"] in ordered
    has_work_for_sale = phantom.get("uses") and any(by_period(phantom.get("demand", 0), 1))
    return not has_own and not has_work_for_sale


def _doubt_stock(records: Records, kit: Record) -> None:
    """Some systems show as a kit's stock what its parts' stock would make."""
    book, told = records.book, records.book.mapping.settings.get("kit_stock")
    if kit.get("initial_stock") and told == "computed":
        del kit["initial_stock"]
        book.reading.doubt(
            book.source,
            f"the stock of the kit {quoted(kit['name'])} is its parts', and is left out",
        )
    elif kit.get("initial_stock") and told is None:
        cause = f"the stock of the kit {quoted(kit['name'])} counts beside that of its parts"
        book.reading.doubt(book.source, f'{cause}; if it is theirs, write kit_stock = "computed"')


def pass_phantoms_through(records: Records, document: dict[str, Any]) -> None:
    """Put each phantom's parts in its place. One with stock stays, free of setups and lead time."""
    items, periods = {item["name"]: item for item in document["items"]}, len(document["periods"])
    users: dict[str, list[tuple[Record, Record]]] = {name: [] for name in records.phantoms}
    for item in items.values() if users else ():
        for owner in _owners(item):
            for name in {c for recipe in _recipes(owner) for c in recipe} & users.keys():
                users[name].append((item, owner))
    ordered = {order.item for order in records.orders}
    for name in (name for name in list(items) if name in users and items[name].get("components")):
        phantom, parts = items[name], items[name]["components"]
        _doubt_stock(records, phantom)
        if name in parts or not _can_vanish(phantom, ordered):
            phantom |= {"setup_cost": 0, "lead_time": 0}
            records.book.reading.convert(records.book.source, "a phantom with stock stays an item")
            continue
        for item, owner in users[name]:
            _take_over(item, owner, phantom, owner["components"].get(name, 0), periods)
            for recipe in (one for one in _recipes(owner) if name in one):
                count = recipe.pop(name)
                recipe |= {part: recipe.get(part, 0) + count * each for part, each in parts.items()}
        for part, each in parts.items():
            users.get(part, []).extend(users[name])
            if "demand" in phantom:
                demand = items[part].get("demand", 0)
                items[part]["demand"] = _plus(demand, each, phantom["demand"], periods)
        phantom["components"] = {}
        del items[name]
        records.book.reading.convert(records.book.source, "kits and phantoms pass to their parts")
    document["items"] = list(items.values())


def _recipes(owner: Record) -> list[dict[str, float]]:
    return [owner.get("components", {}), *(recipe for recipe, _ in owner.get("bills", ()))]


def _dated_routes(item: Record, route: Record, labels: list[str]) -> list[Record]:
    bills = route.get("bills") if "components" in route else item.get("bills")
    plain = {key: value for key, value in route.items() if key not in ("bills", "valid")}
    if "valid" in route:
        bills = bills or [((item | route).get("components", {}), route["valid"])]
        bills = [(recipe, [t for t in valid if t in route["valid"]]) for recipe, valid in bills]
        bills = [one for one in bills if one[1]]
    inherited = {
        name: times
        for name, use in item.get("uses", {}).items()
        if (times := {key: value for key, value in use.items() if key not in STOCK_USE_SERIES})
    }
    dated = []
    for recipe, valid in bills or ():
        gate = {"unit_time": [0 if valid[0] <= t <= valid[-1] else 1 for t in range(len(labels))]}
        name = f"{route['name']} bill from {labels[valid[0]]}".strip()
        name = route["name"] if len(bills or ()) == 1 else name
        uses = route.get("uses", inherited) | {OUT_OF_DATE: gate}
        dated.append(plain | {"name": name, "components": recipe, "uses": uses})
    return dated or [plain]


def split_changing_bills(records: Records, document: dict[str, Any]) -> None:
    """Each version of a bill becomes a route, which can run only while that version is valid."""
    lines = {one["name"] for one in document["resources"] if one.get("keeps_setup")}
    book, is_used = records.book, False
    for item in document["items"]:
        owners = _owners(item)
        if not any("bills" in owner or "valid" in owner for owner in owners):
            continue
        if any(lines.intersection(owner.get("uses", {})) for owner in owners):
            lack = "bills that change on a line"
            cause = f"the model has no {lack}, as that of {quoted(item['name'])} does"
            book.lacks(book.source, lack, cause)
        else:
            routes = item.get("routes") or [{"name": ""}]
            item["routes"] = [
                r for one in routes for r in _dated_routes(item, one, document["periods"])
            ]
            is_used = True
        for owner in owners:
            owner.pop("bills", None)
            owner.pop("valid", None)
    if is_used:
        document["resources"].append({"name": OUT_OF_DATE, "capacity": 0})
        book.reading.convert(book.source, "each version of a bill is a route for its own periods")
