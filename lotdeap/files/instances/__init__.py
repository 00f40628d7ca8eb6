"""The built-in plants, and generators of random ones."""
