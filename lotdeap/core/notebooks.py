"""Tables for notebooks, in which a user's text stays text."""

import html
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from lotdeap.core.errors import printable

_MOST_ROWS, _MOST_COLUMNS = 30, 27


def _cell(tag: str, value: Any) -> str:
    text = f"{value:,.8g}" if isinstance(value, float) else printable(str(value))
    return f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>"


def html_table(caption: str, rows: Iterable[Sequence[Any]]) -> str:
    """The first row is the header. A long or wide table is cut, and says so."""
    shown = list(islice(rows, _MOST_ROWS + 2))
    if len(shown) > _MOST_ROWS + 1:
        shown[-1] = ["…"]
    lines = []
    for index, row in enumerate(shown):
        cells = [*row[:_MOST_COLUMNS], "…"] if len(row) > _MOST_COLUMNS else row
        lines.append(f"<tr>{''.join(_cell('td' if index else 'th', cell) for cell in cells)}</tr>")
    return f"<table>{_cell('caption', caption)}{''.join(lines)}</table>"


def by_period(caption: str, names: Sequence[str], periods: Sequence[str], table: Any) -> str:
    rows = zip(names[: _MOST_ROWS + 1], table, strict=False)
    return html_table(caption, [["", *periods], *([name, *row.tolist()] for name, row in rows)])
