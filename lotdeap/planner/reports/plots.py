"""Plots, each on a given `Axes` or a new one."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lotdeap.core.caps import binding_capacity, over_in_words, summed
from lotdeap.core.charts import axes_for, finish, label_ticks, legend, plain
from lotdeap.core.errors import require, unknown
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.plant import NOWHERE
from lotdeap.core.sequences import setup_loads
from lotdeap.core.sparse import owners
from lotdeap.framework.interface import Result
from lotdeap.planner.reports.gantt import plot_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"Lots": "Blues", "Stock": "Greens"}
_WITH_BACKLOG = "Stock (+) and backlog (−)"
_FEW_ITEMS = 4
_MOST_RESOURCES = 4


def _busiest_first(plan: Plan) -> list[int]:
    capacity = np.maximum(binding_capacity(plan.problem.plant).sum(axis=1), 1e-200)
    return np.lexsort(
        (-plan.load.sum(axis=1) / capacity, -plan.ledger.overload.sum(axis=1))
    ).tolist()


def _what_else_loads(plan: Plan, k: int) -> str:
    p = plan.problem.plant
    spaces = p.space_resource == k
    rates = {"run": p.unit_time[p.use_resource == k], "stock": p.unit_space[spaces]}
    rates |= {"backlog": p.unit_backlog[spaces], "lost": p.unit_lost[spaces]}
    return ", ".join(name for name, rate in rates.items() if rate.any()) or "run"


def plot_load(plan: Plan, resource: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """The load of a `plan` on a `resource`, by default the busiest: run, setup and overtime.

    It draws on the matplotlib axes `ax`, or else on new ones, and returns them.
    """
    names, p = plan.problem.resources, plan.problem.plant
    require(bool(names), "the problem has no resources, so there is no load to plot")
    require(resource is None or resource in names, unknown("resource", resource, names))
    k, ax = _busiest_first(plan)[0] if resource is None else names.index(resource), axes_for(ax)
    uses, periods = p.use_resource == k, np.arange(plan.problem.shape[1])
    regular, overload = plan.load[k] - plan.overtime[k], plan.ledger.overload[k]
    has_lot, user = plan.route_lots > 0, p.use_route[uses]
    setup = p.setup_time[uses].sum(axis=0, where=has_lot[user] & (p.line[user, None] == NOWHERE))
    for use in np.flatnonzero(p.family_resource == k):
        family = owners(p.family_use_start)[use]
        setup += np.where(has_lot[p.family == family].any(axis=0), p.family_time[use], 0)
    setup = summed(p, setup + (setup_loads(plan)[k] if plan.problem.lines else 0), k)
    setup, capacity = np.minimum(setup, regular), binding_capacity(p)[k]
    is_warehouse = not uses.any() and k in p.space_resource
    layers = {
        **({} if is_warehouse else {"setup": (setup, "#9ecae1")}),
        _what_else_loads(plan, k): (regular - setup, "#3182bd"),
        "overtime": (plan.overtime[k] - overload, "#fd8d3c"),
        **({"overload": (overload, "#cb181d")} if overload.any() else {}),
    }
    handles: list[Any] = []
    below = np.zeros(len(periods))
    for heights, colour in layers.values():
        handles.append(ax.bar(periods, heights, bottom=below, color=colour))
        below = below + heights
    edges = np.arange(len(periods) + 1) - 0.5
    handles.append(ax.stairs(capacity, edges, baseline=None, color="black", linewidth=1.3))
    ax.set_ylim(0, max(below.max(), capacity.max()) or 1)
    legend(ax, handles, [*layers, "capacity"])
    return finish(ax, plan, f"Load on {plain(names[k])} {over_in_words(p, k)}".strip())


def _by_item(
    plan: Plan, values: Array, what: str, items: Sequence[str] | None, ax: "Axes"
) -> "Axes":
    """Bars for a few items. For more, a map on which each row is scaled to its own largest."""
    names = list(plan.problem.items if items is None else items)
    index = {name: item for item, name in enumerate(plan.problem.items)}
    for name in names:
        require(name in index, "" if name in index else unknown("item", name, index))
    values = values[[index[name] for name in names]]
    if len(names) <= _FEW_ITEMS:
        width, periods = 0.8 / len(names), np.arange(values.shape[1])
        bars = [
            ax.bar(periods - 0.4 + (i + 0.5) * width, row, width) for i, row in enumerate(values)
        ]
        legend(ax, bars, [plain(name, 16) + " " for name in names])
        return finish(ax, plan, what)
    shares = values / np.maximum(abs(values).max(axis=1, keepdims=True), 1e-9)
    colours, least = ("PiYG", -1) if what == _WITH_BACKLOG else (_COLOURS[what], 0)
    image = ax.imshow(shares, aspect="auto", cmap=colours, vmin=least, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="share of the item's largest", pad=0.02)
    for item, t in np.argwhere(abs(values) > 1e-6) if max(values.shape) <= 12 else ():
        colour = "white" if abs(shares[item, t]) > 0.55 else "black"
        ax.text(t, item, f"{values[item, t]:.4g}", color=colour, ha="center", va="center", size=7)
    label_ticks(ax.yaxis, names, 14)
    return finish(ax, plan, f"{what} by item")


def plot_lots(
    plan: Plan, items: Sequence[str] | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """The lots of a `plan` for the named `items`, or for all, by starting period.

    It draws on the matplotlib axes `ax`, or else on new ones, and returns them.
    """
    return _by_item(plan, plan.production, "Lots", items, axes_for(ax))


def plot_stock(
    plan: Plan, items: Sequence[str] | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """The stock of a `plan` for the named `items`, or for all, at the end of each period.

    Backlog is negative. It draws on the matplotlib axes `ax`, or else on new ones, and returns
    them.
    """
    if plan.backlog.any():
        return _by_item(plan, plan.stock - plan.backlog, _WITH_BACKLOG, items, axes_for(ax))
    return _by_item(plan, plan.stock, "Stock", items, axes_for(ax))


def plot_convergence(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The best cost and the proven bound of a `result`, against time.

    It draws on the matplotlib axes `ax`, or else on new ones, and returns them.
    """
    ax = axes_for(ax)
    seconds, best, bound = (
        np.array(column, float) for column in result.logbook.select("seconds", "best", "bound")
    )
    ax.step(
        seconds,
        best,
        where="post",
        label="best feasible plan",
        marker=".",
        markevery=[len(seconds) - 1],
    )
    ax.step(
        seconds,
        bound,
        where="post",
        label="lower bound",
        linestyle="--",
        marker=".",
        markevery=[len(seconds) - 1],
    )
    early = np.flatnonzero(np.isfinite(best))
    if (
        len(early) and result.lower_bound is not None
    ):  # The very first plans would flatten the rest.
        first = max(early[0], np.searchsorted(seconds, 0.1 * seconds[-1], side="right") - 1)
        margin = 0.25 * max(best[first] - bound[first], 1e-3 * best[first]) or 1
        ax.set_ylim(max(bound[first] - margin, 0), best[first] + margin)
    ax.set(xlabel="seconds", ylabel="cost", xlim=(0, None))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_title("Convergence", loc="left", fontsize=10)
    ax.legend(fontsize=8, frameon=False, loc="upper center", ncols=2)
    return ax


def overview(plan: Plan, result: Result | None) -> "Figure":
    """The busiest resources, lots, stock, convergence and lines on one page."""
    from matplotlib.figure import Figure

    resources = [plan.problem.resources[k] for k in _busiest_first(plan)[:_MOST_RESOURCES]]
    count = len(resources) + (3 if result is not None and plan.feasible else 2)
    has_lines = bool(plan.problem.lines)
    rows = math.ceil(count / 2) + (1 if has_lines else 0)
    figure = Figure((12, 3.3 * rows + 0.3), layout="constrained")
    grid = figure.add_gridspec(rows, 2)
    axes = [figure.add_subplot(grid[index]) for index in range(count)]
    if has_lines:
        plot_lines(plan, ax=figure.add_subplot(grid[-1, :]))
    plot_lots(plan, ax=axes[0])
    plot_stock(plan, ax=axes[1])
    for resource, ax in zip(resources, axes[2:], strict=False):
        plot_load(plan, resource, ax=ax)
    if result is not None and plan.feasible:
        plot_convergence(result, ax=axes[-1])
    status = f"cost {plan.cost:,.2f}" if plan.feasible else "no feasible plan"
    figure.suptitle(f"{plain(plan.problem.name, 70) or 'Plan'}: {status}")
    return figure
