"""The lotdeap command."""
