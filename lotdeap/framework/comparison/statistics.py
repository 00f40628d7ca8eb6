"""Gaps to the best, and paired tests between algorithms."""

import math
import warnings
from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np

from lotdeap.core.errors import printable
from lotdeap.core.wording import aligned
from lotdeap.framework.comparison.runs import Run

TIE = 1e-4  # A gap in percent that counts as equal to the best.


def best_costs(runs: list[Run]) -> dict[str, float]:
    best: dict[str, float] = {}
    for run in runs:
        if run.cost is not None:
            best[run.problem] = min(run.cost, best.get(run.problem, math.inf))
    return best


def percent_above(cost: float, best: float) -> float:
    """Where the best is free, anything dearer counts as 100% above it."""
    return 100 * (cost - best) / (best or cost or 1)


def by_algorithm(runs: list[Run]) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.algorithm].append(run)
    return groups


def gaps_of(runs: list[Run], best: dict[str, float]) -> list[float]:
    return [percent_above(run.cost, best[run.problem]) for run in runs if run.cost is not None]


def holm(p_values: list[float]) -> list[float]:
    """Holm's (1979) correction for many comparisons."""
    order = np.argsort(p_values)
    raised = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(raised, 1)[np.argsort(order)].tolist()


def gap_rows(runs: list[Run], best: dict[str, float]) -> list[Any]:
    rows: list[Any] = [
        ("algorithm", "mean gap %", "sd", "worst", "best", "feasible", "failed", "seconds")
    ]
    for name, own in by_algorithm(runs).items():
        gaps, times = gaps_of(own, best), [run.seconds for run in own if run.seconds is not None]
        spread = np.std(gaps, ddof=1) if len(gaps) > 1 else 0
        figures = [f"{x:.3f}" for x in (np.mean(gaps), spread, max(gaps))] if gaps else ["-"] * 3
        counts = sum(gap <= TIE for gap in gaps), f"{len(gaps)}/{len(own)}", len(own) - len(times)
        rows.append((name, *figures, *counts, f"{np.mean(times):.2f}" if times else "-"))
    return rows


def _tests(runs: list[Run], best: dict[str, float]) -> list[str]:
    from scipy import stats

    # Seeds of one problem are not independent cases, so they are averaged first.
    unit = "problem" if len({run.problem for run in runs}) > 1 else "seed"
    cases: dict[str, dict[Any, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        cases[run.algorithm][getattr(run, unit)].append(run)
    means = {
        name: {
            case: np.mean(gaps)
            for case, own in cells.items()
            if len(gaps := gaps_of(own, best)) == len(own)
        }
        for name, cells in cases.items()
    }
    rows, p_values = [], []
    for first, second in combinations(means, 2):
        differences = np.array(
            [
                gap - means[second][case]
                for case, gap in means[first].items()
                if case in means[second]
            ]
        )
        differences[abs(differences) <= TIE] = 0
        rows.append(
            [
                first,
                second,
                f"{len(differences)}/{len(cases[first])}",
                f"{differences.mean():+.3f}" if len(differences) else "-",
            ]
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of small or constant samples.
            if len(differences) > 1 and differences.any():
                p_values.append(
                    (stats.ttest_1samp(differences, 0).pvalue, stats.wilcoxon(differences).pvalue)
                )
            else:
                p_values.append((1.0, 1.0))
    if not rows:
        return []
    for corrected in (holm([pair[test] for pair in p_values]) for test in range(2)):
        for row, p_value in zip(rows, corrected, strict=True):
            row.append(f"{p_value:.3g}")
    return [
        "",
        f"Paired by {unit}, where all runs of both are feasible; p with Holm's correction.",
        *aligned([["first", "second", "pairs", "difference", "t-test p", "Wilcoxon p"], *rows], 2),
    ]


def report(runs: list[Run]) -> str:
    best = best_costs(runs)
    errors = list(
        dict.fromkeys(f"{r.algorithm} failed on {r.problem}: {r.error}" for r in runs if r.error)
    )
    return "\n".join(
        [
            "Gaps are to the best cost of any run on the problem, over feasible runs only.",
            *aligned(gap_rows(runs, best)),
            *_tests(runs, best),
            *([""] + [printable(error) for error in errors[:20]] if errors else []),
        ]
    )
