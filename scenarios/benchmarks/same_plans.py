"""Whether two versions give the same plans for the same seed and count of generations.

python scenarios/benchmarks/same_plans.py INSTANCES before.json      # in one checkout
python scenarios/benchmarks/same_plans.py INSTANCES after.json --against before.json
"""

import argparse
import hashlib
import json
from pathlib import Path

import lotdeap

FILES = (
    "json/G30.json",
    "json/X12429A.json",
    "json/A-G501130.json",
    "json/overtime-14x6-1.json",
    "networks/REM-1.json",
    "published/pigment15a.json",
    "published/pp08a.json",
    "rules/batches-30-12-1.json",
    "rules/families-30-16-1.json",
    "rules/sequence-15-10-1.json",
    "rules/paint-40-12-1.json",
    "plants/every-rule-60-26.json",
)
SMALL = {
    "hybrid": {"population": 2},
    "gac": {"population": 8},
    "gao": {"population": 8},
    "gata": {"population": 6, "moves": 500},
    "tssa": {"moves": 1000},
    "psa": {"moves": 1000},
    "cellular": {"side": 3},
}
DIRECT = ("wagner-whitin", "silver-meal", "least-unit-cost", "lot-for-lot", "dixon-silver")
FOR_ONE_ITEM = ("silver-meal-sa", "backshift-ga", "mip")


def outcome(problem, algorithm):
    try:
        settings = SMALL.get(algorithm, {})
        plan = lotdeap.solve(problem, algorithm, generations=2, seed=1, workers=1, **settings).plan
    except lotdeap.InputError:
        return "refused"
    return f"{plan.cost:.4f} {hashlib.sha256(plan.production.round(6).tobytes()).hexdigest()[:8]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--against", type=Path)
    options = parser.parse_args()
    found = {}
    for name in FILES:
        problem = lotdeap.read(options.instances / name)
        found |= {f"{name} {one}": outcome(problem, one) for one in (*SMALL, *DIRECT)}
    single = lotdeap.generate("uncapacitated", 1, 20, seed=1)
    found |= {f"one item {one}": outcome(single, one) for one in FOR_ONE_ITEM}
    options.output.write_text(json.dumps(found, indent=1))
    if options.against:
        before = json.loads(options.against.read_text())
        differing = [case for case in found if found[case] != before[case]]
        for case in differing:
            print(f"{case}: {before[case]} -> {found[case]}")
        planned = sum(value != "refused" for value in found.values())
        print(f"{len(differing)} of {planned} plans differ")


if __name__ == "__main__":
    main()
