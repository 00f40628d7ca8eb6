"""`Problem` and `Plan`, cost and feasibility, and what every other package needs."""
