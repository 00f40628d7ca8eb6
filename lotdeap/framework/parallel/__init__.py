"""Maps, local workers, SCOOP and pickling. Knows nothing of populations."""
