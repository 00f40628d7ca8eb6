"""A cellular grid of setup matrices with the exact decoder, and an adaptive mutation.

python scenarios/cellular_setups.py [FILE] [the options of lotdeap solve]
"""

import sys
from functools import partial

import lotdeap


def cellular_setups(problem: lotdeap.Problem, side: int = 6) -> lotdeap.Search:
    """A torus of setup matrices, each decoded to its best lots."""
    toolbox = lotdeap.make_toolbox(problem, "setups", decoder=lotdeap.best_lots)
    toolbox.register("individual", lotdeap.seed_lagrangian, noise=1.0)
    choice = lotdeap.AdaptiveChoice(flip=lotdeap.mutate_flip, shift=lotdeap.mutate_shift)
    toolbox.register("mutate", choice)
    step = partial(lotdeap.cellular_generation, mutpb=0.3)
    return lotdeap.Search(toolbox, side * side, step, stop=lotdeap.after_stagnation(10))


if __name__ == "__main__":
    lotdeap.exit_with(lotdeap.main(["solve", *sys.argv[1:]], cellular_setups))
