"""The keys of a study file, one module for each section."""
