"""Zenon, Ali and Ahmad's three datasets: our costs, with the paper's in brackets.

python scenarios/papers/zenon.py
"""

from pathlib import Path

import lotdeap

FIELD = ("wagner-whitin", "silver-meal", "least-unit-cost", "silver-meal-sa", "backshift-ga")
PAPER = {
    "zenon_1.json": (258, 258, 328, 258, 258),
    "zenon_2.json": (94, 124, 158, 99, 95),
    "zenon_3a.json": ("-", "-", "-", 78, 78),
    "zenon_3b.json": ("-", 2312.2, 2596, 2312.2, 2312.2),
}

if __name__ == "__main__":
    print(" " * 14, *(f"{name:>18}" for name in FIELD))
    for name, papers in PAPER.items():
        problem = lotdeap.read(Path(__file__).parents[2] / "problems" / name)
        costs = [lotdeap.solve(problem, algorithm, workers=1).plan.cost for algorithm in FIELD]
        cells = (f"{cost:g} ({paper})" for cost, paper in zip(costs, papers, strict=True))
        print(f"{name:14}", *(f"{cell:>18}" for cell in cells))
