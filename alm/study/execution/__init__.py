"""Where a run's jobs are done, and how their progress is told."""
