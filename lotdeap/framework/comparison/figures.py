"""A comparison's plots: gap against time, its spread, a performance profile, and time to target."""

import textwrap
from typing import Any

import numpy as np

from lotdeap.core.charts import plain, rendered
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.comparison.statistics import (
    best_costs,
    by_algorithm,
    gaps_of,
    mean_gaps,
    percent_above,
    seconds_to_target,
)


def _draw_shares(ax: Any, values: dict[str, list[float]], least: float) -> None:
    """For each algorithm, the share of its values that lie at or below each point."""
    finite = [value for own in values.values() for value in own if value < np.inf]
    end = (
        least + 1.05 * (max(finite, default=0) - least)
        if max(finite, default=0) > least
        else least + 0.01
    )
    for own in values.values():
        points = np.array([least, *sorted(value for value in own if value < np.inf), end])
        ax.step(points, np.searchsorted(np.sort(own), points, "right") / len(own), where="post")
    ax.legend(ax.lines, [plain(name, 40) for name in values], frameon=False)
    ax.set(xlim=(least, end), ylim=(-0.02, 1.02))
    ax.grid(alpha=0.3)


def _ratios(runs: list[Run]) -> dict[str, list[float]]:
    """Dolan and Moré's (2002): each algorithm's mean cost over the best one's, case by case."""
    means = mean_gaps(runs, best_costs(runs))
    least = {
        case: min(own.get(case, np.inf) for own in means.values())
        for own in means.values()
        for case in own
    }
    return {
        name: [
            (100 + gap) / (100 + least[case]) if gap < np.inf else gap for case, gap in own.items()
        ]
        for name, own in means.items()
    }


def draw(runs: list[Run], best: dict[str, float], target: float) -> dict[str, bytes]:
    from matplotlib.figure import Figure

    groups, names = by_algorithm(runs), ("gap_over_time", "spread", "profile", "time_to_target")
    longest = max(0.01, *(run.seconds or 0 for run in runs))
    times = np.geomspace(longest / 200, longest * 1.01, 100)
    figures = {f"{name}.png": Figure((8, 4.5), layout="constrained") for name in names}
    over_time, spread, profile, to_target = (figure.add_subplot() for figure in figures.values())
    _draw_shares(profile, _ratios(runs), 1.0)
    profile.set(xlabel="cost, as a multiple of the best algorithm's", ylabel="share of the cases")
    reached = {
        name: [seconds_to_target(run, best, target) for run in own] for name, own in groups.items()
    }
    _draw_shares(to_target, reached, 0.0)
    to_target.set(xlabel="seconds", ylabel=f"share of the runs within {100 * target:g}%")
    labels = []
    for row, (name, own) in enumerate(groups.items()):
        feasible, gaps = (
            [run for run in own if run.cost is not None and run.trace],
            gaps_of(own, best),
        )
        labels.append(f"{plain(name, 40)} ({len(gaps)}/{len(own)} feasible)")
        curves = []
        for run in feasible:
            seconds, costs = zip(*run.trace, strict=True)
            steps = np.array([np.nan, *(percent_above(cost, best[run.problem]) for cost in costs)])
            curves.append(steps[np.searchsorted(seconds, times, side="right")])
        # A line begins once all of its runs have a plan.
        mean = np.mean(curves, axis=0) if curves else times * np.nan
        over_time.step(times, mean, where="post", marker="o", markevery=[-1], clip_on=False)
        spread.boxplot([gaps], positions=[row], widths=0.5, showfliers=False)
        spread.plot(
            row + np.linspace(-0.15, 0.15, len(gaps)), gaps, ".", alpha=0.6, color=f"C{row}"
        )
    over_time.legend(over_time.lines, labels, frameon=False)
    over_time.set(
        xscale="log", xlim=times[[0, -1]], xlabel="seconds", ylabel="mean gap to the best, %"
    )
    spread.set_xticks(
        range(len(labels)), [textwrap.fill(label, 16) for label in labels], fontsize=8
    )
    spread.set_ylabel("gap to the best, %")
    for ax in (over_time, spread):
        ax.set_yscale("symlog", linthresh=0.1)
        ax.update_datalim([(0, 0)], updatex=False)  # No run may have been feasible.
        ax.set_ylim(min(1.5 * ax.dataLim.ymin, -0.005), max(1.5 * ax.dataLim.ymax, 0.1))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.3)
    return {name: rendered(figure, "png") for name, figure in figures.items()}
