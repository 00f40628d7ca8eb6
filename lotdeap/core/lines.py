"""Lines: resources that stay set up, and on which a setup may depend on the one before."""

from dataclasses import dataclass, field

import numpy as np

from lotdeap.core.kernels.jit import Array, helper
from lotdeap.core.plant import NOWHERE, Plant

MAX_CHANGEOVERS = 1_000_000  # Listed for one line.
MAX_KIND_PAIRS = 16_000_000  # In the tables of all lines.

Kind = tuple[str | None, str | None]  # An item and its family, as far as changeovers name them.


@dataclass
class Line:
    """A checked line. Items that its changeovers cannot tell apart are of one kind."""

    initial: int
    changeovers: dict[tuple[str, str], tuple[float, float]]  # Cost and time; NaN if left out.
    kind_of: dict[int, int] = field(default_factory=dict)
    kinds: list[Kind] = field(default_factory=list)


def kinds_on(
    line: Line, family_of: dict[int, int], items: list[str], families: list[str]
) -> tuple[dict[int, int], list[Kind]]:
    """The kind of each of the line's items, and the kinds."""
    named = {name for pair in line.changeovers for name in pair}
    kinds: dict[Kind, int] = {}
    kind_of = {}
    for item, family in family_of.items():
        own = items[item] if items[item] in named else None
        shared = families[family] if family >= 0 and families[family] in named else None
        kind_of[item] = kinds.setdefault((own, shared), len(kinds))
    return kind_of, list(kinds)


def changeover_table(line: Line) -> Array:
    """Cost and time by kind before and kind after; NaN where the route's own setup holds."""
    table = np.full((len(line.kinds), len(line.kinds), 2), np.nan)
    for side in (1, 0):  # The items' changeovers overwrite their families'.
        index = {name: n for n, name in enumerate(dict.fromkeys(k[side] for k in line.kinds))}
        listed = np.full((len(index), len(index), 2), np.nan)
        for (before, after), values in line.changeovers.items():
            if before in index and after in index:
                listed[index[before], index[after]] = values
        rows = [index[kind[side]] for kind in line.kinds]
        listed = listed[np.ix_(rows, rows)]
        table = np.where(np.isnan(listed), table, listed)
    return table.reshape(-1, 2)


@helper
def changeover(p: Plant, before: int, route: int, t: int) -> tuple[float, float]:
    """The cost of setting a route up after another, and the time that it takes on their line."""
    if before == route:
        return 0.0, 0.0
    cost, time = p.setup_cost[route, t], p.setup_time[p.line_use[route], t]
    if before != NOWHERE:
        pair = p.changeover_row[before] + p.changeover_column[route]
        listed_cost, listed_time = p.changeovers[pair, 0], p.changeovers[pair, 1]
        cost = cost if np.isnan(listed_cost) else listed_cost
        time = time if np.isnan(listed_time) else listed_time
    return cost, time
