"""The hybrid against HiGHS and fix-and-optimize, in one run and on one core each.

    python scenarios/benchmarks/against_peers.py INSTANCES REFEREE [--workers 2] [--only GROUP]

INSTANCES has the folders networks, caps, plants, json, tight, rules and published.
REFEREE is the folder of referee.py, which runs the two peers and checks every plan. A broken run
resumes.
"""

import argparse
import csv
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from resuming import run_jobs

import lotdeap

PEERS, PEER_SECONDS, SEEDS = ("highs", "fo"), 10, 3
# For each group: the hybrid's time limits, each with its count of seeds.
GROUPS = {
    "3LU": {10: SEEDS},
    "TB": {10: SEEDS},
    "3LC": {10: SEEDS, 60: 1},
    "REM": {10: SEEDS, 60: 1},
    "caps": {10: SEEDS},
    "plants": {10: 5, 60: 1},
    "short of capacity": {3: SEEDS, 10: SEEDS},
    "rules, small": {3: SEEDS, 10: SEEDS},
    "rules, large": {10: SEEDS},
    "several levels": {10: SEEDS},
    "MULTILSB": {10: SEEDS, 60: 1},
    "pigment": {3: SEEDS},
    "PSP": {10: SEEDS, 60: 1},
    "MIPLIB": {3: SEEDS},
    "one level": {1: SEEDS, 10: 1},
}
PUBLISHED = {"SET": "MULTILSB", "pig": "pigment", "PSP": "PSP", "TB-": "TB"}


class File(NamedTuple):
    path: Path
    group: str
    reference: float  # NaN where none is known.


class Job(NamedTuple):
    name: str
    method: str
    seconds: int
    seed: int


def group_of(folder: str, row: dict[str, str], index: int, count: int) -> str | None:
    if folder in ("plants", "caps"):
        return folder
    if folder == "networks":
        return row["name"][:3]
    if folder == "rules":
        return "rules, small" if index < count / 2 else "rules, large"  # The table has them so.
    if folder == "published":
        return PUBLISHED.get(row["name"][:3], "MIPLIB")
    groups = {"tight": "one level", "single-level": "one level", "multi-level": "several levels"}
    return "short of capacity" if folder == "tight" else groups.get(row["group"])


def files_in(instances: Path) -> dict[str, File]:
    tables = {"json": "reference.csv", "published": "published/values.csv"}
    files, tables["networks"] = {}, "networks/values.csv"
    for folder in ("networks", "caps", "plants", "tight", "rules", "json", "published"):
        table = instances / tables.get(folder, f"{folder}/reference.csv")
        rows = list(csv.DictReader(table.read_text().splitlines()))
        for index, row in enumerate(rows):
            known = row.get("best_found") or row.get("published_best") or row.get("best_known")
            reference = float(known or "nan")
            if group := group_of(folder, row, index, len(rows)):
                files[row["name"]] = File(
                    instances / folder / f"{row['name']}.json", group, reference
                )
    return files


def perform(job: Job, files: dict[str, File], options: argparse.Namespace) -> dict:
    file = files[job.name]
    sys.path.append(str(options.referee))
    import referee

    arrays = referee.arrays(referee.read(file.path))
    if job.method in PEERS:
        peer = referee.run_highs if job.method == "highs" else referee.run_fix_and_optimize
        run = peer(arrays, job.seconds)
        return {"cost": run.cost, "bound": run.bound}
    result = lotdeap.solve(
        lotdeap.read(file.path), time_limit=job.seconds, seed=job.seed, workers=1
    )
    path = options.output / "plans" / f"{'-'.join(map(str, job))}.json"
    lotdeap.write_plan(result, path)
    is_accepted = result.plan.feasible and not referee.check_plan(arrays, referee.read(path))[1]
    assert is_accepted == result.plan.feasible, f"the referee refuses {path}"
    first = next((row["seconds"] for row in result.logbook if row["best"] is not None), None)
    cost = result.plan.cost if is_accepted else None
    return {"cost": cost, "bound": result.lower_bound, "first": first, "took": result.seconds}


def jobs_for(name: str, file: File, options: argparse.Namespace) -> list[Job]:
    limits = GROUPS[file.group].items()
    ours = [
        Job(name, "hybrid", limit, seed + 1)
        for limit, seeds in limits
        if limit <= options.longest
        for seed in range(min(seeds, options.seeds))
    ]
    return ours + [Job(name, peer, PEER_SECONDS, 1) for peer in PEERS]


def run_all(files: dict[str, File], options: argparse.Namespace) -> dict[Job, dict]:
    jobs = [job for name, file in files.items() for job in jobs_for(name, file, options)]
    work = partial(perform, files=files, options=options)
    runs = run_jobs(work, jobs, options.output / "runs.jsonl", options.workers)
    return {Job(*job): run for job, run in runs.items()}


class Figures:
    def __init__(self, files: dict[str, File], runs: dict[Job, dict]) -> None:
        self.files, self.runs = files, runs

    def values(self, name: str, method: str, seconds: int, key: str = "cost") -> np.ndarray:
        found = (run[key] for job, run in self.runs.items() if job[:3] == (name, method, seconds))
        return np.array([np.inf if value is None else value for value in found])

    def gaps(self, name: str, method: str, seconds: int) -> np.ndarray:
        reference = self.files[name].reference
        if np.isnan(reference):
            reference = min(
                run["cost"] or np.inf for job, run in self.runs.items() if job.name == name
            )
        return 100 * (self.values(name, method, seconds) / reference - 1)

    def row(self, name: str) -> list[float]:
        limits = GROUPS[self.files[name].group]
        last = min(max(limits), PEER_SECONDS)
        gaps = [self.gaps(name, "hybrid", seconds) for seconds in (1, 3, 10, 60)]
        ours = [found.mean() if len(found) else np.nan for found in gaps]
        costs, bounds = (self.values(name, "hybrid", last, key) for key in ("cost", "bound"))
        theirs = self.values(name, "highs", PEER_SECONDS, "bound")[0]
        return [
            *ours,
            self.gaps(name, "hybrid", last).max(),
            *(self.gaps(name, peer, PEER_SECONDS)[0] for peer in PEERS),
            100 * (1 - bounds / costs).mean(),
            100 * bounds.mean() / theirs if 0 < theirs < np.inf else np.nan,
        ]

    def table(self) -> str:
        def cell(value: float) -> str:
            if not np.isfinite(value):
                return "" if np.isnan(value) else "no plan"
            return f"{value:,.2f}" if abs(value) < 100 else f"{value:,.0f}"

        header = "File|1 s|3 s|10 s|60 s|Worst run|HiGHS|F&O|Proven gap|Bound, % of HiGHS's"
        lines = [header.split("|"), ["---"] * 10]
        for group in GROUPS:
            if rows := {
                name: self.row(name) for name, file in self.files.items() if file.group == group
            }:
                table = np.array(list(rows.values()))
                usual = [
                    *table[:, :4].mean(axis=0),
                    table[:, 4].max(),
                    *np.median(table[:, 5:7], axis=0),
                ]
                usual += [table[:, 7].mean(), np.fmin.reduce(table[:, 8])]
                lines.append([f"**{group}, {len(rows)} files**", *map(cell, usual)])
                lines += [[name, *map(cell, row)] for name, row in rows.items()]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def plot(self, path: Path) -> None:
        figure = Figure((9, 4.2), layout="constrained")
        ax, groups = figure.add_subplot(), list(GROUPS)
        for offset, (method, label) in enumerate(
            {"hybrid": "lotdeap", "highs": "HiGHS", "fo": "fix-and-optimize"}.items()
        ):
            points = []
            for name, file in self.files.items():
                seconds = (
                    min(max(GROUPS[file.group]), PEER_SECONDS)
                    if method == "hybrid"
                    else PEER_SECONDS
                )
                gap = self.gaps(name, method, seconds).mean()
                points.append((min(gap, 1e4), groups.index(file.group) + (offset - 1) / 4))
            ax.scatter(*zip(*points, strict=True), s=18, label=label, alpha=0.7)
        ax.set_xscale("symlog", linthresh=1)
        ax.set_yticks(range(len(groups)), groups)
        ax.set(
            xlabel="% above the reference cost, for each file; no plan stands at 10,000",
            ylim=(len(groups) - 0.5, -0.5),
        )
        ax.xaxis.set_major_formatter("{x:,g}")
        ax.grid(alpha=0.3, axis="x")
        figure.legend(loc="outside upper center", ncols=3, frameon=False)
        figure.savefig(path, dpi=110)


def parser_for(description: str) -> argparse.ArgumentParser:
    """With the arguments of any benchmark on the files and the referee."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("instances", type=Path)
    parser.add_argument("referee", type=Path)
    parser.add_argument("--output", type=Path, default=Path("results/peers"))
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    return parser


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--only", default="", help="the beginnings of groups' names, joined by +")
    parser.add_argument("--seeds", type=int, default=5, help="at most, for each time limit")
    parser.add_argument("--longest", type=int, default=60, help="time limit to run, in seconds")
    options = parser.parse_args()
    (options.output / "plans").mkdir(parents=True, exist_ok=True)
    wanted = tuple(options.only.split("+"))
    files = {
        name: file
        for name, file in files_in(options.instances).items()
        if file.group.startswith(wanted)
    }
    figures = Figures(files, run_all(files, options))
    (options.output / "table.md").write_text(figures.table())
    figures.plot(options.output / "benchmark.png")
    print(figures.table())
