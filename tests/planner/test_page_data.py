import json
import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from random_plants import random_plant
from support import examples, seeds

import lotdeap
from lotdeap.planner.reports.page.data import page_data


@settings(max_examples=examples(20))
@given(seeds)
def test_the_pages_tables_add_up(seed):
    document = random_plant(seed, rate=0.4)
    for family in document["families"]:
        family["uses"] = {}
    problem = lotdeap.Problem.from_dict({"format": "lotdeap-problem/2"} | document)
    plan = lotdeap.solve(problem, generations=0, workers=1, without="mip").plan
    assume(plan.feasible)
    explanation = lotdeap.explain(plan)
    explanation.capacity = []
    data = page_data(explanation, None)
    for item in data["items"]:
        rows = dict.fromkeys(["demand", "needs", "receipts", "arriving", "lost"], 0) | item["rows"]
        gained = np.add(rows["receipts"], rows["arriving"]) + rows["lost"] + np.zeros(5)
        net = item["opening"] + np.cumsum(gained - rows["demand"] - rows["needs"])
        held = np.subtract(rows.get("stock", 0), rows.get("backlog", 0))
        assert net - held == pytest.approx(0, abs=0.1)
    for resource in data["resources"]:
        by_item = sum((np.array(load) for _, load in resource["items"]), np.zeros(5))
        assert by_item == pytest.approx(resource["load"], abs=0.05)
        for t in range(5) if resource["runs"] else ():
            runs = [run for run in resource["runs"] if run[0] == t]
            busy = sum(length + (changeover or 0) for *_, changeover, length in runs)
            assert busy == pytest.approx(resource["load"][t], abs=0.01)


def test_a_name_cannot_close_a_tag(tmp_path):
    name = "</script><img src=x onerror=alert(1)>"
    problem = lotdeap.Problem([name], [{"name": name, "demand": 1}], name=name)
    lotdeap.write_plan(lotdeap.Plan(problem, [[1]]), tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "<img src=x" not in page and page.count("</script>") == 3
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert data["items"][0]["name"] == name
