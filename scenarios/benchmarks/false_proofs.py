"""Counts the false claims of `mip` and `hybrid` on small problems of two kinds.

A *strained* plant is drawn to strain the limits on lots, and a second MIP gives its optimum. A
*capped* one has caps as well. A
*scaled* problem is a well-scaled one in other units, with each kind of cost scaled apart; its plans
and those of its twin in plain units try to refute every claim.

python scenarios/benchmarks/false_proofs.py [PROBLEMS [FIRST_SEED]] [--only KIND]
"""

import argparse
from collections import Counter

import numpy as np
from random_plants import capped_plant, strained_plant
from second_mip import plant_optimum

import lotdeap

SMALLEST, LARGEST = -6, 10  # Powers of ten.
SECOND_MIP_TOLERANCE = 1e-5
KINDS = ("multi-level", "setup-times", "overtime", "backlog", "batches", "machines", "carry-over")
AMOUNTS = ("demand", "safety_stock", "min_lot", "lot_multiple")
COSTS_PER_UNIT = ("holding_cost", "unit_cost", "backlog_cost", "lost_sales_cost", "shortfall_cost")


def _times(row: dict, factor: float, *keys: str) -> None:
    for key in keys:
        if key in row and row[key] != "unlimited":
            row[key] = np.minimum(np.multiply(row[key], factor), 1e18).tolist()


def badly_scaled(seed: int) -> tuple[lotdeap.Problem, lotdeap.Problem, np.ndarray]:
    """A problem, its twin with quantities and times in plain units, and each item's unit."""
    rng = np.random.default_rng(seed)
    plain = lotdeap.generate(KINDS[seed % len(KINDS)], 3, 4, seed, rng.uniform(0.6, 1.05))

    def draw() -> float:
        return 10.0 ** int(rng.integers(SMALLEST, LARGEST + 1)) if rng.random() < 0.6 else 1.0

    units = {name: draw() for name in plain.items}
    hours = {name: draw() for name in plain.resources}
    prices = {key: draw() for key in ("setup_cost", "overtime_cost", *COSTS_PER_UNIT)}
    odd_item, odd_price, is_whole = rng.choice(plain.items), draw(), rng.random() < 0.5
    twins = []
    for is_scaled in (True, False):
        document = plain.to_dict()
        unit, hour = (
            {name: one[name] if is_scaled else 1 for name in one} for one in (units, hours)
        )
        for resource in document["resources"]:
            _times(resource, hour[resource["name"]], "capacity", "max_overtime")
            _times(resource, prices["overtime_cost"] / hour[resource["name"]], "overtime_cost")
        for item in document["items"]:
            own = unit[item["name"]]
            item["whole_units"] = bool(is_whole and units[item["name"]] >= 1)
            _times(item, odd_price if item["name"] == odd_item else 1, "holding_cost")
            for row in (item, *item.get("routes", ())):
                _times(row, own, *AMOUNTS)
                _times(row, prices["setup_cost"], "setup_cost")
                for key in COSTS_PER_UNIT:
                    _times(row, prices[key] / own, key)
                for name, use in row.get("uses", {}).items():
                    _times(use, hour[name] / own, "unit_time")
                    _times(use, hour[name], "setup_time")
                for name in row.get("components", {}):
                    _times(row["components"], unit[name] / own, name)
        twins.append(lotdeap.Problem.from_dict(document))
    return *twins, np.array(list(units.values()))[:, None]


def verdict_on(result: lotdeap.Result, reached: float) -> str:
    """`reached` is a cost that some plan is known to keep to."""
    bound = np.inf if result.proven_infeasible else result.lower_bound or 0
    if bound > reached:
        return "FALSE"
    return "proven" if result.status in ("optimal", "infeasible") else "not proven"


def judge(seed: int) -> list[str]:
    """For `mip` and `hybrid`: "proven", "not proven" or "FALSE"."""
    problem, twin, units = badly_scaled(seed)
    options = {"generations": 0, "workers": 1}
    results = [lotdeap.solve(problem, algorithm, **options) for algorithm in ("mip", "hybrid")]
    other = lotdeap.solve(twin, "mip", **options).plan
    routes = {
        item: {route: lots * units[problem.items.index(item)] for route, lots in split.items()}
        for item, split in other.routes.items()
    }
    converted = lotdeap.Plan(
        problem, other.production * units, routes=routes, sequences=other.sequences or None
    )
    plans = [converted, *(result.plan for result in results)]
    cheapest = min((plan.cost for plan in plans if plan.feasible), default=np.inf)
    return [verdict_on(result, cheapest * (1 + 1e-5)) for result in results]


def judge_strained(seed: int, plant=strained_plant) -> list[str]:
    """The same verdicts. A bound that the run itself had to drop is false too."""
    document = plant(seed)
    problem, optimum = lotdeap.Problem.from_dict(document), plant_optimum(document)
    verdicts = []
    for algorithm in ("mip", "hybrid"):
        result = lotdeap.solve(problem, algorithm, generations=0, workers=1)
        least = np.inf if optimum is None else optimum + SECOND_MIP_TOLERANCE * (1 + optimum)
        verdicts.append("FALSE" if "dropped" in result.caveat else verdict_on(result, least))
    return verdicts


if __name__ == "__main__":
    judges = {"strained": judge_strained, "scaled": judge}
    judges["capped"] = lambda seed: judge_strained(seed, capped_plant)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=int, nargs="?", default=10_000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--only", choices=judges)
    options = parser.parse_args()
    for kind in [options.only] if options.only else judges:
        tally: Counter[str] = Counter()
        for seed in range(options.first_seed, options.first_seed + options.problems):
            tally.update(verdicts := judges[kind](seed))
            if "FALSE" in verdicts:
                print(f"{kind}, seed {seed}: {verdicts}", flush=True)
        print(f"{options.problems:,} {kind} problems, two algorithms: {dict(tally)}")
