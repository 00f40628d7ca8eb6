"""The compiled local search: a schedule, its moves, and the engines that anneal them."""
