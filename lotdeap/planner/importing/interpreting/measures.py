"""Keeps each item's quantities in one unit, and all costs in one currency."""

import re
from typing import NamedTuple

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.layout.headings import amount_named, unit_named
from lotdeap.planner.importing.layout.table import Book, Table
from lotdeap.planner.importing.reading import Question

_SIGNS = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR"}
_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:EUR|USD|GBP|CHF)\b")


class _Measure(NamedTuple):
    word: str
    kind: str
    size: float


def _measure(unit: str) -> _Measure | None:
    """Of a unit such as "kg", "100 g" or "Box of 12". None for one that is no amount."""
    said = words.tokens(unit)
    if not said or unit_named(said[0]) in ("second", "minute", "hour"):
        return None
    counts = re.findall(r"(?<![^\W\d])\d+(?:\.\d+)?", unit)
    amounts = [
        one
        for word in words.tokens(re.sub(r"(?<![^\W\d])[\d.]+", " ", unit))
        if word != "to" and (one := amount_named(word))
    ]
    if (
        len(counts) == 1
        and float(counts[0])
        and (amounts or words.has_word(unit, words.WORDS["packs"]))
    ):
        kind, size = words.AMOUNTS[amounts[0] if amounts else "pc"]
        return _Measure(" ".join(said), kind, size * float(counts[0]))
    word = amount_named(said[0]) or said[0]
    return _Measure(word, *words.AMOUNTS.get(word, (word.removesuffix("es").removesuffix("s"), 1)))


class Measures:
    def __init__(self, book: Book) -> None:
        self.book = book
        self._units: dict[str, _Measure] = {}  # By item: the first that was seen.
        self._packs: dict[str, tuple[float, Table]] = {}  # By item: how many a box holds.
        self._converts_packs: set[Table] = set()
        self._currencies: dict[str, str] = {}  # Each with its first cell.

    def note(self, item: str, unit: str | None) -> None:
        if measure := _measure(unit or ""):
            self._units.setdefault(item, measure)

    def note_pack(self, table: Table, row: Row, item: str) -> None:
        if table.has(row, "pack_size"):
            self._packs[item] = table.number(row, table.columns["pack_size"]), table

    def pack_of(self, item: str) -> float:
        size, table = self._packs.get(item, (0.0, None))
        self._converts_packs |= {table} if table else set()
        return size

    def _tell(self, table: Table, column: int, what: str) -> None:
        heading = (
            "each period's column" if column in table.wide else quoted(table.header[1][column])
        )
        self.book.reading.convert(table.sheet.source, f"{heading}: {what}")

    def size_in(
        self, table: Table, row: Row, column: int, item: str, stated: str | None = None
    ) -> float:
        """How many of the item's own units a unit of this cell is."""
        if (
            not stated
            and table.has(row, "conversion")
            and (factor := table.number(row, table.columns["conversion"]))
        ):
            self._tell(table, table.columns["conversion"], "multiplies the row's quantities")
            return factor
        if not stated and table.has(row, "stock_quantity") and table.has(row, "quantity"):
            given, kept = (
                table.number(row, table.columns[key], True)
                for key in ("quantity", "stock_quantity")
            )
            self._tell(
                table, table.columns["stock_quantity"], "the quantity in the item's own unit"
            )
            return kept / given if given else 1.0
        return self.size_of(table, row, column, item, stated or table.text(row, "unit"))

    def size_of(self, table: Table, row: Row, column: int, item: str, unit: str | None) -> float:
        if (measure := _measure(unit or "")) is None:
            return 1.0
        base = self._units.get(item)
        if words.is_one_of(measure.kind, words.WORDS["packs"]) and (
            base is None or base.kind != measure.kind
        ):
            self.note_pack(table, row, item)
            if pack := self.pack_of(item):
                self._tell(table, column, f"from {measure.word} to units, by the size of a pack")
                return pack
        base = self._units.setdefault(item, measure)
        if measure.kind != base.kind:
            here, there = quoted(measure.word), quoted(base.word)
            cause = f"{quoted(item)} is in {here} here, and in {there} elsewhere"
            fix = "give it one unit, or add a column 'conversion factor'"
            self.book.mistakes.add(table.sheet.cell(row[0], column), f"{cause}; {fix}")
        elif measure.size != base.size:
            self._tell(table, column, f"from {measure.word} to {base.word}")
        return measure.size / base.size

    def exchange_rate(self, table: Table, row: Row, column: int) -> float:
        """What a cost is multiplied by, for the currency that its cell, heading or row names."""
        texts = (one for one in (row[1][column], table.header[1][column]) if isinstance(one, str))
        named = next((found[0] for text in texts if (found := _CURRENCY.search(text))), None)
        if named in (None, "$", "¥") and table.has(
            row, "currency"
        ):  # Several currencies use these.
            named = text_of(row[1][table.columns["currency"]]).upper()
        if named is None:
            return 1.0
        code = _SIGNS.get(named, named)
        self._currencies.setdefault(code, table.sheet.cell(row[0], column))
        if (rate := self.book.mapping.currencies.get(code, 1.0)) != 1:
            self._tell(table, column, f"{code} is multiplied by {rate:g}")
        return rate

    def settle(self) -> None:
        """Ask for the rates that are lacking, and name the sizes of packs that served nothing."""
        book = self.book
        unrated = [code for code in self._currencies if code not in book.mapping.currencies]
        for code in unrated[1:]:
            cause = f"costs are in {code} here, and in {unrated[0]} elsewhere"
            fix = f"give the worth of one {code} in {unrated[0]} under [currencies]"
            book.reading.questions["currencies", code] = Question(
                self._currencies[code], f"{cause}; {fix}"
            )
        for table in book.tables:
            if table not in self._converts_packs and any(
                table.has(row, "pack_size") for row in table.rows
            ):
                heading = quoted(table.header[1][table.columns["pack_size"]])
                cause = f"the column {heading} is ignored, as no quantity is given in packs"
                book.reading.doubt(table.heading_place("pack_size"), cause)
