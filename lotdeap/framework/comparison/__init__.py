"""Runs algorithms on many problems with equal budgets, and reports the differences."""
