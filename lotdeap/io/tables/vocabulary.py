"""The names that tables and their columns go by."""

import re
import unicodedata

from lotdeap.model.arrays import ITEM_SERIES, RESOURCE_SERIES, USE_SERIES


def _words(text: str) -> set[str]:
    return set(text.split())


_ITEM = "item product part sku material article artikel"
_RESOURCE = "resource machine workcenter workcentre line workstation ressource maschine"
_SUFFIXES = ("", "name", "code", "id", "no", "nr", "number")


def _identifiers(nouns: str) -> set[str]:
    return {noun + suffix for noun in nouns.split() for suffix in _SUFFIXES}


HEADINGS = {
    "item": _identifiers(_ITEM),
    "resource": _identifiers(_RESOURCE),
    "parent": _identifiers("parent parentitem parentpart assembly"),
    "component": _identifiers("component componentitem child childitem ingredient"),
    "period": _identifiers("period week month day date bucket") | _words("time periode datum"),
    "start": _words("start startperiod startdate startweek release releasedate"),
    "due": _words("due duedate dueperiod dueweek arrival deliverydate requireddate"),
    "quantity": _words(
        "quantity qty amount units value volume menge quantityper qtyper usage per perunit"
        " quantityperunit qtyperunit orderquantity orderqty lot lotsize production"
    ),
    "demand": _words("demand forecast requirement sales demandquantity demandqty bedarf"),
    "receipts": _words("receipt scheduledreceipt openorder purchaseorder supply"),
    "setup_cost": _words("setupcost ordercost orderingcost changeovercost fixedcost costpersetup"),
    "holding_cost": _words(
        "holdingcost holding carryingcost storagecost inventorycost stockcost holdingcostperunit"
    ),
    "unit_cost": _words("unitcost productioncost variablecost costperunit"),
    "initial_stock": _words(
        "initialstock onhand stockonhand openingstock initialinventory openinginventory stock"
        " inventory startingstock startinginventory beginninginventory onhandquantity onhandqty"
    ),
    "safety_stock": _words("safetystock minimumstock minstock bufferstock safety"),
    "lead_time": _words("leadtime lead lt"),
    "whole_units": _words("wholeunit whole integer discrete"),
    "capacity": _words("capacity availablehours available hours regularcapacity availability"),
    "max_overtime": _words("maxovertime maximumovertime overtimelimit overtime overtimemax"),
    "overtime_cost": _words("overtimecost overtimerate costofovertime"),
    "unit_time": _words("unittime runtime timeperunit processingtime cycletime hoursperunit"),
    "setup_time": _words("setuptime changeovertime changeover setuphours"),
    "setting": _words("setting key"),
    "format": {"format"},
    "status": {"status"},
}
NAMES = _words("name code id")  # Stand for a table's own key, if nothing else does.
REMARKS = _words(
    "description desc unit uom note comment remark customer family category group text"
)
TOTALS = _words("total sum subtotal grandtotal summe gesamt gesamtergebnis totaal somme")

# For each table: its key columns, then its other columns.
_ITEM_VALUES = (*ITEM_SERIES, "initial_stock", "lead_time", "whole_units")
_BY_PERIOD = ("period", "due", "quantity")
COLUMNS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "about": (("setting",), ("quantity",)),
    "periods": (("period",), ()),
    "items": (("item",), (*_ITEM_VALUES, "period")),
    "resources": (("resource",), (*RESOURCE_SERIES, "period")),
    "routings": (("item", "resource"), (*USE_SERIES, "period")),
    "bom": (("parent", "component"), ("quantity",)),
    "orders": (("item",), ("start", *_BY_PERIOD, "status", "format")),
    **{key: (("item",), (*_BY_PERIOD, key)) for key in ITEM_SERIES},
    **{key: (("resource",), (*_BY_PERIOD, key)) for key in RESOURCE_SERIES},
    **{key: (("item", "resource"), (*_BY_PERIOD, key)) for key in USE_SERIES},
}
_TABLES = {
    "about": _words("about setting summary"),
    "periods": _words("period calendar horizon"),
    "items": _words(f"{_ITEM} itemmaster materialmaster productmaster masterdata"),
    "resources": _words(_RESOURCE),
    "routings": _words("routing route use operation"),
    "bom": _words("bom billofmaterial billsofmaterial component structure productstructure recipe"),
    "orders": _words("order plan production lot plannedorder productionplan"),
    **{key: HEADINGS[key] for key in (*ITEM_SERIES, *RESOURCE_SERIES, *USE_SERIES)},
    "demand": HEADINGS["demand"] | _words("salesorder customerorder orderline"),
    "capacity": HEADINGS["capacity"] | {"capacities"},
}


def folded(text: object) -> str:
    """A heading without its case, spaces, punctuation and bracketed unit."""
    plain = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", str(text)[:200]))
    return re.sub(r"[\W_]", "", plain).casefold()


def is_one_of(text: object, words: set[str]) -> bool:
    return (word := folded(text)) in words or word.removesuffix("s") in words


def is_heading(text: object) -> bool:
    return is_one_of(text, _EVERY_HEADING)


def table_kind(name: str) -> str | None:
    name = re.sub(r"^\d+[\W_]+|^.* - ", "", name)  # As in "01_items" and "Plant - items".
    return next((kind for kind, words in _TABLES.items() if is_one_of(name, words)), None)


_EVERY_HEADING = set().union(NAMES, *HEADINGS.values())
