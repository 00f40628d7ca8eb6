"""`Problem` and `Plan`: their arrays, their validation, and cost and feasibility."""
