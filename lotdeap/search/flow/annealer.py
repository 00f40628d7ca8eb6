"""The temperatures and the price of overload for annealing on the flow."""

import numpy as np

from lotdeap.exact.relaxation.ascent import Relaxation
from lotdeap.heuristics.netting import least_lots
from lotdeap.heuristics.penalties import default_penalty
from lotdeap.heuristics.repair import repaired
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.runtime.jit import Array
from lotdeap.search.context import current
from lotdeap.search.flow.walk import FlowAnnealer

HOT, COLD = 0.12, 0.025  # In typical setups.
GAP_SHARE = 1.5  # The hottest useful temperature, in proven gaps of one period.
LEAST_COOLING = 6
OVERLOAD_PRICE = 3.5  # In the highest price of capacity.
QUENCH_SHARE, QUENCH_COOLING = 0.06, 0.2
FEW_ITEMS = 40
_PRICE_STEPS = 50
# Overload should be cheap enough to pass through, and too dear to stay in.
_TOO_OFTEN, _RISE, _TOO_SELDOM, _FALL = 0.5, 1.15, 0.25, 1 / 1.07
_LEAST_PRICE = 1 / 350  # In default penalties.
_DOUBTFUL = 0.01


def _setup_scale(problem: Problem, relaxed: Relaxation) -> float:
    """What a typical setup costs, its time included. Without setups: what a typical move does."""
    p = problem.plant
    priced = p.setup_cost.sum() + (relaxed.capacity_price[p.use_resource] * p.setup_time).sum()
    held = (p.holding_cost * least_lots(problem)).sum()
    scale = max(priced, 0.01 * held) / p.demand.size or 1e-6 * default_penalty(problem).ceiling
    # Many items offer many cheap ways to fill a period, so less heat will do.
    return scale * min(1, FEW_ITEMS / len(problem.items))


def _favouring_doubtful(plan: Plan, relaxed: Relaxation, free: Array) -> Array:
    """Among many items, prices settle most setups. Most moves should go to the others."""
    doubtful = np.flatnonzero(free & (abs(plan.setups - relaxed.setup_share) > _DOUBTFUL))
    cells = np.flatnonzero(free)
    if len(free) <= FEW_ITEMS or not len(doubtful):
        return cells
    return np.append(cells, np.resize(doubtful, 2 * len(cells)))


class FlowCooling:
    """The state of one run. `heat` scales its first temperature, and `thoroughness` all."""

    def __init__(
        self,
        plan: Plan,
        free: Array,
        relaxed: Relaxation,
        heat: float,
        thoroughness: float,
    ) -> None:
        self.problem = problem = plan.problem
        scale, best = _setup_scale(problem, relaxed), current().best
        hot = HOT * scale
        if best and best.feasible and problem.resources:
            gap = max(best.cost - relaxed.bound, 0) / problem.plant.capacity.size
            hot = min(hot, GAP_SHARE * gap + 1e-6 * scale)
        hot *= thoroughness
        self.cold = min(COLD * scale, hot / LEAST_COOLING)
        self.hot = max(hot * heat, self.cold)
        least = _LEAST_PRICE * default_penalty(problem).overload
        self.price = OVERLOAD_PRICE * max(relaxed.capacity_price.max(initial=0), least)
        self.least_price, self.step = self.price / 2, 0
        cells = _favouring_doubtful(plan, relaxed, free)
        self.annealer = FlowAnnealer(
            plan, cells, relaxed.capacity_price, self.price, current().deadline
        )

    def walk(self, progress: float, moves: int) -> None:
        temperature = self.hot * (self.cold / self.hot) ** progress
        temperature *= QUENCH_COOLING if progress > 1 - QUENCH_SHARE else 1
        underpaid = self.annealer.walk(temperature, moves)
        steps = int(_PRICE_STEPS * progress) - self.step
        self.step += steps
        if steps and not _TOO_SELDOM <= underpaid <= _TOO_OFTEN:
            change = _RISE if underpaid > _TOO_OFTEN else _FALL
            self.price = max(self.price * change ** min(steps, 10), self.least_price)
            self.annealer.set_overload_price(self.price)

    def best(self) -> Plan:
        return Plan(self.problem, repaired(self.problem, self.annealer.best_lots()))
