"""Toolboxes that release 1.0 pickled look for their `map` here."""

from lotdeap.parallel.mapping import parallel_map

__all__ = ["parallel_map"]
