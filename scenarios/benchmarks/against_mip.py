"""The hybrid against HiGHS, one core each, on a folder of problems.

    python scenarios/benchmarks/against_mip.py FOLDER [--output results/benchmark] [--workers 1]

FOLDER holds JSON problems, or a folder `json` of them. A reference.csv in or beside it gives the
columns name, group, best_found and lower_bound; without one, gaps are to the best of this run.
HiGHS runs both formulations, and the better counts. An interrupted benchmark resumes.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import lotdeap

HIGHS = ("mip", "mip formulation=strong")
HIGHS_SECONDS, LONG = 30, 10
SHORT = {"tight": (1, 2), "single-level": (1,), "multi-level": (3,)}
PANELS = {"One level": ("tight", "single-level"), "Several levels": ("multi-level",)}


def cost_at(run: lotdeap.Run, seconds: float) -> float:
    return min((cost for time, cost in run.trace if time <= seconds + 0.1), default=np.inf)


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        folder = options.folder / "json" if (options.folder / "json").is_dir() else options.folder
        files = sorted(folder.glob(f"{options.only}.json"))
        self.reference = {file.stem: {"group": "all"} for file in files}
        for table in filter(
            Path.exists, (folder / "reference.csv", folder.parent / "reference.csv")
        ):
            rows = csv.DictReader(table.read_text().splitlines())
            self.reference.update(
                {row["name"]: row for row in rows if row["name"] in self.reference}
            )
        self.runs = defaultdict(list)
        self.run(options, files, HIGHS, HIGHS_SECONDS, 1)
        for limit in (1, 2, 3, LONG):
            due = [file for file in files if limit in (*SHORT.get(self.group(file.stem), ()), LONG)]
            self.run(options, due, ["hybrid"], limit, options.seeds)

    def run(self, options, files, algorithms, limit, seeds) -> None:
        if files:
            output = options.output / f"{algorithms[0]}-{limit}s"
            comparison = lotdeap.compare(
                files,
                algorithms,
                seeds=seeds,
                time_limit=limit,
                workers=options.workers,
                output=output,
            )
            if comparison.interrupted:
                raise SystemExit(130)
            for run in comparison.runs:
                self.runs[Path(run.problem).stem, limit].append(run)

    def group(self, name: str) -> str:
        return self.reference[name]["group"]

    def gap(self, name: str, cost: float) -> float:
        found = [run.cost for (file, _), runs in self.runs.items() for run in runs if file == name]
        best = self.reference[name].get("best_found") or min(filter(None, found), default=np.nan)
        return 100 * (cost / float(best) - 1)

    def hybrid(self, name: str, limit: float) -> list[float]:
        return [
            self.gap(name, np.inf if run.cost is None else run.cost)
            for run in self.runs[name, limit]
        ]

    def highs(self, name: str, seconds: float) -> float:
        return self.gap(name, min(cost_at(run, seconds) for run in self.runs[name, HIGHS_SECONDS]))

    def row(self, label: str, names: list[str]) -> str:
        cells = []
        for limit in (1, 2, 3, LONG):
            gaps = [self.hybrid(name, limit) for name in names]
            cells.append(f"{np.mean(gaps):.3f}" if all(gaps) else "")
        cells.append(f"{max(max(self.hybrid(name, LONG)) for name in names):.3f}")
        for seconds in (LONG, HIGHS_SECONDS):
            gap = np.median([self.highs(name, seconds) for name in names])
            mean = np.mean([self.highs(name, seconds) for name in names])
            if mean == np.inf:
                cells.append("no plan")
            else:
                cells.append(f"{mean:.3f}" if mean < 100 else f"median {gap:.1f}")
        bounds = [
            100 * run.lower_bound / float(self.reference[name]["lower_bound"])
            for name in names
            for run in self.runs[name, LONG]
            if self.reference[name].get("lower_bound") and run.lower_bound
        ]
        return f"| {' | '.join([label, *cells, f'{min(bounds):.1f}' if bounds else ''])} |"

    def table(self) -> str:
        header = "| Gap, % | 1 s | 2 s | 3 s | 10 s | worst | HiGHS 10 s | HiGHS 30 s | bound, % |"
        lines = [header, "|---" * 9 + "|"]
        for label, groups in {**PANELS, "Tight": ("tight",)}.items():
            if names := [name for name in self.reference if self.group(name) in groups]:
                lines.append(self.row(f"**{label}, {len(names)} files**", names))
        return "\n".join(
            lines + [self.row(name, [name]) for name in sorted(self.reference, key=self.group)]
        )

    def plot(self, path: Path) -> None:
        figure = Figure((9, 3.4), layout="constrained")
        for (title, groups), ax in zip(PANELS.items(), figure.subplots(1, 2), strict=True):
            names = [name for name in self.reference if self.group(name) in groups] or list(
                self.reference
            )
            average = np.median if "multi-level" in groups else np.mean
            times = np.geomspace(0.3, HIGHS_SECONDS, 60)
            ax.step(
                times,
                [average([self.highs(name, time) for name in names]) for time in times],
                "C1",
                where="post",
                label="HiGHS",
            )
            times = times[times < LONG].tolist() + [LONG]
            gaps = [
                average(
                    [
                        np.mean(
                            [self.gap(name, cost_at(run, time)) for run in self.runs[name, LONG]]
                        )
                        for name in names
                    ]
                )
                for time in times
            ]
            ax.step(times, gaps, "C0", where="post", label="lotdeap, in a 10 s run")
            ax.set(xscale="log", xlabel="seconds on one core", title=f"{title}, {len(names)} files")
            ax.set_yscale("symlog", linthresh=0.1 if average is np.mean else 1)
            ax.set_ylabel(f"{average.__name__} gap to the reference, %")
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_major_formatter("{x:g}")
            ax.grid(alpha=0.3)
            ax.set_ylim(top=3 * ax.dataLim.ymax + 0.1)
            ax.legend(frameon=False, loc="lower left")
        figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, default=Path("results/benchmark"))
    parser.add_argument("--only", default="*", help="a pattern for the problems' names")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    options = parser.parse_args()
    benchmark = Benchmark(options)
    (options.output / "table.md").write_text(benchmark.table() + "\n")
    benchmark.plot(options.output / "benchmark.png")
    print(benchmark.table())
