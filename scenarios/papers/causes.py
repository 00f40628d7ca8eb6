"""Why three of our results are far from the papers'. Each experiment changes one thing.

python scenarios/papers/causes.py [PROBLEMS]
"""

import sys
from pathlib import Path

import numpy as np

import lotdeap

PROBLEMS = Path(__file__).parents[2] / "problems"
SEEDS = range(10)


def annealing(problem, tabu: bool, temperature: float = 1.0, moves: int = 10_000, from_lp=False):
    """PSA or TSSA* with 15 restarts."""
    toolbox = lotdeap.make_toolbox(problem, "lots", seed=1)
    toolbox.register("walk", lotdeap.improve_tssa, stay_feasible=True, tabu=tabu)
    lots = lotdeap.best_lots(problem, np.ones(problem.shape))
    plans = []
    for seed in range(15):
        start = (
            lots
            if from_lp
            else lotdeap.solve(problem, "psa", seed=seed, restarts=1, moves=1, workers=1).plan
        )
        (found,) = toolbox.walk(toolbox.encode(start), moves, temperature=temperature)
        plans.append(toolbox.decode(found))
    return min((plan.cost for plan in plans if plan.feasible), default=np.nan)


def ozdamar(count: int) -> None:
    problems = [
        lotdeap.generate("overtime", 14, 6, seed, (0.8, 0.9, 1.0)[seed % 3])
        for seed in range(count)
    ]
    optima = np.array([lotdeap.solve(problem, "mip").plan.cost for problem in problems])

    def tell(label: str, costs: list[float]) -> None:
        print(f"  {label}: {100 * np.nanmean(np.array(costs) / optima - 1):.2f}%", flush=True)

    print("14 items, the mean gap to the optimum")
    changes = {
        "as in the paper": {},
        "ten times the moves": {"moves": 100_000},
        "from an LP's lots": {"from_lp": True},
        "a thirtieth of the temperature": {"temperature": 1 / 30},
    }
    for name, tabu in (("PSA", False), ("TSSA*", True)):
        for change, options in changes.items():
            tell(f"{name}, {change}", [annealing(problem, tabu, **options) for problem in problems])
    for variant in ("I", "II"):
        for label, budget in (("its own rule", {}), ("40 generations", {"generations": 40})):
            results = [
                lotdeap.solve(one, "gata", variant=variant, workers=1, **budget) for one in problems
            ]
            generations = np.mean([result.generations for result in results])
            tell(
                f"GATA-{variant}, {label} ({generations:.0f} in all)",
                [result.plan.cost for result in results],
            )


def xie_dong() -> None:
    document = lotdeap.read(PROBLEMS / "xie_dong_2.json").to_dict()
    print("gao on example 2")
    for label, factor in (("the paper's overtime cost", 1), ("a hundredth of it", 0.01)):
        resources = [
            {**one, "overtime_cost": factor * one["overtime_cost"]} for one in document["resources"]
        ]
        problem = lotdeap.Problem.from_dict({**document, "resources": resources})
        best = lotdeap.solve(problem, "mip").plan
        plans = [lotdeap.solve(problem, "gao", seed=seed, workers=1).plan for seed in SEEDS]
        gap = np.mean([plan.cost for plan in plans]) / best.cost - 1
        overtime = (
            np.mean([plan.costs["overtime"] for plan in plans]) - best.costs["overtime"]
        ) / best.cost
        print(f"  {label}: a gap of {gap:.2%}, of which overtime is {overtime:.2%}")


def zenon() -> None:
    problem = lotdeap.read(PROBLEMS / "zenon_3b.json")
    print("backshift-ga on dataset 3: the mean cost, and the runs at the paper's 2,312.2 or below")
    for mutpb, generations in ((0.001, 50), (0.001, 500), (0.01, 50), (0.01, 500)):
        runs = (
            lotdeap.solve(
                problem, "backshift-ga", seed=seed, mutpb=mutpb, generations=generations, workers=1
            )
            for seed in SEEDS
        )
        costs = np.array([result.plan.cost for result in runs])
        print(
            f"  mutpb {mutpb}, {generations} generations: {costs.mean():,.1f}, "
            f"{(costs < 2312.21).sum()} of {len(costs)}"
        )


if __name__ == "__main__":
    ozdamar(int(sys.argv[1]) if sys.argv[1:] else 6)
    xie_dong()
    zenon()
