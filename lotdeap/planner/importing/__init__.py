"""Reads any input. Tables go through `cells`, `layout` and `meanings`, in that order."""
