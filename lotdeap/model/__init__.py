"""Problem, Plan, cost and feasibility. Knows nothing of DEAP or of files."""
