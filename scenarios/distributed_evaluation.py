"""DEAP's own loop with a costly decoder. Under SCOOP, `toolbox.map` spreads the evaluations.

python -m scoop scenarios/distributed_evaluation.py [FILE]
"""

import sys

from deap import algorithms, tools

import lotdeap

if __name__ == "__main__":
    problem = lotdeap.read(sys.argv[1]) if sys.argv[1:] else lotdeap.generate("multi-level", 8, 8)
    toolbox = lotdeap.make_toolbox(problem, "setups", seed=1, decoder=lotdeap.best_lots)
    best = tools.HallOfFame(1)
    algorithms.eaSimple(
        toolbox.population(n=40), toolbox, 0.7, 0.4, 15, halloffame=best, verbose=False
    )
    plan = toolbox.decode(best[0])
    print(lotdeap.summary(plan))
    lotdeap.exit_with(0 if plan.feasible else 1)
