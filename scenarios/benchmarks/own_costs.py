"""Costs of one's own in the compiled search, against what a MIP can make of them. One core each.

python scenarios/benchmarks/own_costs.py [PROBLEMS]
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.stats import norm

import lotdeap

sys.path.append(str(Path(__file__).parents[2] / "operators"))
from quantity_discounts import with_discounts  # noqa: E402
from uncertain_demand import simulated_cost, with_uncertain_demand  # noqa: E402

ITEMS, PERIODS, SPREAD, BACKLOG = 30, 16, 0.25, 9
KINKS = np.linspace(-2.5, 2.5, 11)  # Of the piecewise-linear loss, in standard deviations.
DRAWS = 20_000


def solved(problem: lotdeap.Problem, algorithm: str, seconds: float) -> lotdeap.Plan:
    return lotdeap.solve(problem, algorithm, time_limit=seconds, workers=1).plan


def discounts(seed: int) -> str:
    document = lotdeap.generate("setup-times", ITEMS, PERIODS, seed).to_dict()
    for item in document["items"]:
        item["unit_cost"] = 8 * item["holding_cost"]
    problem = lotdeap.Problem.from_dict(document)
    breaks, savings = (
        (3 * problem.arrays.demand.mean(axis=1)).round(),
        problem.arrays.unit_cost[:, 0] / 10,
    )
    for item, least, saving in zip(document["items"], breaks, savings, strict=True):
        large = {"name": "large", "min_lot": least, "unit_cost": item["unit_cost"] - saving}
        item["routes"] = [{"name": "small"}, large]
    ours = solved(with_discounts(problem, breaks, savings), "hybrid", 3)
    theirs = solved(lotdeap.Problem.from_dict(document), "mip", 10)
    return f"hybrid at 3 s {ours.cost:,.0f}, HiGHS with routes at 10 s {theirs.cost:,.0f}"


def piecewise_mip(problem: lotdeap.Problem, deviations: np.ndarray) -> lotdeap.Plan:
    """The expected backlog lies above tangents of the loss function."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    p, cells = problem.arrays, problem.arrays.demand.size
    spread = np.sqrt(np.cumsum(deviations**2, axis=1)).ravel()
    due, one = p.demand.cumsum(axis=1).ravel(), sparse.eye(cells)
    made = sparse.kron(sparse.eye(ITEMS), np.tri(PERIODS))
    by_period = sparse.hstack([sparse.eye(PERIODS)] * ITEMS)
    most = np.minimum(
        p.capacity / p.unit_time,
        p.demand[:, ::-1].cumsum(axis=1)[:, ::-1] + 4 * spread.reshape(p.demand.shape)[:, -1:],
    )
    # The columns are lots, setups, net stock and expected backlog.
    rows = [
        ([made, None, -one, None], due, due),
        ([one, -sparse.diags(most.ravel()), None, None], -np.inf, np.zeros(cells)),
        (
            [
                by_period @ sparse.diags(p.unit_time.ravel()),
                by_period @ sparse.diags(p.setup_time.ravel()),
                None,
                None,
            ],
            -np.inf,
            p.capacity[0],
        ),
        ([None, None, one, one], np.zeros(cells), np.inf),
        *(([None, None, norm.sf(z) * one, one], spread * norm.pdf(z), np.inf) for z in KINKS),
    ]
    limits = zip(*(np.broadcast_arrays(low, high) for _, low, high in rows), strict=True)
    holding, zeros = p.holding_cost.ravel(), np.zeros(cells)
    found = milp(
        np.concatenate([zeros, p.setup_cost.ravel(), holding, (1 + BACKLOG) * holding]),
        constraints=LinearConstraint(
            sparse.bmat([row[0] for row in rows]), *map(np.concatenate, limits)
        ),
        integrality=np.repeat([0, 1, 0, 0], cells),
        bounds=Bounds(
            np.repeat([0, 0, -np.inf, 0], cells), np.repeat([np.inf, 1, np.inf, np.inf], cells)
        ),
        options={"time_limit": 10},
    ).x
    lots = np.maximum(found[:cells], 0) * (found[cells : 2 * cells] > 0.5)
    return lotdeap.Plan(problem, lots.reshape(problem.shape))


def uncertain(seed: int) -> str:
    document = lotdeap.generate("setup-times", ITEMS, PERIODS, seed, 0.8).to_dict()
    for item in document["items"]:
        item["backlog_cost"] = BACKLOG * item["holding_cost"]
    problem = lotdeap.Problem.from_dict(document)
    deviations = SPREAD * problem.arrays.demand
    plans = {"hybrid": solved(with_uncertain_demand(problem, deviations), "hybrid", 10)}
    plans["piecewise MIP"] = piecewise_mip(problem, deviations)
    for factor in (0.5, norm.ppf(BACKLOG / (1 + BACKLOG))):
        for item, spread in zip(
            document["items"], np.sqrt(np.cumsum(deviations**2, axis=1)), strict=True
        ):
            item |= {"safety_stock": factor * spread, "shortfall_cost": item["backlog_cost"]}
        buffered = solved(lotdeap.Problem.from_dict(document), "hybrid", 10)
        plans[f"safety stock of {factor:.2f} deviations"] = lotdeap.Plan(
            problem, buffered.production
        )
    costs = {name: simulated_cost(plan, deviations, DRAWS, 99) for name, plan in plans.items()}
    return ", ".join(f"{name} {cost:,.0f}" for name, cost in costs.items())


def speed() -> str:
    """The same count of moves under a cost that is always 0, and without any."""
    problem = lotdeap.generate("backlog", ITEMS, PERIODS)
    seconds = []
    for one in (problem, with_discounts(problem, 300, 0)):
        toolbox = lotdeap.make_toolbox(one, "lots", seed=1)
        start, times = toolbox.individual(), []
        for _ in range(4):
            began = time.perf_counter()
            lotdeap.improve_anneal(toolbox.clone(start), 1000, encoding=toolbox.encoding)
            times.append(time.perf_counter() - began)
        seconds.append(min(times))
    return f"with a cost of one's own the search makes {seconds[0] / seconds[1]:.0%} of its moves"


if __name__ == "__main__":
    print(speed(), flush=True)
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 3):
        print(
            f"discounts {seed}: {discounts(seed)}\nuncertain {seed}: {uncertain(seed)}", flush=True
        )
