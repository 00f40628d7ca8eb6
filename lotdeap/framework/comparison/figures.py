"""A comparison's plots: gap against time, and its spread over seeds."""

import numpy as np

from lotdeap.core.charts import plain, rendered
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.comparison.statistics import best_costs, by_algorithm, gaps_of, percent_above


def draw(runs: list[Run]) -> dict[str, bytes]:
    from matplotlib.figure import Figure

    best, groups = best_costs(runs), by_algorithm(runs)
    longest = max(0.01, *(run.seconds or 0 for run in runs))
    times = np.geomspace(longest / 200, longest * 1.01, 100)
    figures = {
        name: Figure((8, 4.5), layout="constrained") for name in ("gap_over_time.png", "spread.png")
    }
    over_time, spread = (figure.add_subplot() for figure in figures.values())
    labels = []
    for row, (name, own) in enumerate(groups.items()):
        feasible, gaps = (
            [run for run in own if run.cost is not None and run.trace],
            gaps_of(own, best),
        )
        labels.append(f"{plain(name)} ({len(gaps)}/{len(own)} feasible)")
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
        range(len(labels)), [label.replace(" (", "\n(") for label in labels], fontsize=8
    )
    spread.set_ylabel("gap to the best, %")
    for ax in (over_time, spread):
        ax.set_yscale("symlog", linthresh=0.1)
        ax.set_ylim(-0.005, max(1.5 * ax.dataLim.ymax, 0.1))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.3)
    return {name: rendered(figure, "png") for name, figure in figures.items()}
