import json

import openpyxl
import pytest
from support import ROOT

import lotdeap
from lotdeap import Plan, Problem


def plant(periods, names="abc"):
    usual = {"demand": 5, "holding_cost": 1, "setup_cost": 10, "backlog_cost": 7}
    items = [{"name": name, "uses": {"saw": {"unit_time": 1}}} | usual for name in names]
    return Problem(periods, items, [{"name": "saw", "capacity": 99}])


LAST_WEEK = Plan(plant(["W1", "W2", "W3"]), {"a": [5, 5, 5], "b": [10, 0, 5], "c": [5, 10, 0]})
THIS_WEEK = Plan(
    plant(["W2", "W3", "W4"], "dba"), {"a": [5, 10, 0], "b": [5, 0, 10], "d": [15, 0, 0]}
)
CHANGES = {
    ("a", "resized", "W3", 5, "W3", 10),
    ("b", "moved", "W3", 5, "W2", 5),
    ("b", "new", None, None, "W4", 10),
    ("c", "dropped", "W2", 10, None, None),
    ("d", "new", None, None, "W2", 15),
}
FIELDS = ("item", "change", "old_start", "old_quantity", "new_start", "new_quantity")


def test_plans_are_matched_by_name_and_label():
    found = lotdeap.diff(LAST_WEEK, THIS_WEEK)
    assert {tuple(getattr(one, field) for field in FIELDS) for one in found.orders} == CHANGES
    assert found.costs[0] == ("total", 45, 95, 50)  # Of W2 and W3.
    assert found.lateness == [("b", 0, 5, 5)] and found.load == [("saw", 25, 35, 10)]
    assert lotdeap.to_frame(found, "load").values.tolist() == [["saw", 25, 35, 10]]


def test_a_plan_does_not_differ_from_itself():
    found = lotdeap.diff(THIS_WEEK, THIS_WEEK)
    assert not found.orders and not any(one.change for one in found.costs + found.load)


@pytest.mark.parametrize("kind", ["json", "xlsx", "csv"])
def test_the_command_takes_last_weeks_file(kind, command, tmp_path):
    lotdeap.write_problem(THIS_WEEK.problem, "plant.json")
    lotdeap.write_plan(LAST_WEEK, f"old.{kind}")
    lotdeap.write_plan(THIS_WEEK, "new.json")
    status, out, _ = command("diff", "plant.json", f"old.{kind}", "new.json", "--output", "d.json")
    assert status == 0 and "2 new, 1 dropped, 1 moved, 1 resized" in out
    orders = json.loads((tmp_path / "d.json").read_text())["orders"]
    assert {tuple(one[field] for field in FIELDS) for one in orders} == CHANGES


def test_solving_from_a_start_says_what_changed(command):
    lotdeap.write_problem(THIS_WEEK.problem, "plant.json")
    lotdeap.write_plan(THIS_WEEK, "old.json")
    status, out, _ = command("solve", "plant.json", "--start", "old.json", "--algorithm", "mip")
    assert status == 0 and "Changes from the start" in out and "105 -> 75 (-30)" in out


def test_explain_writes_each_kind_of_file_and_the_workbook_has_the_causes(command, tmp_path):
    lotdeap.write_problem(THIS_WEEK.problem, "plant.json")
    lotdeap.write_plan(THIS_WEEK, "plan.xlsx")
    outputs = [word for kind in ("json", "xlsx", "csv") for word in ("--output", f"why.{kind}")]
    status, out, _ = command("explain", "plant.json", "plan.xlsx", "--item", "b", *outputs)
    assert status == 0 and "b: 5 late in W3" in out and "What its lots are for" in out
    document = json.loads((tmp_path / "why.json").read_text())
    assert document["format"] == "lotdeap-explanation/1"
    assert [list(one.values())[:3] for one in document["unmet"]] == [["b", "W3", 5]]
    for book, sheet in (("plan.xlsx", "causes"), ("why.xlsx", "unmet")):
        assert list(openpyxl.load_workbook(book)[sheet].values)[1][:3] == ("b", "W3", 5)
    assert "b,W3,5" in (tmp_path / "why.csv").read_text()
    assert command("explain", "plant.json", "plan.xlsx", "--output", "plan.xlsx")[0] == 2
    assert command("explain", "plant.json", "plan.xlsx", "--item", "z")[0] == 2


@pytest.mark.parametrize("name", ["explanation-1.json", "difference-1.json"])
def test_reports_keep_the_fields_of_their_stored_versions(name, tmp_path):
    stored = json.loads((ROOT / "tests" / "stored" / name).read_text())
    is_explanation = name.startswith("explanation")
    report = lotdeap.explain(THIS_WEEK) if is_explanation else lotdeap.diff(LAST_WEEK, THIS_WEEK)
    lotdeap.write_report(report, tmp_path / name)
    written = json.loads((tmp_path / name).read_text())
    assert written["format"] == stored["format"]
    for key in stored.keys() - {"format", "version"}:
        assert stored[key][0].keys() <= written[key][0].keys()
