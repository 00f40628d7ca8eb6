"""Direct lot sizes, with Özdamar, Birbil and Portmann's (2002) penalised capacity excess."""

from collections.abc import Callable

import numpy as np

from lotdeap.core.kernels.jit import Array, pinned
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import array_generator
from lotdeap.framework.encodings.encoding import CompiledEncoding
from lotdeap.solver.construction.repair import repair_lots, repaired, spare_output


class Lots(CompiledEncoding):
    """The lots themselves. Decoding repairs shortages and final stock, and changes nothing else.

    `overload_penalty` is the price of a unit of load beyond capacity and overtime.
    """

    name = "lots"
    _holds_lots = True

    def __init__(self, problem: Problem, overload_penalty: float | None = None) -> None:
        super().__init__(problem)
        self.shape = problem.shape
        if overload_penalty is not None:
            self._penalty = self._penalty._replace(overload=float(overload_penalty))

    def random_genes(self) -> Array:
        """Random lots, then each shortage is made up in a random period at or before it."""
        need = least_lots(self.problem)
        items, periods = np.arange(len(need)), need.shape[1]
        lots = array_generator().random(need.shape) * need.mean(axis=1, keepdims=True)
        lots[array_generator().random(need.shape) >= 0.5] = 0
        stock = np.zeros(len(need))
        for t in range(periods):
            stock += lots[:, t] - need[:, t]
            lots[items, array_generator().randint(max(t - 2, 0), t + 1, len(need))] += np.maximum(
                -stock, 0
            )
            stock = np.maximum(stock, 0)
        return repaired(self.problem, lots)

    def to_genes(self, plan: Plan) -> Array:
        return plan.production

    def _decoder(self) -> Callable[[Array, Array], None]:
        scratch, ledger, row = self._scratch
        p, spare = self.problem.arrays, spare_output(self.problem)
        repair = pinned(repair_lots, p, spare, scratch, ledger.stock, row)

        def decode(genes: Array, lots: Array) -> None:
            lots[:] = genes
            repair(p, spare, lots, ledger.stock, row)

        return decode
