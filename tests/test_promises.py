"""What releases promise: the public API and the stored formats. And the package's own layering."""

import ast
import dataclasses
import graphlib
import inspect
import pickle
import re
import shutil
from functools import cached_property, partial

import numpy as np
import pytest
from support import ROOT

import lotdeap
from lotdeap.framework import interface

STORED = ROOT / "tests" / "stored"
ROOMS = {
    "core": (),
    "solver": (
        "parameters",
        "construction",
        "exact",
        "job",
        "simplifying",
        "annealing",
        "first_plans",
    ),
    "framework": (
        "gains",
        "run",
        "encodings",
        "operators",
        "parallel",
        "evolution",
        "parts",
        "algorithms",
    ),
    "files": (),
    "planner": ("importing", "replanning", "solving", "explaining", "reports", "comparing"),
    "cli": (),
}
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
    for name in sorted(lotdeap.__all__):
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


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def level_of(room, part, *_):
    """What is not listed stands on all that is."""
    parts = ROOMS[room]
    return list(ROOMS).index(room), parts.index(part) if part in parts else len(parts)


def all_imports():
    for path in (ROOT / "lotdeap").glob("*/**/*.py"):
        place = path.relative_to(ROOT / "lotdeap").with_suffix("").parts
        yield from ((place, module) for module in imports_in(path))


def test_imports_point_up_only():
    for place, (package, *inner) in all_imports():
        if package == "lotdeap" and inner != ["__version__"]:
            assert inner and inner[0] in ROOMS, f"{place} imports all of lotdeap"
            assert level_of(*inner) <= level_of(*place), (place, inner)


def test_each_library_stays_in_its_place():
    for place, module in all_imports():
        assert module[0] != "highspy" or place[:2] == ("solver", "exact"), place
        assert module[0] != "deap" or place[0] not in ("core", "solver"), place
        if module[0] == "numba" and len(module) > 1:
            assert place[:2] == ("core", "kernels"), place


def test_the_planner_reaches_the_framework_through_one_small_interface():
    for place, module in all_imports():
        if place[0] == "planner" and module[:2] in (
            ["lotdeap", "solver"],
            ["lotdeap", "framework"],
        ):
            assert module[1:3] == ["framework", "interface"], (place, module)
    assert len(interface.__all__) <= 40


def test_the_solver_draws_only_from_the_generator_that_it_is_given():
    for path in (ROOT / "lotdeap" / "solver").rglob("*.py"):
        assert not re.search(r"\b(array_|numpy_)?generator\(\)", path.read_text()), path


def undescribed(value):
    """The parameters that a docstring does not name. A dataclass's made-up one names none."""
    described = set(re.findall(r"`\*{0,2}(\w+)", inspect.getdoc(value) or ""))
    given = set(inspect.signature(value).parameters)
    is_operator = "encoding" in given and given & {"individual", "first"}
    of_every_operator = {"individual", "first", "second", "encoding"}
    return given - described - (of_every_operator if is_operator else set())


def test_the_check_of_docstrings_can_fail():
    assert undescribed(dataclasses.make_dataclass("Bare", ["size"])) == {"size"}
    assert undescribed(lambda plan, sweeps=1: None) == {"plan", "sweeps"}


@pytest.mark.parametrize("name", sorted(set(lotdeap.__all__) - {"InputError", "InputWarning"}))
def test_help_says_what_each_parameter_means(name):
    assert not undescribed(getattr(lotdeap, name))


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


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 cannot open NumPy 2's pickles")
def test_pickles_of_the_third_release_open_and_work():
    stored = pickle.loads((STORED / "population-3.pickle").read_bytes())
    assert stored["problem"] == lotdeap.example("paint")
    assert stored["result"].plan.cost == stored["incremental"].cost == pytest.approx(stored["cost"])
    assert all(value is getattr(lotdeap, name) for name, value in stored["functions"].items())
    assert stored["explanation"].plan.cost == pytest.approx(stored["cost"])
    for key, population in stored["populations"].items():
        toolbox = stored["toolboxes"][key]
        assert [toolbox.decode(one).cost for one in population] == pytest.approx(
            stored["costs"][key]
        )
    for toolbox in (stored["composed"], stored["toolboxes"]["paint", "keys"]):
        assert lotdeap.evolve(lotdeap.Search(toolbox, 4), lotdeap.after_generations(2)).plan.cost


@pytest.mark.parametrize(
    ("algorithm", "settings", "cost"),
    [("gata", {"population": 4, "moves": 200}, 13664.15), ("cellular", {"side": 3}, 11110.35)],
)
def test_the_third_releases_runs_go_on_to_the_plan_that_it_gave(
    algorithm, settings, cost, tmp_path
):
    path = shutil.copy(STORED / f"checkpoint-2-release-3-{algorithm}", tmp_path)
    options = {"generations": 5, "workers": 1, "checkpoint": path}
    assert lotdeap.solve(lotdeap.example(), algorithm, **options, **settings).plan.cost == (
        pytest.approx(cost)
    )


def test_the_third_releases_hybrid_and_composed_search_resume(tmp_path):
    path, seen = shutil.copy(STORED / "checkpoint-2-release-3-hybrid", tmp_path), []
    options = {"generations": 4, "workers": 1, "without": "mip", "callback": seen.append}
    assert lotdeap.solve(lotdeap.example("paint"), checkpoint=path, **options).plan.feasible
    toolbox = lotdeap.make_toolbox(lotdeap.example(), "setups")
    choice = lotdeap.AdaptiveChoice(shift=lotdeap.mutate_shift, lot=lotdeap.mutate_lot)
    flip = lotdeap.with_probability(0.5, lotdeap.mutate_flip)
    toolbox.register("mutate", lotdeap.in_sequence(flip, choice))
    path = shutil.copy(STORED / "checkpoint-2-release-3-composed", tmp_path)
    stop = lotdeap.after_generations(3)
    lotdeap.evolve(lotdeap.Search(toolbox, 4), stop, checkpoint=path, callback=seen.append)
    assert [status.generation for status in seen] == [4, 3]


@pytest.mark.parametrize("name", ["problem-3.json", "tables-3.xlsx", "tables-3"])
def test_stored_problems_of_version_3_open(name):
    problem = lotdeap.read(STORED / name)
    assert problem.descriptions == {"pump": "Water pump"}
    assert lotdeap.solve(problem, "mip").plan.cost == pytest.approx(610)


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 cannot open NumPy 2's pickles")
def test_a_pickled_problem_with_a_cap_opens():
    stored = pickle.loads((STORED / "problem-4.pickle").read_bytes())
    assert stored == lotdeap.read(STORED / "problem-3.json")


def test_stored_runs_of_version_2_open(tmp_path):
    shutil.copy(STORED / "runs-2.csv", tmp_path / "runs.csv")
    fresh, options = [], {"seeds": 1, "evaluations": 900, "output": tmp_path}
    (run,) = lotdeap.compare(
        [STORED / "problem-1.json"], ["gao"], callback=fresh.append, **options
    ).runs
    assert not fresh and run.evaluations >= 900 and len(run.efforts) == len(run.trace)


def test_a_stored_checkpoint_of_version_3_goes_on_as_an_unbroken_run(tmp_path):
    path, seen = shutil.copy(STORED / "checkpoint-3", tmp_path), []
    run = partial(
        lotdeap.solve, lotdeap.read(STORED / "problem-1.json"), "gao", generations=4, workers=1
    )
    resumed, unbroken = run(checkpoint=path, callback=seen.append), run()
    assert (resumed.plan.cost, resumed.evaluations) == (unbroken.plan.cost, unbroken.evaluations)
    assert seen[0].generation == 3
