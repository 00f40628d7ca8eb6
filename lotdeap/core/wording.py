"""Numbers, lists and tables, as people read them."""

from collections.abc import Sequence
from typing import Any

from lotdeap.core.errors import printable

_NAMED = 3


def amount(value: float) -> str:
    """Two decimals at most, unless the number is tiny."""
    if 0 < abs(value) < 0.1:
        return f"{value:.3g}"
    return f"{value:z,.2f}".rstrip("0").rstrip(".")


def listed(names: Sequence[str]) -> str:
    """The first few, and a count of the rest."""
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Sequence[Sequence[Any]], left: int = 1) -> list[str]:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]
