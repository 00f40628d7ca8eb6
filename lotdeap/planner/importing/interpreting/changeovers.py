"""Reads a line's changeovers, from a list or from a from-to matrix."""

from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.core.sheet import Row, as_seen, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.interpreting import selection
from lotdeap.planner.importing.interpreting.records import Record, Records
from lotdeap.planner.importing.layout.table import Table

_FIELDS = {"setup_cost": "cost", "setup_time": "time"}
_DASHES, _ZEROS = ("-", "–", "—", "x", "X"), ("0", 0)


def _lines_for(records: Records, table: Table, row: Row) -> list[Record]:
    """The line that the row or the table's name gives, or else the only one."""
    if table.has(row, "resource"):
        return [line] if (line := records.of(table, row, "resource")) else []
    resources = list(records.named["resource"].values())
    title = f" {' '.join(words.tokens(table.sheet.name))} "
    named = [one for one in resources if f" {' '.join(words.tokens(one['name']))} " in title]
    if named:
        return [max(named, key=lambda one: len(one["name"]))]
    lines = [one for one in resources if one.get("keeps_setup")] or resources
    require(
        len(lines) == 1,
        f"{table.sheet.source}: it is unclear which line this is for; add a column 'resource'",
    )
    return lines


def _name(records: Records, table: Table, text: str, place: str) -> str | None:
    """The item or family of this name. A group of products becomes a family by being named."""
    if found := records.find("item", text, table) or records.find("family", text, table):
        return found["name"]
    members = [
        route
        for item in records.named["item"].values()
        for route in (item, *item.get("routes", ()))
        if as_seen(route.get("group", "")).casefold() == as_seen(text).casefold()
    ]
    if not members:
        records.mistakes.add(
            place,
            unknown("item or family", text, [*records.named["item"], *records.named["family"]]),
        )
        return None
    family = records.named["family"][text] = {"name": text}
    records.born_in[id(family)] = table
    for route in members:
        route["family"] = text
    return text


def _put(
    records: Records,
    table: Table,
    row: Row,
    pair: tuple[str | None, str | None],
    columns: dict[str, int],
) -> None:
    for line in _lines_for(records, table, row) if None not in pair else ():
        if "keeps_setup" not in line:
            records.book.reading.convert(
                table.sheet.source, f"{quoted(line['name'])} has changeovers, so it keeps its setup"
            )
        line.setdefault("keeps_setup", True)
        listed = line.setdefault("changeovers", {})
        records.cells.setdefault(
            ("resources", line["name"], "changeovers", len(listed)), table.place(row, "from")
        )
        changeover = listed.setdefault(pair, {"from": pair[0], "to": pair[1]})
        for meaning, column in columns.items():
            if _FIELDS[meaning] in changeover:
                records.mistakes.add(
                    table.sheet.cell(row[0], column),
                    f"{quoted(pair[0])} to {quoted(pair[1])} stands twice",
                )
            changeover[_FIELDS[meaning]] = records.converter.value(table, row, column, meaning)


def _read_matrix(records: Records, table: Table) -> None:
    if table.matrix_of is None:
        fix = "name the table 'changeover cost' or 'changeover time'"
        raise InputError(
            f"{table.sheet.source}: it is unclear whether these are costs or times; {fix}"
        )
    corner = words.tokens(table.header[1][table.columns["from"]])[1:]  # As it was typed.
    is_turned = corner[:2] in (["to", "from"], ["nach", "von"])
    cause = "the rows must be 'from' and the columns 'to'; turn the matrix, or retype its corner"
    require(not is_turned, f"{table.heading_place('from')}: {cause}")
    after = {
        c: _name(records, table, text_of(cell), table.sheet.cell(table.header[0], c))
        for c, cell in table.wide.items()
    }
    for row in table.rows:
        text = table.name(row, "from")
        before = text and _name(records, table, text, table.place(row, "from"))
        for column in filter(row[1].__contains__, after):
            # Within a family a changeover may be free. An item has none to itself.
            blanks = _DASHES + _ZEROS if before in records.named["item"] else _DASHES
            if before != after[column] or row[1][column] not in blanks:
                _put(records, table, row, (before, after[column]), {table.matrix_of: column})


def read_changeovers(records: Records) -> None:
    for table in records.book.of_kind("changeovers"):
        if by_label := selection.recurring(table, ("resource", *table.keys)):
            if not selection.are_alike(table, by_label):
                lack = "changeovers that vary by period"
                records.book.lacks(table.heading_place("period"), lack, f"the model has no {lack}")
            selection.keep_period(
                table, min(by_label, key=lambda one: records.periods.find(one) != 0)
            )
        for row in table.rows:
            first, second = (
                (text := table.name(row, key))
                and _name(records, table, text, table.place(row, key))
                for key in table.keys
            )
            _put(
                records,
                table,
                row,
                (first, second),
                {key: table.columns[key] for key in _FIELDS if table.has(row, key)},
            )
    for table in records.book.of_kind("matrix"):
        _read_matrix(records, table)
    for line in records.named["resource"].values():
        if "changeovers" in line:
            line["changeovers"] = list(line["changeovers"].values())
