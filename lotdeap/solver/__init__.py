"""From a plan to a better one. It knows no DEAP, and no run."""
