"""The trade-off between cost and peak stock, found with DEAP's `selNSGA2`.

python scenarios/cost_against_stock.py [FILE [PLOT]]
"""

import sys

from deap import algorithms, tools
from matplotlib.figure import Figure

import lotdeap


def cost_and_stock(toolbox: lotdeap.Toolbox, individual: lotdeap.Individual) -> tuple[float, float]:
    plan = toolbox.decode(individual)
    if plan.feasible:
        return plan.cost, plan.stock.sum(axis=0).max()
    return toolbox.encoding.evaluate(individual) * 2  # Penalised in both, so always dominated.


if __name__ == "__main__":
    problem = lotdeap.read(sys.argv[1]) if sys.argv[1:] else lotdeap.generate("capacitated", 8, 10)
    toolbox = lotdeap.make_toolbox(problem, "setups", seed=1)
    toolbox.register("evaluate", cost_and_stock, toolbox)
    toolbox.register("select", tools.selNSGA2)
    population = toolbox.population(n=60)
    algorithms.eaMuPlusLambda(population, toolbox, 60, 60, 0.5, 0.5, 150, verbose=False)
    front = tools.sortNondominated(population, len(population), first_front_only=True)[0]
    points = sorted({one.fitness.values for one in front if toolbox.decode(one).feasible})
    figure = Figure(layout="constrained")
    ax = figure.add_subplot(xlabel="cost", ylabel="peak stock")
    ax.step([cost for cost, _ in points], [stock for _, stock in points], "o-", where="post")
    figure.savefig(plot := sys.argv[2] if sys.argv[2:] else "front.png")
    print(f"{len(points)} feasible plans on the front; see {plot}")
