"""The loop, combinators, plug-ins and comparisons."""

import random
from functools import partial

import cycle_encoding  # noqa: F401
import numpy as np
import pytest
from best_shift import best_shift
from cheaper_rows import cheaper_rows
from deap import algorithms, tools
from merge_lots import merge_lots
from scipy import stats
from support import ENCODINGS, ROOT, python

import lotdeap
from lotdeap import InputError, Search
from lotdeap.framework.comparison.statistics import holm


@pytest.mark.parametrize("encoding", [*ENCODINGS, "cycles"])
def test_operators_on_plans_work_in_every_encoding(problem, encoding):
    toolbox = lotdeap.make_toolbox(problem, encoding)
    steps = lotdeap.mutate_shift, lotdeap.improve_window, partial(lotdeap.improve_tssa, moves=300)
    for operator in (merge_lots, best_shift, toolbox.mutate, *steps):
        lotdeap.check_operator(operator, toolbox, trials=2)
    for operator in (cheaper_rows, toolbox.mate, lotdeap.cross_splice, lotdeap.cross_agreement):
        lotdeap.check_operator(operator, toolbox, parents=2, trials=2)


@pytest.mark.parametrize(
    "step",
    [
        lotdeap.improve_anneal,
        lotdeap.improve_tssa,
        lotdeap.improve_fix_and_optimize,
        lotdeap.improve_descent,
        best_shift,
    ],
)
def test_memetic_steps_improve_lot_for_lot(problem, step):
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    toolbox.register("improve", step)
    individual = toolbox.encode(lotdeap.solve(problem, "lot-for-lot").plan)
    before = toolbox.evaluate(individual)
    assert toolbox.evaluate(*toolbox.improve(individual)) < before


def no_tuple(individual):
    return individual


def own_generator(individual):
    individual[0] = np.random.default_rng().random()
    return (individual,)


def shrinks(individual):
    del individual[0]
    return (individual,)


def twins(first, second):
    return first, first


@pytest.mark.parametrize(
    ("operator", "parents", "message"),
    [
        (no_tuple, 1, r"no_tuple must return \(individual,\)"),
        (own_generator, 1, "own_generator is not reproducible"),
        (shrinks, 1, "shrinks leaves a genome"),
        (twins, 2, "twins returns an individual, or its fitness, twice"),
        (lotdeap.mutate_flip, 1, "mutate_flip is for 'setups', not 'keys'"),
    ],
)
def test_the_usual_mistakes_name_the_operator(problem, operator, parents, message):
    with pytest.raises(InputError, match=message):
        lotdeap.check_operator(operator, lotdeap.make_toolbox(problem, "keys"), parents)


def test_the_loop_names_an_operator_that_returns_no_tuple(problem):
    toolbox = lotdeap.make_toolbox(problem)
    toolbox.register("mutate", no_tuple)
    with pytest.raises(InputError, match="no_tuple"):
        lotdeap.evolve(Search(toolbox))


def test_stopping_rules_combine(problem):
    search, seen = Search(lotdeap.make_toolbox(problem), 10), []
    either = lotdeap.after_generations(5) | lotdeap.after_seconds(1000)
    both = lotdeap.after_generations(5) & lotdeap.after_stagnation(7)
    assert lotdeap.evolve(search, either).logbook.select("gen")[-1] == 5
    lotdeap.evolve(search, both, callback=seen.append)
    assert seen[-1].generation >= 5 and seen[-1].stagnation >= 7 and seen[-2].stagnation < 7
    assert lotdeap.evolve(search, lotdeap.within_gap(0.5)).gap <= 0.5


def test_combinators(problem):
    calls = []

    def note(name):
        return lambda individual: calls.append(name) or (individual,)

    toolbox = lotdeap.make_toolbox(problem, seed=1)
    population = lotdeap.evaluate_all(toolbox.population(n=5), toolbox)
    operator = lotdeap.in_sequence(
        lotdeap.with_probability(0, note("never")),
        lotdeap.with_probability(1, note("always")),
        lotdeap.when_diversity_below(0.01, note("converged"), population),
    )
    operator(population[0])
    population[:] = population[:1] * 5
    operator(population[0])
    assert calls == ["always", "always", "converged"]


def test_an_adaptive_choice_reports_what_paid(problem):
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    choice = lotdeap.AdaptiveChoice(idle=lambda individual: (individual,), search=best_shift)
    toolbox.register("mutate", choice)
    algorithms.varAnd(toolbox.population(n=60), toolbox, 0, 1)
    for report in (
        choice.report(),
        lotdeap.evolve(Search(toolbox), lotdeap.after_generations(5)).operators,
    ):
        assert report["idle"]["wins"] == 0 < report["search"]["wins"]
        assert report["idle"]["calls"] < report["search"]["calls"]


def test_solving_leaves_the_callers_generator_alone(problem):
    state = random.getstate()
    lotdeap.solve(problem, "gac", generations=2)
    assert random.getstate() == state


def test_an_algorithm_from_a_file_takes_parameters_and_workers(command):
    name = f"{ROOT / 'scenarios' / 'mixed_islands.py'}:mixed_islands"
    status, out, _ = command(
        "solve", "--algorithm", name, "--set", "interval=2", "--generations", 4, "--workers", 2
    )
    assert status == 0
    assert "4 generations" in out


def test_an_installed_package_registers_an_algorithm(tmp_path):
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[lotdeap.algorithms]\ngrid = cellular_setups:cellular_setups\n"
    )
    listing = python("-m", "lotdeap", "algorithms", cwd=tmp_path).stdout
    assert "\ngrid\n    A torus" in listing
    assert "side=6" in listing


def fails_on_seed_2(problem):
    return lotdeap.Search(lotdeap.make_toolbox(problem), 6, step=lambda population, toolbox: 1 / 0)


def test_a_comparison_counts_bad_runs_and_resumes(tmp_path):
    problems = [lotdeap.generate("setup-times", 4, 6, seed) for seed in range(3)]
    field, fresh = ["mip", "gac population=6", "wagner-whitin", fails_on_seed_2], []
    run = partial(lotdeap.compare, problems, field, generations=3, workers=2, output=tmp_path)
    first = run(seeds=1)
    assert {run.status for run in first.runs} >= {"optimal", "failed", "no feasible plan found"}
    assert "ZeroDivisionError" in first.summary()
    file = tmp_path / "runs.csv"
    file.write_bytes(file.read_bytes() + b"cut,off")
    second = run(seeds=2, callback=fresh.append)
    assert len(fresh) == 12 + 3  # The second seed, and the failed runs again.
    assert [one.cost for one in second.runs[:12]] == [one.cost for one in first.runs]
    assert {path.name for path in tmp_path.iterdir()} == {
        "runs.csv",
        "summary.txt",
        "gap_over_time.png",
        "spread.png",
        "profile.png",
        "time_to_target.png",
        "table.tex",
    }
    with pytest.raises(InputError, match="budget"):
        run(generations=4)


def test_paired_tests_are_scipys_with_holms_correction():
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    gaps = [1.0, 3.0, 2.0, 6.0, 4.0]
    runs = [
        lotdeap.Run(
            problem=str(i), algorithm=name, seed=1, status="feasible", cost=100 + extra, seconds=1
        )
        for i, gap in enumerate(gaps)
        for name, extra in (("a", gap), ("b", 0))
    ]
    expected = f"{stats.ttest_rel(gaps, [0] * 5).pvalue:.3g}", f"{stats.wilcoxon(gaps).pvalue:.3g}"
    assert lotdeap.Comparison(runs).summary().split()[-3:] == ["+3.200", *expected]


def test_deaps_ring_migration_fits(problem):
    toolbox = lotdeap.make_toolbox(problem, seed=1)
    islands = [lotdeap.evaluate_all(toolbox.population(n=5), toolbox) for _ in range(2)]
    (best,) = tools.selBest(islands[0], 1)
    tools.migRing(islands, 1, tools.selBest, tools.selWorst)
    assert best in islands[1]
