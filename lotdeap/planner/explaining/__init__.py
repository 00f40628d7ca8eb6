"""What a planner asks of a plan: why it is late, what each lot is for, and what has changed."""
