"""Independent truth for the tests: it shares no code with lotdeap's model."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp
from second_mip import at

import lotdeap

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
LOOPBACK = "--quiet", "--host", "127.0.0.1", "--external-hostname", "127.0.0.1", "-n"
ENCODINGS = ("setups", "lots", "keys")
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the benchmark files are absent")
seeds = st.integers(0, 10**6)


def random_document(seed, items=None, periods=None, plain=False):
    """A small problem that may use every feature, and may be infeasible. `plain` is one level."""
    rng = random.Random(seed)
    count, periods = items or rng.randint(1, 5), periods or rng.randint(1, 6)

    def series(low, high, zeros=0.0, digits=1):
        def draw():
            return 0 if rng.random() < zeros else round(rng.uniform(low, high), digits)

        return [draw() for _ in range(periods)] if rng.random() < 0.5 else draw()

    resources = [
        {
            "name": f"R{k}",
            "capacity": series(25 * count, 60 * count, 0.05),
            "max_overtime": rng.choice([0, "unlimited", series(0, 40)]),
            "overtime_cost": series(0, 9),
        }
        for k in range(rng.randint(0, 1 if plain else 2))
    ]
    rows = []
    for index in range(count):
        lead_time = rng.choice([0, 0, 1, 2]) if periods > 2 else 0
        parts = [] if plain else [f"I{c}" for c in range(index + 1, count) if rng.random() < 0.3]
        rows.append(
            {
                "name": f"I{index}",
                "demand": series(0, 20, 0.3, rng.choice([0, 1])),
                "setup_cost": series(10, 120, 0.15),
                "holding_cost": series(0, 4, 0.1),
                "unit_cost": series(0, 3, 0.4),
                "receipts": [rng.choice([0, 0, 0, 12]) for _ in range(periods)],
                "safety_stock": series(0, 6, 0.6),
                "initial_stock": rng.choice([0, 9.5]) + lead_time * rng.choice([25, 60]),
                "lead_time": lead_time,
                "whole_units": not plain and rng.random() < 0.4,
                "components": {name: rng.choice([1, 1, 2, 0.5]) for name in parts},
                "uses": {
                    resource["name"]: {
                        "unit_time": rng.choice([0, 1, 2.5]) if plain else series(0.2, 2, 0.1),
                        "setup_time": series(0, 15, 0.3),
                    }
                    for resource in resources
                    if rng.random() < 0.75
                },
            }
        )
    rng.shuffle(rows)
    return {"periods": periods, "resources": resources, "items": rows}


def evaluate(document, lots):
    """The cost and feasibility of a matrix of lots, straight from the model's definition."""
    items, cost, feasible = document["items"], 0.0, True
    for i, item in enumerate(items):
        stock, needed, lead = item.get("initial_stock", 0), 0.0, item.get("lead_time", 0)
        for t, lot in enumerate(lots[i]):
            uses = [parent.get("components", {}).get(item["name"], 0) for parent in items]
            need = at(item, "demand", t) + sum(
                q * row[t] for q, row in zip(uses, lots, strict=True)
            )
            needed += need
            stock += (lots[i][t - lead] if t >= lead else 0) + at(item, "receipts", t) - need
            cost += at(item, "setup_cost", t) * (lot > 0) + at(item, "unit_cost", t) * lot
            cost += at(item, "holding_cost", t) * max(stock, 0)
            feasible &= at(item, "safety_stock", t) - stock <= 1e-6 * max(1, needed)
            feasible &= not item.get("whole_units") or abs(lot - round(lot)) <= 1e-6
    for resource in document.get("resources", []):
        for t in range(len(lots[0])):
            uses = [item.get("uses", {}).get(resource["name"], {}) for item in items]
            made = [(use, row[t]) for use, row in zip(uses, lots, strict=True) if row[t] > 0]
            load = sum(
                at(use, "unit_time", t) * lot + at(use, "setup_time", t) for use, lot in made
            )
            overtime = max(load - at(resource, "capacity", t), 0)
            cost += at(resource, "overtime_cost", t) * overtime
            allowed = at(resource, "max_overtime", t) + 1e-6 * max(1, at(resource, "capacity", t))
            feasible &= overtime <= allowed
    return cost, bool(feasible)


def optimum(document, setups=None):
    """The least cost by scipy's MIP solver, or None. Given `setups` are all open and paid."""
    items, resources, periods = document["items"], document["resources"], document["periods"]
    size = (3 * len(items) + len(resources)) * periods
    x, y, stock, over = np.split(np.arange(size).reshape(-1, periods), np.arange(1, 4) * len(items))
    cost, lower, upper, whole = (
        np.zeros(size),
        np.zeros(size),
        np.full(size, np.inf),
        np.zeros(size),
    )
    rows = []

    def add(terms, low, high):
        row = np.zeros(size)
        for column, value in terms:
            row[column] += value
        rows.append((row, low, high))

    for t in range(periods):
        for i, item in enumerate(items):
            cost[[x[i, t], y[i, t], stock[i, t]]] = [
                at(item, key, t) for key in ("unit_cost", "setup_cost", "holding_cost")
            ]
            whole[[x[i, t], y[i, t]]] = item["whole_units"], 1
            lower[stock[i, t]], upper[y[i, t]] = at(item, "safety_stock", t), 1
            if setups is not None:
                lower[y[i, t]] = upper[y[i, t]] = setups[i][t]
            terms = [
                (x[j, t], -parent["components"].get(item["name"], 0))
                for j, parent in enumerate(items)
            ]
            terms += [(stock[i, t], -1)] + [(stock[i, t - 1], 1)] * (t > 0)
            terms += [(x[i, t - item["lead_time"]], 1)] if t >= item["lead_time"] else []
            due = at(item, "demand", t) - at(item, "receipts", t) - item["initial_stock"] * (t == 0)
            add(terms, due, due)
            add([(x[i, t], 1), (y[i, t], -5000)], -np.inf, 0)
        for k, resource in enumerate(resources):
            cost[over[k, t]], upper[over[k, t]] = (
                at(resource, "overtime_cost", t),
                at(resource, "max_overtime", t),
            )
            uses = [item["uses"].get(resource["name"], {}) for item in items]
            terms = [(x[i, t], at(use, "unit_time", t)) for i, use in enumerate(uses)]
            terms += [(y[i, t], at(use, "setup_time", t)) for i, use in enumerate(uses)]
            add([*terms, (over[k, t], -1)], -np.inf, at(resource, "capacity", t))
    constraints = LinearConstraint(*map(np.array, zip(*rows, strict=True)))
    return milp(
        cost,
        constraints=constraints,
        integrality=whole,
        bounds=Bounds(lower, upper),
        options={"mip_rel_gap": 1e-8},
    ).fun


def environment():
    path = os.pathsep.join(str(ROOT / folder) for folder in ("operators", "scenarios"))
    return {**os.environ, "PYTHONPATH": path, "MPLBACKEND": "Agg"}


def python(*arguments, timeout=240, **options):
    """Run Python with the example operators on its path."""
    options["env"] = {**environment(), **options.get("env", {})}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def stored(name):
    return lotdeap.read(ROOT / "problems" / name)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def examples(count):
    """How many a property test draws: all of them in `make test-long`, and otherwise half."""
    return count if os.environ.get("LOTDEAP_LONG") else count // 2
