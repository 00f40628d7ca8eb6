import nbclient
import nbformat
import pandas as pd
import pytest
from support import ROOT

import lotdeap
from lotdeap import Problem


def test_columns_and_indices_are_taken_by_position():
    frame = pd.DataFrame({"a": [4, 6]}, pd.date_range("2027-01-04", periods=2, freq="7D"))
    problem = Problem(frame.index, [{"name": "a", "demand": frame["a"], "setup_cost": 3}])
    assert problem.periods == ("2027-01-04", "2027-01-11")
    plan = lotdeap.Plan(problem, frame.T)
    assert plan.cost == 6
    assert lotdeap.plot_lots(plan, frame.columns).patches


def test_a_problem_survives_its_frames():
    problem = lotdeap.example("paint")
    names = "items demand resources routes routings families changeovers periods about".split()  # noqa: SIM905
    frames = {
        name: lotdeap.to_frame(problem, name)
        for name in [*names, "bill of materials", "capacity", "max backlog"]
    }
    frames["demand"] = frames["demand"].set_index("item")
    assert lotdeap.from_frames(frames) == problem


def test_plans_logbooks_and_comparisons_become_frames(problem):
    result = lotdeap.solve(problem, "gac", generations=3)
    assert lotdeap.to_frame(result.plan)["quantity"].sum() == pytest.approx(
        result.plan.production.sum()
    )
    assert lotdeap.to_frame(result.logbook)["gen"].max() == 3
    comparison = lotdeap.compare([problem], ["lot-for-lot", "silver-meal"], seeds=1, workers=1)
    assert list(lotdeap.to_frame(comparison)["algorithm"]) == ["lot-for-lot", "silver-meal"]
    assert "silver-meal" in comparison._repr_html_()


def test_names_stay_text_in_notebooks():
    result = lotdeap.solve(Problem(1, [{"name": "<b>", "demand": 1}], name="<i>"), "lot-for-lot")
    for shown in (result, result.plan, result.plan.problem):
        assert "&lt;b&gt;" in shown._repr_html_() and "<b>" not in shown._repr_html_()


def run_notebook(notebook):
    manager = nbclient.NotebookClient(notebook, timeout=300).create_kernel_manager()
    manager.ip = "127.0.0.1"
    nbclient.NotebookClient(notebook, manager, timeout=300).execute(cleanup_kc=True)
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_the_example_notebook_runs():
    outputs = run_notebook(nbformat.read(ROOT / "scenarios" / "tour.ipynb", 4))
    assert any("best cost" in output.get("text", "") for output in outputs)
    assert sum("text/html" in output.get("data", {}) for output in outputs) >= 4


def test_an_interrupt_in_a_notebook_keeps_the_plan():
    code = """
import os, signal, lotdeap
problem = lotdeap.generate("setup-times", 20, 20)
interrupt = lambda status: status.generation == 2 and os.kill(os.getpid(), signal.SIGINT)
result = lotdeap.solve(problem, generations=10**6, workers=1, callback=interrupt)
print(result.interrupted, result.plan.feasible)
"""
    outputs = run_notebook(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    assert outputs[-1]["text"] == "True True\n"
