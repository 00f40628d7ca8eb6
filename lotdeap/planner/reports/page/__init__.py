"""The page: one HTML file that holds a plan, its explanation, and all that shows them."""
