"""The engine that takes any problem."""
