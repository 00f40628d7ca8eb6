"""Lot sizing on DEAP: encodings, operators, the loop, the algorithms and their comparison."""
