"""The compiled local search: schedules that change cheaply, moves on them, annealing and TSSA."""
