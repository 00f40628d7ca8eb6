"""Small random plants, as documents, on which a second MIP can check every claim."""

import itertools
import random

from second_mip import routes_of


def random_plant(seed, count=4, periods=5, rate=0.3):
    """Each key of version 2 comes at about this rate. The plant may be infeasible."""
    rng = random.Random(seed)

    def series(low, high, zeros=0.0):
        values = [
            0 if rng.random() < zeros else round(rng.uniform(low, high), 1) for _ in range(periods)
        ]
        return values if rng.random() < 0.4 else values[0]

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < rate}

    def route(index, machine):
        parts = [f"I{c}" for c in range(index + 1, count) if rng.random() < 0.2]
        uses = {
            name: {"unit_time": series(0.3, 1.5), "setup_time": series(0, 8, 0.3)}
            for name in machine
        }
        lots = some(
            min_lot=rng.choice([8, 15]),
            max_lot=rng.choice([30, 45]),
            lot_multiple=rng.choice([3, 5, 7.5]),
        )
        lots |= some(family=rng.choice(["F0", "F1"]), **{"yield": rng.choice([0.8, 0.5, 0.95])})
        return {
            "setup_cost": series(10, 120, 0.15),
            "unit_cost": series(0, 3, 0.4),
            "lead_time": int(rng.random() < 0.15),
            "components": {name: rng.choice([1, 1, 2, 0.5]) for name in parts},
            "uses": uses,
            **lots,
        }

    items = []
    for index in range(count):
        item = {
            "name": f"I{index}",
            "holding_cost": series(0, 4, 0.1),
            "initial_stock": rng.choice([0, 9.5, 20]),
        }
        item["demand"] = [
            rng.choice([0, rng.randint(1, 20), rng.randint(1, 20)]) for _ in range(periods)
        ]
        item |= some(
            backlog_cost=series(0, 9), lost_sales_cost=series(2, 25), shortfall_cost=series(0, 8)
        )
        item |= some(max_stock=series(20, 60), safety_stock=series(0, 6), whole_units=True)
        item |= some(receipts=[rng.choice([0, 0, 12]) for _ in range(periods)])
        if "backlog_cost" in item:
            item |= some(max_backlog=[rng.choice([10, "unlimited"])] * (periods - 1) + [0])
        machines = rng.sample([["M0"], ["M1"], []], 2)
        if rng.random() < rate:
            item["routes"] = [
                {"name": f"R{n}", **route(index, one)} for n, one in enumerate(machines)
            ]
        else:
            item |= route(index, machines[0] + ["crew"] * (rng.random() < rate))
        if rng.random() < rate:
            item.setdefault("uses", {})["store"] = {"unit_space": series(0.5, 2)}
        items.append(item)
    resources = [
        {"name": name, "capacity": series(12 * count, 30 * count)}
        | some(max_overtime=rng.choice(["unlimited", 20]))
        | {"overtime_cost": series(1, 9)}
        for name in ("M0", "M1", "crew", "store")
    ]
    for line in resources[:2]:
        if rng.random() < 1.5 * rate:
            members = [
                item["name"]
                for item in items
                if any(line["name"] in r["uses"] for r in routes_of(item))
            ]
            pairs = [*itertools.permutations(members, 2), ("F0", "F1"), ("F1", "F0"), ("F0", "F0")]
            listed = [
                {"from": a, "to": b}
                | rng.choice([{"cost": cost}, {"time": time}, {"cost": cost, "time": time}])
                for a, b in pairs
                for cost, time in [(rng.randint(0, 150), rng.randint(0, 12))]
                if rng.random() < 0.6
            ]
            line |= {"keeps_setup": True, "changeovers": listed * (rng.random() < 0.6)}
            line |= {"initial_setup": rng.choice(members)} if members and rng.random() < 0.5 else {}
    families = [
        {
            "name": name,
            "setup_cost": series(0, 80, 0.2),
            "uses": some(M0={"setup_time": series(0, 6)}),
        }
        for name in ("F0", "F1")
    ]
    rng.shuffle(items)
    return {"periods": periods, "resources": resources, "families": families, "items": items}


def strained_plant(seed):
    """A plant that strains the limits on lots.

    Unlike routes share dear, cramped or idle components, under yields and lot rules, and the
    horizon is short beside the lead times.
    """
    rng = random.Random(seed)
    periods, count, rate = rng.randint(1, 4), rng.randint(2, 3), rng.choice([0.15, 0.3, 0.5])

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < rate}

    def by_period(*values):
        return [rng.choice(values) for _ in range(periods)]

    def route(index):
        parts = [f"I{c}" for c in range(index + 1, count) if rng.random() < 0.8]
        return {
            "setup_cost": by_period(0, 5, 20, 300),
            "unit_cost": rng.choice([0, 0, 2, 20]),
            "lead_time": rng.choice([0, 0, 0, 1, 1, 2]) if index == 0 else rng.choice([0, 0, 0, 1]),
            "components": {name: rng.choice([1, 1, 2, 0.5]) for name in parts},
            "uses": some(machine={"unit_time": 1, "setup_time": rng.choice([0, 3])}),
            **some(min_lot=rng.choice([7, 25, 60]), lot_multiple=rng.choice([2, 3, 5, 7])),
            **some(max_lot=rng.choice([70, 90]), **{"yield": rng.choice([0.5, 0.8, 0.9])}),
        }

    items = []
    for index in range(count):
        item = {
            "name": f"I{index}",
            "demand": by_period(0, 4, 10) if index == 0 or rng.random() < rate else 0,
            "holding_cost": rng.choice([0, 0.1, 3, 3, 40]),
            "initial_stock": rng.choice([0, 0, 5, 10, 33]),
            **some(receipts=by_period(0, 0, 14), safety_stock=by_period(0, 2, 12)),
            **some(shortfall_cost=by_period(0, 9, 90), whole_units=True),
            **some(backlog_cost=rng.choice([1, 50]), lost_sales_cost=rng.choice([9, 90])),
        }
        if rng.random() < rate:
            item["max_stock"] = by_period(0, 15, 40, 40)
        if rng.random() < 0.6:
            item["routes"] = [{"name": f"R{n}", **route(index)} for n in range(rng.randint(2, 3))]
        else:
            item |= route(index)
        if rng.random() < rate / 2:
            item.setdefault("uses", {})["store"] = {"unit_space": 1}
        items.append(item)
    resources = [
        {"name": name, "capacity": by_period(0, 10, 30, 80), "overtime_cost": 7}
        | some(max_overtime="unlimited")
        for name in ("machine", "store")
    ]
    return {"periods": periods, "resources": resources, "families": [], "items": items}


def capped_plant(seed):
    """A random or a strained plant with one or two caps, of any kind and on anything."""
    rng = random.Random(seed)
    document = rng.choice([random_plant, strained_plant])(seed)
    periods = document["periods"]
    for name in ("carbon", "service")[: rng.randint(1, 2)]:
        over = rng.choice(["horizon", "horizon", "so far", 2, 3, "period"])
        summed = {"horizon": periods, "so far": periods, "period": 1}.get(over, over)
        capacity = [rng.randint(15, 90) * min(t + 1, summed) for t in range(periods)]
        cap = {
            "name": name,
            "over": over,
            "capacity": capacity,
            "overtime_cost": rng.choice([1, 6]),
        }
        document["resources"].append(cap | {"max_overtime": rng.choice([0, 0, 30, "unlimited"])})
        for item in document["items"]:
            routes = item.get("routes", [item])
            keys = ("unit_time", "setup_time", "unit_space", "unit_backlog", "unit_lost")
            for key in rng.sample(keys, rng.randint(0, 3)):
                for owner in routes if key.endswith("time") else [item]:
                    rate = rng.choice([0.5, 1, 2]) * (10 if key == "setup_time" else 1)
                    owner.setdefault("uses", {}).setdefault(name, {})[key] = rate
    return document
