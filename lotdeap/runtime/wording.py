"""Numbers and lists, as people read them."""

from collections.abc import Sequence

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
