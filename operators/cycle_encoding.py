"""A new encoding: each item is made in a fixed rhythm. Importing this file registers it.

toolbox = lotdeap.make_toolbox(problem, "cycles")
"""

import numpy as np

import lotdeap

LONGEST = 6


class Cycles(lotdeap.Encoding):
    """Two genes for each item: the periods between its setups, and the first of them."""

    def random_genes(self) -> np.ndarray:
        return np.random.uniform(0, LONGEST, (len(self.problem.items), 2))

    def to_lots(self, genes: np.ndarray) -> np.ndarray:
        # Other operators may leave genes out of range, so the decoder clips them.
        length, first = np.clip(genes.reshape(-1, 2).T, [[1], [0]], LONGEST).astype(int)
        periods = np.arange(len(self.problem.periods))
        return lotdeap.best_lots(self.problem, (periods - first[:, None]) % length[:, None] == 0)

    def to_genes(self, plan: lotdeap.Plan) -> np.ndarray:
        lots = np.maximum(plan.setups.sum(axis=1), 1)
        return np.column_stack([(plan.setups.shape[1] / lots).round(), plan.setups.argmax(axis=1)])


lotdeap.register_encoding("cycles", Cycles)
