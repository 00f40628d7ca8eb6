"""Every algorithm and every way to end, at real size, read back by readers that are not ours."""

import csv
import io
import itertools
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from matplotlib.image import imread

import lotdeap
from lotdeap.framework.algorithms.registry import BUILT_IN

OUTPUTS = [word for kind in ("json", "xlsx", "csv") for word in ("--output", f"plan.{kind}")]
SETTINGS = {"cellular": "side=6", "gata": "moves=300", "mip": "formulation=strong"}


def read_back(command, status):
    plan = json.loads(Path("plan.json").read_text())
    book = openpyxl.load_workbook("plan.xlsx")
    summary = dict(book["summary"].values)
    assert summary["cost"] == plan["cost"]
    assert summary.get("lower bound") == (plan["lower_bound"] if plan["feasible"] else None)
    made = pytest.approx(sum(map(sum, plan["production"].values())))
    header, *orders = book["orders"].values
    assert sum(row[header.index("quantity")] for row in orders) == made
    assert (
        sum(
            float(row["quantity"])
            for row in csv.DictReader(Path("plan.csv").read_text().splitlines())
        )
        == made
    )
    assert status == 130 or status == (0 if plan["feasible"] else 1)
    for kind in ("json", "xlsx", "csv"):
        assert command("check", "problem.json", f"plan.{kind}")[0] == (0 if plan["feasible"] else 1)
    if os.environ.get("LOTDEAP_OFFICE"):
        opens_in_office("plan.xlsx", summary["cost"])
    return plan


def opens_in_office(path, cost):
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    office = [
        shutil.which("soffice"),
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "saved",
    ]
    subprocess.run([*office, path], check=True, capture_output=True)
    saved = dict(openpyxl.load_workbook(Path("saved", path))["summary"].values)
    assert saved["cost"] == pytest.approx(cost)
    assert lotdeap.read_plan(
        Path("saved", path), lotdeap.read("problem.json")
    ).cost == pytest.approx(cost)


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_algorithm(command, algorithm):
    is_single = algorithm in ("silver-meal-sa", "backshift-ga")
    lotdeap.write_problem(
        lotdeap.generate("capacitated", 1 if is_single else 30, 20), "problem.json"
    )
    options = ["--set", SETTINGS[algorithm]] if algorithm in SETTINGS else []
    status, *_ = command(
        "solve",
        "problem.json",
        "--algorithm",
        algorithm,
        "--time-limit",
        0.3,
        "--workers",
        1,
        *options,
        *OUTPUTS,
    )
    assert read_back(command, status)["algorithm"] == algorithm


@pytest.mark.parametrize(
    ("kind", "utilisation", "expected"),
    [
        ("uncapacitated", 0.9, "optimal"),
        ("every-rule", 0.9, "feasible"),
        ("setup-times", 0.9, "infeasible"),
    ],
)
def test_every_outcome(command, kind, utilisation, expected):
    document = lotdeap.generate(kind, 30, 12, 0, utilisation).to_dict()
    if expected == "infeasible":
        document["resources"][0]["capacity"] /= 2
    Path("problem.json").write_text(json.dumps(document))
    pictures = "--output", "plan.png", "--output", "plan.svg"
    status, *_ = command(
        "solve", "problem.json", "--generations", 0, "--workers", 1, *OUTPUTS, *pictures
    )
    assert read_back(command, status)["status"] == expected
    assert imread("plan.png").std() > 0.05
    assert ElementTree.parse("plan.svg").getroot().tag.endswith("svg")


def test_interrupted_and_resumed(command, monkeypatch):
    lotdeap.write_problem(lotdeap.generate("sequence", 20, 10), "problem.json")
    solve = (
        "solve",
        "problem.json",
        "--generations",
        2,
        "--workers",
        1,
        "--checkpoint",
        "run",
        *OUTPUTS,
    )
    with monkeypatch.context() as patch:
        patch.setattr(lotdeap.Progress, "__call__", lambda *_: signal.raise_signal(signal.SIGINT))
        status, *_ = command(*solve)
    first = read_back(command, status)
    assert (status, first["interrupted"]) == (130, True)
    resumed = read_back(command, command(*solve)[0])
    assert resumed["generations"] == 2 and resumed["cost"] <= first["cost"]


def test_a_planner_edits_a_plan_with_lines_and_routes(command):
    assert command("example", "paint.xlsx", "--plant", "paint")[0] == 0
    status, out, _ = command("solve", "paint.xlsx", "--generations", 0, "--output", "plan.xlsx")
    assert status == 0 and "release now" in out and "The whole plan is in plan.xlsx" in out
    book = openpyxl.load_workbook("plan.xlsx")
    assert {"sequences", "late and lost", "input"} <= set(book.sheetnames)
    book["orders"].append(["white", "toll mixer", "W15", None, 7])
    book.save("plan.xlsx")
    status, out, _ = command("check", "paint.xlsx", "plan.xlsx")
    assert status == 1 and "white (toll mixer) is off its lot_multiple" in out


@pytest.mark.parametrize(
    "name", ["a;=1+1", "a\t@b", "a\n-2", 'a;"+1', "a;'=1", "a, -20", "x\ufffe"]
)
def test_a_name_stays_text_under_any_separator_and_in_svg(name, tmp_path):
    problem = lotdeap.Problem(1, [{"name": name, "demand": 1, "setup_cost": 1}])
    for file in ("plan.csv", "plan.svg"):
        lotdeap.write_plan(lotdeap.Plan(problem, [[1]]), tmp_path / file)
    lotdeap.write_problem(problem, tmp_path / "tables")
    ElementTree.parse(tmp_path / "plan.svg")
    for path, separator in itertools.product(tmp_path.rglob("*.csv"), ",;\t"):
        rows = csv.reader(io.StringIO(path.read_text("utf-8-sig")), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    assert lotdeap.read(tmp_path / "tables").items == (name,)
    assert lotdeap.read_plan(tmp_path / "plan.csv", problem).feasible


def test_a_list_that_is_cut_short_counts_what_it_leaves_out():
    items = [{"name": f"part {n}", "demand": 1, "lead_time": 1} for n in range(40)]
    text = lotdeap.summary(lotdeap.Plan(lotdeap.Problem(1, items), np.zeros((40, 1))))
    assert text.count("... and 15 more") == 2
