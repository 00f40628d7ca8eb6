"""A plan that changes cheaply under every rule, and can be changed back."""
