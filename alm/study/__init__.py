"""The study file, its run, and the result folder."""
