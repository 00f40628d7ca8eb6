"""Independent truth: the whole model as a second MIP, for small plants.

It shares no code with lotdeap. A line is modelled by slots, each of which may change its state.
"""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

BIG = 3000  # Plainly ample: the plants that it gets ask for tens of units.
ROUTE_KEYS = (
    "uses components setup_cost unit_cost lead_time min_lot max_lot lot_multiple yield family"
)


def at(row, key, t):
    value = row.get(key, 0)
    value = value[t] if isinstance(value, list) else value
    return np.inf if value == "unlimited" else value


def routes_of(item):
    own = {"uses": {}, "components": {}} | {
        key: item[key] for key in ROUTE_KEYS.split() if key in item
    }
    return [own | route for route in item.get("routes", [{}])]


def changeover(line, before, after, t):
    """`before` and `after` are (item, route); `before` may be None."""
    values = {
        "cost": at(after[1], "setup_cost", t),
        "time": at(after[1]["uses"][line["name"]], "setup_time", t),
    }
    if before is not None:
        for pair in ((before[1].get("family"), after[1].get("family")), (before[0], after[0])):
            for listed in line.get("changeovers", []):
                values |= listed if (listed["from"], listed["to"]) == pair else {}
    return values["cost"], values["time"]


class Model:
    def __init__(self):
        self.columns, self.rows = [], []

    def column(self, cost=0, lower=0, upper=np.inf, whole=False):
        self.columns.append((cost, lower, upper, whole))
        return len(self.columns) - 1

    def row(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def solve(self):
        cost, lower, upper, whole = map(np.array, zip(*self.columns, strict=True))
        matrix = lil_array((len(self.rows), len(cost)))
        for index, (terms, _, _) in enumerate(self.rows):
            for column, value in terms:
                matrix[index, column] += value
        rows = LinearConstraint(
            matrix.tocsr(), [row[1] for row in self.rows], [row[2] for row in self.rows]
        )
        if (lower > upper).any():
            return None
        return milp(
            cost,
            constraints=rows,
            integrality=whole,
            bounds=Bounds(lower, upper),
            options={"mip_rel_gap": 1e-8, "presolve": False},  # SciPy 1.11's cuts off optima.
        ).fun


def add_line(model, line, members, periods, load):
    """`members` maps each item on the line to its route and its columns of setups."""
    states = [None, *members]
    state = {
        name: [(model.column(0, on, on), 1)]
        for name in states
        for on in [int(name == line.get("initial_setup"))]
    }
    for t in range(periods):
        ready, entered = {name: list(state[name]) for name in members}, defaultdict(list)
        for _ in members:
            following = defaultdict(list)
            for before in states:
                leaving = []
                for after in dict.fromkeys([before, *members]):
                    cost = time = 0
                    if after != before:
                        cost, time = changeover(
                            line,
                            before and (before, members[before][0]),
                            (after, members[after][0]),
                            t,
                        )
                    step = model.column(cost, 0, 1, True)
                    leaving.append((step, -1))
                    following[after].append((step, 1))
                    for name, use in members[after][0]["uses"].items() if after != before else ():
                        load[name, t].append(
                            (step, time if name == line["name"] else at(use, "setup_time", t))
                        )
                    entered[after] += [(step, 1)] * (after != before)
                model.row(state[before] + leaving, 0, 0)
            state = following
        for name, (_, setups) in members.items():
            model.row(entered[name], high=1)
            model.row([*ready[name], *entered[name], (setups[t], -1)], low=0)


def summed_periods(resource, t, periods):
    over = resource.get("over", "period")
    if over == "horizon":
        return periods if t == periods[-1] else []
    count = {"period": 1, "so far": t + 1}.get(over, over)
    return range(max(t + 1 - count, 0), t + 1)


def plant_optimum(document):
    """The least cost by scipy's MIP solver, or None."""
    model, periods = Model(), range(document["periods"])
    lines = {one["name"]: {} for one in document["resources"] if one.get("keeps_setup")}
    flow, load = defaultdict(list), defaultdict(list)
    shared = {}
    for family, t in itertools.product(document["families"], periods):
        shared[family["name"], t] = model.column(at(family, "setup_cost", t), 0, 1, True)
        for name, use in family["uses"].items():
            load[name, t].append((shared[family["name"], t], at(use, "setup_time", t)))
    for item in document["items"]:
        for route in routes_of(item):
            line, setups = next((name for name in route["uses"] if name in lines), None), []
            for t in periods:
                lot = model.column(at(route, "unit_cost", t), whole=item.get("whole_units", False))
                setups.append(
                    setup := model.column(at(route, "setup_cost", t) * (not line), 0, 1, True)
                )
                model.row([(lot, 1), (setup, -route.get("max_lot", BIG))], high=0)
                model.row([(lot, 1), (setup, -route.get("min_lot", 0))], low=0)
                if "lot_multiple" in route:
                    model.row([(lot, 1), (model.column(whole=True), -route["lot_multiple"])], 0, 0)
                if "family" in route:
                    model.row([(setup, 1), (shared[route["family"], t], -1)], high=0)
                flow[item["name"], t + route.get("lead_time", 0)].append(
                    (lot, route.get("yield", 1))
                )
                for name, each in route["components"].items():
                    flow[name, t].append((lot, -each))
                for name, use in route["uses"].items():
                    load[name, t] += [
                        (lot, at(use, "unit_time", t)),
                        (setup, at(use, "setup_time", t) * (not line)),
                    ]
            if line:
                lines[line][item["name"]] = route, setups
    for item in document["items"]:
        before, owed = [], []
        for t in periods:
            safety, demand = at(item, "safety_stock", t), at(item, "demand", t)
            most = at(item, "max_stock", t) if "max_stock" in item else np.inf
            stock = model.column(
                at(item, "holding_cost", t), safety * ("shortfall_cost" not in item), most
            )
            model.row([(stock, 1), (model.column(at(item, "shortfall_cost", t)), 1)], low=safety)
            most = at(item, "max_backlog", t) if "max_backlog" in item else np.inf
            backlog = model.column(
                at(item, "backlog_cost", t), 0, most if "backlog_cost" in item else 0
            )
            lost = model.column(
                at(item, "lost_sales_cost", t), 0, demand * ("lost_sales_cost" in item)
            )
            unmet = [(backlog, 1), (lost, 1), *owed]
            model.row(unmet, high=demand)
            due = demand - at(item, "receipts", t) - item["initial_stock"] * (t == 0)
            model.row([*flow[item["name"], t], *before, (stock, -1), *unmet], due, due)
            before, owed = [(stock, 1)], [(backlog, -1)]
            for name, use in item.get("uses", {}).items():
                load[name, t].append((stock, at(use, "unit_space", t)))
                load[name, t].append((backlog, at(use, "unit_backlog", t)))
                load[name, t].append((lost, at(use, "unit_lost", t)))
    for resource in document["resources"]:
        if resource["name"] in lines:
            add_line(model, resource, lines[resource["name"]], len(periods), load)
    for resource, t in itertools.product(document["resources"], periods):
        overtime = model.column(
            at(resource, "overtime_cost", t), 0, at(resource, "max_overtime", t)
        )
        terms = [
            term for u in summed_periods(resource, t, periods) for term in load[resource["name"], u]
        ]
        model.row([*terms, (overtime, -1)], high=at(resource, "capacity", t))
    return model.solve()
