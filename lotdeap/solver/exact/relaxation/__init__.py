"""The Lagrangian relaxation: a proven lower bound, and prices for capacity."""
