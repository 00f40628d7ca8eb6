"""The same problem in five other wordings, none of which changes its optimum.

python scenarios/benchmarks/wordings.py FILE... [--seconds 5]
"""

import argparse

import lotdeap

FAR = 1e9  # A limit that is never reached.
DEAR = 1e7  # A price that never pays.


def roomy_machine(document):
    document["resources"].append({"name": "roomy", "capacity": FAR})
    for item in document["items"]:
        for route in item.get("routes", [item]):
            route.setdefault("uses", {})["roomy"] = {"unit_time": 1e-3}


def far_stock_limit(document):
    for item in document["items"]:
        item.setdefault("max_stock", FAR)


def dear_supplier(document):
    item = document["items"][0]
    bought = {"name": "dear", "unit_cost": DEAR, "uses": {}, "components": {}}
    item["routes"] = [*item.get("routes", [{"name": "usual"}]), bought]


def dear_backlog(document):
    for item in document["items"]:
        item.setdefault("backlog_cost", DEAR)


def free_material(document):
    for item in document["items"]:
        for route in item.get("routes", [item]):
            route.setdefault("components", {})["free"] = 1
    document["items"].append({"name": "free"})


WORDINGS = roomy_machine, far_stock_limit, dear_supplier, dear_backlog, free_material


def reworded(problem, wording):
    document = problem.to_dict()
    del document["format"]
    wording(document)
    return lotdeap.Problem.from_dict(document)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--seconds", type=float, default=5)
    options = parser.parse_args()
    for problem in map(lotdeap.read, options.files):
        plain = lotdeap.solve(problem, time_limit=options.seconds, workers=1)
        for wording in WORDINGS:
            other = lotdeap.solve(reworded(problem, wording), time_limit=options.seconds, workers=1)
            dearer, share = (
                other.plan.cost / plain.plan.cost - 1,
                other.lower_bound / plain.lower_bound,
            )
            print(
                f"{problem.name}, {wording.__name__}: {dearer:+.2%}, with {share:.1%} of the bound"
            )
