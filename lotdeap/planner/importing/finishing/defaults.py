"""The values that the user gives to the items that lack them, and the question for costs."""

from collections.abc import Mapping
from typing import Any

from lotdeap.core.checks import UNLIMITED_KEYS, number_fault
from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.core.layout import ITEM_SERIES, LOT_KEYS, RULE_SERIES
from lotdeap.core.problem import Problem
from lotdeap.files.labels import share_of_year
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.reading import Question, Reading
from lotdeap.planner.importing.vocabulary import WORDS

KEYS = (
    "unit_cost",
    *ITEM_SERIES,
    *RULE_SERIES,
    *LOT_KEYS,
    "initial_stock",
    "lead_time",
    "whole_units",
)
LINE_FOR_COSTS = "--default setup_cost=100 --default holding_cost=25%"
_DECIDING = ("setup_cost", "holding_cost")


class _Yearly(float):
    """A share of the item's unit cost, for a year."""


def _value(key: str, given: Any, place: str) -> Any:
    text = str(given).strip().casefold()
    if key == "whole_units":
        is_flag = text in WORDS["yes"] | WORDS["no"]
        require(is_flag, f"{place}: whole_units is true or false, not {quoted(given)}")
        return text in WORDS["yes"]
    if key in UNLIMITED_KEYS and text in WORDS["unlimited"]:
        return "unlimited"
    options = readings(text.removesuffix("%").strip())
    number = options.get(".") if "," not in text else min(options.values(), default=None)
    if number is None or ("," in text and len(set(options.values())) > 1):
        raise InputError(f"{place}: {key} needs a number such as 1200.5, not {quoted(given)}")
    require(not number_fault(number), f"{place}: {key}: {number_fault(number)}")
    if not text.endswith("%"):
        return number
    is_cost = key.endswith("_cost") and key != "unit_cost"
    require(is_cost or key == "yield", f"{place}: {key} cannot be in per cent")
    return _Yearly(number / 100) if is_cost else number / 100


def checked(given: Mapping[str, Any] | None, place: str) -> dict[str, Any]:
    require(isinstance(given or {}, Mapping), f"{place}: expected keys with their values")
    found = {}
    for name, value in (given or {}).items():
        key = str(name).strip().casefold().replace(" ", "_").replace("-", "_")
        require(key in KEYS, f"{place}: {unknown('key', name, KEYS)}")
        found[key] = _value(key, value, place)
    return found


def _unit_cost(item: dict[str, Any]) -> Any:
    """The item's own, or else that of its first route that has one."""
    costs = (owner.get("unit_cost") for owner in (item, *item.get("routes", ())))
    return next(filter(None, costs), 0)


def _give_rate(items: list[dict[str, Any]], key: str, rate: float) -> int:
    """Return how many items have no unit cost."""
    for item in items:
        cost = _unit_cost(item)
        item[key] = [rate * one for one in cost] if isinstance(cost, list) else rate * cost
    return sum(not _unit_cost(item) for item in items)


def give_defaults(
    document: dict[str, Any],
    defaults: dict[str, Any],
    days: float | None,
    source: str,
    reading: Reading,
) -> None:
    """`days` is the length of a period, where that is known."""
    for key in (key for key in dict.fromkeys(KEYS) if key in defaults):
        value, lacking = defaults[key], [item for item in document["items"] if key not in item]
        if not lacking:
            reading.doubt(source, f"the default for {key} is not used, as every item has its own")
        elif not isinstance(value, _Yearly):
            for item in lacking:
                item[key] = value
            reading.convert(source, f"{len(lacking):,} items get the default {key}")
        else:
            fix = "name the periods by dates, weeks or months, or give period_length in a mapping"
            cause = f"{source}: a {key} in per cent needs"
            require(days is not None, f"{cause} the length of a period; {fix}")
            unpriced = _give_rate(lacking, key, value * share_of_year(days or 0))
            has_prices = any(map(_unit_cost, document["items"]))
            require(has_prices, f"{cause} unit costs, and no item has one; give it as an amount")
            reading.convert(source, f"{key} is {100 * value:g}% a year of the unit cost")
            if unpriced:
                reading.doubt(source, f"{unpriced:,} items have no unit cost, so their {key} is 0")
    for key in _DECIDING if defaults.keys() & _DECIDING else ():
        owners = (one for item in document["items"] for one in (item, *item.get("routes", ())))
        if not any(key in owner for owner in owners):
            reading.doubt(source, f"no item has a {key}; give one with --default {key}=...")


def ask_for_costs(source: str, reading: Reading) -> None:
    examples = {
        "setup_cost": "as in 100 for each lot",
        "holding_cost": 'as in 0.5, or "25%" a year',
    }
    for key, example in examples.items():
        cause = f"no {key} was found; give one, {example}, under [defaults] or with --default"
        reading.questions["defaults", key] = Question(source, cause)


def missing_costs(problem: Problem, defaults: dict[str, Any], source: str) -> list[str]:
    """Without a cost of lots or of stock, every plan costs the same or lot for lot is the best."""
    p = problem.plant
    costs = [p.setup_cost, p.holding_cost, p.overtime_cost, p.family_cost, p.changeovers[:, 0] > 0]
    of_rules = {
        key: getattr(p, key) for key in ("backlog_cost", "lost_sales_cost", "shortfall_cost")
    }
    costs += [cost for key, cost in of_rules.items() if key not in defaults]
    if any(cost.any() for cost in costs) or defaults.keys() >= set(_DECIDING):
        return []
    line = LINE_FOR_COSTS if p.unit_cost.any() else LINE_FOR_COSTS.replace("25%", "0.5")
    cause = "there are no costs of setups or of holding stock, which are what sizes a lot"
    return [f"{source}: {cause}; give your own, as in: {line}"]
