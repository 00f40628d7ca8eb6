"""The Gantt chart of a plan's lines."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lotdeap.core.charts import axes_for, finish, label_ticks, plain
from lotdeap.core.errors import require, unknown
from lotdeap.core.plan import Plan
from lotdeap.core.sequences import line_states, listed_setups_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANGEOVER_COLOUR, _HEIGHT = "black", 0.7
_CHARACTERS_ACROSS = 190  # That fit on the whole horizon.


class Run(NamedTuple):
    """A lot on a line. Its changeover, which is None if the setup is carried over, comes first."""

    period: int
    route: int
    begins: float  # In the line's time, from the start of the period.
    changeover: float | None
    length: float


class _Bar(NamedTuple):
    start: float
    width: float
    route: int  # -1 for a changeover.


def runs_on(plan: Plan, line: int) -> list[Run]:
    p, setups, runs = plan.problem.plant, listed_setups_of(plan), []
    for t, state in enumerate(line_states(plan)[line, :-1].tolist()):
        own = (setups.line == line) & (setups.period == t)
        steps = list(zip(setups.route[own].tolist(), setups.time[own].tolist(), strict=True))
        if state >= 0 and plan.route_lots[state, t] and state not in setups.route[own]:
            steps.insert(0, (state, None))
        now = 0.0
        for route, changeover in steps:
            length = float(plan.route_lots[route, t] * p.unit_time[p.line_use[route], t])
            runs.append(Run(t, route, now, changeover, length))
            now += (changeover or 0) + length
    return runs


def _bars(plan: Plan, line: int) -> list[_Bar]:
    """A period's width is its capacity, or its load if that is more."""
    p, bars = plan.problem.plant, []
    widths = np.maximum(p.capacity, plan.load)[p.line_resource[line]]
    for run in runs_on(plan, line):
        width = widths[run.period] or 1.0
        start, changeover = run.period - 0.5 + run.begins / width, (run.changeover or 0) / width
        if run.changeover is not None:
            bars.append(_Bar(start, changeover, -1))
        bars.append(_Bar(start + changeover, run.length / width, run.route))
    return bars


def plot_lines(plan: Plan, line: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """A Gantt chart of a `plan`: the lots and changeovers of the named `line`, or of all.

    It draws on the matplotlib axes `ax`, or else on new ones, and returns them.
    """
    from matplotlib import colormaps
    from matplotlib.patches import Patch

    problem = plan.problem
    require(bool(problem.lines), "the problem has no lines, so there is no sequence to plot")
    require(line is None or line in problem.lines, unknown("line", line, problem.lines))
    names, ax = problem.lines if line is None else (line,), axes_for(ax)
    colours, periods = colormaps["tab20"].colors, len(problem.periods)  # type: ignore[attr-defined]
    for row, name in enumerate(names):
        bars = _bars(plan, problem.lines.index(name))
        runs = [bar for bar in bars if bar.route >= 0 and bar.width > 0]
        items = problem.plant.route_item[[bar.route for bar in runs]]
        span = row - _HEIGHT / 2, _HEIGHT
        ax.broken_barh(
            [bar[:2] for bar in runs],
            span,
            facecolors=[colours[item % len(colours)] for item in items],
        )
        changeovers = [bar[:2] for bar in bars if bar.route < 0]
        ax.broken_barh(changeovers, span, color=_CHANGEOVER_COLOUR, linewidth=0.5)
        for bar, item in zip(runs, items, strict=True):
            room, text = bar.width * _CHARACTERS_ACROSS / periods, plain(problem.items[item], 14)
            if room >= 2:
                style = {
                    "rotation": 90 if room < len(text) else 0,
                    "size": 7,
                    "ha": "center",
                    "va": "center",
                }
                ax.text(bar.start + bar.width / 2, row, text, **style)  # type: ignore[arg-type]
    ax.vlines(np.arange(periods + 1) - 0.5, -0.5, len(names) - 0.5, color="grey", linewidth=0.4)
    ax.set(xlim=(-0.5, periods - 0.5), ylim=(len(names) - 0.5, -0.5 - 0.15 * len(names)))
    label_ticks(ax.yaxis, names, 14)
    ax.legend(
        [Patch(color=_CHANGEOVER_COLOUR)],
        ["changeover"],
        loc="upper right",
        fontsize=8,
        frameon=False,
    )
    return finish(ax, plan, "Lots in their order on each line")
