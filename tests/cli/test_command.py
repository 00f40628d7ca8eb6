import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure
from support import ROOT, python

import lotdeap
from lotdeap import Problem

PUMPS = ROOT / "problems" / "pumps.json"
QUICK = "--algorithm", "gao", "--generations", 60


def test_a_planner_edits_a_lot_and_sees_what_breaks(command):
    assert command("example", "plant.xlsx")[0] == 0
    outputs = [
        word
        for kind in ("json", "xlsx", "csv", "png", "svg")
        for word in ("--output", f"plan.{kind}")
    ]
    status, out, _ = command("solve", "plant.xlsx", *QUICK, *outputs)
    assert status == 0
    assert "garden pump" in out and "W17" in out
    cost = next(line for line in out.splitlines() if line.startswith("cost"))
    for kind in ("json", "xlsx", "csv"):
        status, out, err = command("check", "plant.xlsx", f"plan.{kind}")
        assert (status, err) == (0, "")
        assert cost.split() in [line.split() for line in out.splitlines()]
    book = openpyxl.load_workbook("plan.xlsx")
    book["orders"]["D2"] = 0.5
    book.save("plan.xlsx")
    status, out, _ = command("check", "plant.xlsx", "plan.xlsx")
    assert status == 1
    assert "INFEASIBLE" in out and "is short by" in out and "whole units" in out


def test_no_feasible_plan_is_explained(command):
    items = [{"name": "gear", "demand": [5, 30], "uses": {"lathe": {"unit_time": 1}}}]
    lotdeap.write_problem(
        Problem(["May", "June"], items, [{"name": "lathe", "capacity": 10}]), "short.json"
    )
    status, out, _ = command("solve", "short.json", "--output", "plan.json")
    assert status == 1
    assert "lathe is short by 15 by period June" in out and "lathe: 15 in all" in out
    assert json.loads(Path("plan.json").read_text())["feasible"] is False
    lotdeap.write_problem(
        Problem(["May", "June"], [{"name": "gear", "demand": 4, "lead_time": 1}]), "late.json"
    )
    assert (
        "gear cannot arrive in time: 4 more are needed in period May"
        in command("solve", "late.json")[1]
    )


def test_the_saving_over_lot_for_lot_is_shown(command):
    out = command("solve", ROOT / "problems" / "zenon_1.json")[1]
    assert "142 (35.5%) over lot-for-lot" in out


def test_rounding_on_a_full_machine_is_not_shown_as_overtime():
    gear = {"name": "gear", "demand": 3, "setup_cost": 0.001, "uses": {"lathe": {"unit_time": 0.1}}}
    lathe = {"name": "lathe", "capacity": 0.3, "max_overtime": 1, "overtime_cost": 1}
    plan = lotdeap.Plan(Problem(1, [gear], [lathe]), [[3]])
    assert plan.costs["overtime"] > 0
    lines = [line.split() for line in lotdeap.summary(plan).splitlines()]
    assert ["overtime", "0"] in lines and ["setup", "0.001"] in lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.json"], "absent.json: cannot be read"),
        (["--algorithm", "hybird"], "did you mean 'hybrid'"),
        (["--algorithm", "backshift-ga"], "use hybrid"),
        (["--set", "populaton=3"], "did you mean 'population'"),
        (["--set", "population=many"], "takes int values"),
        (["--time-limit", "-1"], "positive"),
        (["--time-limit", "nan"], "positive"),
        (["--workers", "0"], "workers"),
        (["--islands", "0"], "islands"),
        (["--output", "no/such/plan.json"], "folder does not exist"),
        (["--output", "plan.doc"], ".xlsx"),
        ([PUMPS, "--output", PUMPS], "would overwrite the input"),
        (
            [PUMPS.with_suffix(""), "--output", PUMPS.with_suffix("") / "demand.csv"],
            "would overwrite the input",
        ),
        (["--nonsense"], "unrecognized"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(command, arguments, message):
    status, out, err = command("solve", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_result_outlives_a_failed_write(command, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("plan.csv").write_text("old")
    monkeypatch.setattr("lotdeap.core.csv_writer.dump", full_disk)
    status, _, err = command("solve", *QUICK, "--output", "plan.csv")
    rescue = Path(err.split()[-1])
    assert (status, Path("plan.csv").read_text()) == (2, "old")
    assert lotdeap.read_plan(rescue, lotdeap.example()).feasible
    rescue.unlink()


def test_names_stay_text_in_terminals_and_plots(command):
    name = "\x1b[31m$\\frac{$"
    items = [{"name": name, "demand": 1, "uses": {name: {"unit_time": 1}}}]
    lotdeap.write_problem(Problem([name], items, [{"name": name, "capacity": 2}], name), "odd.json")
    status, out, _ = command("solve", "odd.json", "--output", "plan.svg")
    assert status == 0
    assert "\x1b" not in out and "\\x1b[31m" in out


def test_plots_draw_on_the_given_axes():
    result = lotdeap.solve(lotdeap.example(), "gao", generations=60)
    load, lots, stock, convergence = Figure().subplots(4)
    assert lotdeap.plot_load(result.plan, "machining", ax=load) is load
    assert sum(bar.get_height() for bars in load.containers for bar in bars) == pytest.approx(
        result.plan.load[1].sum()
    )
    assert [
        bar.get_height() for bar in lotdeap.plot_lots(result.plan, ["motor"], ax=lots).patches
    ] == result.plan.production[4].tolist()
    assert lotdeap.plot_stock(result.plan, ax=stock).images[0].get_array().shape == (6, 8)
    assert (
        lotdeap.plot_convergence(result, ax=convergence).lines[0].get_ydata()[-1]
        == result.plan.cost
    )


def test_help_loads_no_numba():
    done = python("-X", "importtime", "-m", "lotdeap", "solve", "--help")
    assert "--time-limit" in done.stdout
    assert "numba" not in done.stderr and "numpy" not in done.stderr


def test_progress_is_live_on_a_terminal_only(command):
    assert "\r" not in "".join(command("solve", *QUICK)[1:])
    ours, theirs = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "lotdeap", "solve", *map(str, QUICK)],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    assert b"\r\x1b[K" in os.read(ours, 10_000)
    os.close(ours)
    os.close(theirs)


def test_compare_writes_its_folder(command):
    status, out, _ = command(
        "compare",
        PUMPS,
        "--algorithms",
        "gao,gac cxpb=0.9",
        "--seeds",
        2,
        "--generations",
        60,
        "--output",
        "out",
    )
    assert status == 0
    assert "Wilcoxon" in out
    assert len(Path("out/runs.csv").read_text().splitlines()) == 5


def test_compile_leaves_no_kernel_out(tmp_path):
    script = """
import sys, lotdeap
from numba.extending import is_jitted
assert lotdeap.main(["compile", "--workers", "1"]) == 0
modules = [module for name, module in sys.modules.items() if name.startswith("lotdeap.")]
kernels = {one for module in modules for one in vars(module).values() if is_jitted(one)}
cached = [one for one in kernels if one.stats.cache_path]
print(len(cached) > 30, sorted(one.__name__ for one in cached if not one.signatures))
"""
    assert python("-c", script, cwd=tmp_path).stdout == "True []\n"
