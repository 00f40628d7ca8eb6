"""Caps: resources whose load is summed over periods.

A period's *own* load counts against one or more periods' capacities. The sum that counts against a
capacity is the resource's load there. For all other resources the two are the same.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core.errors import InputError, quoted, require
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plant import HORIZON, SO_FAR, Plant


def counted_against(p: Plant, k: int) -> Array:
    """By the period of a capacity, and then of an own load: whether the one holds for the other."""
    periods = np.arange(p.periods)[:, None]
    return (p.counts_from[k] <= periods) & (periods < p.counts_until[k])


def summed(p: Plant, own: Array, k: int) -> Array:
    """One resource's load, from its own loads by period."""
    if not p.is_cap[k]:
        return own
    so_far = own.cumsum()
    if p.over[k] == HORIZON:
        so_far[:-1] = 0
    elif p.over[k] != SO_FAR and p.over[k] < p.periods:
        so_far[p.over[k] :] -= so_far[: -p.over[k]].copy()
    return so_far


def summed_loads(p: Plant, own: Array) -> Array:
    """All resources' loads, from their own loads."""
    loads = own.copy()
    for k in np.flatnonzero(p.is_cap).tolist():
        loads[k] = summed(p, own[k], k)
    return loads


def own_prices(p: Plant, prices: Array) -> Array:
    """What a period's own load pays, at these prices of the capacities."""
    paid = prices.copy()
    for k in np.flatnonzero(p.is_cap).tolist():
        paid[k] = prices[k] @ counted_against(p, k)
    return paid


def tightest(p: Plant, room: Array) -> Array:
    """For a period's own load: the least of the `room` in the capacities that hold for it."""
    least = room.copy()
    for k in np.flatnonzero(p.is_cap).tolist():
        least[k] = np.where(counted_against(p, k), room[k, :, None], np.inf).min(axis=0)
    return least


def available_so_far(p: Plant) -> Array:
    """By resource: the most own load that all periods up to each can have together."""
    limit = p.capacity + p.max_overtime
    available = limit.cumsum(axis=1)
    for k in np.flatnonzero(p.is_cap).tolist():
        available[k] = limit[k, -1] if p.over[k] == HORIZON else limit[k]
        for t in range(p.over[k], p.periods) if p.over[k] > 0 else ():
            available[k, t] += available[k, t - p.over[k]]
    return available


def _by_item_and_period(given: ArrayLike, shape: tuple[int, int], place: str) -> Array:
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{place} must be numbers") from None
    forms = f"one number, one for each of {shape[0]} items, or items by periods {shape}"
    require(values.shape in ((), shape[:1], shape), f"{place} must be {forms}, not {values.shape}")
    is_valid = np.isfinite(values).all() and (values >= 0).all()
    require(bool(is_valid), f"{place} must be finite and not negative: loads only add up")
    return np.broadcast_to(values[:, None] if values.ndim == 1 else values, shape)


def add_cap(
    document: dict[str, Any], cap: dict[str, Any], loads: dict[str, ArrayLike], periods: int
) -> None:
    """Add a resource to a problem's document, with what `lots`, `setups` and so on load it by."""
    keys = {"lots": "unit_time", "setups": "setup_time", "stock": "unit_space"}
    keys |= {"backlog": "unit_backlog", "lost": "unit_lost"}
    shape, place = (len(document["items"]), periods), f"the cap {quoted(cap['name'])}"
    tables = {keys[by]: _by_item_and_period(loads[by], shape, f"{place}: {by}") for by in keys}
    require(any(map(np.any, tables.values())), f"{place} needs one of {', '.join(keys)}")
    document["resources"].append(cap)
    for item, row in enumerate(document["items"]):
        for key, table in tables.items():
            is_of_routes = key in ("unit_time", "setup_time")
            for owner in row.get("routes", [row]) if is_of_routes else [row]:
                if table[item].any():
                    use = owner.setdefault("uses", {}).setdefault(cap["name"], {})
                    use[key] = table[item].tolist()


def binding_capacity(p: Plant) -> Array:
    """The capacities to show. Over the horizon, only the last one counts."""
    is_unused = (p.over == HORIZON)[:, None] & (np.arange(p.periods) < p.periods - 1)
    return np.where(is_unused, 0, p.capacity)


def over_in_words(p: Plant, k: int) -> str:
    """What a cap's load is summed over. It is empty for any other resource."""
    words = {1: "", SO_FAR: "of all periods so far", HORIZON: "over the horizon"}
    return words.get(int(p.over[k]), f"of the last {p.over[k]} periods")
