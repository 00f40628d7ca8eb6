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
_LEVEL = 0.05
_MOST_ERRORS = 20


def best_costs(runs: list[Run]) -> dict[str, float]:
    best: dict[str, float] = {}
    for run in runs:
        if run.cost is not None:
            best[run.problem] = min(run.cost, best.get(run.problem, math.inf))
    return best


def percent_above(cost: float, best: float) -> float:
    """Where the best is free, anything dearer counts as 100% above it."""
    return 100 * (cost - best) / abs(best or cost or 1)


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


def _unit(runs: list[Run]) -> str:
    """Seeds of one problem are not independent cases, so they are averaged first."""
    return "problem" if len({run.problem for run in runs}) > 1 else "seed"


def mean_gaps(runs: list[Run], best: dict[str, float]) -> dict[str, dict[Any, float]]:
    """By algorithm and case. It is infinite where a run is not feasible."""
    cases: dict[str, dict[Any, list[float]]] = defaultdict(lambda: defaultdict(list))
    unit = _unit(runs)
    for run in runs:
        cases[run.algorithm][getattr(run, unit)] += gaps_of([run], best) or [math.inf]
    return {
        name: {case: float(np.mean(gaps)) for case, gaps in cells.items()}
        for name, cells in cases.items()
    }


def too_few(runs: list[Run]) -> str:
    """A warning if Wilcoxon's test would fail even where one algorithm always wins."""
    unit, pairs = _unit(runs), math.comb(len(by_algorithm(runs)), 2)
    needed = math.floor(math.log2(2 * pairs / _LEVEL)) + 1 if pairs else 0
    if (cases := len({getattr(run, unit) for run in runs})) >= needed:
        return ""
    return (
        f"the runs are too few for Wilcoxon's test to find any difference at the 5% level: that "
        f"takes {needed} {unit}s, and not {cases}"
    )


def seconds_to_target(run: Run, best: dict[str, float], target: float) -> float:
    reached = (
        s for s, cost in run.trace if percent_above(cost, best[run.problem]) <= 100 * target + TIE
    )
    return next(reached, math.inf) if run.cost is not None else math.inf


def _targets(runs: list[Run], best: dict[str, float], target: float) -> list[str]:
    rows = [["algorithm", "runs that reach it", "median seconds"]]
    for name, own in by_algorithm(runs).items():
        times = np.array([seconds_to_target(run, best, target) for run in own])
        median = f"{np.median(times):.2f}" if np.isfinite(np.median(times)) else "-"
        rows.append([name, f"{np.isfinite(times).sum()}/{len(times)}", median])
    return ["", f"Time to a gap of {100 * target:g}%.", *aligned(rows)]


def _friedman(means: dict[str, dict[Any, float]], unit: str) -> list[str]:
    from scipy import stats

    cases = set.intersection(*map(set, means.values())) if means else set()
    if len(means) < 3 or len(cases) < 2:
        return []
    gaps = np.array([[own[case] for case in cases] for own in means.values()])
    ranks = stats.rankdata(np.round(gaps / TIE), axis=0)
    p_value = stats.friedmanchisquare(*ranks).pvalue if np.ptp(ranks) else 1.0
    rows = [(name, f"{own.mean():.2f}") for name, own in zip(means, ranks, strict=True)]
    return [
        "",
        f"Friedman's test, with infeasible runs last, by {unit}: p = {p_value:.3g}.",
        *aligned([("algorithm", "mean rank"), *rows]),
    ]


def _paired_tests(means: dict[str, dict[Any, float]], unit: str) -> list[str]:
    from scipy import stats

    rows, p_values = [], []
    for first, second in combinations(means, 2):
        every = [gap - means[second].get(case, math.inf) for case, gap in means[first].items()]
        differences = np.array(list(filter(math.isfinite, every)))
        differences[abs(differences) <= TIE] = 0
        mean = f"{differences.mean():+.3f}" if len(differences) else "-"
        rows.append([first, second, f"{len(differences)}/{len(every)}", mean])
        p_values.append((1.0, 1.0))
        if len(differences) > 1 and differences.any():
            p_values[-1] = (
                stats.ttest_1samp(differences, 0).pvalue,
                stats.wilcoxon(differences).pvalue,
            )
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


def report(runs: list[Run], best: dict[str, float], has_known: bool, target: float) -> str:
    errors = dict.fromkeys(
        f"{r.algorithm} failed on {r.problem}: {r.error}" for r in runs if r.error
    )
    basis = "the best known cost, or else " if has_known else ""
    lines = [
        f"Gaps are to {basis}the best cost of any run on the problem, over feasible runs only."
    ]
    lines += [*aligned(gap_rows(runs, best)), *_targets(runs, best, target)]
    if doubt := too_few(runs):
        lines += ["", f"Warning: {doubt}."]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of small or constant samples.
        means = mean_gaps(runs, best)
        lines += [*_friedman(means, _unit(runs)), *_paired_tests(means, _unit(runs))]
    return "\n".join(
        [*lines, *([""] + list(map(printable, errors))[:_MOST_ERRORS] if errors else [])]
    )
