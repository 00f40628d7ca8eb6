"""Random keys with TSSA as the memetic step, inside DEAP's `eaMuPlusLambda`.

python scenarios/keys_with_tssa.py [FILE]
"""

import sys

from deap import algorithms, tools

import lotdeap

if __name__ == "__main__":
    problem = lotdeap.read(sys.argv[1]) if sys.argv[1:] else lotdeap.generate("capacitated", 8, 10)
    toolbox = lotdeap.make_toolbox(problem, "keys", seed=1)
    toolbox.register("improve", lotdeap.improve_tssa, moves=3000, temperature=0.005)
    toolbox.decorate("mutate", lotdeap.memetic(toolbox.improve))
    best = tools.HallOfFame(1)
    population = toolbox.population(n=30)
    algorithms.eaMuPlusLambda(
        population, toolbox, 30, 60, 0.7, 0.3, 40, halloffame=best, verbose=False
    )
    print(lotdeap.summary(toolbox.decode(best[0])))
