"""Reads bills of materials: plain lines, documents with versions, and exploded lists."""

import datetime
import re

from lotdeap.formats.sheet import Row
from lotdeap.importing.layout.table import Table
from lotdeap.importing.meanings import selection
from lotdeap.importing.meanings.records import Record, Records
from lotdeap.runtime.errors import quoted

Recipe = dict[str, float]


def _line_quantity(
    records: Records, table: Table, row: Row, component: Record, parent: Record
) -> float:
    """For one unit of the parent."""
    converter = records.converter
    meaning = "quantity" if "quantity" in table.columns else "extended_quantity"
    if not table.has(row, meaning):
        records.mistakes.add(table.place(row, meaning), "the quantity is missing")
        return 0.0
    quantity = converter.amount(table, row, table.columns[meaning], component["name"])
    if table.has(row, "base_quantity"):
        base = table.number(row, table.columns["base_quantity"])
        if not base:
            records.mistakes.add(table.place(row, "base_quantity"), "the base quantity is 0")
        records.book.reading.convert(
            table.heading_place("base_quantity"), "quantities are divided by this base"
        )
        quantity /= base or 1
    if table.has(row, "scrap"):
        records.book.reading.convert(
            table.heading_place("scrap"), "a line's scrap is added to its quantity"
        )
        quantity *= 1 + converter.value(table, row, table.columns["scrap"], "scrap")
    return quantity


def _read_lines(records: Records, table: Table, today: datetime.date | None) -> None:
    blocks = selection.fill_down(table, "parent", ("base_quantity", "version", "route"))
    are_documents = "base_quantity" in table.columns and len(set(blocks)) < len(blocks)
    block_of = {
        row[0]: block for row, block in zip(table.rows, blocks, strict=True) if are_documents
    }
    selection.keep_in_force(table, today)
    selection.keep_one_version(table, "parent", block_of)
    for row in table.rows:
        parents, component = (
            records.owners(table, row, "parent", "version"),
            records.of(table, row, "component"),
        )
        if component is None:
            continue
        for parent in parents:
            name, owner = component["name"], records.route_of(parent, table, row)
            lines = owner.setdefault("components", {})
            if name in lines:
                records.book.reading.doubt(
                    table.place(row, "component"),
                    f"{quoted(name)} stands twice here; the lines add up",
                )
            lines[name] = lines.get(name, 0) + _line_quantity(
                records, table, row, component, parent
            )
            records.cells["items", parent["name"], "components", name] = table.place(
                row, "component"
            )


def _depths(table: Table) -> list[int]:
    """From levels such as 2, "..2", "**" or the outline number "1.3.2"."""
    texts = [table.text(row, "level") or "" for row in table.rows]
    is_outline = any(re.fullmatch(r"[1-9]\d*(\.\d+)+", text) for text in texts)
    depths = []
    for row, text in zip(table.rows, texts, strict=True):
        digits = re.fullmatch(r"\D*(\d{1,4})", text.removeprefix("0.") if not is_outline else "")
        if is_outline:
            depths.append(0 if text == "0" else text.count(".") + 1)
        elif digits or not re.search(r"\w", text):
            depths.append(int(digits[1]) if digits else len(text))
        else:
            table.mistakes.add(table.place(row, "level"), f"expected a level, found {quoted(text)}")
            depths.append(0)
    return depths


def _read_levels(records: Records, table: Table) -> None:
    """A sub-assembly that is shown twice has its parts once, and they must agree."""
    # The open assemblies: depth, item, its lines, and its extended quantity.
    chain: list[tuple[int, Record, Recipe, float]] = []
    shown: list[tuple[Record, Recipe, Row]] = []
    top, depths = None, _depths(table)
    for row, depth in zip(table.rows, depths, strict=True):
        while chain and chain[-1][0] >= depth:
            chain.pop()
        if table.has(row, "parent") and all(one[0] < 0 for one in chain):
            top = records.of(table, row, "parent")
            if top is not None and (not chain or chain[0][1] is not top):
                chain = [(-1, top, {}, 1.0)]
                shown.append((top, chain[0][2], row))
        if (item := records.of(table, row, "component")) is None:
            continue
        extended = 1.0
        if chain and chain[-1][1] is not item:
            _, parent, lines, above = chain[-1]
            extended = quantity = _line_quantity(records, table, row, item, parent)
            quantity /= above if "quantity" not in table.columns and above else 1
            lines[item["name"]] = lines.get(item["name"], 0) + quantity
            records.cells["items", parent["name"], "components", item["name"]] = table.place(
                row, "component"
            )
        elif depth > min(depths[0], 1) or (not chain and table.text(row, "level") == ".1"):
            records.mistakes.add(table.place(row, "level"), "no row above this one is its parent")
        elif (
            not chain
            and table.has(row, "quantity")
            and table.number(row, table.columns["quantity"]) not in (0, 1)
        ):
            cause = (
                "a top row's quantity must be 1; if it is a component, add its parent at level 0"
            )
            records.mistakes.add(table.place(row, "quantity"), cause)
        chain.append((depth, item, {}, extended))
        shown.append((item, chain[-1][2], row))
    for item, lines, row in shown:
        first = item.setdefault("components", lines) if lines else lines
        if first.keys() != lines.keys() or any(
            abs(first[k] - q) > 1e-9 * q for k, q in lines.items()
        ):
            cause = f"{quoted(item['name'])} has other parts or quantities here than above"
            records.mistakes.add(
                table.place(row, "component"),
                f"{cause}; give quantities for one unit of the parent",
            )
        elif first is not lines:
            records.book.reading.convert(
                table.sheet.source, "a sub-assembly that is shown twice has its parts once"
            )


def _holds_positions(records: Records, table: Table) -> bool:
    """Whether the column that looks like the parent numbers the lines, as SAP's "Item" does."""
    texts = {table.text(row, "parent") for row in table.rows} - {None}
    return bool(texts) and all(
        re.fullmatch(r"\d{1,3}0", str(text)) and not records.find("item", str(text), table)
        for text in texts
    )


def read_bom(records: Records, table: Table) -> None:
    if table.columns.keys().isdisjoint(("quantity", "extended_quantity")):
        return
    today = records.periods.first_day
    if {"level", "parent"} <= table.columns.keys() and _holds_positions(records, table):
        table.became[table.columns.pop("parent")] = "ignored: it numbers the lines", "ignore"
    if "level" in table.columns and ("parent" not in table.columns or _is_exploded(table)):
        selection.keep_in_force(table, today)
        _read_levels(records, table)
    else:
        _read_lines(records, table, today)


def _is_exploded(table: Table) -> bool:
    """Whether each deeper row stands below its parent's, or the parent column is the top item."""
    depths, above = _depths(table), dict[int, str | None]()
    tops: set[str | None] = set()
    for row, depth in zip(table.rows, depths, strict=True):
        parent = table.text(row, "parent")
        if depth - 1 not in above:
            tops.add(parent)
        elif parent is not None and parent != above[depth - 1] and parent not in tops:
            return False
        above = {level: name for level, name in above.items() if level < depth}
        above[depth] = table.text(row, "component")
    return len(set(depths)) > 1
