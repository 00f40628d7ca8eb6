"""The engine for a line that makes one unit a period."""
