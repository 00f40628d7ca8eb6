"""What a column's heading says: its meaning, and its unit."""

import re
from dataclasses import dataclass
from typing import Any

from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.vocabulary import (
    HEADINGS,
    IMPLIED_UNITS,
    UNITS,
    WEAK,
    WORDS,
    is_in,
    tokens,
)

# How sure a meaning is. Of two columns for one meaning, the surer counts.
MAPPED, OF_LINES, STRONG, WEAKLY = range(4)
_PER = {"per", "pro", "je", "a", "each"}
_FILLERS = {"in", *_PER, *WORDS["currencies"], "unit", "piece", "pc", "pcs", "stk", "stueck"}
_DURATIONS = ("second", "minute", "hour")
_NOUN_OF_UNIT = {"resources": "capacity", "capacity": "capacity", "routings": "unit_time"}
_ATTRIBUTES = {"name", "displayname", "internalreference", "defaultcode", "externalid", "id"}


@dataclass(frozen=True)
class Unit:
    """As in "hours per day". `amount` is a unit of quantity, and `count` that in "per 100"."""

    of: str | None = None
    per: str | None = None
    amount: str | None = None
    count: float = 1.0

    def __or__(self, other: "Unit") -> "Unit":
        count = self.count if self.count != 1 else other.count
        return Unit(self.of or other.of, self.per or other.per, self.amount or other.amount, count)


@dataclass
class Column:
    index: int
    heading: Any
    meaning: str
    sureness: int
    unit: Unit = Unit()


def unit_named(word: str) -> str | None:
    return UNITS.get(word) or UNITS.get(word.removesuffix("s") if len(word) > 2 else word)


def amount_named(word: str) -> str | None:
    return next((one for one in (word, word.removesuffix("s")) if one in words.AMOUNTS), None)


def _unit_words(text: str) -> list[str]:
    text = re.sub(r"(?<=\b1)[.,' ]000\b", "000", text)
    text = re.sub(
        r"(?i)\bp\.\s?a\b", " per year", text.replace("%", " percent ").replace("/", " per ")
    )
    return tokens(re.sub(r"(?i)(work|working|business|calendar)[ _]+day", r"\1day", text))


def scale_in(text: str) -> Unit:
    """The unit of a text that speaks of thousands or of cents."""
    text = re.sub(r"\b[kT][€$£]", "thousand", text)
    text = re.sub(r"\bct(?=/)", "cent", text)
    text = re.sub(r"(?<=\d)[.,' ]000", "000", text)  # As in "per 1,000".
    if words.has_word(re.sub(r"(?i)(\bper|\bpro|/)\s*thousand", "", text), WORDS["thousands"]):
        return Unit(count=0.001)
    is_cents = words.has_word(re.sub(r"(?i)per\s*cent", "", text), WORDS["cents"])
    return Unit(count=100) if is_cents else Unit()


def unit_in(text: str) -> Unit:
    of = per = amount = None
    count, is_after_per = 1.0, False
    for word in _unit_words(text):
        unit = unit_named(word)
        if word in _PER:
            is_after_per = True
        elif word.isdigit() and is_after_per and word.strip("0") == "1":
            count = float(word)
        elif unit and (is_after_per or word.endswith("ly") or word == "annual"):
            per = per or unit
        elif unit:
            of = of or unit
        elif not is_after_per:
            amount = amount or amount_named(word)
    return Unit(of, per, amount, count * scale_in(text).count)


def _without_units(text: str) -> str:
    """A heading such as "Min lead time in days" keeps its first word, which is no unit."""
    first, *rest = _unit_words(re.sub(r"[(\[].*?[)\]]", "", text)) or [""]
    kept = [
        w for w in rest if not (unit_named(w) or w in _FILLERS or w.isdigit() or w in ("kg", "l"))
    ]
    return "".join(kept if first in ("annual", "daily", "weekly", "monthly") else [first, *kept])


def _split_lines(text: str) -> tuple[str, bool]:
    """The heading proper, and whether it is one of a document's lines."""
    path = text.split("/")
    if len(path) > 1 and words.folded(path[-1]) in _ATTRIBUTES:
        path.pop()
    if len(path) == 2 and path[0].rstrip().lower().endswith(
        ("lines", "line", "ids", "components", "operations")
    ):
        return path[1], True
    bracket = re.search(r"\((.*?)\)\s*$", text)
    if bracket and is_in("".join(tokens(bracket[1])), WORDS["lines"]):
        return text[: bracket.start()], True
    return "/".join(path), False


def is_of_operations(heading: Any) -> bool:
    """As in "Workstation (Operations)" or "Operations/Work Center"."""
    return bool(re.search(r"(?i)\(operations\)\s*$|^operation(s|_ids)/", str(heading)[:200]))


def heading_words(heading: Any) -> list[str]:
    """The words of a heading, without its mark of a document's lines."""
    return tokens(_split_lines(str(heading)[:200])[0])


def bare_word(heading: Any) -> str:
    return words.folded(_split_lines(str(heading)[:200])[0])


def _meaning_of(word: str, kind: str) -> tuple[str, int] | None:
    keys, values = words.LAYOUTS[kind]
    for table, sureness in (
        (words.IN_TABLE.get(kind, {}), STRONG),
        (HEADINGS, STRONG),
        (WEAK, WEAKLY),
    ):
        for meaning in (*keys, *values, *(["item"] if kind == "bom" else [])):
            if is_in(word, table.get(meaning, ())):
                return meaning, sureness
    return None


def column_of(index: int, heading: Any, kind: str) -> Column | None:
    """The column that a heading stands for in this kind of table, if it is a known one."""
    if not isinstance(heading, str):
        return None
    text, is_of_lines = _split_lines(heading[:200])
    word, brackets = words.folded(text), " ".join(re.findall(r"[(\[](.*?)[)\]]", text))
    unit = unit_in(brackets) | Unit("percent" if "%" in text else IMPLIED_UNITS.get(word))
    found = _meaning_of(word, kind)
    if found is None and not re.search(r"\d", re.sub(r"(?i)(per|/|pro)\s*10+", "", text)):
        bare = _without_units(text)
        unit |= unit_in(text) | Unit(IMPLIED_UNITS.get(bare))
        found = _meaning_of(bare, kind) if bare != word else None
        is_only_unit = not bare or unit_named(bare) or amount_named(bare)
        if is_only_unit and unit.per in _DURATIONS and "rate" in words.LAYOUTS[kind].values:
            found = "rate", STRONG
        elif is_only_unit and unit.of in _DURATIONS and kind in _NOUN_OF_UNIT:
            found = _NOUN_OF_UNIT[kind], STRONG
        elif found and found[0] in ("period", "item", "resource", "quantity") and unit == Unit():
            found = None
    if found is None:
        return None
    if found[0] in ("unit_time", "setup_time"):
        unit |= Unit(unit_named(word))
    sureness = OF_LINES if is_of_lines and found[1] == STRONG else found[1]
    return Column(index, heading, found[0], sureness, unit)


def mapped_column(index: int, heading: Any, answer: str, kind: str) -> Column | None:
    """The column for a mapping's answer, such as "unit time (minutes)"."""
    keys, values = words.LAYOUTS[kind]
    meaning = next((m for m in (*keys, *values) if words.folded(m) == words.folded(answer)), None)
    unit = unit_in(" ".join(re.findall(r"\((.*?)\)", answer)))
    stated = column_of(index, heading, kind)
    unit |= stated.unit if stated and stated.meaning == meaning else Unit()
    return Column(index, heading, meaning, MAPPED, unit) if meaning else None
