"""Reads bills of materials: plain lines, documents with versions, and exploded lists."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row, Sheet
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting import selection, statuses
from lotdeap.planner.importing.interpreting.records import Claim, Record, Records
from lotdeap.planner.importing.layout.table import Table

Recipe = dict[str, float]
Spans = dict[int, Collection[int]]  # By row: its periods, if it does not hold for all.
_LINE = ("parent", "component", "version", "route")


def _line_quantity(
    records: Records, table: Table, row: Row, component: Record, parent: Record
) -> float:
    """For one unit of the parent."""
    converter = records.converter
    records.claims.append(Claim(table, row[0], parent, "components", component["name"]))
    meaning = "quantity" if "quantity" in table.columns else "extended_quantity"
    if not table.has(row, meaning):
        records.mistakes.add(table.place(row, meaning), "the quantity is missing")
        return 0.0
    quantity = converter.amount(table, row, table.columns[meaning], component["name"], True)
    if quantity < 0:
        cause = "the model has no by-products, which a negative quantity gives"
        records.book.lacks(table.place(row, meaning), "by-products", cause)
        return 0.0
    if table.has(row, "base_quantity"):
        base = table.number(row, table.columns["base_quantity"])
        if not base:
            records.mistakes.add(table.place(row, "base_quantity"), "the base quantity is 0")
        records.book.reading.convert(
            table.heading_place("base_quantity"), "quantities are divided by this base"
        )
        base *= converter.measures.size_of(
            table, row, table.columns["base_quantity"], parent["name"], table.text(row, "base_unit")
        )
        records.bill_quantity[parent["name"]] = base
        quantity /= base or 1
    if table.has(row, "scrap"):
        records.book.reading.convert(
            table.heading_place("scrap"), "a line's scrap is added to its quantity"
        )
        quantity *= 1 + converter.value(table, row, table.columns["scrap"], "scrap")
    return quantity


def _holds_only_an_operation(table: Table, row: Row) -> bool:
    return not table.has(row, "component") and any(column in row[1] for column in table.operations)


def _read_head(records: Records, table: Table, row: Row, parent: Record) -> None:
    if table.has(row, "parent_lead_time"):
        column = table.columns["parent_lead_time"]
        if lead_time := records.converter.value(table, row, column, "lead_time"):
            parent["lead_time"] = lead_time
    if any(words.has_word(row[1].get(c, ""), words.WORDS["subcontracting"]) for c in table.types):
        records.subcontracted.add(parent["name"])


def operations_in(table: Table) -> Sheet:
    """The routing that stands beside a bill's lines, for the versions that count."""
    parent, header = table.columns["parent"], table.header[1]
    rows = [
        (n, {c: cells[c] for c in (parent, *table.operations) if c in cells})
        for n, cells in sorted(table.rows, key=lambda row: row[0])
    ]
    headings = {parent: "item"} | {column: header[column] for column in table.operations}
    sheet = table.sheet.with_rows(
        [(table.header[0], headings), *(row for row in rows if len(row[1]) > 1)]
    )
    return replace(sheet, name=f"{sheet.name} (operations)")


def _recipes(records: Records, table: Table, rows: list[Row]) -> dict[int, tuple[Record, Recipe]]:
    """The recipe that these rows give each item or route, by its id."""
    found: dict[int, tuple[Record, Recipe]] = {}
    for row in rows:
        parents = records.owners(table, row, "parent", "version")
        for parent in parents:
            _read_head(records, table, row, parent)
        if _holds_only_an_operation(table, row):
            continue
        if (component := records.of(table, row, "component")) is None:
            continue
        name, place = component["name"], table.place(row, "component")
        for parent in parents:
            owner = records.route_of(parent, table, row)
            lines = found.setdefault(id(owner), (owner, dict(owner.get("components", {}))))[1]
            if name in lines:
                records.book.reading.doubt(
                    place, f"{quoted(name)} stands twice here; the lines add up"
                )
            lines[name] = lines.get(name, 0) + _line_quantity(
                records, table, row, component, parent
            )
            records.cells["items", parent["name"], "components", name] = place
    return found


def _read_changing(records: Records, table: Table, spans: Spans, block_of: dict[int, int]) -> None:
    """Give the parent of the table's rows `bills`: each of its recipes, with its periods."""
    every = range(len(records.periods.labels))
    in_period: list[list[Row]] = [[] for _ in every]
    for row in table.rows:
        for t in spans.get(row[0], every):
            in_period[t].append(row)
    known: dict[tuple[int, ...], dict[int, tuple[Record, Recipe]]] = {}
    numbers = [tuple(number for number, _ in rows) for rows in in_period]
    for key, rows in zip(numbers, in_period, strict=True):
        if key not in known:
            table.rows = rows
            selection.keep_one_version(table, "parent", block_of)
            known[key] = _recipes(records, table, table.rows)
    for identity, (owner, _) in {
        k: one for found in known.values() for k, one in found.items()
    }.items():
        bills: list[tuple[Recipe, list[int]]] = []
        for t in every:
            recipe = known[numbers[t]].get(identity, (owner, {}))[1]
            if bills and bills[-1][0] == recipe:
                bills[-1][1].append(t)
            else:
                bills.append((recipe, [t]))
        owner["components"] = next(recipe for recipe, _ in bills if recipe)
        if len(bills) > 1:
            owner["bills"] = bills


def _by_period(records: Records, table: Table) -> Spans:
    """A bill that is repeated counts once. One that differs holds until its next period."""
    if not (by_label := selection.recurring(table, _LINE)):
        return {}
    if selection.are_alike(table, by_label):
        selection.keep_period(table, next(iter(by_label)))
        return {}
    periods = records.periods
    stated: dict[str | None, dict[int, tuple[str, list[int]]]] = defaultdict(dict)
    for label, rows in by_label.items():
        if (t := periods.position(table, rows[0], "period")) is None:
            t = periods.of_cell(table, label, rows[0][0], table.columns["period"]) or 0
        for row in rows:
            first_label, kept = stated[table.text(row, "parent")].setdefault(t, (label, []))
            kept += [row[0]] if label == first_label else []
    spans: Spans = dict.fromkeys((number for number, _ in table.rows), ())
    for of_parent in stated.values():
        starts = sorted(of_parent)
        for t, first, end in zip(
            starts, [0, *starts[1:]], [*starts[1:], len(periods.labels)], strict=True
        ):
            spans |= dict.fromkeys(of_parent[t][1], range(max(first, 0), end))
    return spans


def _note_phantoms(records: Records, table: Table) -> None:
    """A mark is the component's if its heading says so, or else if that has a bill of its own."""
    parents = {table.text(row, "parent") for row in table.rows}
    are_kits = words.has_word(table.sheet.name, {"kit", "bundle"})
    for row in table.rows if are_kits or table.types or "is_phantom" in table.columns else ():
        marked = {"parent"} if are_kits else set()
        for column in statuses.phantom_marks(table, row):
            heading = table.header[1][column]
            is_of_head = words.has_word(f"{heading} {row[1][column]}", {"bom", "kit", "parent"})
            is_of_head &= not words.has_word(heading, {"line", "component", "item"})
            is_of_line = table.text(row, "component") in parents and not is_of_head
            marked.add("component" if is_of_line or "parent" not in table.columns else "parent")
        for meaning in marked:
            items = records.owners(table, row, meaning, "version")
            records.phantoms.update(item["name"] for item in items)


def _read_lines(records: Records, table: Table) -> None:
    for _, cells in (row for row in table.rows if table.has(row, "variant")):
        cells[table.columns["parent"]] = cells[table.columns["variant"]]
    of_heads = ("base_quantity", "base_unit", "version", "route", "parent_lead_time")
    blocks = selection.fill_down(table, "parent", of_heads)
    are_documents = "base_quantity" in table.columns and len(set(blocks)) < len(blocks)
    block_of = {
        row[0]: block for row, block in zip(table.rows, blocks, strict=True) if are_documents
    }
    selection.drop_retired(table, records.retired)
    statuses.keep_in_force(table)
    statuses.heed_types(table)
    spans = _by_period(records, table) or dict(selection.keep_valid(table, records.periods))
    changing = {table.text(row, "parent"): list[Row]() for row in table.rows if row[0] in spans}
    steady: list[Row] = []
    for row in table.rows:
        changing.get(table.text(row, "parent"), steady).append(row)
    for rows in changing.values():
        table.rows = rows
        _read_changing(records, table, spans, block_of)
    table.rows = steady
    selection.keep_one_version(table, "parent", block_of)
    for owner, recipe in _recipes(records, table, table.rows).values():
        owner["components"] = recipe
    table.rows += [row for rows in changing.values() for row in rows]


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
    if {"level", "parent"} <= table.columns.keys() and _holds_positions(records, table):
        table.became[table.columns.pop("parent")] = "ignored: it numbers the lines", "ignore"
    if "level" in table.columns and ("parent" not in table.columns or _is_exploded(table)):
        statuses.keep_in_force(table)
        statuses.heed_types(table)
        selection.keep_first_period(table, records.periods)
        _read_levels(records, table)
    else:
        _read_lines(records, table)
    _note_phantoms(records, table)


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
