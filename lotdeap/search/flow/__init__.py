"""The engine for one level and one resource, whose lots a min-cost flow keeps exact."""
