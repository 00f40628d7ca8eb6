"""Tells what each sheet holds: by the mapping, by its name, or by its headings."""

from lotdeap.core.errors import hint, require, unknown
from lotdeap.core.sheet import Sheet, text_of
from lotdeap.files.problem_tables import spoken
from lotdeap.planner.importing import vocabulary as words
from lotdeap.planner.importing.layout import header as headers
from lotdeap.planner.importing.layout.body import read_table
from lotdeap.planner.importing.layout.heads import with_heads
from lotdeap.planner.importing.layout.table import Book, Table
from lotdeap.planner.importing.mapping.answers import IGNORE, UNANSWERED, TableAnswers, matches
from lotdeap.planner.importing.reading import ASK, Question, TableReading

_MAY_BE_SEVERAL = {
    "items",
    "receipts",
    "stock",
    "changeovers",
    "matrix",
    "bom",
    "routings",
    *words.CALENDARS,
}
_OF_CHANGEOVERS = {"changeover", "matrix", "ruestmatrix", "ruestzeiten", "transition"}
_EITHER_ORDERS = {"openorder", "openorders", "offeneauftraege"}
_SHOWN_HEADINGS = 5
_VAGUE_NAMES = {"warehouse", "cost", "kosten"}
# Headings by which a table of any name is known.
_TELLING = {
    "bom": {"component", "quantity"},
    "routings": {"unit_time"},
    "changeovers": {"setup_cost"},
    "items": {"setup_cost", "holding_cost"},
    "shift_times": {"weekdays", "begins", "ends"},
}


def settings_in(table: Table) -> dict[str, str]:
    if "quantity" not in table.columns:
        return {}
    key, value = table.columns["setting"], table.columns["quantity"]
    return {words.folded(row.get(key)): text_of(row.get(value, "")) for _, row in table.rows}


def _meanings(sheet: Sheet, kind: str) -> set[str]:
    found = headers.find_header(sheet, kind, TableAnswers())
    return {column.meaning for column in found[1]} if found else set()


def _kind_of_setups(sheet: Sheet, named: str | None) -> str | None:
    """Changeovers as a list or a matrix, or else setups by item and period."""
    if _meanings(sheet, "changeovers"):
        return "changeovers"
    if headers.as_matrix(sheet):
        return "matrix"
    if named == "changeovers":
        return "setup_cost" if words.has_word(sheet.name, {"cost"}) else "setup_time"
    return named


def _fits_its_name(sheet: Sheet, kind: str) -> bool:
    """A sheet "suppliers", "warehouse" or "costs" may well hold something else."""
    found = len(_meanings(sheet, kind))
    if kind in ("routes", "shift_times"):
        return found > 1
    if kind == "stock":
        return found > 1 or (found == 1 and not _meanings(sheet, "demand"))
    return found > 0


def _is_list_of_resources(sheet: Sheet) -> bool:
    known = _meanings(sheet, "resources")
    is_by_period = "period" in known or {"due", "period"} & _meanings(sheet, "capacity")
    return "capacity" in known and not is_by_period


def _by_name(sheet: Sheet, has_demand: bool, is_ours: bool) -> str | None:
    """Some names stand for two kinds of table, which their headings tell apart."""
    name, kind = sheet.name, words.table_kind(sheet.name)
    if is_ours and kind in words.SERIES and words.folded(name) == words.folded(kind):
        return kind
    if kind is None:
        return _kind_of_setups(sheet, None) if words.has_word(name, _OF_CHANGEOVERS) else None
    if kind in ("changeovers", "setup_cost", "setup_time"):
        return _kind_of_setups(sheet, kind)
    if words.is_one_of(name, {"route"}) and "route" in _meanings(sheet, "routes"):
        return "routes"
    if kind == "periods" and len(_meanings(sheet, "shift_times")) > 1:
        return "shift_times"
    if kind in ("routes", "families", "stock", *words.CALENDARS) or words.is_one_of(
        name, _VAGUE_NAMES
    ):
        return kind if _fits_its_name(sheet, kind) else None
    if kind == "capacity" and _is_list_of_resources(sheet):
        return "resources"
    if kind == "orders" and not has_demand:  # A planner's "orders".
        return "demand"
    return None if kind in words.OF_PLANS else kind


def _by_headings(sheet: Sheet, book: Book, named: set[str | None]) -> str | None:
    if words.has_word(sheet.name, words.WORDS["idle_tables"]):
        return None
    for kind, telling in _TELLING.items():
        if kind not in named and telling <= _meanings(sheet, kind):
            book.reading.convert(sheet.source, f"its headings show that it holds the {kind}")
            return kind
    return None


def _headings(sheet: Sheet) -> list[str]:
    return (
        list(map(text_of, sheet.rows[headers.plain_header(sheet)][1].values()))
        if sheet.rows
        else []
    )


def _ask_kind(sheet: Sheet, book: Book, cause: str, *answers: str) -> None:
    question = Question(sheet.source, cause, answers, tuple(_headings(sheet)[:_SHOWN_HEADINGS]))
    book.reading.questions["tables", sheet.name, "is"] = question


def _kind_of_orders(sheet: Sheet, book: Book) -> str | None:
    """ "Open orders" are demand if they name customers, and supply if they name suppliers."""
    sides = {"demand": "customers", "receipts": "suppliers"}
    said = " ".join(_headings(sheet))
    shown = [kind for kind, side in sides.items() if words.has_word(said, words.WORDS[side])]
    if not shown and words.has_word(said, words.WORDS["purchases"] | words.WORDS["production"]):
        shown = ["receipts"]
    if len(shown) != 1:
        _ask_kind(sheet, book, "these orders may be customers' or the plant's own", *sides)
        return "receipts"
    book.reading.convert(sheet.source, f"its headings show that it holds the {shown[0]}")
    return shown[0]


def _leave_out(sheet: Sheet, book: Book) -> None:
    is_idle = (
        words.has_word(sheet.name, words.WORDS["idle_tables"])
        or words.table_kind(sheet.name) in words.OF_PLANS
    )
    if (lack := words.lack_in(sheet.name)) and len(sheet.rows) > 1:
        book.reading.tables.append(TableReading(sheet.name, IGNORE, role="left out"))
        book.lacks(sheet.source, lack, f"the model has no {lack}")
        return
    suggestion = hint(sheet.name, map(spoken, words.LAYOUTS))
    book.reading.tables.append(TableReading(sheet.name, IGNORE if is_idle else UNANSWERED))
    if not is_idle and not {"quantity", "open_quantity"}.isdisjoint(_meanings(sheet, "receipts")):
        cause = "holds quantities of items, and may change the plan, so give its kind or 'ignore'"
        _ask_kind(sheet, book, cause + suggestion)
        return
    lacks = " or ".join(dict.fromkeys(filter(None, map(words.lack_in, _headings(sheet)))))
    also = f"; the model has no {lacks}, which it gives" if lacks else suggestion
    book.reading.doubt(sheet.source, f"is no table of a problem, and is ignored{also}")


def _add_table(sheet: Sheet, kind: str, book: Book) -> None:
    is_told = (
        sheet.is_query
        or book.answers_for(sheet).kind == kind
        or "forecasts" in book.mapping.settings
    )
    is_told &= kind == "demand"
    if (earlier := book.of_kind(kind)) and kind not in _MAY_BE_SEVERAL and not is_told:
        cause = f"holds the {kind}, as {earlier[0].sheet.name!r} does"
        other_way = (
            ', or say forecasts = "consumed" or "added", or name both to add them up'
            if kind == "demand"
            else ""
        )
        book.mistakes.add(sheet.source, f"{cause}; a mapping can ignore one{other_way}")
    elif kind == "about":
        is_note = words.folded(sheet.name) != "about"
        table = read_table(sheet, kind, Book(book.source) if is_note else book)
        book.settings |= settings_in(table)
        book.reading.is_export = "format" not in book.settings
        book.tables.append(table)
    else:
        book.tables.append(
            read_table(headers.as_matrix(sheet) or sheet if kind == "matrix" else sheet, kind, book)
        )
        if not sheet.rows and kind in ("items", "demand"):
            book.mistakes.add(sheet.source, "the table is empty")


def _kinds(sheets: list[Sheet], book: Book) -> list[str | None]:
    told = [book.answers_for(sheet).kind for sheet in sheets]
    plain = [kind or words.table_kind(sheet.name) for kind, sheet in zip(told, sheets, strict=True)]
    is_ours = {"about", "periods"} <= set(plain)
    has_demand = "demand" in plain or "items" not in plain
    kinds: list[str | None] = []
    for kind, sheet in zip(told, sheets, strict=True):
        if (
            not kind
            and words.bare_table_name(sheet.name, keep={"open", "offene"}) in _EITHER_ORDERS
        ):
            kind = _kind_of_orders(sheet, book)
        kinds.append(kind or _by_name(sheet, has_demand, is_ours))
    kinds = [
        kind or _by_headings(sheet, book, set(kinds))
        for kind, sheet in zip(kinds, sheets, strict=True)
    ]
    return ["demand"] if kinds == [None] else kinds


def check_names(sheets: list[Sheet], book: Book) -> None:
    """Refuse a mapping's answers for a table that is not there."""
    book.sheet_names = {sheet.name.casefold() for sheet in sheets}
    names = [*(sheet.name for sheet in sheets), *book.mapping.queries]
    for pattern in book.mapping.tables:
        if not any(matches(name, pattern) for name in names):
            book.mistakes.add(book.mapping.source, unknown("table", pattern, names))


def classify(sheets: list[Sheet], book: Book) -> None:
    """Fill the book with its tables."""
    pairs = sorted(
        with_heads(list(zip(sheets, _kinds(sheets, book), strict=True)), book),
        key=lambda pair: (pair[1] != "about", pair[1] != "periods"),
    )
    for sheet, kind in pairs:
        is_plan = book.settings.get("format", "").startswith("lotdeap-plan")
        require(not is_plan, f"{book.source}: this is a plan, not a problem")
        if kind == IGNORE:
            book.reading.tables.append(TableReading(sheet.name, IGNORE))
        elif kind is None:
            _leave_out(sheet, book)
        else:
            _add_table(sheet, kind, book)
    require(
        bool(book.of_kind("items", "demand")),
        f"{book.source}: has no table named 'items' or 'demand'; {ASK}",
    )
