"""One short file an algorithm, and the functions that run them by name."""
