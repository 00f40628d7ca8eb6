"""What releases promise: the public API and the stored formats. And the package's own layering."""

import ast
import graphlib
import inspect
import pickle
import shutil
from functools import cached_property

import numpy as np
import pytest
from support import ROOT

import lotdeap

STORED = ROOT / "tests" / "stored"
LAYERS = ("runtime", "model", "instances", "heuristics", "exact", "search", "encodings")
LAYERS += ("operators", "parallel", "evolution", "algorithms", "planning", "formats", "importing")
LAYERS += ("explaining", "reports", "comparison", "cli")
INTERNAL = ("Problem.plant", "Problem.fingerprint")


def signature(function):
    given = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given]
    named = [
        one.replace(default=...)
        if callable(one.default)
        and one.default is not one.empty
        or isinstance(one.default, lotdeap.Migration)
        else one
        for one in bare
    ]
    return str(inspect.Signature(named)).replace("Ellipsis", "...")


def public_api():
    for name in lotdeap.__all__:
        value = getattr(lotdeap, name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        yield name if is_error else f"{name}{signature(value)}"
        for key, member in vars(value).items() if inspect.isclass(value) else ():
            if f"{name}.{key}" in INTERNAL:
                continue
            if not key.startswith("_") and isinstance(member, property | cached_property):
                yield f"{name}.{key}"
            elif not key.startswith("_") and inspect.isroutine(method := getattr(value, key)):
                yield f"{name}.{key}{signature(method)}"


def test_the_public_api_is_pinned():
    assert list(public_api()) == (STORED / "api.txt").read_text().splitlines()


@pytest.mark.parametrize("name", lotdeap.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(lotdeap, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text()


def test_imports_point_up_only():
    for path in (ROOT / "lotdeap").glob("*/**/*.py"):
        layer = path.relative_to(ROOT / "lotdeap").parts[0]
        for node in ast.walk(ast.parse(path.read_text())):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) else []
            for package, *inner in (module.split(".") for module in modules):
                assert package != "highspy" or layer == "exact", path
                assert package != "deap" or LAYERS.index(layer) >= LAYERS.index("encodings"), path
                if package == "lotdeap" and inner:
                    assert LAYERS.index(inner[0]) <= LAYERS.index(layer), path


def test_examples_use_only_the_public_api():
    for path in [*(ROOT / "operators").glob("*.py"), *(ROOT / "scenarios").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            assert not (isinstance(node, ast.ImportFrom) and node.module.startswith("lotdeap")), (
                path
            )
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "lotdeap":
                assert node.attr in lotdeap.__all__, path


@pytest.mark.parametrize("name", ["problem-1.json", "tables-1.xlsx", "tables-1"])
def test_stored_problems_open(name):
    problem = lotdeap.read(STORED / name)
    assert problem == lotdeap.read(STORED / "problem-1.json")
    assert problem.arrays.receipts[problem.items.index("motor"), 1] == 80


@pytest.mark.parametrize("name", ["plan-1.json", "plan-1.xlsx", "plan-1.csv"])
def test_stored_plans_open(name):
    plan = lotdeap.read_plan(STORED / name, lotdeap.read(STORED / "problem-1.json"))
    assert (plan.feasible, plan.cost) == (True, pytest.approx(7354.3))


def test_a_stored_checkpoint_opens(tmp_path):
    path, seen = shutil.copy(STORED / "checkpoint-1", tmp_path), []
    problem = lotdeap.read(STORED / "problem-1.json")
    result = lotdeap.solve(
        problem, "gao", generations=11, checkpoint=path, callback=seen.append, population=6
    )
    assert [status.generation for status in seen] == [11]
    assert len(result.population) == 6


def test_stored_runs_open(tmp_path):
    shutil.copy(STORED / "runs-1.csv", tmp_path / "runs.csv")
    fresh = []
    comparison = lotdeap.compare(
        [STORED / "problem-1.json"], ["mip"], seeds=1, output=tmp_path, callback=fresh.append
    )
    assert (fresh, comparison.runs[0].cost) == ([], pytest.approx(7354.3))


def test_a_workbook_with_a_spelt_out_bound_opens():
    problem = lotdeap.read(STORED / "problem-1-large.json")
    plan = lotdeap.read_plan(STORED / "plan-1-numpy-bound.xlsx", problem)
    assert (plan.feasible, plan.cost) == (True, pytest.approx(81138.0947586207))


@pytest.mark.parametrize("name", ["problem-2.json", "tables-2.xlsx", "tables-2"])
def test_stored_problems_of_version_2_open(name):
    problem = lotdeap.read(STORED / name)
    assert problem == lotdeap.read(STORED / "problem-2.json")
    assert problem.changeovers["mixer"]["black", "white"] == (380, 7)


@pytest.mark.parametrize("name", ["plan-2.json", "plan-2.xlsx", "plan-2.csv"])
def test_stored_plans_of_version_2_open(name):
    plan = lotdeap.read_plan(STORED / name, lotdeap.read(STORED / "problem-2.json"))
    assert (plan.feasible, plan.cost) == (True, pytest.approx(5496.0072))


def test_a_stored_checkpoint_of_version_2_opens(tmp_path):
    path, problem = (
        shutil.copy(STORED / "checkpoint-2", tmp_path),
        lotdeap.read(STORED / "problem-2.json"),
    )
    result = lotdeap.solve(problem, generations=2, checkpoint=path, workers=1, without="mip")
    assert result.generations == 2 and len(result.population) == 6 and result.plan.feasible


def test_a_stored_mapping_opens(tmp_path):
    (tmp_path / "need 7.csv").write_text("Art;Wk;Pcs;Site\na;1;1.500;1\na;1;4;2\n")
    assert lotdeap.read(tmp_path, mapping=STORED / "mapping-1.toml").arrays.demand.tolist() == [
        [1500]
    ]


def test_a_stored_mapping_of_version_2_opens(tmp_path):
    (tmp_path / "need.csv").write_text("Art,Wk,Pcs\na,1,15\na,1,4\n")
    (tmp_path / "parts.csv").write_text("Art,Worth\na,200\n")
    arrays = lotdeap.read(tmp_path, mapping=STORED / "mapping-2.toml").arrays
    assert [arrays.demand.item(), arrays.setup_cost.item()] == [19, 90]
    assert arrays.holding_cost.item() == pytest.approx(1)


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 cannot open NumPy 2's pickles")
def test_a_stored_individual_keeps_its_remembered_plan():
    individual, cost = pickle.loads((STORED / "remembered-plan-1.pickle").read_bytes())
    toolbox = lotdeap.make_toolbox(lotdeap.example("paint"), "keys")
    assert toolbox.decode(individual).cost == pytest.approx(cost)
    assert toolbox.decode(list(individual)).cost > cost * 1.001


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 cannot open NumPy 2's pickles")
def test_a_pickled_population_opens_with_its_toolboxes():
    stored = pickle.loads((STORED / "population-1.pickle").read_bytes())
    assert stored["result"].plan.cost == pytest.approx(stored["cost"])
    assert stored["two_objectives"].fitness.values == (3, 4)
    for one in stored["population"]:
        assert stored["toolbox"].evaluate(one) == pytest.approx(one.fitness.values)
        assert stored["exact"].decode(one).cost > 0


@pytest.mark.parametrize("name", ["checkpoint-1-hybrid", "checkpoint-1-evolved-hybrid"])
def test_the_first_hybrids_checkpoints_resume(name, tmp_path):
    problem, seen = lotdeap.read(STORED / "problem-1-large.json"), []
    options = {"checkpoint": shutil.copy(STORED / name, tmp_path), "callback": seen.append}
    result = lotdeap.evolve(lotdeap.hybrid(problem), lotdeap.after_generations(4), **options)
    assert seen[0].generation > 2 and len(result.population) == 6
    assert result.plan.cost <= 81138.1


def test_a_composed_search_of_the_first_release_resumes(tmp_path):
    toolbox, seen = lotdeap.make_toolbox(lotdeap.read(STORED / "problem-1.json"), "keys"), []
    toolbox.register("improve", lotdeap.improve_window)
    path = shutil.copy(STORED / "checkpoint-1-composed", tmp_path)
    search, stop = lotdeap.Search(toolbox, 4), lotdeap.after_generations(3)
    lotdeap.evolve(search, stop, checkpoint=path, callback=seen.append)
    assert [status.generation for status in seen] == [3]


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 cannot open NumPy 2's pickles")
def test_pickles_of_the_second_release_open_and_decode_as_they_did():
    stored = pickle.loads((STORED / "population-2.pickle").read_bytes())
    assert stored["problem"] == lotdeap.example("paint")
    assert stored["result"].plan.cost == pytest.approx(stored["cost"])
    assert stored["incremental"].plan().cost == pytest.approx(7354.3)
    assert all(value is getattr(lotdeap, name) for name, value in stored["functions"].items())
    for (plant, encoding), population in stored["populations"].items():
        fresh = lotdeap.make_toolbox(lotdeap.example(plant), encoding)
        for toolbox in (stored["toolboxes"][plant, encoding], fresh):
            costs = [toolbox.decode(one).cost for one in population]
            assert costs == pytest.approx(stored["costs"][plant, encoding])
    priced = pickle.loads((STORED / "own-cost-2.pickle").read_bytes())
    assert priced["plan"].cost == pytest.approx(priced["cost"])


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 cannot open NumPy 2's pickles")
def test_a_pickled_plan_of_the_third_release_opens():
    plan = pickle.loads((STORED / "plan-3.pickle").read_bytes())
    assert plan.problem == lotdeap.example("paint")
    assert (plan.feasible, plan.cost) == (True, pytest.approx(5496.0072))


def test_no_modules_import_each_other():
    imports = {}
    for path in (ROOT / "lotdeap").glob("*/**/*.py"):
        nodes = [n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)]
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        imports[name] = {n.module for n in nodes} | {
            f"{n.module}.{alias.name}" for n in nodes for alias in n.names
        }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > len(imports)


@pytest.mark.parametrize(("plant", "encoding"), [("pumps", "setups"), ("paint", "lots")])
def test_a_default_toolbox_of_the_second_release_resumes(plant, encoding, tmp_path):
    toolbox, seen = lotdeap.make_toolbox(lotdeap.example(plant), encoding), []
    toolbox.decorate("mutate", lotdeap.memetic(toolbox.improve))
    path = shutil.copy(STORED / f"checkpoint-2-default-{plant}", tmp_path)
    search, stop = lotdeap.Search(toolbox, 4), lotdeap.after_generations(3)
    lotdeap.evolve(search, stop, checkpoint=path, callback=seen.append)
    assert [status.generation for status in seen] == [3]
