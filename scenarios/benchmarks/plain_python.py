"""speed.py's baseline: the kernels' work on Python lists, for one level and one machine."""

import math
import random

import lotdeap


class Plain:
    def __init__(self, problem: lotdeap.Problem) -> None:
        arrays = problem.arrays
        self.items, self.periods = problem.shape
        self.demand, self.capacity = arrays.demand.tolist(), arrays.capacity[0].tolist()
        self.setup_cost, self.holding_cost = (
            arrays.setup_cost.tolist(),
            arrays.holding_cost.tolist(),
        )
        self.unit_time, self.setup_time = arrays.unit_time.tolist(), arrays.setup_time.tolist()

    def load(self, lots, t):
        return sum(
            self.unit_time[i][t] * row[t] + self.setup_time[i][t]
            for i, row in enumerate(lots)
            if row[t] > 0
        )

    def cost(self, lots):
        total = 0.0
        for i, row in enumerate(lots):
            stock = 0.0
            for t, lot in enumerate(row):
                stock += lot - self.demand[i][t]
                total += self.holding_cost[i][t] * stock if stock > 0 else -1000 * stock
                total += self.setup_cost[i][t] if lot > 0 else 0
        return total + 1000 * sum(
            max(self.load(lots, t) - c, 0) for t, c in enumerate(self.capacity)
        )

    def decode_setups(self, genes):
        lots = [[0.0] * self.periods for _ in range(self.items)]
        for i, row in enumerate(lots):
            setup = None
            for t, demand in enumerate(self.demand[i]):
                if genes[i * self.periods + t] or (setup is None and demand > 0):
                    setup = t
                if demand > 0:
                    row[setup] += demand
        for t in reversed(range(self.periods)):
            excess = self.load(lots, t) - self.capacity[t]
            for i in reversed(range(self.items)):
                if excess > 1e-9 and lots[i][t] > 0:
                    amount = min(lots[i][t], excess / self.unit_time[i][t])
                    lots[i][t] -= amount
                    excess -= amount * self.unit_time[i][t] + self.setup_time[i][t] * (
                        lots[i][t] == 0
                    )
                    if t > 0:
                        lots[i][t - 1] += amount
        return lots

    def evaluate_setups(self, genes):
        return (self.cost(self.decode_setups(genes)),)

    def decode_keys(self, keys):
        lots, waiting = [[0.0] * self.periods for _ in range(self.items)], [0.0] * self.items
        required = sum(self.unit_time[i][0] * sum(row) for i, row in enumerate(self.demand))
        for t in reversed(range(self.periods)):
            *alphas, threshold, rotation = keys[t * (self.items + 2) : (t + 1) * (self.items + 2)]
            first = max(math.ceil(rotation * self.items) - 1, 0)
            order = [(first + step) % self.items for step in range(self.items)]
            available, before = self.capacity[t], sum(self.capacity[:t])
            for i in order:
                waiting[i] += self.demand[i][t]
                work = waiting[i] * self.unit_time[i][t]
                if t == 0 or (alphas[i] >= threshold and work <= available):
                    lots[i][t], waiting[i], available, required = (
                        waiting[i],
                        0,
                        available - work,
                        required - work,
                    )
            for i in sorted(order, key=lambda i: alphas[i] < threshold):
                if required > before + 1e-6 and available > 1e-6:
                    amount = min(waiting[i], available / self.unit_time[i][t])
                    lots[i][t] += amount
                    waiting[i] -= amount
                    available -= amount * self.unit_time[i][t]
                    required -= amount * self.unit_time[i][t]
        return lots

    def step_cell(self, parent, fitness, mate):
        """One cell of the torus: two children, their costs, and the choice of a survivor."""
        a, b = sorted(random.choices(range(len(parent) + 1), k=2))
        family, chance = [(fitness, parent)], 1 / len(parent)
        for outer, inner in ((parent, mate), (mate, parent)):
            genes = outer[:a] + inner[a:b] + outer[b:]
            child = [random.random() if random.random() < chance else gene for gene in genes]
            family.append((self.cost(self.decode_keys(child)), child))
        return random.choices(sorted(family), (0.7, 0.15, 0.15))[0]

    def tssa(self, lots, moves, incremental):
        """TSSA's loop, with each move priced in full or incrementally."""
        loads, cost = [self.load(lots, t) for t in range(self.periods)], self.cost(lots)
        tabu_moves, tabu_costs, temperature = [], [], 1.0
        while moves:
            i, t, later = (
                random.randrange(self.items),
                random.randrange(self.periods - 1),
                random.random() < 0.5,
            )
            source, target = (t, t + 1) if later else (t + 1, t)
            row = lots[i]
            most = (
                min(row[t], sum(row[: t + 1]) - sum(self.demand[i][: t + 1]))
                if later
                else row[source]
            )
            if most <= 1e-9:
                continue
            moves -= 1
            amount = most if random.random() < 0.5 else most * random.random()
            setups = {source: -(amount == row[source]), target: int(row[target] == 0)}
            row[source], row[target] = row[source] - amount, row[target] + amount
            change, after = self.holding_cost[i][t] * (-amount if later else amount), {}
            for u, moved in ((source, -amount), (target, amount)):
                after[u] = (
                    loads[u] + moved * self.unit_time[i][u] + setups[u] * self.setup_time[i][u]
                )
                change += setups[u] * self.setup_cost[i][u]
                change += 1000 * (max(after[u], self.capacity[u]) - max(loads[u], self.capacity[u]))
            change = change if incremental else self.cost(lots) - cost
            accepted = change < 0 or random.random() < math.exp(-change / cost / temperature)
            temperature /= 1 + 0.01 * temperature * (change >= 0)
            if (
                accepted
                and (i, source) not in tabu_moves
                and round(cost + change, 6) not in tabu_costs
            ):
                cost, loads[source], loads[target] = cost + change, after[source], after[target]
                tabu_moves, tabu_costs = (
                    [*tabu_moves[-7:], (i, target)],
                    [*tabu_costs[-50:], round(cost, 6)],
                )
            else:
                row[source], row[target] = row[source] + amount, row[target] - amount
        return cost
