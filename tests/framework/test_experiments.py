"""A researcher learns the truth: effort, gains, controls, and whose runs a folder holds."""

import dataclasses
import math
import pickle
from functools import partial

import numpy as np
import pytest
from deap import algorithms, tools
from scipy import stats

import lotdeap
from lotdeap import InputError, Search, after_generations

pytestmark = pytest.mark.filterwarnings("ignore:compare. the runs are too few")
PLAIN = partial(lotdeap.memetic_generation, improvepb=0)
ONE = lotdeap.Problem(3, [{"name": "a", "demand": [40, 10, 70], "setup_cost": 200}])


def counted_toolbox(problem, calls):
    toolbox = lotdeap.make_toolbox(problem)
    toolbox.decorate("evaluate", lambda inner: lambda one: calls.append(1) or inner(one))
    return toolbox


def stock_loop(population, toolbox):
    return algorithms.eaSimple(population, toolbox, 0.7, 0.3, 1, verbose=False)[0]


@pytest.mark.parametrize("step", [PLAIN, stock_loop])
@pytest.mark.parametrize("islands", [1, 3])
def test_evaluations_are_those_that_the_users_function_saw(problem, step, islands):
    calls, seen = [], []
    search, stop = Search(counted_toolbox(problem, calls), 10, step), lotdeap.after_evaluations(200)
    result = lotdeap.evolve(search, stop, islands=islands, callback=seen.append)
    assert result.evaluations == len(calls) == result.logbook[-1]["evaluations"]
    assert seen[-2].evaluations < 200 <= seen[-1].evaluations


def test_effort_is_the_same_on_workers_and_after_a_checkpoint(problem, tmp_path):
    search = lotdeap.algorithm("gata", problem, variant="I", population=10, moves=300)
    run = partial(lotdeap.evolve, search, islands=2)
    alone = run(after_generations(6))
    run(after_generations(3), checkpoint=tmp_path / "run")
    resumed = run(after_generations(6), checkpoint=tmp_path / "run", workers=2)
    assert (resumed.evaluations, resumed.moves) == (alone.evaluations, alone.moves)
    assert alone.moves == 300 * alone.gains["improve"].calls > 0


def burn(population, toolbox):
    import time

    until = time.process_time() + 0.05
    while time.process_time() < until:
        pass
    return population


def test_processor_seconds_count_all_workers(problem):
    search = Search(lotdeap.make_toolbox(problem), 2, burn)
    result = lotdeap.evolve(search, lotdeap.after_cpu_seconds(0.5), islands=2, workers=2)
    assert result.cpu_seconds >= max(0.5, 0.1 * result.generations)


def test_a_budget_that_is_never_touched_is_refused(problem):
    with pytest.raises(InputError, match="makes no moves"):
        lotdeap.evolve(Search(lotdeap.make_toolbox(problem), 2, PLAIN), lotdeap.after_moves(9))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_rule_is_asked_after_every_generation_on_islands(problem, workers):
    run = partial(lotdeap.evolve, Search(lotdeap.make_toolbox(problem), 6, PLAIN), islands=2)
    assert run(lotdeap.Stop(lambda now: now.generation >= 3), workers=workers).generations == 3
    asked = run(lotdeap.Stop(lambda now: now.stagnation >= 4))
    assert run(lotdeap.after_stagnation(4), workers=workers).generations == asked.generations


def test_rules_are_not_joined_with_or():
    with pytest.raises(InputError, match=r"\|"):
        _ = after_generations(40) or after_generations(3)


def idle(individual):
    return (individual,)


@pytest.mark.parametrize("options", [{}, {"islands": 2, "workers": 2}, {"workers": 2}])
def test_savings_add_up_and_go_to_the_operator_that_made_them(options):
    problem = lotdeap.generate("multi-level", 10, 8, utilisation=0.5)
    start, toolbox = lotdeap.solve(problem, "lot-for-lot").plan, lotdeap.make_toolbox(problem)
    toolbox.register("individual", toolbox.encode, start)
    toolbox.register("mate", lambda first, second: (first, second))
    toolbox.register("mutate", idle)
    toolbox.register("improve", lotdeap.in_sequence(idle, lotdeap.improve_window))
    step = partial(lotdeap.memetic_generation, improvepb=0.5)
    result = lotdeap.evolve(Search(toolbox, 6, step), after_generations(3), start=start, **options)
    saved = {name: gain.saved for name, gain in result.gains.items() if gain.saved}
    assert saved == {"improve_window": pytest.approx(start.cost - result.plan.cost)}
    assert result.gains["idle"].calls == result.gains["improve"].calls > 0
    assert "hardly matter" in lotdeap.summary(result)


def test_a_plain_ga_gets_the_credit_for_its_genes(problem):
    result = lotdeap.evolve(Search(lotdeap.make_toolbox(problem), 20, PLAIN), after_generations(30))
    assert result.gains["mate"].saved + result.gains["mutate"].saved > 0
    assert "hardly matter" not in lotdeap.summary(result)


class LotForLot(lotdeap.Encoding):
    """Its genes are an order of the items, and decide nothing."""

    def random_genes(self):
        return np.random.permutation(len(self.problem.items))

    def to_lots(self, genes):
        return self.problem.arrays.demand

    def to_genes(self, plan):
        return np.arange(len(self.problem.items))


lotdeap.register_encoding("order", LotForLot)


@pytest.mark.parametrize("remembers", [True, False])
@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"islands": 2}])
def test_only_a_remembered_plan_can_beat_the_decoder(remembers, options):
    item = {"demand": [40, 10, 70, 20], "setup_cost": 200, "holding_cost": 0.5}
    problem = lotdeap.Problem(4, [{"name": name, **item} for name in "abc"])
    toolbox = lotdeap.make_toolbox(problem, "order")
    toolbox.encoding.remembers_plans = remembers
    toolbox.register("individual", lotdeap.seed_quick)
    result = lotdeap.evolve(Search(toolbox, 10), after_generations(3), **options)
    assert result.genes_alone.cost == 2400
    assert (result.plan.cost < 2400) == remembers
    assert ("alone they give a plan of 2,400" in lotdeap.summary(result)) == remembers


@pytest.mark.parametrize("cross", [tools.cxPartialyMatched, tools.cxOrdered])
def test_integer_genes_stay_integers(problem, cross, tmp_path):
    toolbox = lotdeap.make_toolbox(problem, "order")
    toolbox.register("individual", toolbox.encoding.individual)
    toolbox.register("mate", cross)
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.3)
    for generations in (2, 4):
        result = lotdeap.evolve(
            Search(toolbox, 6, PLAIN), after_generations(generations), checkpoint=tmp_path / "run"
        )
    for one in pickle.loads(pickle.dumps(result.population)):
        assert sorted(one) == list(range(6)) and type(one[0]) is int
    assert not float(tools.mutGaussian(one, 0, 1, 1)[0][0]).is_integer()


def flipping(problem, indpb=0.1):
    toolbox = lotdeap.make_toolbox(problem)
    toolbox.register("mutate", lotdeap.mutate_flip, indpb=indpb)
    return Search(toolbox, 4, PLAIN)


class Flip:
    def __init__(self, rates):
        self.rates, self.calls = rates, 0

    def __call__(self, individual):
        self.calls += 1
        return lotdeap.mutate_flip(individual, self.rates["flip"][0])


def flip(rate):
    return partial(lotdeap.mutate_flip, indpb=rate)


def from_text(rate):
    return eval(f"lambda one: lotdeap.mutate_flip(one, {rate})")


def from_a_global(rate):
    return eval("lambda one: lotdeap.mutate_flip(one, RATE)", {"lotdeap": lotdeap, "RATE": rate})


@pytest.mark.parametrize(
    "mutation",
    [
        lambda rate: lotdeap.AdaptiveChoice(flip=flip(rate)),
        lambda rate: lotdeap.Portfolio(flip=lotdeap.in_sequence(idle, flip(rate))),
        lambda rate: lotdeap.memetic(flip(rate))(idle),
        lambda rate: partial(
            lotdeap.improve_anneal, sweeps=1, parameters=lotdeap.Parameters(price_rate=rate)
        ),
        lambda rate: Flip({"flip": np.array([rate])}),
        from_text,
        from_a_global,
    ],
)
def test_a_checkpoint_knows_its_parameters_through_anything(problem, mutation, tmp_path):
    def search_with(rate):
        toolbox = lotdeap.make_toolbox(problem)
        toolbox.register("mutate", mutation(rate))
        return Search(toolbox, 4, PLAIN, label="mine")

    run, used = partial(lotdeap.evolve, checkpoint=tmp_path / "run"), search_with(0.1)
    for generations, search in enumerate([used, used, search_with(0.1)], 2):
        assert run(search, after_generations(generations)).generations == generations
    with pytest.raises(InputError, match="other code or parameters"):
        run(search_with(0.2), after_generations(5))


def test_a_checkpoint_knows_a_changed_part_of_the_default_and_a_changed_constraint(
    problem, tmp_path
):
    def limited(limit):
        return problem.with_constraint("stock", lambda plan: plan.stock.sum() - limit)

    run = partial(lotdeap.evolve, stop=after_generations(0), checkpoint=tmp_path / "run")
    run(lotdeap.hybrid(limited(1e6), without="mip"))
    search = lotdeap.hybrid(limited(1e6), without="mip")
    run(search)
    for other in (
        dataclasses.replace(search, step=PLAIN),
        lotdeap.hybrid(limited(1e5), without="mip"),
    ):
        with pytest.raises(InputError, match="other code or parameters"):
            run(other)


@pytest.mark.parametrize(
    "change",
    [
        {"algorithms": {"mine": "gac"}},
        {"algorithms": {"mine": partial(flipping, indpb=0.2)}},
        {"objective": lambda plan: plan.stock.sum()},
        {"problems": [ONE.with_constraint("stock", lambda plan: plan.stock.sum() - 5)]},
    ],
)
def test_a_folder_never_hands_back_the_runs_of_something_else(change, tmp_path):
    problems = [ONE.with_constraint("stock", lambda plan: plan.stock.sum() - 500)]
    first = {"problems": problems, "algorithms": {"mine": partial(flipping, indpb=0.1)}}
    run, fresh = partial(lotdeap.compare, seeds=1, generations=1, workers=1, output=tmp_path), []
    run(**first)
    run(**first, callback=fresh.append)
    stored = (tmp_path / "runs.csv").read_bytes()
    with pytest.raises(InputError, match="other code or parameters"):
        run(**first | change)
    assert not fresh and (tmp_path / "runs.csv").read_bytes() == stored


def test_controls_change_the_crossover_and_match_the_effort(problem):
    pairs = []

    def mine(problem):
        toolbox = lotdeap.make_toolbox(problem)
        toolbox.register("mate", lambda a, b: pairs.append(b.fitness.valid) or (a, b))
        toolbox.register("improve", lotdeap.improve_window)
        return Search(toolbox, 10)

    kinds = {}

    def note(run):
        kinds[run.algorithm], pairs[:] = set(pairs), []

    runs = lotdeap.compare(
        [problem], [mine], seeds=1, moves=60_000, controls=True, workers=1, callback=note
    ).runs
    assert kinds == {
        "mine": {True},
        "mine without crossover": set(),
        "mine with a random mate": {False},
        "one annealing": set(),
    }
    assert runs[-1].moves == pytest.approx(runs[0].moves, rel=0.1)


def test_a_control_that_changes_nothing_says_so(problem):
    runs = lotdeap.compare(
        [problem], ["psa moves=50"], seeds=1, generations=1, controls=True, workers=1
    ).runs
    assert "called no crossover" in runs[1].error


@pytest.mark.parametrize(
    "known", ["name;best known\nother;1\none_%;160,0\n", "best_known,name\n160,one_%\n"]
)
def test_known_costs_and_an_objective_of_ones_own(command, tmp_path, known):
    lotdeap.write_problem(ONE, "one_%.json")
    (tmp_path / "known.csv").write_text(known)
    options = "--algorithms", "lot-for-lot,mip", "--best-known", "known.csv", "--target", 30
    status, out, err = command("compare", "one_%.json", *options, "--workers", 1)
    assert status == 0 and "275.000" in out and "25.000" in out and "too few" in err
    assert (
        r"one\_\%.json & $275.00$ ($275.00$) & $25.00$"
        in (tmp_path / "comparison/table.tex").read_text()
    )
    assert [line.split()[1] for line in out.partition("30%.")[2].splitlines()[2:4]] == [
        "0/3",
        "3/3",
    ]
    runs = lotdeap.compare(
        [ONE], ["lot-for-lot", "mip"], seeds=1, workers=1, objective=lambda plan: plan.stock.sum()
    ).runs
    assert [run.cost for run in runs] == [0, 150] == [run.trace[-1][1] for run in runs]


def test_friedmans_test_is_scipys_with_infeasible_runs_last():
    costs = np.random.default_rng(1).uniform(100, 110, (3, 8)) + [[0], [3], [9]]
    costs[0, 0] = math.inf
    runs = [
        lotdeap.Run(
            problem=str(i),
            algorithm=name,
            seed=1,
            cost=None if cost == math.inf else cost,
            seconds=1,
        )
        for name, row in zip("abc", costs, strict=True)
        for i, cost in enumerate(row)
    ]
    summary = lotdeap.Comparison(runs).summary()
    assert f"p = {stats.friedmanchisquare(*costs).pvalue:.3g}." in summary
    assert "too few" not in summary
    assert "takes 7 problems" in lotdeap.Comparison([r for r in runs if r.problem < "6"]).summary()


def test_a_comparison_without_a_feasible_run_still_writes_its_reports(tmp_path):
    item = {"name": "a", "demand": 5, "uses": {"m": {"unit_time": 1}}}
    problem = lotdeap.Problem(2, [item], [{"name": "m", "capacity": 1}])
    lotdeap.compare([problem], ["gac"], seeds=1, generations=1, workers=1, output=tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 4
