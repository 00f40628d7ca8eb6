"""What all plots share. matplotlib loads only when one is drawn."""

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lotdeap.core.errors import printable
from lotdeap.core.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plain(text: str, width: int = 28) -> str:
    """A user's text as a label: short, and never mathematics."""
    text = printable(text)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def axes_for(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label_ticks(axis: Any, names: Sequence[str], most: int, **style: Any) -> None:
    ticks = range(0, len(names), -(-len(names) // most))
    axis.set_ticks(ticks, [plain(names[tick], 20) for tick in ticks], fontsize=8, **style)


def finish(ax: "Axes", plan: Plan, title: str) -> "Axes":
    periods = plan.problem.periods
    slanted = {"rotation": 40, "ha": "right"} if max(map(len, periods)) > 3 else {}
    label_ticks(ax.xaxis, periods, 13, **slanted)
    ax.set_title(title if plan.feasible else f"{title} (INFEASIBLE plan)", loc="left", fontsize=10)
    return ax


def legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str]) -> None:
    ax.set_ylim(top=ax.get_ylim()[1] * 1.22)
    ax.legend(
        handles,
        labels,
        ncols=len(labels),
        loc="upper center",
        fontsize=8,
        frameon=False,
        columnspacing=1,
        handlelength=1.2,
    )


def rendered(figure: "Figure", kind: str) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=kind, dpi=110)
    return file.getvalue()
