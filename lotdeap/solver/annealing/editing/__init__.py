"""Changes to a plan that its caller chooses, priced exactly and undone cheaply."""
