"""A memetic step's plan is never lost on the way back into the genes, and never outlives them."""

import copy
import pickle

import cycle_encoding  # noqa: F401
import numpy as np
import pytest
from deap import algorithms, tools
from support import ENCODINGS

import lotdeap
from lotdeap import Individual
from lotdeap.framework.encodings.individual import standing_memory

KINDS = ("setup-times", "multi-level", "every-rule")


class OwnDecode(lotdeap.Encoding):
    def random_genes(self):
        return np.zeros(3)

    def to_lots(self, genes):
        raise AssertionError("decode is replaced")

    def to_genes(self, plan):
        return np.zeros(3)

    def decode(self, individual):
        return lotdeap.Plan(self.problem, self.problem.arrays.demand)


lotdeap.register_encoding("own decode", OwnDecode)


def improved(kind, encoding):
    problem = lotdeap.generate(kind, 8, 8, seed=1)
    toolbox = lotdeap.make_toolbox(problem, encoding, seed=1)
    plan = lotdeap.solve(problem, generations=1, workers=1, without="mip").plan
    toolbox.register("improve", lotdeap.plan_improvement(lambda _: plan))
    (found,) = toolbox.improve(toolbox.encoding.individual())
    return toolbox, found, plan


@pytest.mark.parametrize("encoding", [*ENCODINGS, "cycles", "own decode"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_found_plan_survives_clones_and_pickles(kind, encoding):
    toolbox, one, plan = improved(kind, encoding)
    for twin in (one, toolbox.clone(one), copy.deepcopy(one), pickle.loads(pickle.dumps(one))):
        assert toolbox.decode(twin).feasible
        assert toolbox.decode(twin).cost <= plan.cost * (1 + 1e-9)
        assert toolbox.evaluate(twin) == pytest.approx((toolbox.decode(twin).cost,))
        assert twin == one


@pytest.mark.parametrize("encoding", ["setups", "keys"])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_any_change_of_the_genes_brings_the_decoder_back(kind, encoding):
    toolbox, one, plan = improved(kind, encoding)
    bare = Individual(one.genes, encoding)
    assert toolbox.decode(bare).cost > plan.cost or not toolbox.decode(bare).feasible
    for change in (lambda x: x.genes.put(5, 0.123), lambda x: x.__setitem__(5, 0.123)):
        change(changed := toolbox.clone(one))
        assert toolbox.evaluate(changed) == toolbox.evaluate(Individual(changed.genes, encoding))
    assert toolbox.decode(one).cost == pytest.approx(plan.cost)


def test_another_problem_decodes_the_genes():
    _, one, _ = improved("multi-level", "setups")
    other = lotdeap.make_toolbox(lotdeap.generate("multi-level", 8, 8, seed=2), "setups")
    assert other.evaluate(one) == other.evaluate(Individual(one.genes, "setups"))


def test_remembering_can_be_turned_off():
    toolbox, one, plan = improved("multi-level", "setups")
    toolbox.encoding.remembers_plans = False
    assert toolbox.evaluate(one) == toolbox.evaluate(Individual(one.genes, "setups"))
    assert toolbox.evaluate(one)[0] > plan.cost


def test_a_hall_of_fame_takes_the_better_plan_of_equal_genes():
    toolbox, one, plan = improved("multi-level", "setups")
    best = tools.HallOfFame(1)
    for individual in (Individual(one.genes, "setups"), one):
        individual.fitness.values = toolbox.evaluate(individual)
        best.update([individual])
    assert toolbox.decode(best[0]).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_checkpoints_and_workers_keep_the_plans(kind, tmp_path):
    def run(generations, **options):
        toolbox = lotdeap.make_toolbox(lotdeap.generate(kind, 8, 8), "setups")
        toolbox.register("improve", lotdeap.improve_anneal, sweeps=10)
        stop = lotdeap.after_generations(generations)
        result = lotdeap.evolve(lotdeap.Search(toolbox, 12), stop, islands=2, **options)
        assert all(toolbox.evaluate(one) == one.fitness.values for one in result.population)
        return result.population

    run(3, checkpoint=tmp_path / "run")
    assert run(5, checkpoint=tmp_path / "run") == run(5, workers=2)


@pytest.mark.parametrize("mate", [None, tools.cxTwoPoint])
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", ["erp", "every-rule", "setup-times"])
def test_a_plain_ga_ends_feasible_and_improves(kind, encoding, mate):
    toolbox = lotdeap.make_toolbox(lotdeap.generate(kind, 14, 10, 3, 0.95), encoding, seed=1)
    toolbox.register("mate", mate or toolbox.mate)
    population, best = toolbox.population(n=30), tools.HallOfFame(1)
    first = min(map(toolbox.evaluate, population))
    algorithms.eaSimple(population, toolbox, 0.7, 0.2, 15, halloffame=best, verbose=False)
    assert toolbox.decode(best[0]).feasible
    assert best[0].fitness.values < first


def test_the_default_operators_still_take_their_former_options(problem):
    toolbox = lotdeap.make_toolbox(problem, "setups", seed=1)
    one = toolbox.encoding.individual()
    (flipped,) = toolbox.mutate(toolbox.clone(one), indpb=1.0)
    assert (flipped.genes == 1 - one.genes).all()
    assert toolbox.improve(toolbox.clone(one), moves=0) == (one,)
    assert toolbox.evaluate(*toolbox.improve(toolbox.clone(one), moves=5000)) < toolbox.evaluate(
        one
    )


@pytest.mark.parametrize("encoding", ["setups", "keys"])
def test_the_default_crossover_loses_no_remembered_plan(encoding):
    toolbox, one, plan = improved("multi-level", encoding)
    assert standing_memory(one)
    for other in (toolbox.encoding.individual(), toolbox.clone(one)):
        child, _ = toolbox.mate(toolbox.clone(one), other)
        assert toolbox.decode(child).cost <= plan.cost * (1 + 1e-9)
