"""Holds what was read against what came out, so that no row is lost in silence."""

from collections import defaultdict

from lotdeap.core.errors import quoted
from lotdeap.core.wording import listed
from lotdeap.planner.importing.interpreting.records import Claim, Record, Records


def _names(item: Record, key: str) -> set[str]:
    """Those that any way of getting the item has."""
    ways = [route if key in route else item for route in item.get("routes") or [item]]
    versions = [recipe for way in ways for recipe, _ in way.get("bills", ()) if key == "components"]
    return set().union(*(way.get(key, ()) for way in ways), *versions)


def _lost_lines(records: Records) -> None:
    known: dict[tuple[int, str], set[str]] = {}
    lost: dict[tuple[str, str], list[Claim]] = defaultdict(list)
    for claim in records.claims:
        if (part := (id(claim.item), claim.key)) not in known:
            known[part] = _names(claim.item, claim.key)
        if claim.name not in known[part]:
            claim.table.record.leave_out(claim.row, "as none of the item's routes takes it")
            lost[claim.table.sheet.source, claim.key].append(claim)
    for (source, key), claims in lost.items():
        items = listed(list(dict.fromkeys(quoted(claim.item["name"]) for claim in claims)))
        what = "bill" if key == "components" else "routing"
        cause = f"the {what} of {items} is left out, as none of the routes takes it"
        records.book.reading.doubt(
            f"{source}, row {claims[0].row}", f"{cause}; to make it, add a route"
        )


def _idle_stock(records: Records) -> None:
    """An item that only a list of stock knows may well be another's name, misspelt."""
    strangers = defaultdict(list)
    for name, item in records.named["item"].items():
        if (table := records.born_in[id(item)]).kind == "stock" and not item.get("safety_stock"):
            strangers[table.sheet.source].append(quoted(name))
    for source, names in strangers.items():
        records.book.reading.doubt(
            source, f"no other table knows {listed(names)}, whose stock serves nothing"
        )


def audit(records: Records) -> None:
    if records.book.reading.is_export:
        _lost_lines(records)
        _idle_stock(records)
