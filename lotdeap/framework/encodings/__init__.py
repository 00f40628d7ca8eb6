"""Setups, lots and keys: a genome and its decoder each."""
