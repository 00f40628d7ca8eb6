"""Reads any input. Tables go through `cells`, `layout` and `interpreting`, in that order."""
