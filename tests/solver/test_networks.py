import numpy as np
import pytest
from hypothesis import given
from support import seeds

import lotdeap
from lotdeap import Plan, Problem
from lotdeap.core.netting import least_lots
from lotdeap.solver.annealing.anneal import Effort, anneal
from lotdeap.solver.annealing.general.annealer import GeneralAnnealer, Heat
from lotdeap.solver.annealing.general.hubs import hubs_and_light_items
from lotdeap.solver.annealing.general.running import run_walk
from lotdeap.solver.annealing.general.walk import Kind
from lotdeap.solver.annealing.schedule.full_lots import full_lots
from lotdeap.solver.job import lone_job


def network(seed, periods=8, shops=6, plant=(), depot=(), shop=(), machine=()):
    """A plant with a machine of its own feeds two depots, which feed the shops."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(5, 60, (shops, periods))
    demand[:, 0] = 10
    items = [{"name": "plant", "setup_cost": 3000, "holding_cost": 0.25} | dict(plant)]
    items[0]["uses"] = {"factory": {"unit_time": 1}}
    for name in "ab":
        stored = {"name": name, "setup_cost": 400, "holding_cost": 0.5, "components": {"plant": 1}}
        items.append(stored | dict(depot))
    for n, row in enumerate(demand.tolist()):
        costs = {"setup_cost": rng.uniform(10, 60), "holding_cost": rng.uniform(0.5, 1)}
        sold = {"name": f"shop {n}", "demand": row, "components": {"ab"[n % 2]: 1}}
        items.append(sold | costs | dict(shop))
    factory = {"name": "factory", "capacity": 1.6 * demand.sum() / periods} | dict(machine)
    return Problem(periods, items, [factory])


def annealer_for(problem, seed=0):
    start, everywhere = Plan(problem, least_lots(problem)), np.ones(problem.shape, bool)
    prices = np.zeros(problem.plant.capacity.shape)
    return GeneralAnnealer.of(start, everywhere, prices, Heat(), lone_job(problem, seed))


def test_depots_are_hubs_and_only_an_own_hard_machine_is_filled():
    is_hub, is_light = hubs_and_light_items(network(0), 5)
    assert is_hub.nonzero()[0].tolist() == [1, 2] and is_light.tolist() == [False] * 3 + [True] * 6
    assert full_lots(network(0)).nonzero()[0].tolist() == [0]
    assert not full_lots(network(0, machine={"max_overtime": 9, "overtime_cost": 1})).any()
    assert not full_lots(network(0, plant={"unit_cost": list(range(8))})).any()
    assert not full_lots(network(0, depot={"uses": {"factory": {"unit_time": 0.1}}})).any()


@given(seeds)
def test_the_schedule_of_a_network_keeps_the_true_cost_and_fills_only_the_first_lot_beyond(seed):
    rng = np.random.default_rng(seed)
    late = {"lead_time": 1, "initial_stock": 400, "yield": 0.9, "whole_units": True}
    plant = {key: value for key, value in late.items() if rng.random() < 0.5}
    plant |= {"initial_stock": 400} if "lead_time" in plant else {}
    plant |= {"yield": 1} if "whole_units" in plant else {}
    shop = {"max_stock": 90, "safety_stock": 3} if rng.random() < 0.5 else {}
    annealer = annealer_for(network(seed, plant=plant, shop=shop), seed)
    for _ in range(4):
        annealer.walk(0.0, 300)
        plan = annealer.last()
        assert annealer.schedule.cost == pytest.approx(plan.cost, abs=1e-4)
        assert annealer.schedule.load == pytest.approx(plan.load, abs=1e-5)
        assert not plan.totals.shortage or "lead_time" in plant
        assert not plan.ledger.overload[0, 1:].any()


@given(seeds)
def test_replanning_a_short_horizon_gives_the_optimum_of_one_item(seed):
    rng = np.random.default_rng(seed)
    item = {"name": "a", "demand": (rng.integers(0, 50, 5) * rng.integers(0, 2, 5)).tolist()}
    item |= {"setup_cost": rng.uniform(5, 90, 5).tolist(), "holding_cost": 1}
    item |= {"unit_cost": rng.uniform(0, 3, 5).tolist(), "initial_stock": int(rng.integers(40))}
    annealer = annealer_for(problem := Problem(5, [item]))
    annealer.state.kind_chance[:] = np.arange(len(Kind)) >= Kind.WAGNER_WHITIN
    run_walk(problem, annealer.schedule, annealer.state, 1)
    assert annealer.last().cost == pytest.approx(lotdeap.solve(problem, "mip").plan.cost, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_one_annealing_comes_near_the_optimum_of_a_network(seed):
    problem = network(seed, periods=7, shops=4)
    start, everywhere = Plan(problem, least_lots(problem)), np.ones(problem.shape, bool)
    plan = anneal(start, everywhere, Effort(2000), 1.0, lone_job(problem, seed))
    assert plan.feasible and plan.cost <= 1.005 * lotdeap.solve(problem, "mip").plan.cost
