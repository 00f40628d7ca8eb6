"""The engine for few, shared setups, whose lots an LP keeps exact."""
