"""Annealing for every rule: sets a walk up, and measures its temperature on the problem."""

import numpy as np

from lotdeap.model.plan import Plan
from lotdeap.model.plant import plant_of
from lotdeap.model.problem import Problem
from lotdeap.moves import walk as kinds
from lotdeap.moves.loading import load_plan, plan_in
from lotdeap.moves.schedule import new_schedule
from lotdeap.moves.walk import Walk, walk
from lotdeap.runtime.jit import Array
from lotdeap.runtime.randomness import kernel_generator

W = dict(setups=1, paired=0.5, route=0.5, family=0.1, block=1.0, carry=0.3, nudge=0.2, balance=1.0)


def move_weights(problem: Problem, is_free: Array) -> Array:
    rules = problem.rules
    w = np.zeros((len(rules.route_item), kinds.MOVE_KINDS))
    has_routes = (np.diff(rules.route_start) > 1)[rules.route_item]
    on_line = rules.line >= 0
    ordered = np.append(rules.order_matters, False)[rules.line]
    w[:, kinds.SETUPS] = W["setups"] * ~is_free
    w[:, kinds.PAIRED_SETUPS] = W["paired"] * ~is_free
    w[:, kinds.ROUTE] = w[:, kinds.PAIRED_ROUTE] = W["route"] * has_routes / 2
    w[:, kinds.FAMILY] = w[:, kinds.PAIRED_FAMILY] = W["family"] * (rules.family >= 0) / 2
    w[:, kinds.BLOCK] = W["block"] * (ordered + 0.05 * on_line)
    w[:, kinds.CARRY_OVER] = W["carry"] * on_line
    w[:, kinds.NUDGE] = W["nudge"] * ((rules.smallest_lot > 0) | bool(problem.item_functions))
    w[:, kinds.BALANCE] = W["balance"]
    return w


class Annealer:
    def __init__(self, plan: Plan, free: Array) -> None:
        self.problem = problem = plan.problem
        self.p, self.s = plant_of(problem), (s := new_schedule(problem))
        s.rng[:] = kernel_generator()
        load_plan(plan, s)
        weights, profile = np.unique(move_weights(problem, s.is_free), axis=0, return_inverse=True)
        chance = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
        chance[:, -1] = 1
        route, period = np.nonzero(free[problem.rules.route_item])
        self.w = Walk(
            free_route=route.astype(np.int32),
            free_period=period.astype(np.int32),
            profile=profile.ravel(),
            kind_chance=chance,
            temperature=1.0,
            repairs=4,
            doubt=0.0,
            samples=0,
            drawn=0,
            round=len(route),
            price_rate=0.1,
            overtime=0.0,
            overload=0.0,
            tried=np.zeros(kinds.MOVE_KINDS, np.int64),
            taken=np.zeros(kinds.MOVE_KINDS, np.int64),
            strained_resource=np.zeros(s.load.size, np.int64),
            strained_period=np.zeros(s.load.size, np.int64),
            strain=np.zeros(s.load.size),
            best_faults=np.inf,
            best_overload=np.inf,
            best_cost=np.inf,
            best_lot=s.lot.copy(),
            best_next_node=s.next_node.copy(),
        )

    def walk(self, moves: int) -> None:
        walk(self.p, self.s, self.w, moves)

    def best(self) -> Plan:
        return plan_in(self.problem, self.s, self.w.best_lot, self.w.best_next_node)

    def last(self) -> Plan:
        return plan_in(self.problem, self.s, self.s.lot, self.s.next_node)
