import copy
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from storage_limit import with_storage_limit
from support import (
    SHARED,
    evaluate,
    examples,
    needs_shared,
    optimum,
    python,
    random_document,
    seeds,
)

import lotdeap
from lotdeap import Problem
from lotdeap.solver.exact.relaxation.ascent import relax


@settings(max_examples=examples(40))
@given(seeds)
def test_small_problems_come_back_with_a_proof(seed):
    document = random_document(seed)
    result, best = (
        lotdeap.solve(Problem.from_dict(document), generations=1, workers=1),
        optimum(document),
    )
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert evaluate(document, result.plan.production.tolist()) == (
            pytest.approx(best, rel=1e-5, abs=1e-6),
            True,
        )


@pytest.mark.parametrize("algorithm", ["mip", "hybrid"])
@pytest.mark.parametrize(
    "late", [{"receipts": [0, 10]}, {"initial_stock": 10, "safety_stock": [10, 0]}]
)
def test_a_bound_allows_for_components_that_come_too_late(algorithm, late):
    """One lot of pumps is best, though the seals on their way would have served a second."""
    pump = {"name": "pump", "demand": [10, 10], "setup_cost": 100, "components": {"seal": 1}}
    problem = Problem(2, [pump, {"name": "seal", "setup_cost": 1, **late}])
    result = lotdeap.solve(problem, algorithm, generations=1, workers=1)
    assert (result.plan.cost, result.lower_bound) == pytest.approx((101, 101))


@given(seeds)
def test_the_lagrangian_bound_is_never_above_the_optimum(seed):
    document = random_document(seed)
    if (best := optimum(document)) is not None:
        assert relax(Problem.from_dict(document), 300).bound <= best + 1e-6 * max(best, 1)


@pytest.mark.parametrize("seed", range(12))
def test_annealing_alone_finds_the_optimum_on_one_level(seed):
    document = random_document(seed, 4, 6, plain=True)
    result = lotdeap.solve(
        Problem.from_dict(document), generations=3, workers=1, without="mip+fix-and-optimize"
    )
    assert (result.plan.cost if result.plan.feasible else None) == pytest.approx(optimum(document))


def test_the_hybrid_uses_the_public_api_alone(problem, tmp_path):
    source = Path(inspect.getfile(lotdeap.hybrid)).read_text()
    source = source.replace("from lotdeap.framework import parts as lotdeap", "import lotdeap")
    assert "from lotdeap" not in source and not re.search(r"\._[a-z]", source)
    assert set(re.findall(r"lotdeap\.(\w+)", source)) <= set(lotdeap.__all__)
    (tmp_path / "mine.py").write_text(source)
    ours, copied = (
        lotdeap.solve(problem, name, generations=2, workers=1, without="mip").population
        for name in ("hybrid", f"{tmp_path / 'mine.py'}:hybrid")
    )
    assert ours == copied


@pytest.mark.parametrize("kind", ["multi-level", "setup-times"])
def test_a_sub_mip_on_part_of_the_items_improves_a_feasible_plan(kind):
    plan = lotdeap.solve(lotdeap.generate(kind, 12, 6, utilisation=0.5), "lot-for-lot").plan
    free = np.zeros(plan.problem.shape, bool)
    free[[1, 4, 10, 11]] = True
    improved = lotdeap.Mip(plan.problem).solve(start=plan, free=free, hold_lots=True, nodes=50)
    assert improved.feasible
    assert improved.cost < plan.cost


def scaled(document, costs, quantities):
    document = copy.deepcopy(document)

    def scale(row, factor, *keys):
        row.update({key: np.multiply(row[key], factor).tolist() for key in keys if key in row})

    for item in document["items"]:
        scale(item, quantities, "demand")
        scale(item, costs, "setup_cost")
        scale(item, costs / quantities, "holding_cost")
        for use in item["uses"].values():
            scale(use, quantities, "setup_time")
    for resource in document["resources"]:
        scale(resource, quantities, "capacity")
    return Problem.from_dict(document)


@pytest.mark.parametrize("kind", ["setup-times", "multi-level"])
@pytest.mark.parametrize(("costs", "quantities"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_scale_does_not_matter(kind, costs, quantities):
    problem = lotdeap.generate(kind, 5, 5, seed=1)
    best, other = (
        lotdeap.solve(problem, "mip").plan.cost,
        scaled(problem.to_dict(), costs, quantities),
    )
    for without, tolerance in (("", 1e-5), ("mip", 5e-3)):
        plan = lotdeap.solve(other, generations=4, workers=1, without=without).plan
        assert plan.feasible
        assert plan.cost / costs == pytest.approx(best, rel=tolerance)


def test_the_result_is_never_worse_than_its_start(problem):
    start = lotdeap.solve(problem, "mip").plan
    for algorithm in ("gac", "lot-for-lot", "hybrid"):
        assert (
            lotdeap.solve(problem, algorithm, generations=1, workers=1, start=start).plan.cost
            <= start.cost
        )


def test_infeasibility_is_claimed_only_with_a_proof():
    use = {"m": {"unit_time": 1, "setup_time": 6}}
    items = [{"name": name, "demand": [0, 0, 4], "uses": use} for name in "abcd"]
    problem = Problem(
        3, items, [{"name": "m", "capacity": 14}]
    )  # Enough in all, but not in pieces.
    assert lotdeap.solve(problem, "gac", generations=3).status == "no feasible plan found"
    result = lotdeap.solve(problem, generations=3, workers=1)
    assert (result.status, result.lower_bound) == ("infeasible", None)
    assert sum(violation.amount for violation in result.plan.violations) == pytest.approx(6)


def test_a_users_constraint_is_honoured_or_refused(problem):
    free = lotdeap.solve(problem, "mip").plan
    limit = 0.6 * free.stock.sum(axis=0).max()
    limited = with_storage_limit(problem, limit)
    assert [violation.name for violation in lotdeap.Plan(limited, free.production).violations] == [
        "storage"
    ]
    for name, options in {"hybrid": {}, "gata": {"moves": 500}, "cellular": {"side": 4}}.items():
        result = lotdeap.solve(limited, name, generations=4, workers=1, **options)
        assert result.plan.feasible == (
            result.plan.stock.sum(axis=0).max() <= limit + 1e-6
            and not result.plan.overtime.round(3).any()
        )
        assert name != "hybrid" or (
            result.status == "feasible" and free.cost < result.plan.cost < 1.15 * free.cost
        )
    with pytest.raises(lotdeap.InputError, match="'storage'.*use hybrid"):
        lotdeap.solve(limited, "mip")


@pytest.mark.parametrize("seed", range(5))
def test_a_window_finds_the_one_overload_of_a_long_plan(seed):
    item = {"name": "a", "demand": [10] * 100, "setup_cost": 5, "holding_cost": 1}
    item["uses"] = {"m": {"unit_time": 1}}
    problem = Problem(100, [item], [{"name": "m", "capacity": 10}])
    lots = np.full((1, 100), 10)
    lots[0, 60:62] = 20, 0
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=seed)
    toolbox.register("improve", lotdeap.improve_window)
    start = toolbox.encode(lotdeap.Plan(problem, lots))
    assert not toolbox.decode(start).feasible
    assert toolbox.decode(toolbox.improve(start)[0]).feasible


@needs_shared
@pytest.mark.parametrize("name", ["X11429A", "B-G511130", "overtime-30x12-1"])
def test_the_referee_accepts_plans_for_benchmark_files(name, command):
    file = SHARED / "instances" / "json" / f"{name}.json"
    assert command("solve", file, "--generations", 2, "--output", "plan.json")[0] == 0
    assert python(SHARED / "tools" / "referee.py", "check", file, "plan.json").stdout.startswith(
        "feasible"
    )


def test_the_example_is_settled_without_the_annealer(monkeypatch):
    """Its kernels would take most of the time to the first plan after installing."""
    for name in ("solver.first_plans.anneal", "solver.exact.proofs.relax"):
        monkeypatch.setattr(f"lotdeap.{name}", None)
    result = lotdeap.solve(lotdeap.example(), time_limit=600, workers=1)
    assert (result.status, result.plan.cost) == ("optimal", pytest.approx(7354.3))
