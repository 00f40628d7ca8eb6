"""What a row's status or type says: whether it counts, and whether an order has started."""

import functools

from lotdeap.core.errors import quoted
from lotdeap.core.sheet import Row, text_of
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.cells.numbers import readings
from lotdeap.planner.importing.layout.table import Table
from lotdeap.planner.importing.mapping.answers import (
    BY_QUANTITY,
    CLOSED,
    NOT_STARTED,
    OPEN,
    PRODUCTION,
    STARTED,
)
from lotdeap.planner.importing.reading import Question
from lotdeap.planner.importing.vocabulary import WORDS

_SAMPLED_ROWS, _SHOWN_TYPES = 50, 4
_STATES = {"started": STARTED, "not_started": NOT_STARTED, "open": OPEN, "closed": CLOSED}
_NEGATIONS = {"not", "nicht", "partially", "partly", "teilweise"}


@functools.lru_cache(maxsize=1024)
def _usual_state(status: str) -> str | None:
    for listed, state in (_STATES | {"not_firm": CLOSED}).items():
        if words.is_one_of(status, WORDS[listed]):
            return state
    has_closed = words.has_word(status, WORDS["closed"] | WORDS["not_firm"])
    return CLOSED if has_closed and not words.has_word(status, _NEGATIONS) else None


def _scopes(table: Table) -> list[str]:
    return [PRODUCTION, table.kind] if table.is_production else [table.kind]


def _number(table: Table, row: Row, meaning: str) -> float:
    return min(readings(table.text(row, meaning) or "").values(), default=0.0)


def _has_rest(table: Table, rows: list[Row]) -> bool | None:
    """Whether any of the rows has an open quantity. None if the table does not say."""
    if "open_quantity" in table.columns:
        return any(_number(table, row, "open_quantity") > 0 for row in rows)
    if "done_quantity" in table.columns:
        return any(_number(table, r, "quantity") > _number(table, r, "done_quantity") for r in rows)
    return None


def _doubt_about(table: Table, status: str, rows: list[Row]) -> str:
    """Why a status cannot be taken at its word; empty if it can."""
    if _usual_state(status) is None and readings(status):
        return "is a code"
    if table.kind not in words.MOVEMENTS:
        return ""
    if table.kind == "receipts" and words.is_one_of(status, WORDS["suggestions"]):
        return "may mark firm orders, or mere suggestions of the ERP"
    if words.is_one_of(status, WORDS["fulfilled"]) and _has_rest(table, rows):
        return "disagrees with a quantity that is still open"
    is_locked = words.is_one_of(status, WORDS["locked"]) and not table.is_production
    return (
        "may mean delivered, or only locked" if is_locked and _has_rest(table, rows) is None else ""
    )


def _state(table: Table, column: int, status: str, rows: list[Row]) -> str:
    book, place = table.book, table.sheet.cell(rows[0][0], column)
    for scope in _scopes(table):
        told = {key.casefold(): one for key, one in book.mapping.statuses.get(scope, {}).items()}
        state = told.get(status.casefold())
        if state == BY_QUANTITY and _has_rest(table, rows) is not None:
            return OPEN
        if state not in (None, BY_QUANTITY):
            return str(state)
    usual = _usual_state(status)
    if table.answers.keep or table.answers.drop:  # The user has chosen the rows.
        return usual or OPEN
    if doubt := _doubt_about(table, status, rows):
        cause = f"the status {quoted(status)} of {len(rows):,} rows {doubt}"
        key = "statuses", _scopes(table)[0], status
        book.reading.questions[key] = Question(place, cause, (OPEN, CLOSED))
    elif usual is None:
        cause = f"the unknown status {quoted(status)} counts as open; a mapping can close it"
        book.reading.doubt(table.sheet.cell(table.header[0], column), cause)
    return usual or OPEN


def _grouped(table: Table, column: int) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in table.rows:
        if column in row[1]:
            groups.setdefault(text_of(row[1][column]), []).append(row)
    return groups


def _without(table: Table, rows: list[Row], cause: str) -> None:
    numbers = {number for number, _ in rows}
    table.rows = table.keeping(table.rows, [row[0] not in numbers for row in table.rows], cause)


def _drop_marked(table: Table) -> None:
    for column in table.others.get("is_closed", ()):
        heading, marked = table.header[1][column], []
        for mark, rows in _grouped(table, column).items():
            if readings(mark).get(".", 0) > 1 and words.folded(heading).startswith("cancel"):
                cause = "holds a quantity, and no yes or no; give the open quantity"
                table.mistakes.add(
                    table.sheet.cell(rows[0][0], column), f"{quoted(heading)} {cause}"
                )
            elif mark.casefold() not in WORDS["no"]:
                marked += rows
        _without(table, marked, f"as {quoted(heading)} is set")
    for column in table.others.get("is_active", ()):
        # An empty cell means no only in a column that says yes with an X, as SAP does.
        by_x = any(cells.get(column) in ("x", "X") for _, cells in table.rows[:_SAMPLED_ROWS])
        stays = [table.flag(row, column) if column in row[1] else not by_x for row in table.rows]
        table.rows = table.keeping(table.rows, stays, "as it is not active")


def keep_in_force(table: Table) -> dict[int, str]:
    """Leave out what is cancelled, closed or inactive. Return what has or has not started."""
    _drop_marked(table)
    states: dict[int, str] = {}
    for column in table.others.get("status", ()):
        closed: dict[int, str] = {}
        for status, rows in _grouped(table, column).items():
            state = _state(table, column, status, rows)
            if state == CLOSED:
                closed |= {number: status for number, _ in rows}
            elif state != OPEN:
                states |= {number: state for number, _ in rows}
        for number in sorted(closed):
            table.record.leave_out(number, f"as the status is {quoted(closed[number])}")
        table.rows = [row for row in table.rows if row[0] not in closed]
    return states


def _is_known_type(table: Table, column: int, name: str, rows: list[Row]) -> bool:
    place = table.sheet.cell(rows[0][0], column)
    if (lack := words.lack_in(name)) and table.kind != "items":
        table.book.lacks(place, lack, f"the model has no {lack}, which {quoted(name)} would need")
        _without(table, rows, f"as the model has no {lack}")
    elif table.kind in words.MOVEMENTS and words.is_one_of(name, WORDS["not_firm"]):
        _without(table, rows, f"as the type is {quoted(name)}")
    elif table.kind == "demand" and words.is_one_of(name, WORDS["supply"]):
        table.ask(column, f"marks rows as {quoted(name)}, which may be no demand", "ignore")
    else:
        is_phantom = words.is_one_of(name, WORDS["phantoms"]) and table.kind in ("items", "bom")
        is_read = {"bom": WORDS["subcontracting"], "demand": WORDS["forecasts"]}.get(table.kind, ())
        return is_phantom or words.is_one_of(name, WORDS["parts"]) or words.has_word(name, is_read)
    return True


def heed_types(table: Table) -> None:
    """Act on the types that are known, and point out the others."""
    for column in table.types:
        groups = _grouped(table, column).items()
        strange = [name for name, rows in groups if not _is_known_type(table, column, name, rows)]
        if strange:
            heading, shown = table.header[1][column], ", ".join(map(quoted, strange[:_SHOWN_TYPES]))
            cause = f"the column {quoted(heading)} is ignored: rows of {shown} count like any other"
            table.book.reading.doubt(table.sheet.cell(table.header[0], column), cause)


def phantom_marks(table: Table, row: Row) -> list[int]:
    """The columns that call a row a kit or a phantom."""
    marks = [c for c in table.types if words.is_one_of(row[1].get(c, ""), WORDS["phantoms"])]
    flag = table.columns.get("is_phantom")
    return [*marks, flag] if flag and table.flag(row, flag) else marks
