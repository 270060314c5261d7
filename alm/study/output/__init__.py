"""A run's results, its record, and their folder."""
