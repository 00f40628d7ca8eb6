"""Solving by name, firm periods, and rolling a plan forward."""
