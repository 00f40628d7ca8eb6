"""A mapping's queries, which turn an input's tables into ours."""
