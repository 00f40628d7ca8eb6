"""Changes to a schedule: of setups, quantities, routes and lines' orders."""
