"""Seeding, crossover, mutation, selection and local search, with DEAP's signatures."""
